//! Node splitting. The side entries of an irreducible loop get a copy of what they reach before
//! its header, which leaves the header as the only way in. The copies may hold irreducible loops
//! of their own, and in the worst case the code grows exponentially: hence the budget.

use indexmap::IndexSet;
use weir_ir::{Block, Function, SecondaryMap};

use crate::edit::{Copies, remove_unreachable, size_of_blocks};
use crate::{Context, ssa};

/// A function may grow by its own size, and by this much more.
const ALLOWANCE: usize = 200;
/// Each round deals with one level of nesting.
const MOST_ROUNDS: usize = 16;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let has_pruned = remove_unreachable(func, cx);
    let mut budget = func.size() + ALLOWANCE;
    let has_split =
        (0..MOST_ROUNDS).take_while(|_| split_outermost(func, cx, &mut budget)).count() > 0;
    if has_split {
        ssa::restore(func, cx);
    }
    has_pruned || has_split
}

fn split_outermost(func: &mut Function, cx: &Context<'_>, budget: &mut usize) -> bool {
    let shape = cx.shape(func);
    let (loops, blocks) = (shape.loops(), func.blocks.len());
    let mut is_within_irreducible = SecondaryMap::new();
    for id in loops.loops() {
        let is_nested = loops.parent(id).is_some_and(|parent| is_within_irreducible[parent]);
        is_within_irreducible[id] = is_nested || !loops.is_reducible(id);
        if is_nested || loops.is_reducible(id) {
            continue;
        }
        let (header, others) = (loops.header(id), &loops.nodes(id)[1..]);
        let side_entries: Vec<_> = others
            .iter()
            .flat_map(|&block| shape.incoming(block))
            .filter(|&(from, _)| !loops.contains(id, from))
            .collect();
        let mut reached: IndexSet<Block> =
            side_entries.iter().map(|&(from, position)| shape.successors(from)[position]).collect();
        let mut done = 0;
        while let Some(&block) = reached.get_index(done) {
            done += 1;
            reached.extend(
                shape
                    .successors(block)
                    .iter()
                    .filter(|&&next| next != header && loops.contains(id, next)),
            );
        }
        let reached: Vec<Block> = reached.into_iter().collect();
        let size = size_of_blocks(func, &reached);
        let Some(left) = budget.checked_sub(size) else {
            cx.missed(func[header].span, || {
                format!("left a loop irreducible: copying {size} instructions is over the budget")
            });
            continue;
        };
        *budget = left;
        cx.remark(func[header].span, || {
            format!("gave a loop a single entry by copying {size} instructions")
        });
        let copies = Copies::new(func, &reached);
        for (from, position) in side_entries {
            let edge = &mut func[from].terminator.edges_mut()[position];
            edge.to = copies.of(edge.to);
        }
    }
    func.blocks.len() > blocks
}
