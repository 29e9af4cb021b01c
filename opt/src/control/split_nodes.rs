//! Node splitting (Hecht, "Flow Analysis of Computer Programs", 1977).
//!
//! ```text
//! entry:  if c goto a else b          entry:  if c goto a else b.1
//! a:      print(1); goto b      =>    a:      print(1); goto b
//! b:      print(2); goto a            b:      print(2); goto a
//!                                     b.1:    print(2); goto a
//! ```
//!
//! The side entries of an irreducible loop get a copy of what they reach before its header, which
//! leaves the header as the only way in. Every path runs the same instructions as before.
//!
//! The copies may hold irreducible loops of their own, and in the worst case the code grows
//! exponentially: hence the budget.

use indexmap::IndexSet;
use weir_analysis::Shape;
use weir_analysis::graph::Loop;
use weir_ir::{Block, Function, SecondaryMap};

use crate::context::{Context, PassResult};
use crate::edit::{Copies, remove_unreachable, size_of_blocks};
use crate::ssa;

/// A function may grow by its own size, and by this much more.
const ALLOWANCE: usize = 200;
/// Each round deals with one level of nesting.
const MOST_ROUNDS: usize = 16;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let has_pruned = remove_unreachable(func, cx);
    let mut budget = func.size() + ALLOWANCE;
    let mut rounds = 0;
    while rounds < MOST_ROUNDS && split_outermost(func, cx, &mut budget) {
        rounds += 1;
    }
    if rounds == 0 {
        return Ok(has_pruned);
    }
    ssa::restore(func, cx)?;
    Ok(true)
}

/// Splits each irreducible loop that no other is around, and tells whether it split any.
fn split_outermost(func: &mut Function, cx: &Context<'_>, budget: &mut usize) -> bool {
    let shape = cx.shape(func);
    let loops = shape.loops();
    let mut is_within_irreducible = SecondaryMap::new();
    let mut has_split = false;
    for id in loops.loops() {
        let is_nested = loops.parent(id).is_some_and(|parent| is_within_irreducible[parent]);
        is_within_irreducible[id] = is_nested || !loops.is_reducible(id);
        if is_nested || loops.is_reducible(id) {
            continue;
        }
        let entries = side_entries(&shape, id);
        let blocks = reached_before_header(&shape, id, &entries);
        let size = size_of_blocks(func, &blocks);
        let span = func[loops.header(id)].span;
        if size > *budget {
            cx.missed(span, || {
                format!("left a loop irreducible: copying {size} instructions is over the budget")
            });
            continue;
        }
        *budget -= size;
        cx.remark(span, || format!("gave a loop a single entry by copying {size} instructions"));
        let copies = Copies::new(func, &blocks);
        for (from, position) in entries {
            let edge = &mut func[from].terminator.edges_mut()[position];
            edge.to = copies.of(edge.to);
        }
        has_split = true;
    }
    has_split
}

/// The edges that enter a loop elsewhere than at its header.
fn side_entries(shape: &Shape, id: Loop) -> Vec<(Block, usize)> {
    let loops = shape.loops();
    let edges = loops.nodes(id)[1..].iter().flat_map(|&block| shape.incoming(block));
    edges.filter(|&(from, _)| !loops.contains(id, from)).collect()
}

/// The blocks of a loop that `entries` lead to without passing its header.
fn reached_before_header(shape: &Shape, id: Loop, entries: &[(Block, usize)]) -> Vec<Block> {
    let loops = shape.loops();
    let mut reached: IndexSet<Block> =
        entries.iter().map(|&(from, position)| shape.successors(from)[position]).collect();
    let mut done = 0;
    while let Some(&block) = reached.get_index(done) {
        done += 1;
        for &next in shape.successors(block) {
            if next != loops.header(id) && loops.contains(id, next) {
                reached.insert(next);
            }
        }
    }
    reached.into_iter().collect()
}
