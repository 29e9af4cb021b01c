//! Runs instructions for several iterations in lockstep: on vectors where that was chosen, and
//! otherwise once for each lane. Scalar copies that nothing needs are left to `dce`.

use rustc_hash::FxHashMap;
use weir_ir::{BinOp, Builder, Inst, MachineOp, Op, Operand, Type, UnOp, Var};

pub(super) fn has_vector_form(op: Op) -> bool {
    use BinOp::*;
    matches!(
        op,
        Op::Binary(Add | Sub | And | Or | Xor | FAdd | FSub | FMul | FDiv)
            | Op::Unary(UnOp::FNeg | UnOp::FAbs | UnOp::Sqrt)
    )
}

pub(super) struct Lanes<'a> {
    pub(super) builder: Builder<'a>,
    width: usize,
    /// A variable's value in each lane, or a single one that all lanes share.
    scalars: FxHashMap<Var, Vec<Operand>>,
    /// A variable's values, two lanes to a vector.
    vectors: FxHashMap<Var, Vec<Operand>>,
}

impl<'a> Lanes<'a> {
    pub(super) fn new(builder: Builder<'a>, width: usize) -> Self {
        Lanes { builder, width, scalars: FxHashMap::default(), vectors: FxHashMap::default() }
    }

    pub(super) fn define(&mut self, var: Var, values: Vec<Operand>) {
        let is_vector = self.builder.func.type_of(values[0]).is_vector();
        if is_vector { &mut self.vectors } else { &mut self.scalars }.insert(var, values);
    }

    /// Gives the block a parameter for an induction variable in the first lane, and gives its value
    /// after the last.
    pub(super) fn induction(&mut self, var: Var, step: Operand) -> Operand {
        let builder = &mut self.builder;
        let param = builder.func.add_version(var);
        builder.func[builder.block].params.push(param);
        let mut after = |count: usize| {
            let distance = builder.binary(BinOp::Mul, step, Operand::int(count as i64));
            builder.binary(BinOp::Add, param.into(), distance)
        };
        self.scalars.insert(var, (0..self.width).map(&mut after).collect());
        after(self.width)
    }

    /// Gives `var` vectors that are yet to be defined.
    pub(super) fn fresh_vectors(&mut self, var: Var) -> Vec<Var> {
        let (func, pairs) = (&mut *self.builder.func, 0..self.width / 2);
        let ty = func.type_of(var);
        let vars: Vec<Var> = pairs.map(|_| func.add_var(None, ty.vector().unwrap_or(ty))).collect();
        self.vectors.insert(var, vars.iter().copied().map(Operand::Var).collect());
        vars
    }

    /// Runs `inst` in one lane, or for all lanes at once if the others are never asked for.
    pub(super) fn run_in_lane(&mut self, inst: &Inst, lane: usize) {
        let args: Vec<Operand> = inst.args.iter().map(|&arg| self.scalar(arg, lane)).collect();
        let copy = inst.dest.map(|dest| self.builder.func.add_version(dest));
        self.builder.span = inst.span;
        self.builder.push(inst.op, copy, &args);
        inst.dest
            .zip(copy)
            .into_iter()
            .for_each(|(dest, copy)| self.scalars.entry(dest).or_default().push(copy.into()));
    }

    pub(super) fn run_in_each_lane(&mut self, inst: &Inst) {
        (0..self.width).for_each(|lane| self.run_in_lane(inst, lane));
    }

    /// Runs `inst` on vectors. An access must be to consecutive cells in consecutive lanes.
    pub(super) fn run_on_vectors(&mut self, inst: &Inst) {
        self.builder.span = inst.span;
        let ty = inst.dest.and_then(|dest| self.builder.func.type_of(dest).vector());
        let mut results = Vec::new();
        for pair in 0..self.width / 2 {
            let operand = |(position, &arg): (usize, &Operand)| {
                if inst.op.is_access() && position < 2 {
                    self.scalar(arg, 2 * pair)
                } else {
                    self.vector(arg, pair)
                }
            };
            let args: Vec<Operand> = inst.args.iter().enumerate().map(operand).collect();
            match ty {
                Some(ty) => results.push(self.builder.compute(inst.op, ty, &args)),
                None => self.builder.push(inst.op, None, &args),
            }
        }
        inst.dest.into_iter().for_each(|dest| self.define(dest, results.clone()));
    }

    pub(super) fn scalar(&mut self, operand: Operand, lane: usize) -> Operand {
        let Operand::Var(var) = operand else { return operand };
        match (self.scalars.get(&var), self.vectors.get(&var)) {
            (Some(values), _) => values[lane % values.len()],
            (_, Some(vectors)) => self.builder.compute(
                MachineOp::Lane,
                self.builder.func.type_of(var),
                &[vectors[lane / 2], Operand::int(lane as i64 % 2)],
            ),
            _ => operand,
        }
    }

    pub(super) fn vector(&mut self, operand: Operand, pair: usize) -> Operand {
        if let Some(vectors) = operand.var().and_then(|var| self.vectors.get(&var)) {
            return vectors[pair];
        }
        let (ty, lanes): (Type, _) = (
            self.builder.func.type_of(operand),
            [0, 1].map(|half| self.scalar(operand, 2 * pair + half)),
        );
        self.builder.compute(MachineOp::Pack, ty.vector().unwrap_or(ty), &lanes)
    }
}
