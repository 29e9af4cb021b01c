//! Block layout (Pettis and Hansen, 1990): joins blocks into chains along the most frequent edges.
//! Jumps come first, since a jump to the next block is free. Branches then get their likelier
//! target next.

use weir_ir::{Block, Dialect, Function, Program, SecondaryMap, Terminator};

use crate::Context;

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) {
    if let Some(train) = cx.options.trainer {
        cx.profile = Some(train(program));
        cx.refresh(program);
    }
    cx.each_function(program, arrange);
    cx.profile = None;
}

fn arrange(func: &mut Function, cx: &Context<'_>) -> bool {
    let (shape, frequencies, size) = (cx.shape(func), cx.frequencies(func), func.size());
    let mut edges = Vec::new();
    for &from in shape.rpo() {
        let targets = shape.successors(from);
        for (position, &to) in targets.iter().enumerate() {
            // A branch back to its loop's start gains nothing, and would turn the loop inside out.
            if to != Block::ENTRY && (targets.len() == 1 || !shape.is_back_edge(from, to)) {
                edges.push((targets.len() == 1, frequencies.edge(from, position), from, to));
            }
        }
    }
    edges.sort_by(|a, b| b.0.cmp(&a.0).then(b.1.total_cmp(&a.1)));

    // In Bril a return at the very end is free too, so the likeliest one should stand there.
    let returns = shape
        .rpo()
        .iter()
        .copied()
        .filter(|&block| func[block].terminator == Terminator::Return(None));
    let last = returns.max_by(|&a, &b| frequencies.block(a).total_cmp(&frequencies.block(b)));
    let is_last_free = cx.dialect == Dialect::Bril && cx.profile.is_none();

    let (mut next, mut has_previous) =
        (SecondaryMap::<Block, Option<Block>>::new(), SecondaryMap::<Block, bool>::new());
    // For the first and last block of a chain, the block at its other end.
    let mut other_end = SecondaryMap::<Block, Option<Block>>::new();
    for (_, _, from, to) in edges {
        let (head, tail) = (other_end[from].unwrap_or(from), other_end[to].unwrap_or(to));
        let leaves_no_room = is_last_free && head == Block::ENTRY && Some(tail) == last;
        if next[from].is_none() && !has_previous[to] && head != to && !leaves_no_room {
            (next[from], has_previous[to]) = (Some(to), true);
            (other_end[head], other_end[tail]) = (Some(tail), Some(head));
        }
    }
    let mut heads: Vec<Block> =
        shape.loops().order().iter().copied().filter(|&block| !has_previous[block]).collect();
    heads[1..].sort_by_key(|&head| Some(other_end[head].unwrap_or(head)) == last);
    let order: Vec<Block> = heads
        .into_iter()
        .flat_map(|head| std::iter::successors(Some(head), |&block| next[block]))
        .collect();

    let has_moved = !order.iter().copied().eq(func.block_ids());
    func.reorder(&order);
    func.blocks.values_mut().for_each(|data| data.spelled_out = false);
    if has_moved {
        let basis = if cx.profile.is_some() { "the training run" } else { "estimates" };
        cx.remark(func.span, || format!("reordered the blocks by {basis}"));
    }
    has_moved || func.size() != size
}
