//! Where a variable needs a parameter: the iterated dominance frontier of its definitions, as far
//! as it is live (Sreedhar and Gao, 1995).
//!
//! The frontiers themselves can be quadratic in the number of blocks, so they are never built. The
//! dominator tree is walked from each definition instead, and an edge that leaves the subtree leads
//! to a join. Inner subtrees go first, so that no block is walked twice for one variable.

use std::collections::BinaryHeap;

use weir_analysis::{LiveRanges, Occurrences, Shape};
use weir_ir::{Block, SecondaryMap, Var};

/// Each of `vars` with each block that must take it as a parameter, or nothing if that would put
/// more than `budget` arguments on edges.
pub(super) fn place_params(
    shape: &Shape,
    occurrences: &Occurrences,
    vars: &[Var],
    mut budget: usize,
) -> Option<Vec<(Var, Block)>> {
    let dominators = shape.dominators();
    let mut live = LiveRanges::new(shape, occurrences);
    let in_order = |block: Block| (shape.walk().rpo_index(block), block);
    // The last variable for which each block was walked, and given a parameter.
    let mut walked = SecondaryMap::<Block, Option<Var>>::new();
    let mut joined = SecondaryMap::<Block, Option<Var>>::new();
    let mut params = Vec::new();
    // The definitions still to walk from, the latest in reverse postorder on top.
    let mut roots = BinaryHeap::new();
    let mut subtree = Vec::new();
    for &var in vars {
        if live.live_in(var).is_empty() {
            continue;
        }
        roots.extend(occurrences.assignments(var).iter().copied().map(in_order));
        while let Some((_, root)) = roots.pop() {
            subtree.push(root);
            while let Some(block) = subtree.pop() {
                if walked[block].replace(var) == Some(var) {
                    continue;
                }
                let is_live = |block: &&Block| live.is_live_in(var, **block);
                subtree.extend(dominators.children(block).iter().filter(is_live));
                for &join in shape.successors(block).iter().filter(is_live) {
                    if !dominators.strictly_dominates(root, join)
                        && joined[join].replace(var) != Some(var)
                    {
                        budget = budget.checked_sub(shape.predecessors(join).len())?;
                        params.push((var, join));
                        // The new parameter is a definition too.
                        roots.push(in_order(join));
                    }
                }
            }
        }
    }
    Some(params)
}
