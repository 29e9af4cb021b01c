//! Induction variables, and the values that grow steadily with them.
//!
//! ```text
//! header(i):  t = i * n + 1        i is an induction variable with step 2.
//!             goto header(i + 2)   If i starts at 0, t is the add recurrence {1, +, 2 * n}.
//! ```

use rustc_hash::FxHashSet;
use weir_ir::{BinOp, Block, Function, Inst, Op, Operand, Terminator, Type, UnOp, Var};

use super::trip_count::Counter;
use crate::graph::Loop;
use crate::polynomial::Polynomial;
use crate::shape::Shape;
use crate::ssa::{Definitions, Place};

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
    /// Variables of the loop that count as invariant, because the asker is about to hoist them.
    pub hoisted: Option<&'a FxHashSet<Var>>,
}

/// A parameter of a loop's header that grows by the same amount in each iteration.
#[derive(Clone, Debug)]
pub struct Induction {
    pub var: Var,
    pub position: usize,
    pub init: Operand,
    pub step: Polynomial,
}

/// A value that is `start + stride * k` in iteration `k`, counted from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AddRecurrence {
    pub start: Polynomial,
    pub stride: Polynomial,
}

/// The latch goes round again while `tested` compares to `limit`, which is invariant, by `test`.
struct LatchTest {
    tested: Operand,
    test: BinOp,
    limit: Operand,
}

impl<'a> SimpleLoop<'a> {
    pub fn new(shape: &'a Shape, defs: &'a Definitions, id: Loop) -> Option<Self> {
        let loops = shape.loops();
        let header = loops.header(id);
        let &[a, b] = shape.predecessors(header) else { return None };
        let (preheader, latch) = if loops.contains(id, a) { (b, a) } else { (a, b) };
        let back_edge = shape.successors(latch).iter().position(|&to| to == header)?;
        let is_simple = loops.is_reducible(id)
            && !loops.contains(id, preheader)
            && shape.successors(preheader).len() == 1;
        is_simple.then_some(SimpleLoop {
            shape,
            defs,
            id,
            preheader,
            header,
            latch,
            back_edge,
            hoisted: None,
        })
    }

    /// The loop's blocks, header first.
    pub fn blocks(&self) -> &'a [Block] {
        self.shape.loops().nodes(self.id)
    }

    /// The instructions of its blocks, inner loops included.
    pub fn insts<'f>(
        &self,
        func: &'f Function,
    ) -> impl Iterator<Item = (Place, &'f Inst)> + use<'f, 'a> {
        Place::insts(func, self.blocks().iter().copied())
    }

    /// Whether `block` belongs to this loop itself, and not to one inside it.
    pub fn owns(&self, block: Block) -> bool {
        self.shape.loops().innermost(block) == Some(self.id)
    }

    /// Whether every iteration that goes round again has run `block`.
    pub fn always_runs(&self, block: Block) -> bool {
        self.shape.dominators().dominates(block, self.latch)
    }

    pub fn contains(&self, block: Block) -> bool {
        self.shape.loops().contains(self.id, block)
    }

    /// Whether `operand` is defined outside the loop.
    pub fn is_invariant(&self, operand: impl Into<Operand>) -> bool {
        let Operand::Var(var) = operand.into() else { return true };
        !self.contains(self.defs.block(var)) || self.hoisted.is_some_and(|vars| vars.contains(&var))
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

    /// The integer parameters whose next value is their own plus something invariant.
    pub fn inductions(&self, func: &Function) -> Vec<Induction> {
        let mut inductions = Vec::new();
        for (position, &var) in func[self.header].params.iter().enumerate() {
            if func.type_of(var) != Type::INT {
                continue;
            }
            let next = self.expand(func, self.nexts(func)[position]);
            let step = next.minus(&Polynomial::atom(var.into()));
            if self.is_fixed(&step) {
                inductions.push(Induction {
                    var,
                    position,
                    init: self.inits(func)[position],
                    step,
                });
            }
        }
        inductions
    }

    /// The counter that the latch tests, if it moves toward its limit.
    pub fn counter(&self, func: &Function, inductions: &[Induction]) -> Option<Counter> {
        let LatchTest { tested, test, limit } = self.latch_test(func)?;
        let tested = self.expand(func, tested);
        let variable_part = tested.variable_part();
        let is_tested =
            |induction: &&Induction| variable_part == Polynomial::atom(induction.var.into());
        let induction = inductions.iter().find(is_tested)?;
        let step = induction.step.as_constant()?;
        let offset = tested.constant_term();
        let approaches = match test {
            BinOp::Lt | BinOp::Le => step > 0,
            BinOp::Gt | BinOp::Ge => step < 0,
            BinOp::Ne => step.unsigned_abs() == 1,
            _ => false,
        };
        let is_modest = step.unsigned_abs().max(offset.unsigned_abs()) <= Counter::LARGEST_STEP;
        let &Induction { var, position, init, .. } = induction;
        let counter = Counter { var, position, init, step, offset, test, limit };
        (approaches && is_modest).then_some(counter)
    }

    /// The comparison of integers that decides between the back edge and an exit.
    fn latch_test(&self, func: &Function) -> Option<LatchTest> {
        let Terminator::Branch(condition, edges) = &func[self.latch].terminator else {
            return None;
        };
        if self.contains(edges[1 - self.back_edge].to) {
            return None;
        }
        let mut comparison = self.defs.inst(func, *condition)?;
        let mut repeats_if = self.back_edge == 0;
        if comparison.op == Op::Unary(UnOp::Not) {
            comparison = self.defs.inst(func, comparison.args[0])?;
            repeats_if = !repeats_if;
        }
        let (Op::Binary(op), &[left, right]) = (comparison.op, comparison.args.as_slice()) else {
            return None;
        };
        let test = if repeats_if { op } else { op.negated()? };
        if func.type_of(left) != Type::INT {
            None
        } else if self.is_invariant(right) {
            Some(LatchTest { tested: left, test, limit: right })
        } else if self.is_invariant(left) {
            Some(LatchTest { tested: right, test: test.swapped()?, limit: left })
        } else {
            None
        }
    }

    /// How `value` changes from one iteration to the next, if it does so steadily. `expand` spells
    /// out the initial value of an induction variable.
    pub fn recurrence(
        &self,
        value: &Polynomial,
        inductions: &[Induction],
        expand: impl Fn(Operand) -> Polynomial,
    ) -> Option<AddRecurrence> {
        let mut rest = value.clone();
        let mut start = Polynomial::default();
        let mut stride = Polynomial::default();
        for induction in inductions {
            let (without, coefficient) = rest.split(induction.var);
            if coefficient.is_zero() {
                continue;
            }
            // A product of two moving values, such as `i * i`, does not move steadily.
            if !self.is_fixed(&coefficient) {
                return None;
            }
            start = start.plus(&coefficient.times(&expand(induction.init)));
            stride = stride.plus(&coefficient.times(&induction.step));
            rest = without;
        }
        self.is_fixed(&rest).then(|| AddRecurrence { start: start.plus(&rest), stride })
    }

    /// Whether every variable of `value` is invariant.
    pub fn is_fixed(&self, value: &Polynomial) -> bool {
        value.vars().all(|var| self.is_invariant(var))
    }
}
