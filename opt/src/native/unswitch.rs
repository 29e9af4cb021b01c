//! Loop unswitching (Allen and Cocke, "A Catalogue of Optimizing Transformations", 1971).
//!
//! ```text
//! for i {                              if c { for i { f(i) } }
//!     if c { f(i) } else { g(i) }  =>  else { for i { g(i) } }
//! }
//! ```
//!
//! A branch in an innermost loop whose condition is invariant goes the same way every time. It is
//! made once, in front of two copies of the loop, and out of as many loops as the budget allows.
//! The condition is already computed there, and a branch has no effect, so nothing can tell.

use weir_analysis::SimpleLoop;
use weir_ir::{Block, Edge, Function, Operand, SecondaryMap, Terminator};

use super::nest::is_worth_work;
use crate::context::{Context, PassResult};
use crate::edit::{Copies, simplify_loops, size_of_blocks};
use crate::ssa;

/// The most instructions in a loop worth doubling, and the most that a function may grow by.
const LARGEST: usize = 100;
const ALLOWANCE: usize = 600;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let Some(loops) = simplify_loops(func, cx) else { return Ok(false) };
    let forest = loops.shape.loops();
    let mut is_copied = SecondaryMap::new();
    let mut budget = ALLOWANCE;
    for this_loop in loops.inside_out().rev() {
        if forest.parent(this_loop.id).is_some_and(|parent| is_copied[parent]) {
            is_copied[this_loop.id] = true;
            continue;
        }
        let size = size_of_blocks(func, this_loop.blocks());
        if size <= LARGEST.min(budget)
            && is_worth_work(func, &this_loop)
            && let Some((block, condition)) = invariant_branch(func, &this_loop)
        {
            cx.remark(func[block].span, || "moved this branch out of its loop".to_owned());
            unswitch(func, &this_loop, condition);
            is_copied[this_loop.id] = true;
            budget -= size;
        }
    }
    if budget == ALLOWANCE {
        return Ok(loops.has_changed);
    }
    ssa::repair(func, cx)?;
    Ok(true)
}

fn invariant_branch(func: &Function, this_loop: &SimpleLoop<'_>) -> Option<(Block, Operand)> {
    let forest = this_loop.shape.loops();
    this_loop.blocks().iter().find_map(|&block| {
        let Terminator::Branch(condition, _) = func[block].terminator else { return None };
        let is_innermost = forest.innermost(block).is_some_and(|id| forest.is_innermost(id));
        (is_innermost && this_loop.is_invariant(condition)).then_some((block, condition))
    })
}

/// The loop itself becomes the one for a true condition, and its copy the one for a false one.
fn unswitch(func: &mut Function, this_loop: &SimpleLoop<'_>, condition: Operand) {
    let copy = Copies::new(func, this_loop.blocks());
    for &block in this_loop.blocks() {
        for (version, outcome) in [(block, true), (copy.of(block), false)] {
            func[version]
                .replace_uses(|var| (condition == var.into()).then_some(Operand::bool(outcome)));
            func[version].terminator.fold();
        }
    }
    let inits = this_loop.inits(func);
    let edges =
        [this_loop.header, copy.of(this_loop.header)].map(|to| Edge { to, args: inits.to_vec() });
    func[this_loop.preheader].terminator = Terminator::Branch(condition, edges);
}
