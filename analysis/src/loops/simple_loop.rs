//! Induction variables, loop counters, and values that grow steadily with them. All in SSA form.

use weir_ir::{BinOp, Block, Function, Op, Operand, Terminator, Type, UnOp, Var};

use crate::graph::Loop;
use crate::{Definitions, Polynomial, Shape};

/// A loop with one way in, from a preheader that leads nowhere else, and one way round.
#[derive(Clone, Copy)]
pub struct SimpleLoop<'a> {
    pub shape: &'a Shape,
    pub defs: &'a Definitions,
    pub id: Loop,
    pub preheader: Block,
    pub header: Block,
    pub latch: Block,
    /// The position of the back edge in the latch's terminator.
    pub back_edge: usize,
}

/// A parameter of a loop's header that grows by the same amount in each iteration.
#[derive(Clone, Debug)]
pub struct Induction {
    pub var: Var,
    pub position: usize,
    pub init: Operand,
    pub step: Polynomial,
}

/// The latch goes round again while `var + offset` compares to `limit` by `test`.
#[derive(Clone, Debug)]
pub struct Counter {
    pub var: Var,
    pub position: usize,
    pub init: Operand,
    pub step: i64,
    pub offset: i64,
    /// `Lt` or `Le` with a positive step, `Gt` or `Ge` with a negative one, or `Ne` with 1 or -1.
    pub test: BinOp,
    pub limit: Operand,
}

/// A value that is `start + stride * k` in iteration `k`, counted from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Evolution {
    pub start: Polynomial,
    pub stride: Polynomial,
}

impl<'a> SimpleLoop<'a> {
    pub fn new(shape: &'a Shape, defs: &'a Definitions, id: Loop) -> Option<Self> {
        let (loops, header) = (shape.loops(), shape.loops().header(id));
        let &[a, b] = shape.predecessors(header) else { return None };
        let (preheader, latch) = if loops.contains(id, a) { (b, a) } else { (a, b) };
        let back_edge = shape.successors(latch).iter().position(|&to| to == header)?;
        (loops.is_reducible(id)
            && !loops.contains(id, preheader)
            && shape.successors(preheader).len() == 1)
            .then_some(SimpleLoop { shape, defs, id, preheader, header, latch, back_edge })
    }

