//! Emits code for several iterations of a loop at once. Each iteration is a *lane*.
//!
//! A variable of the loop has a value in each lane. Those are kept in the cheapest [form](Values)
//! that can hold them, and are converted when an instruction needs another. What nothing needs in
//! the end is left to `dce`.

use rustc_hash::FxHashMap;
use weir_ir::{BinOp, Builder, Function, Inst, MachineOp, NativeOp, Op, Operand, Type, UnOp, Var};

/// Where the lanes' values of one variable are.
#[derive(Clone)]
pub(super) enum Values {
    /// The same in all lanes.
    Shared(Operand),
    /// An integer that is `first + stride * lane`.
    Steady {
        first: Operand,
        stride: Operand,
    },
    /// One for each lane.
    Scalars(Vec<Operand>),
    Vector(Operand),
}

/// Which iteration of a strip is the first lane.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    EarliestFirst,
    /// This suits a loop that walks down through memory.
    LatestFirst,
}

/// Whether `inst`, which has no effects, can be done on vectors.
pub(super) fn has_vector_form(func: &Function, inst: &Inst) -> bool {
    let has_scalars = inst.uses().chain(inst.dest).all(|var| func.type_of(var).is_scalar());
    has_scalars
        && match inst.op {
            Op::Binary(op) if op.is_division() => power_of_two(inst).is_some(),
            op if op.is_from_libm() => false,
            Op::Binary(op) => op != BinOp::Below,
            Op::Unary(op) => !matches!(op, UnOp::IntToChar | UnOp::FloatToBits | UnOp::BitsToFloat),
            Op::Copy | Op::Machine(MachineOp::Select) => true,
            _ => false,
        }
}

/// The divisor, if it is a positive power of two.
fn power_of_two(division: &Inst) -> Option<i64> {
    division.args[1].as_int().filter(|&divisor| divisor > 0 && divisor.count_ones() == 1)
}

pub(super) struct Lanes<'a> {
    pub(super) builder: Builder<'a>,
    pub(super) count: usize,
    /// A variable that is missing here comes from outside the loop.
    values: FxHashMap<Var, Values>,
}

impl<'a> Lanes<'a> {
    pub(super) fn new(builder: Builder<'a>, count: usize) -> Self {
        Lanes { builder, count, values: FxHashMap::default() }
    }

    pub(super) fn define(&mut self, var: Var, values: Values) {
        self.values.insert(var, values);
    }

    fn values(&self, operand: Operand) -> Values {
        let own = operand.var().and_then(|var| self.values.get(&var));
        own.cloned().unwrap_or(Values::Shared(operand))
    }

    pub(super) fn is_shared(&self, operand: Operand) -> bool {
        matches!(self.values(operand), Values::Shared(_))
    }

    /// Gives the block a parameter for an induction variable in the earliest iteration, from which
    /// the others follow. Returns its value after the latest.
    pub(super) fn add_induction(&mut self, var: Var, step: Operand, order: Order) -> Operand {
        let param = self.builder.func.add_version(var);
        self.builder.func[self.builder.block].params.push(param);
        let values = match order {
            Order::EarliestFirst => Values::Steady { first: param.into(), stride: step },
            Order::LatestFirst => Values::Steady {
                first: self.advanced(param.into(), step, self.count - 1),
                stride: self.builder.unary(UnOp::Neg, step),
            },
        };
        self.define(var, values);
        self.advanced(param.into(), step, self.count)
    }

    fn advanced(&mut self, start: Operand, stride: Operand, times: usize) -> Operand {
        let distance = self.builder.binary(BinOp::Mul, stride, Operand::int(times as i64));
        self.builder.binary(BinOp::Add, start, distance)
    }

    /// Gives `var` a new vector variable, which the caller is to make a parameter.
    pub(super) fn add_vector(&mut self, var: Var) -> Var {
        let ty = self.vector_type(var.into());
        let name = self.builder.func.vars[var].name.clone();
        let vector = self.builder.func.add_var(name, ty);
        self.define(var, Values::Vector(vector.into()));
        vector
    }

    fn vector_type(&self, scalar: Operand) -> Type {
        let ty = self.builder.func.type_of(scalar).with_lanes(self.count);
        ty.expect("only scalars go into vectors")
    }

