//! Tail duplication (Hwu and others, "The Superblock", 1993).
//!
//! ```text
//! yes:   x = 1; goto join              yes:  x = 1; return x * 10
//! no:    x = 2; goto join        =>    no:   x = 2; return x * 10
//! join:  return x * 10
//! ```
//!
//! A jump to a small join block gets its own copy of that block. The copy has one predecessor, so
//! the jump vanishes and value numbering knows what led there. Every path runs the same
//! instructions as before, and no loop gains an entry.

use weir_analysis::Shape;
use weir_ir::{Block, Function, SecondaryMap, Terminator};

use crate::context::{Context, PassResult};
use crate::ssa;

/// The most instructions in a block worth copying.
const LARGEST: usize = 12;
/// A function may grow by its own size, and by this much more.
const ALLOWANCE: usize = 64;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let shape = cx.shape(func);
    let mut budget = func.size() + ALLOWANCE;
    let mut copy_counts = SecondaryMap::<Block, usize>::new();
    // In postorder, a block has already been extended by its own successor when it is copied.
    for &block in shape.rpo().iter().rev() {
        let Some(join) = join_to_copy(func, &shape, block, cx) else { continue };
        let size = func[join].insts.len() + 1;
        if size > LARGEST.min(budget) {
            cx.missed(func[join].span, || {
                format!("did not copy a join block of {size} instructions: it is over the budget")
            });
            continue;
        }
        budget -= size;
        copy_counts[join] += 1;
        append_copy(func, block, join);
    }
    let mut has_changed = false;
    for (join, &count) in copy_counts.iter().filter(|&(_, &count)| count > 0) {
        cx.remark(func[join].span, || {
            format!("copied a join block into {count} of its predecessors")
        });
        has_changed = true;
    }
    if has_changed {
        ssa::restore(func, cx)?;
    }
    Ok(has_changed)
}

/// The join that `block` jumps to, if a copy of it would do the loops no harm.
fn join_to_copy(func: &Function, shape: &Shape, block: Block, cx: &Context<'_>) -> Option<Block> {
    let Terminator::Jump(edge) = &func[block].terminator else { return None };
    let join = edge.to;
    if join == block || shape.predecessors(join).len() < 2 {
        return None;
    }
    if shape.loops().headed_by(join).is_none() {
        return Some(join);
    }
    // Copying a header for the way in would peel the loop, or give it a second entry. For the way
    // round it saves a jump, which is worth the loop's simple form once SSA form is left.
    let repeats_test =
        shape.is_back_edge(block, join) && matches!(func[join].terminator, Terminator::Branch(..));
    (repeats_test && !cx.is_ssa).then_some(join)
}

/// Makes `block`, which jumps to `join`, go on with a copy of it. The caller restores SSA form.
pub(crate) fn append_copy(func: &mut Function, block: Block, join: Block) {
    let mut copy = func[join].clone();
    if !copy.params.is_empty() {
        // The jump is still needed to pass the arguments. `simplify-cfg` merges the two later.
        let copy = func.blocks.push(copy);
        func[block].terminator.edges_mut()[0].to = copy;
        return;
    }
    let data = &mut func[block];
    data.insts.append(&mut copy.insts);
    data.terminator = copy.terminator;
    data.span = copy.span;
    data.spelled_out = false;
}
