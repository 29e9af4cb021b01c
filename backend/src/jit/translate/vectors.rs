//! Vectors on Cranelift's 128 bits. A vector is as many *pairs* of lanes as it takes.
//!
//! Every lane has 64 bits, so that the lanes of all types line up. A character is extended with
//! zeros, and a truth value is a *mask*: 0 or all ones.

use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::{self, Endianness, InstBuilder, MemFlagsData, Value, types};
use weir_ir::{BinOp, Inst, MachineOp, NativeOp, Op, Operand, Type, UnOp};

use super::memory::CELL;
use super::scalar::Sense;
use super::{Parts, Translator, machine_type};

impl Translator<'_> {
    /// Translates an operation that gives a vector of type `ty`, other than a load.
    pub(super) fn vector(&mut self, inst: &Inst, ty: Type) -> Parts {
        let args = inst.args.as_slice();
        let lanes: Vec<Value> = match inst.op {
            Op::Native(NativeOp::Splat) => return self.splat(args[0], ty),
            Op::Native(NativeOp::Iota) => {
                return (0..ty.lanes() / 2).map(|pair| self.iota(pair)).collect();
            }
            Op::Machine(MachineOp::Pack) => args.iter().map(|&arg| self.value(arg)).collect(),
            Op::Native(NativeOp::Reverse) => self.lanes(args[0]).into_iter().rev().collect(),
            _ => match self.by_pairs(inst) {
                Some(parts) => return parts,
                None => self.lane_by_lane(inst),
            },
        };
        self.pack(&lanes, ty)
    }

    pub(super) fn splat(&mut self, scalar: Operand, ty: Type) -> Parts {
        let value = self.value(scalar);
        let lane = self.widen(value, ty.lane());
        let pair = self.builder.ins().splat(machine_type(ty), lane);
        Parts::from_elem(pair, ty.lanes() / 2)
    }

    fn iota(&mut self, pair: usize) -> Value {
        let first = 2 * pair as u128;
        let bytes = ((first + 1) << 64 | first).to_le_bytes();
        let constant = self.builder.func.dfg.constants.insert(bytes.as_slice().into());
        self.builder.ins().vconst(types::I64X2, constant)
    }

    fn pack(&mut self, scalars: &[Value], ty: Type) -> Parts {
        let mut parts = Parts::new();
        for pair in scalars.chunks(2) {
            let [low, high] = [pair[0], pair[1]].map(|scalar| self.widen(scalar, ty.lane()));
            let both_low = self.builder.ins().splat(machine_type(ty), low);
            parts.push(self.builder.ins().insertlane(both_low, high, 1));
        }
        parts
    }

    /// The lane that holds a scalar of type `ty`.
    pub(super) fn widen(&mut self, scalar: Value, ty: Type) -> Value {
        match ty {
            Type::BOOL => self.builder.ins().bmask(types::I64, scalar),
            Type::CHAR => self.builder.ins().uextend(types::I64, scalar),
            _ => scalar,
        }
    }

    /// The scalar in one lane, whose number is a constant.
    pub(super) fn lane(&mut self, vector: Operand, number: Operand) -> Value {
        let number = number.as_int().unwrap_or_default() as usize;
        let pair = self.parts(vector)[number / 2];
        let lane = self.builder.ins().extractlane(pair, (number % 2) as u8);
        match self.func.type_of(vector).lane() {
            Type::BOOL => {
                let byte = self.builder.ins().ireduce(types::I8, lane);
                self.builder.ins().ineg(byte)
            }
            Type::CHAR => self.builder.ins().ireduce(types::I32, lane),
            _ => lane,
        }
    }

    fn lanes(&mut self, vector: Operand) -> Vec<Value> {
        let count = self.func.type_of(vector).lanes() as i64;
        (0..count).map(|number| self.lane(vector, Operand::int(number))).collect()
    }

    /// What has no instruction on pairs is done on scalars.
    fn lane_by_lane(&mut self, inst: &Inst) -> Vec<Value> {
        let args: Vec<Vec<Value>> = inst.args.iter().map(|&arg| self.lanes(arg)).collect();
        let mut results = Vec::new();
        for (lane, &first) in args[0].iter().enumerate() {
            results.push(match inst.op {
                Op::Unary(op) => self.unary_of_value(op, first),
                Op::Binary(op) => self.binary_of_values(op, first, args[1][lane], None),
                op => unreachable!("`{}` gives no vector", op.name()),
            });
        }
        results
    }

    fn by_pairs(&mut self, inst: &Inst) -> Option<Parts> {
        let args: Vec<Parts> = inst.args.iter().map(|&arg| self.parts(arg)).collect();
        let mut parts = Parts::new();
        for (pair, &a) in args[0].iter().enumerate() {
            parts.push(match inst.op {
                Op::Unary(op) => self.unary_of_pair(op, a)?,
                Op::Binary(op) => self.binary_of_pairs(inst, op, a, args[1][pair])?,
                _ => self.blend(a, args[1][pair], args[2][pair]),
            });
        }
        Some(parts)
    }

    fn unary_of_pair(&mut self, op: UnOp, a: Value) -> Option<Value> {
        use UnOp::*;
        Some(match op {
            Neg | Abs | Complement | FNeg | FAbs | Sqrt => self.unary_of_value(op, a),
            Not => self.builder.ins().bnot(a),
            BoolToInt => self.builder.ins().ineg(a),
            CharToInt => a,
            _ => return None,
        })
    }

    fn binary_of_pairs(&mut self, inst: &Inst, op: BinOp, a: Value, b: Value) -> Option<Value> {
        use BinOp::*;
        let is_on_masks = self.func.type_of(inst.args[0]).lane() == Type::BOOL;
        Some(match op {
            Add | Sub | Mul | And | Or | Xor | Min | Max | FAdd | FSub | FMul | FDiv => {
                self.binary_of_values(op, a, b, None)
            }
            // Cranelift shifts all lanes by one scalar.
            Shl | Shr => {
                let splat = self.recomputable(inst.args[1])?;
                let amount = (splat.op == NativeOp::Splat.into()).then(|| splat.args[0])?;
                let amount = self.value(amount);
                self.binary_of_values(op, a, amount, None)
            }
            FMin | FMax => {
                let order = if op == FMin { FloatCC::LessThan } else { FloatCC::GreaterThan };
                let is_better = self.builder.ins().fcmp(order, b, a);
                let is_nan = self.builder.ins().fcmp(FloatCC::Unordered, a, a);
                let takes_b = self.builder.ins().bor(is_better, is_nan);
                self.blend(takes_b, b, a)
            }
            // As a mask, true is the lesser of the two.
            Lt | Le | Gt | Ge if is_on_masks => self.compare(op, b, a, Sense::Holds),
            _ if op.is_comparison() => self.compare(op, a, b, Sense::Holds),
            _ => return None,
        })
    }

    fn blend(&mut self, mask: Value, if_true: Value, if_false: Value) -> Value {
        let ty = self.builder.func.dfg.value_type(if_true);
        let mask = self.reinterpret(mask, ty);
        self.builder.ins().bitselect(mask, if_true, if_false)
    }

    fn reinterpret(&mut self, vector: Value, ty: ir::Type) -> Value {
        if self.builder.func.dfg.value_type(vector) == ty {
            return vector;
        }
        let little_endian = MemFlagsData::new().with_endianness(Endianness::Little);
        self.builder.ins().bitcast(ty, little_endian, vector)
    }

    /// Stores `value` in consecutive cells, or without one, loads a `ty` from them.
    pub(super) fn access_vector(
        &mut self,
        address: Value,
        start: i32,
        value: Option<Operand>,
        ty: Type,
    ) -> Parts {
        let ty = value.map_or(ty, |value| self.func.type_of(value));
        let cell_size = usize::from(ty.lane().size());
        let cells = (start..).step_by(cell_size).take(ty.lanes());
        let pairs = cells.clone().step_by(2);
        let Some(value) = value else {
            return match ty.lane() {
                Type::BOOL => self.load_masks(address, start, ty),
                Type::CHAR => {
                    pairs.map(|at| self.builder.ins().uload32x2(CELL, address, at)).collect()
                }
                _ => pairs
                    .map(|at| self.builder.ins().load(machine_type(ty), CELL, address, at))
                    .collect(),
            };
        };
        let pieces: Vec<(Value, i32)> = match ty.lane() {
            Type::BOOL | Type::CHAR => self.lanes(value).into_iter().zip(cells).collect(),
            _ => self.parts(value).into_iter().zip(pairs).collect(),
        };
        for (piece, at) in pieces {
            self.builder.ins().store(CELL, piece, address, at);
        }
        Parts::new()
    }

    /// Eight bytes at a time become 16-bit masks, which are doubled in width twice.
    fn load_masks(&mut self, address: Value, start: i32, ty: Type) -> Parts {
        let cells = start..start + ty.lanes() as i32;
        if ty.lanes() < 8 {
            let load = |at| self.builder.ins().load(types::I8, CELL, address, at);
            let bytes: Vec<Value> = cells.map(load).collect();
            return self.pack(&bytes, ty);
        }
        let mut parts = Parts::new();
        for at in cells.step_by(8) {
            let ones = self.builder.ins().uload8x8(CELL, address, at);
            let masks = self.builder.ins().ineg(ones);
            for half in self.halves(masks) {
                parts.extend(self.halves(half));
            }
        }
        parts
    }

    fn halves(&mut self, vector: Value) -> [Value; 2] {
        [self.builder.ins().swiden_low(vector), self.builder.ins().swiden_high(vector)]
    }
}
