//! Range analysis of a function in SSA form, in one walk over the dominator tree.
//!
//! Each integer gets a range from its operands, narrowed by the branches above it. A loop's counter
//! gets its range from the loop's bounds, so no iteration to a fixed point is needed.
//!
//! Nothing is learned from a check or an assertion. An access that loses its check therefore relies
//! on branches alone, and `licm` may move it past other checks.

use weir_ir::{BinOp, Block, Function, Inst, Terminator, Type, Var};

use super::path_facts::PathFacts;
use super::range::Range;
use crate::graph::Visit;
use crate::loops::{CountedLoop, Counter, SimpleLoop};
use crate::shape::Shape;
use crate::ssa::{Definitions, Place};

/// Shows `visit` each reachable instruction, with what is known just before it.
pub fn walk_ranges(
    func: &Function,
    shape: &Shape,
    defs: &Definitions,
    mut visit: impl FnMut(Place, &Inst, &PathFacts<Var>),
) {
    let mut walk = Walk { func, shape, defs, facts: PathFacts::default() };
    for step in shape.dominators().walk() {
        let Visit::Enter(block) = step else {
            walk.facts.leave_scope();
            continue;
        };
        walk.facts.enter_scope();
        walk.enter(block);
        for (index, inst) in func[block].insts.iter().enumerate() {
            visit(Place { block, index }, inst, &walk.facts);
            if let Some(dest) = inst.dest
                && func.type_of(dest) == Type::INT
            {
                let range = Range::of(inst.op, |position| walk.facts.range(inst.args[position]));
                walk.facts.define(dest, range);
            }
        }
    }
}

struct Walk<'a> {
    func: &'a Function,
    shape: &'a Shape,
    defs: &'a Definitions,
    facts: PathFacts<Var>,
}

impl Walk<'_> {
    fn enter(&mut self, block: Block) {
        if let Some((condition, outcome)) = self.shape.branch_into(self.func, block) {
            self.facts.assume(condition, outcome, &self.defs.values(self.func));
        }
        let Some(id) = self.shape.loops().headed_by(block) else {
            return self.join_arguments(block);
        };
        let Some(simple) = SimpleLoop::new(self.shape, self.defs, id) else { return };
        self.bound_by_last_operation(&simple);
        if let Some(counted) = CountedLoop::new(self.func, simple) {
            self.bound_inductions(&counted);
        }
    }

    /// The operation that makes a parameter's next value may bound it, whatever else the loop does.
    /// So it is with `at = (at + 1) & 255`.
    fn bound_by_last_operation(&mut self, this_loop: &SimpleLoop<'_>) {
        let func = self.func;
        let values = this_loop.inits(func).iter().zip(this_loop.nexts(func));
        for (&param, (&init, &next)) in func[this_loop.header].params.iter().zip(values) {
            let Some(inst) =
                self.defs.inst(func, next).filter(|_| func.type_of(param) == Type::INT)
            else {
                continue;
            };
            let operand = |position: usize| match inst.args[position] {
                arg if this_loop.is_invariant(arg) => self.facts.range(arg),
                _ => Range::FULL,
            };
            self.facts.define(param, Range::of(inst.op, operand).union(self.facts.range(init)));
        }
    }

    /// A parameter ranges over all its arguments. In an irreducible loop an argument may not have
    /// been seen yet, and then its range is still full.
    fn join_arguments(&mut self, block: Block) {
        let params = &self.func[block].params;
        if params.is_empty() {
            return;
        }
        let mut ranges: Vec<Option<Range>> = vec![None; params.len()];
        for (from, position) in self.shape.incoming(block) {
            let terminator = &self.func[from].terminator;
            self.facts.enter_scope();
            if let Terminator::Branch(condition, _) = *terminator {
                self.facts.assume(condition, position == 0, &self.defs.values(self.func));
            }
            for (so_far, &arg) in ranges.iter_mut().zip(&terminator.edges()[position].args) {
                let range = self.facts.range(arg);
                *so_far = Some(so_far.map_or(range, |so_far| so_far.union(range)));
            }
            self.facts.leave_scope();
        }
        for (&param, range) in params.iter().zip(ranges) {
            if self.func.type_of(param) == Type::INT {
                self.facts.define(param, range.unwrap_or_default());
            }
        }
    }

    fn bound_inductions(&mut self, counted: &CountedLoop<'_>) {
        let counter = &counted.counter;
        let Some(range) = self.counter_range(counter) else { return };
        let width = i128::from(range.high) - i128::from(range.low);
        let back_edges = width / i128::from(counter.step.abs());
        for induction in &counted.inductions {
            let Some(step) = induction.step.as_constant() else { continue };
            let init = self.facts.range(induction.init);
            let (low, high) = (i128::from(init.low), i128::from(init.high));
            let moved = back_edges.saturating_mul(step.into());
            let ends = [low, high, low.saturating_add(moved), high.saturating_add(moved)];
            self.facts.define(induction.var, Range::spanning(ends));
        }
        self.facts.define(counter.var, range);
        // What holds for the first value, and is tested for each next one, holds for all.
        let tests_next_value = counter.offset == counter.step;
        if tests_next_value
            && self.facts.compare(counter.test, counter.init, counter.limit) == Some(true)
        {
            self.facts.relate(counter.test, counter.var.into(), counter.limit);
        }
    }

    /// The values that the counter takes in the header, unless it may wrap around.
    fn counter_range(&self, counter: &Counter) -> Option<Range> {
        if counter.test == BinOp::Ne {
            return None;
        }
        let init = self.facts.range(counter.init);
        let limit = self.facts.range(counter.limit);
        let (mut low, mut high) = (i128::from(init.low), i128::from(init.high));
        if counter.step > 0 {
            high = high.max(counter.farthest(limit.high));
        } else {
            low = low.min(counter.farthest(limit.low));
        }
        let range = Range { low: low.try_into().ok()?, high: high.try_into().ok()? };
        // The value that the latch tests must not wrap either.
        range.low.checked_add(counter.offset)?;
        range.high.checked_add(counter.offset)?;
        Some(range)
    }
}