    /// The loop's blocks, header first.
    pub fn blocks(&self) -> &'a [Block] {
        self.shape.loops().nodes(self.id)
    }

    pub fn contains(&self, block: Block) -> bool {
        self.shape.loops().contains(self.id, block)
    }

    /// Whether `operand` is defined outside the loop.
    pub fn is_invariant(&self, operand: impl Into<Operand>) -> bool {
        operand.into().var().is_none_or(|var| !self.contains(self.defs.block(var)))
    }

    /// The number of loops around this one in which any of `vars` changes.
    pub fn rank(&self, vars: impl IntoIterator<Item = Var>) -> usize {
        let ranks = vars.into_iter().map(|var| self.defs.rank(self.shape, self.preheader, var));
        ranks.max().unwrap_or(0)
    }

    /// Whether the latch's test is the only way out.
    pub fn exits_at_latch_only(&self) -> bool {
        self.shape.exits(self.id).all(|(from, _)| from == self.latch)
    }

    /// The values that the header's parameters start with.
    pub fn inits<'f>(&self, func: &'f Function) -> &'f [Operand] {
        &func[self.preheader].terminator.edges()[0].args
    }

    /// The values that the header's parameters get for the next iteration.
    pub fn nexts<'f>(&self, func: &'f Function) -> &'f [Operand] {
        &func[self.latch].terminator.edges()[self.back_edge].args
    }

    /// `operand` in terms of what is invariant or not arithmetic.
    pub fn expand(&self, func: &Function, operand: Operand) -> Polynomial {
        Polynomial::expand(func, self.defs, operand, &|var| !self.is_invariant(var))
    }

    pub fn inductions(&self, func: &Function) -> Vec<Induction> {
        let params = func[self.header]
            .params
            .iter()
            .enumerate()
            .filter(|&(_, &var)| func.type_of(var) == Type::INT);
        let induction = |(position, &var): (usize, &Var)| {
            let step =
                self.expand(func, self.nexts(func)[position]).minus(&Polynomial::atom(var.into()));
            let is_steady = step.vars().all(|factor| self.is_invariant(factor));
            is_steady.then(|| Induction { var, position, init: self.inits(func)[position], step })
        };
        params.filter_map(induction).collect()
    }

    /// The counter that the latch tests, if it moves toward its limit.
    pub fn counter(&self, func: &Function, inductions: &[Induction]) -> Option<Counter> {
        let Terminator::Branch(condition, edges) = &func[self.latch].terminator else {
            return None;
        };
        let (mut compare, mut holds) = (self.defs.inst(func, *condition)?, self.back_edge == 0);
        if compare.op == Op::Unary(UnOp::Not) {
            (compare, holds) = (self.defs.inst(func, compare.args[0])?, !holds);
        }
        let (Op::Binary(test), &[left, right]) = (compare.op, compare.args.as_slice()) else {
            return None;
        };
        let test = if holds { test } else { test.negated()? };
        let (test, tested, limit) = if self.is_invariant(right) {
            (test, left, right)
        } else {
            (test.swapped()?, right, left)
        };
        if self.contains(edges[1 - self.back_edge].to)
            || !self.is_invariant(limit)
            || func.type_of(limit) != Type::INT
        {
            return None;
        }
        let tested = self.expand(func, tested);
        let &Induction { var, position, init, ref step } = inductions
            .iter()
            .find(|induction| tested.variable_part() == Polynomial::atom(induction.var.into()))?;
        let (step, offset) = (step.as_constant()?, tested.constant_term());
        let approaches = match test {
            BinOp::Lt | BinOp::Le => step > 0,
            BinOp::Gt | BinOp::Ge => step < 0,
            BinOp::Ne => step.unsigned_abs() == 1,
            _ => false,
        };
        let is_modest = step.unsigned_abs().max(offset.unsigned_abs()) <= Counter::LARGEST_STEP;
        (approaches && is_modest).then_some(Counter {
            var,
            position,
            init,
            step,
            offset,
            test,
            limit,
        })
    }

    /// How `value` changes from one iteration to the next, if it does so steadily.
    pub fn evolution(
        &self,
        value: &Polynomial,
        inductions: &[Induction],
        expand: impl Fn(Operand) -> Polynomial,
    ) -> Option<Evolution> {
        let (mut rest, mut start, mut stride) =
            (value.clone(), Polynomial::default(), Polynomial::default());
        for induction in inductions {
            let (without, coefficient) = rest.split(induction.var);
            if coefficient.vars().any(|factor| !self.is_invariant(factor)) {
                return None;
            } else if coefficient != Polynomial::default() {
                start = start.plus(&coefficient.times(&expand(induction.init)));
                stride = stride.plus(&coefficient.times(&induction.step));
                rest = without;
            }
        }
        let is_steady = rest.vars().all(|factor| self.is_invariant(factor));
        is_steady.then(|| Evolution { start: start.plus(&rest), stride })
    }
}

impl Counter {
    /// Larger steps and offsets are rare, and ruling them out keeps overflow easy to reason about.
    const LARGEST_STEP: u64 = 1 << 20;

    /// Whether the latch's test must fail in the end, because the counter cannot step over its
    /// limit.
    pub fn is_finite(&self) -> bool {
        let is_exact = self.step.abs() == 1 && !matches!(self.test, BinOp::Le | BinOp::Ge);
        is_exact || self.limit.as_int().is_some_and(|limit| limit.checked_add(self.step).is_some())
    }

    /// How many times the body runs if the latch is the only exit, when constants decide that.
    pub fn trip_count(&self) -> Option<u64> {
        let (first, limit) = (
            i128::from(self.init.as_int()?.wrapping_add(self.offset)),
            i128::from(self.limit.as_int()?),
        );
        let (sign, stride) = (i128::from(self.step.signum()), i128::from(self.step.abs()));
        let distance =
            (limit - first) * sign + i128::from(matches!(self.test, BinOp::Le | BinOp::Ge));
        let rounds = (distance.max(0) + stride - 1) / stride;
        let wraps = i64::try_from(first + rounds * stride * sign).is_err()
            || self.test == BinOp::Ne && distance < 0;
        u64::try_from(rounds + 1).ok().filter(|_| !wraps)
    }
}
