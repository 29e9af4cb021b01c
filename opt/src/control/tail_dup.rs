//! Tail duplication: a jump to a small join block gets its own copy of that block. The copy has
//! one predecessor, so the jump vanishes and value numbering knows what led there.

use weir_ir::{Function, SecondaryMap, Terminator};

use crate::{Context, ssa};

/// The most instructions in a block worth copying.
const LARGEST: usize = 12;
/// A function may grow by its own size, and by this much more.
const ALLOWANCE: usize = 64;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let shape = cx.shape(func);
    let (blocks, mut budget) = (func.blocks.len(), func.size() + ALLOWANCE);
    let mut copy_count = SecondaryMap::<_, usize>::new();
    // In postorder, a block has already been extended by its own successor when it is copied.
    for &block in shape.rpo().iter().rev() {
        let Terminator::Jump(edge) = &func[block].terminator else { continue };
        let join = edge.to;
        // Copying a header for the way in would peel the loop, or give it a second entry.
        let is_header = shape.loops().headed_by(join).is_some();
        let closes_loop = shape.is_back_edge(block, join)
            && matches!(func[join].terminator, Terminator::Branch(..));
        if join == block
            || shape.predecessors(join).len() < 2
            || is_header && (cx.is_ssa || !closes_loop)
        {
            continue;
        }
        let size = func[join].insts.len() + 1;
        if size > LARGEST.min(budget) {
            cx.missed(func[join].span, || {
                format!("did not copy a join block of {size} instructions: it is over the budget")
            });
            continue;
        }
        budget -= size;
        copy_count[join] += 1;
        let copy = func.blocks.push(func[join].clone());
        func[block].terminator.edges_mut()[0].to = copy;
        if func[copy].params.is_empty() {
            let mut tail = std::mem::take(&mut func[copy]);
            let data = &mut func[block];
            data.insts.append(&mut tail.insts);
            (data.terminator, data.span, data.spelled_out) = (tail.terminator, tail.span, false);
        }
    }
    for (join, &count) in copy_count.iter().filter(|(_, count)| **count > 0) {
        cx.remark(func[join].span, || {
            format!("copied a join block into {count} of its predecessors")
        });
    }
    let has_changed = func.blocks.len() > blocks;
    if has_changed {
        ssa::restore(func, cx);
    }
    has_changed
}
