//! Emits code for several iterations of a loop at once. Each iteration is a *lane*.
//!
//! A variable of the loop has a value in each lane. Those are kept as scalars, or two to a vector,
//! and are converted when an instruction needs the other form. Conversions and scalar copies that
//! nothing needs are left to `dce`.

use rustc_hash::FxHashMap;
use weir_ir::{BinOp, Builder, Inst, MachineOp, Op, Operand, UnOp, Var};

/// A vector has 128 bits, and an `int` or a `float` has 64.
pub(super) const LANES_PER_VECTOR: usize = 2;

/// How an instruction runs for all the lanes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    /// Once, since its result is the same in all of them.
    Shared,
    /// Once for each lane, in order.
    Scalar,
    /// Once for each vector. An access must be to consecutive cells in consecutive lanes.
    Vector,
}

/// Whether the back end can do `op` on vectors.
pub(super) fn has_vector_form(op: Op) -> bool {
    use BinOp::*;
    matches!(
        op,
        Op::Binary(Add | Sub | And | Or | Xor | FAdd | FSub | FMul | FDiv)
            | Op::Unary(UnOp::FNeg | UnOp::FAbs | UnOp::Sqrt)
    )
}

/// Where the lanes' values of one variable are.
pub(super) enum Values {
    /// One for each lane, or a single one that all lanes share.
    Scalars(Vec<Operand>),
    Vectors(Vec<Operand>),
}

pub(super) struct Lanes<'a> {
    pub(super) builder: Builder<'a>,
    count: usize,
    /// A variable that is missing here comes from outside the loop.
    values: FxHashMap<Var, Values>,
}

impl<'a> Lanes<'a> {
    pub(super) fn new(builder: Builder<'a>, count: usize) -> Self {
        Lanes { builder, count, values: FxHashMap::default() }
    }

    pub(super) fn vector_count(&self) -> usize {
        self.count / LANES_PER_VECTOR
    }

    pub(super) fn define(&mut self, var: Var, values: Values) {
        self.values.insert(var, values);
    }

    /// Gives the block a parameter for an induction variable in the first lane, from which the
    /// other lanes follow. Returns its value after the last lane.
    pub(super) fn add_induction(&mut self, var: Var, step: Operand) -> Operand {
        let builder = &mut self.builder;
        let param = builder.func.add_version(var);
        builder.func[builder.block].params.push(param);
        let mut values = Vec::new();
        for lane in 0..=self.count {
            let distance = builder.binary(BinOp::Mul, step, Operand::int(lane as i64));
            values.push(builder.binary(BinOp::Add, param.into(), distance));
        }
        let after_last = values.remove(self.count);
        self.define(var, Values::Scalars(values));
        after_last
    }

    /// Gives `var` new vector variables, which the caller is to make parameters.
    pub(super) fn add_vectors(&mut self, var: Var) -> Vec<Var> {
        let count = self.vector_count();
        let func = &mut *self.builder.func;
        let name = func.vars[var].name.clone();
        let ty = func.type_of(var).vector().expect("only `int` and `float` go into vectors");
        let vars: Vec<Var> = (0..count).map(|_| func.add_var(name.clone(), ty)).collect();
        self.define(var, Values::Vectors(vars.iter().copied().map(Operand::Var).collect()));
        vars
    }

    pub(super) fn run(&mut self, inst: &Inst, mode: Mode) {
        match mode {
            Mode::Shared => self.run_in_lane(inst, 0),
            Mode::Scalar => {
                for lane in 0..self.count {
                    self.run_in_lane(inst, lane);
                }
            }
            Mode::Vector => self.run_on_vectors(inst),
        }
    }

    /// Runs `inst` in one lane. The lanes before it must have had their turn.
    pub(super) fn run_in_lane(&mut self, inst: &Inst, lane: usize) {
        let args: Vec<Operand> = inst.args.iter().map(|&arg| self.scalar(arg, lane)).collect();
        self.builder.span = inst.span;
        let Some(dest) = inst.dest else { return self.builder.push(inst.op, None, &args) };
        let result = self.builder.func.add_version(dest);
        self.builder.push(inst.op, Some(result), &args);
        match self.values.get_mut(&dest) {
            Some(Values::Scalars(earlier)) => earlier.push(result.into()),
            _ => self.define(dest, Values::Scalars(vec![result.into()])),
        }
    }

    fn run_on_vectors(&mut self, inst: &Inst) {
        self.builder.span = inst.span;
        let result_type = inst.dest.and_then(|dest| self.builder.func.type_of(dest).vector());
        // The region and the index of an access are those of the vector's first lane.
        let scalar_args = if inst.op.is_access() { 2 } else { 0 };
        let mut results = Vec::new();
        for vector in 0..self.vector_count() {
            let mut args = Vec::new();
            for &arg in &inst.args[..scalar_args] {
                args.push(self.scalar(arg, vector * LANES_PER_VECTOR));
            }
            for &arg in &inst.args[scalar_args..] {
                args.push(self.vector(arg, vector));
            }
            match result_type {
                Some(ty) => results.push(self.builder.compute(inst.op, ty, &args)),
                None => self.builder.push(inst.op, None, &args),
            }
        }
        if let Some(dest) = inst.dest {
            self.define(dest, Values::Vectors(results));
        }
    }

    /// The value of `operand` in one lane.
    pub(super) fn scalar(&mut self, operand: Operand, lane: usize) -> Operand {
        match operand.var().and_then(|var| self.values.get(&var)) {
            None => operand,
            Some(Values::Scalars(values)) if values.len() == 1 => values[0],
            Some(Values::Scalars(values)) => values[lane],
            Some(Values::Vectors(vectors)) => {
                let vector = vectors[lane / LANES_PER_VECTOR];
                let position = Operand::int((lane % LANES_PER_VECTOR) as i64);
                let ty = self.builder.func.type_of(operand);
                self.builder.compute(MachineOp::Lane, ty, &[vector, position])
            }
        }
    }

    /// The values of `operand` in the lanes of one vector.
    pub(super) fn vector(&mut self, operand: Operand, vector: usize) -> Operand {
        if let Some(Values::Vectors(vectors)) = operand.var().and_then(|var| self.values.get(&var))
        {
            return vectors[vector];
        }
        let first = vector * LANES_PER_VECTOR;
        let lanes = [self.scalar(operand, first), self.scalar(operand, first + 1)];
        let ty = self.builder.func.type_of(operand).vector();
        self.builder.compute(
            MachineOp::Pack,
            ty.expect("only `int` and `float` go into vectors"),
            &lanes,
        )
    }
}