    /// Runs an instruction without effects in all lanes.
    pub(super) fn compute(&mut self, inst: &Inst) {
        self.builder.span = inst.span;
        let Some(dest) = inst.dest else { return };
        let args: Vec<Values> = inst.args.iter().map(|&arg| self.values(arg)).collect();
        if args.iter().all(|arg| matches!(arg, Values::Shared(_))) {
            return self.run_once(inst);
        }
        if inst.op == Op::Copy {
            return self.define(dest, args[0].clone());
        }
        if let Some(stride) = self.stride_of(inst, &args) {
            let first = self.in_lane(inst, 0);
            return self.define(dest, Values::Steady { first, stride });
        }
        // Putting scalars into a vector costs an instruction for each. Only float arithmetic is
        // slow enough to repay that.
        let prefers_scalars = args.iter().any(|arg| matches!(arg, Values::Scalars(_)))
            && !args.iter().any(|arg| matches!(arg, Values::Vector(_)))
            && (self.builder.func.type_of(dest) != Type::FLOAT
                || inst.op == UnOp::IntToFloat.into());
        if prefers_scalars || !has_vector_form(self.builder.func, inst) {
            return self.run_in_each_lane(inst);
        }
        let result = match inst.op {
            Op::Binary(op) if op.is_division() => self.divide(op, inst),
            op => {
                let args: Vec<Operand> = inst.args.iter().map(|&arg| self.vector(arg)).collect();
                self.builder.compute(op, self.vector_type(dest.into()), &args)
            }
        };
        self.define(dest, Values::Vector(result));
    }

    /// How the result differs between neighbouring lanes, if `inst` is linear in steady values.
    fn stride_of(&mut self, inst: &Inst, args: &[Values]) -> Option<Operand> {
        use Values::{Shared, Steady};
        let stride = |values: &Values| match *values {
            Shared(_) => Some(Operand::int(0)),
            Steady { stride, .. } => Some(stride),
            _ => None,
        };
        Some(match (inst.op, args) {
            (Op::Binary(op @ (BinOp::Add | BinOp::Sub)), [a, b]) => {
                self.builder.binary(op, stride(a)?, stride(b)?)
            }
            (
                Op::Binary(op @ (BinOp::Mul | BinOp::Shl)),
                &[Steady { stride, .. }, Shared(other)],
            )
            | (Op::Binary(op @ BinOp::Mul), &[Shared(other), Steady { stride, .. }]) => {
                self.builder.binary(op, stride, other)
            }
            (Op::Unary(UnOp::Neg), [a]) => self.builder.unary(UnOp::Neg, stride(a)?),
            _ => return None,
        })
    }

    /// No processor divides vectors of integers, but a power of two takes only shifts and masks.
    fn divide(&mut self, op: BinOp, inst: &Inst) -> Operand {
        let divisor = power_of_two(inst).unwrap_or(1);
        let shift = divisor.trailing_zeros();
        let dividend = self.vector(inst.args[0]);
        let ty = self.vector_type(inst.args[0]);
        let mut with = |op: BinOp, vector: Operand, other: Operand| {
            let other = if other.constant().is_some() { self.splat(other) } else { other };
            self.builder.compute(op, ty, &[vector, other])
        };
        match op {
            BinOp::URem => with(BinOp::And, dividend, Operand::int(divisor - 1)),
            BinOp::UDiv => {
                let shifted = with(BinOp::Shr, dividend, Operand::int(shift.into()));
                with(BinOp::And, shifted, Operand::int((u64::MAX >> shift) as i64))
            }
            _ => {
                // A shift rounds down, so a negative number is first raised by almost the divisor.
                let sign = with(BinOp::Shr, dividend, Operand::int(63));
                let bias = with(BinOp::And, sign, Operand::int(divisor - 1));
                let biased = with(BinOp::Add, dividend, bias);
                if op == BinOp::Div {
                    return with(BinOp::Shr, biased, Operand::int(shift.into()));
                }
                let multiple = with(BinOp::And, biased, Operand::int(-divisor));
                with(BinOp::Sub, dividend, multiple)
            }
        }
    }

