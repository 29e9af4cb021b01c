//! Integer division. The processor faults on a divisor of 0 and on `MIN / -1`, and is slow at it,
//! so a constant divisor becomes a multiplication (Granlund and Montgomery, "Division by Invariant
//! Integers using Multiplication", 1994). Some other divisions are done on floats.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types};
use weir_analysis::Site;
use weir_analysis::graph::Loop;
use weir_ir::{BinOp, Inst, Op, Operand, TrapKind};

use super::Translator;

/// Below this many bits, the quotient of two floats never rounds up to a whole number: it falls
/// short of the next by one part in `a + b` at least, and a float has 53 bits.
const EXACT_BITS: i64 = 52;

impl Translator<'_> {
    /// Whether a division in a loop need not wait for the one before, as in a search for factors.
    /// An x86 processor then does better with floats, since it overlaps their divisions. One alone
    /// would take longer.
    pub(super) fn can_overlap_divisions(&self, dividend: Operand, divisor: Operand) -> bool {
        let loops = self.shape.loops();
        let Some(id) = loops.innermost(self.block).filter(|&id| loops.is_innermost(id)) else {
            return false;
        };
        let is_ready = |value: Operand| self.is_invariant(id, value) || self.is_counter(id, value);
        cfg!(target_arch = "x86_64")
            && !self.is_cold
            && divisor.var().is_some()
            && is_ready(dividend)
            && is_ready(divisor)
    }

    fn is_invariant(&self, id: Loop, value: Operand) -> bool {
        value.var().is_none_or(|var| !self.shape.loops().contains(id, self.defs.block(var)))
    }

    /// Whether each way round the loop only adds an invariant to `value`, or subtracts one.
    fn is_counter(&self, id: Loop, value: Operand) -> bool {
        let loops = self.shape.loops();
        let Some(Site::Param(header, position)) = value.var().map(|var| self.defs.site(var)) else {
            return false;
        };
        let is_step = |inst: &Inst| {
            matches!(inst.op, Op::Binary(BinOp::Add | BinOp::Sub))
                && inst.args[0] == value
                && self.is_invariant(id, inst.args[1])
        };
        let mut back_edges =
            self.shape.incoming(header).filter(|&(from, _)| loops.contains(id, from));
        header == loops.header(id)
            && back_edges.all(|(from, edge)| {
                let next = self.func[from].terminator.edges()[edge].args[position];
                self.defs.inst(self.func, next).is_some_and(is_step)
            })
    }

    /// Operands that are negative, or too large for that to be exact, take the integer divider.
    pub(super) fn divide_as_floats(&mut self, op: BinOp, a: Value, b: Value) -> Value {
        let (slow, done) = (self.new_cold_block(), self.new_block());
        let result = self.builder.append_block_param(done, types::I64);
        // A divisor of 0 sets the high bits too.
        let predecessor = self.builder.ins().iadd_imm_s(b, -1);
        let all_bits = self.builder.ins().bor(a, predecessor);
        let high_bits = self.builder.ins().ushr_imm_s(all_bits, EXACT_BITS);
        let is_small = self.builder.ins().icmp_imm_s(IntCC::Equal, high_bits, 0);
        self.guard(is_small, slow);
        let [x, y] = [a, b].map(|value| self.builder.ins().fcvt_from_sint(types::F64, value));
        let ratio = self.builder.ins().fdiv(x, y);
        let mut quick = self.builder.ins().fcvt_to_sint_sat(types::I64, ratio);
        if matches!(op, BinOp::Rem | BinOp::URem) {
            let whole = self.builder.ins().imul(quick, b);
            quick = self.builder.ins().isub(a, whole);
        }
        self.builder.ins().jump(done, &[quick.into()]);

        self.builder.switch_to_block(slow);
        self.is_cold = true;
        let exact = self.divide(op, a, b, None);
        self.is_cold = false;
        self.builder.ins().jump(done, &[exact.into()]);
        self.builder.switch_to_block(done);
        result
    }

    pub(super) fn divide(&mut self, op: BinOp, a: Value, b: Value, constant: Option<i64>) -> Value {
        let is_signed = matches!(op, BinOp::Div | BinOp::Rem);
        match constant {
            Some(divisor) if divisor > 0 || is_signed && divisor < 0 => {
                self.divide_by_constant(op, a, divisor)
            }
            None if op == BinOp::Div => self.divide_by_unknown(a, b),
            _ => {
                self.trap_unless(b, TrapKind::DivisionByZero);
                match op {
                    BinOp::Div => self.builder.ins().sdiv(a, b),
                    BinOp::Rem => self.builder.ins().srem(a, b),
                    BinOp::UDiv => self.builder.ins().udiv(a, b),
                    _ => self.builder.ins().urem(a, b),
                }
            }
        }
    }

    /// One test sends both 0 and -1 out of the way.
    fn divide_by_unknown(&mut self, a: Value, b: Value) -> Value {
        let special = self.new_cold_block();
        let ordinary = self.new_block();
        let done = self.new_block();
        let successor = self.builder.ins().iadd_imm_s(b, 1);
        let is_special =
            self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, successor, 1);
        self.builder.ins().brif(is_special, special, &[], ordinary, &[]);
        self.builder.switch_to_block(special);
        let negated = self.builder.ins().ineg(a);
        let failure = self.failure(TrapKind::DivisionByZero, None);
        self.builder.ins().brif(b, done, &[negated.into()], failure, &[]);
        self.builder.switch_to_block(ordinary);
        let quotient = self.builder.ins().sdiv(a, b);
        self.builder.ins().jump(done, &[quotient.into()]);
        let result = self.builder.append_block_param(done, types::I64);
        self.builder.switch_to_block(done);
        result
    }

    fn divide_by_constant(&mut self, op: BinOp, a: Value, divisor: i64) -> Value {
        let size = divisor.unsigned_abs();
        if op == BinOp::URem && size.is_power_of_two() {
            return self.builder.ins().band_imm_s(a, divisor - 1);
        }
        let quotient = match op {
            _ if size == 1 => a,
            BinOp::Div | BinOp::Rem => self.signed_quotient(a, size),
            _ => self.unsigned_quotient(a, size),
        };
        let whole = match op {
            BinOp::Div if divisor < 0 => return self.builder.ins().ineg(quotient),
            BinOp::Div | BinOp::UDiv => return quotient,
            _ if size.is_power_of_two() => {
                self.builder.ins().ishl_imm_s(quotient, i64::from(size.ilog2()))
            }
            _ => self.builder.ins().imul_imm_s(quotient, size as i64),
        };
        self.builder.ins().isub(a, whole)
    }

    /// `a / size`, rounded toward zero, for a size from 2 to 2^63.
    fn signed_quotient(&mut self, a: Value, size: u64) -> Value {
        let sign = self.builder.ins().sshr_imm_s(a, 63);
        let shift = i64::from(size.ilog2());
        if size.is_power_of_two() {
            let bias = self.builder.ins().ushr_imm_s(sign, 64 - shift);
            let biased = self.builder.ins().iadd(a, bias);
            return self.builder.ins().sshr_imm_s(biased, shift);
        }
        // The multiplier has its top bit set, so as a signed number it is short by 2^64.
        let multiplier = self.int(((1u128 << (64 + shift)) / u128::from(size) + 1) as i64);
        let high = self.builder.ins().smulhi(a, multiplier);
        let scaled = self.builder.ins().iadd(high, a);
        let floor = self.builder.ins().sshr_imm_s(scaled, shift);
        self.builder.ins().isub(floor, sign)
    }

    /// `a / size`, for a size from 2 to below 2^63.
    fn unsigned_quotient(&mut self, a: Value, size: u64) -> Value {
        let shift = i64::from(size.ilog2());
        if size.is_power_of_two() {
            return self.builder.ins().ushr_imm_s(a, shift);
        }
        let scale = 1u128 << (64 + shift);
        let size = u128::from(size);
        let is_exact_enough = size - scale % size <= 1 << shift;
        // Otherwise the multiplier needs 65 bits, and the top one is added separately.
        let multiplier =
            self.int((if is_exact_enough { scale / size } else { 2 * scale / size } + 1) as i64);
        let mut high = self.builder.ins().umulhi(a, multiplier);
        if !is_exact_enough {
            let rest = self.builder.ins().isub(a, high);
            let half = self.builder.ins().ushr_imm_s(rest, 1);
            high = self.builder.ins().iadd(half, high);
        }
        self.builder.ins().ushr_imm_s(high, shift)
    }
}
