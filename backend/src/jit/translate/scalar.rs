//! Arithmetic, with the meaning that `BinOp::eval` and `UnOp::eval` define.

use cranelift_codegen::ir::condcodes::{CondCode, FloatCC, IntCC};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value, types};
use weir_ir::{BinOp, Op, Operand, TrapKind, UnOp};

use super::Translator;
use crate::jit::host::{Helper, MATH};

/// Which outcome of a condition makes a test true.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sense {
    Holds,
    Fails,
}

impl Translator<'_> {
    pub(super) fn binary(&mut self, op: BinOp, left: Operand, right: Operand) -> Value {
        let a = self.value(left);
        let b = self.value(right);
        if op.is_division() && self.can_overlap_divisions(left, right) {
            return self.divide_as_floats(op, a, b);
        }
        self.binary_of_values(op, a, b, right.as_int())
    }

    /// `constant` is the value of `b`, if that is known.
    pub(super) fn binary_of_values(
        &mut self,
        op: BinOp,
        a: Value,
        b: Value,
        constant: Option<i64>,
    ) -> Value {
        let ins = self.builder.ins();
        match op {
            BinOp::Add => ins.iadd(a, b),
            BinOp::Sub => ins.isub(a, b),
            BinOp::Mul => match constant.filter(|factor| factor.count_ones() == 1) {
                // An addressing mode can absorb a shift.
                Some(factor) => ins.ishl_imm_s(a, i64::from(factor.trailing_zeros())),
                None => ins.imul(a, b),
            },
            BinOp::Shl => ins.ishl(a, b),
            BinOp::Shr => ins.sshr(a, b),
            BinOp::And => ins.band(a, b),
            BinOp::Or => ins.bor(a, b),
            BinOp::Xor => ins.bxor(a, b),
            BinOp::Min => ins.smin(a, b),
            BinOp::Max => ins.smax(a, b),
            BinOp::FAdd => ins.fadd(a, b),
            BinOp::FSub => ins.fsub(a, b),
            BinOp::FMul => ins.fmul(a, b),
            BinOp::FDiv => ins.fdiv(a, b),
            BinOp::FMin | BinOp::FMax => {
                let order =
                    if op == BinOp::FMin { FloatCC::LessThan } else { FloatCC::GreaterThan };
                let is_better = ins.fcmp(order, b, a);
                let best = self.builder.ins().select(is_better, b, a);
                let is_nan = self.builder.ins().fcmp(FloatCC::Unordered, a, a);
                self.builder.ins().select(is_nan, b, best)
            }
            BinOp::Pow => self.math(op.into(), a, b),
            _ if op.is_division() => self.divide(op, a, b, constant),
            _ => self.compare(op, a, b, Sense::Holds),
        }
    }

    /// Has the host compute one of [`MATH`], with the very code that the interpreter runs.
    fn math(&mut self, op: Op, a: Value, b: Value) -> Value {
        let number = self.position_in(&MATH, op);
        let [a, b] = [a, b].map(|x| self.builder.ins().bitcast(types::I64, MemFlagsData::new(), x));
        let bits = self.call_helper(Helper::Math, &[number, a, b]).expect("it gives a float");
        self.builder.ins().bitcast(types::F64, MemFlagsData::new(), bits)
    }

    /// Tests whether `a op b` holds or fails.
    pub(super) fn compare(&mut self, op: BinOp, a: Value, b: Value, sense: Sense) -> Value {
        let int = |builder: &mut Self, code: IntCC| {
            builder.builder.ins().icmp(
                if sense == Sense::Holds { code } else { code.complement() },
                a,
                b,
            )
        };
        let float = |builder: &mut Self, code: FloatCC| {
            builder.builder.ins().fcmp(
                if sense == Sense::Holds { code } else { code.complement() },
                a,
                b,
            )
        };
        match op {
            BinOp::Eq => int(self, IntCC::Equal),
            BinOp::Ne => int(self, IntCC::NotEqual),
            BinOp::Lt => int(self, IntCC::SignedLessThan),
            BinOp::Le => int(self, IntCC::SignedLessThanOrEqual),
            BinOp::Gt => int(self, IntCC::SignedGreaterThan),
            BinOp::Ge => int(self, IntCC::SignedGreaterThanOrEqual),
            BinOp::Below => int(self, IntCC::UnsignedLessThan),
            BinOp::FEq => float(self, FloatCC::Equal),
            BinOp::FNe => float(self, FloatCC::NotEqual),
            BinOp::FLt => float(self, FloatCC::LessThan),
            BinOp::FLe => float(self, FloatCC::LessThanOrEqual),
            BinOp::FGt => float(self, FloatCC::GreaterThan),
            BinOp::FGe => float(self, FloatCC::GreaterThanOrEqual),
            _ => unreachable!("`{}` is no comparison", op.name()),
        }
    }

    /// Whether the opposite of `condition` costs nothing extra.
    pub(super) fn can_negate(&self, condition: Operand) -> bool {
        self.comparison(condition).is_some()
    }

    /// Tests whether `condition` holds or fails. A comparison is made anew, right where its flags
    /// are used.
    pub(super) fn condition(&mut self, condition: Operand, sense: Sense) -> Value {
        if let Some(inst) = self.recomputable(condition).filter(|inst| inst.op == UnOp::Not.into())
            && let Some((op, left, right)) = self.comparison(inst.args[0])
        {
            let (a, b) = (self.value(left), self.value(right));
            return self.compare(
                op,
                a,
                b,
                if sense == Sense::Holds { Sense::Fails } else { Sense::Holds },
            );
        }
        match self.comparison(condition) {
            Some((op, left, right)) => {
                let a = self.value(left);
                let b = self.value(right);
                self.compare(op, a, b, sense)
            }
            None if sense == Sense::Holds => self.value(condition),
            None => self.unary(UnOp::Not, condition),
        }
    }

    /// The comparison that computes `condition`, if it may be made anew.
    fn comparison(&self, condition: Operand) -> Option<(BinOp, Operand, Operand)> {
        let inst = self.recomputable(condition)?;
        match inst.op {
            Op::Binary(op) if op.is_comparison() => Some((op, inst.args[0], inst.args[1])),
            _ => None,
        }
    }

    pub(super) fn unary(&mut self, op: UnOp, operand: Operand) -> Value {
        let a = self.value(operand);
        self.unary_of_value(op, a)
    }

    pub(super) fn unary_of_value(&mut self, op: UnOp, a: Value) -> Value {
        let ins = self.builder.ins();
        match op {
            UnOp::Neg => ins.ineg(a),
            UnOp::Abs => ins.iabs(a),
            UnOp::Complement => ins.bnot(a),
            UnOp::Not => ins.icmp_imm_s(IntCC::Equal, a, 0),
            UnOp::FNeg => ins.fneg(a),
            UnOp::FAbs => ins.fabs(a),
            UnOp::Sqrt => ins.sqrt(a),
            UnOp::Floor if can_round() => ins.floor(a),
            UnOp::Ceil if can_round() => ins.ceil(a),
            UnOp::Floor | UnOp::Ceil | UnOp::Sin | UnOp::Cos | UnOp::Exp | UnOp::Ln => {
                self.math(op.into(), a, a)
            }
            UnOp::IntToFloat => ins.fcvt_from_sint(types::F64, a),
            UnOp::FloatToInt => ins.fcvt_to_sint_sat(types::I64, a),
            UnOp::CharToInt | UnOp::BoolToInt => ins.uextend(types::I64, a),
            UnOp::BitsToFloat => ins.bitcast(types::F64, MemFlagsData::new(), a),
            UnOp::FloatToBits => {
                let bits = ins.bitcast(types::I64, MemFlagsData::new(), a);
                let canonical = self.int(UnOp::NAN_BITS as i64);
                let is_nan = self.builder.ins().fcmp(FloatCC::Unordered, a, a);
                self.builder.ins().select(is_nan, canonical, bits)
            }
            UnOp::IntToChar => {
                // This moves the surrogates to 0..0x800, so that one range holds all valid codes.
                let folded = ins.bxor_imm_s(a, 0xd800);
                let shifted = self.builder.ins().iadd_imm_s(folded, -0x800);
                let is_valid = self.builder.ins().icmp_imm_s(
                    IntCC::UnsignedLessThan,
                    shifted,
                    0x11_0000 - 0x800,
                );
                self.trap_unless(is_valid, TrapKind::InvalidChar);
                self.builder.ins().ireduce(types::I32, a)
            }
            _ => unreachable!("`{}` has no translation", op.name()),
        }
    }
}

/// Whether the processor has an instruction for `floor` and `ceil`.
fn can_round() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("sse4.1");
    #[cfg(not(target_arch = "x86_64"))]
    true
}