    /// Runs a load or a store in all lanes. `stride` is by how much its index differs between
    /// neighbouring lanes, if that is known. No lane may depend on a cell that another writes.
    pub(super) fn access(&mut self, inst: &Inst, stride: Option<i64>) {
        self.builder.span = inst.span;
        let region = inst.args[0];
        let has_scalars = self.builder.func.type_of(region).element().is_some_and(Type::is_scalar);
        match stride.filter(|_| self.is_shared(region)) {
            Some(0) if inst.op.is_load() => self.run_once(inst),
            Some(stride @ (1 | -1)) if has_scalars => self.access_vector(inst, stride),
            _ => self.run_in_each_lane(inst),
        }
    }

    fn access_vector(&mut self, inst: &Inst, stride: i64) {
        let lowest_lane = if stride > 0 { 0 } else { self.count - 1 };
        let region = self.scalar(inst.args[0], 0);
        let index = self.scalar(inst.args[1], lowest_lane);
        let oriented = |builder: &mut Builder<'_>, vector: Operand| match stride {
            1 => vector,
            _ => builder.compute(NativeOp::Reverse, builder.func.type_of(vector), &[vector]),
        };
        if let Some(dest) = inst.dest {
            let cells =
                self.builder.compute(inst.op, self.vector_type(dest.into()), &[region, index]);
            let lanes = oriented(&mut self.builder, cells);
            self.define(dest, Values::Vector(lanes));
        } else {
            let lanes = self.vector(inst.args[2]);
            let cells = oriented(&mut self.builder, lanes);
            self.builder.push(inst.op, None, &[region, index, cells]);
        }
    }

    /// Runs an instruction whose result is the same in all lanes.
    pub(super) fn run_once(&mut self, inst: &Inst) {
        let result = self.in_lane(inst, 0);
        self.values.extend(inst.dest.map(|dest| (dest, Values::Shared(result))));
    }

    fn run_in_each_lane(&mut self, inst: &Inst) {
        for lane in 0..self.count {
            self.run_in_lane(inst, lane);
        }
    }

    /// Runs `inst` in one lane. The lanes before it must have had their turn.
    pub(super) fn run_in_lane(&mut self, inst: &Inst, lane: usize) {
        let result = self.in_lane(inst, lane);
        let Some(dest) = inst.dest else { return };
        match self.values.get_mut(&dest) {
            Some(Values::Scalars(earlier)) => earlier.push(result),
            _ => self.define(dest, Values::Scalars(vec![result])),
        }
    }

    /// Emits `inst` for one lane. Gives its result, or 0 if it has none.
    fn in_lane(&mut self, inst: &Inst, lane: usize) -> Operand {
        self.builder.span = inst.span;
        let args: Vec<Operand> = inst.args.iter().map(|&arg| self.scalar(arg, lane)).collect();
        let result = inst.dest.map(|dest| self.builder.func.add_version(dest));
        self.builder.push(inst.op, result, &args);
        result.map_or(Operand::int(0), Operand::Var)
    }

    /// The value of `operand` in one lane.
    pub(super) fn scalar(&mut self, operand: Operand, lane: usize) -> Operand {
        match self.values(operand) {
            Values::Shared(value) => value,
            Values::Steady { first, stride } => self.advanced(first, stride, lane),
            Values::Scalars(values) => values[lane],
            Values::Vector(vector) => {
                let ty = self.builder.func.type_of(operand);
                self.builder.compute(MachineOp::Lane, ty, &[vector, Operand::int(lane as i64)])
            }
        }
    }

    /// The values of `operand` in all lanes, as a vector.
    pub(super) fn vector(&mut self, operand: Operand) -> Operand {
        let ty = self.vector_type(operand);
        match self.values(operand) {
            Values::Shared(value) => self.splat(value),
            Values::Steady { first, stride } => {
                let iota =
                    self.builder.compute(NativeOp::Iota, ty, &[Operand::int(self.count as i64)]);
                let distances = if stride == Operand::int(1) {
                    iota
                } else {
                    let strides = self.splat(stride);
                    self.builder.compute(BinOp::Mul, ty, &[iota, strides])
                };
                let firsts = self.splat(first);
                self.builder.compute(BinOp::Add, ty, &[firsts, distances])
            }
            Values::Scalars(values) => self.builder.compute(MachineOp::Pack, ty, &values),
            Values::Vector(vector) => vector,
        }
    }

    fn splat(&mut self, scalar: Operand) -> Operand {
        let args = [scalar, Operand::int(self.count as i64)];
        self.builder.compute(NativeOp::Splat, self.vector_type(scalar), &args)
    }
}
