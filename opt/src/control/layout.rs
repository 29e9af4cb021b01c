//! Block layout (Pettis and Hansen, "Profile Guided Code Positioning", 1990).
//!
//! ```text
//! entry:  if c goto rare else usual          entry:  if c goto rare else usual
//! rare:   ..; goto end                 =>    usual:  ..
//! usual:  ..                                 end:    ..; return
//! end:    ..; return                         rare:   ..; goto end
//! ```
//!
//! Blocks are joined into chains along the most frequent edges. Jumps come first, since a jump to
//! the next block is free. Branches then get their likelier target next. Only the order of the
//! blocks changes, and the entry stays first.

use weir_analysis::{Frequencies, Shape};
use weir_ir::{Block, Dialect, Function, Profile, Program, SecondaryMap, Terminator};

use super::simplify::allow_fall_through;
use crate::context::{Context, PassResult};

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) -> PassResult {
    let profile = cx.options.trainer.map(|train| train(program));
    if profile.is_some() {
        // With new counts, a function that was settled may be worth another order.
        cx.refresh(program);
    }
    cx.each_function(program, |func, cx| Ok(arrange(func, profile.as_ref(), cx)))
}

fn arrange(func: &mut Function, profile: Option<&Profile>, cx: &Context<'_>) -> bool {
    let shape = cx.shape(func);
    let frequencies = match profile.map(|profile| &profile[cx.function()]) {
        Some(counts) if counts.values().any(|&edges| edges != [0, 0]) => {
            Frequencies::counted(counts)
        }
        _ => cx.frequencies(func),
    };
    let last = likeliest_plain_return(func, &shape, &frequencies);
    // In Bril a return at the very end is free too. The chain that ends in it must then be able to
    // go last, which the entry's chain cannot.
    let keeps_last_free = cx.dialect == Dialect::Bril && profile.is_none();
    let mut chains = Chains::default();
    for Link { from, to, .. } in links_by_priority(&shape, &frequencies) {
        let joins_ends =
            chains.other_end(from) == Block::ENTRY && Some(chains.other_end(to)) == last;
        if chains.can_join(from, to) && !(keeps_last_free && joins_ends) {
            chains.join(from, to);
        }
    }
    let order = chains.order(&shape, last);

    let has_moved = !order.iter().copied().eq(func.block_ids());
    func.reorder(&order);
    if has_moved {
        let basis = if profile.is_some() { "the training run" } else { "estimates" };
        cx.remark(func.span, || format!("reordered the blocks by {basis}"));
    }
    let has_fewer_jumps = allow_fall_through(func);
    has_moved || has_fewer_jumps
}

/// An edge that would like to fall through.
struct Link {
    from: Block,
    to: Block,
    is_jump: bool,
    frequency: f64,
}

fn links_by_priority(shape: &Shape, frequencies: &Frequencies) -> Vec<Link> {
    let mut links = Vec::new();
    for &from in shape.rpo() {
        let is_jump = shape.successors(from).len() == 1;
        for (position, &to) in shape.successors(from).iter().enumerate() {
            // A branch back to its loop's start gains nothing, and would turn the loop inside out.
            if to != Block::ENTRY && (is_jump || !shape.is_back_edge(from, to)) {
                links.push(Link { from, to, is_jump, frequency: frequencies.edge(from, position) });
            }
        }
    }
    links.sort_by(|a, b| b.is_jump.cmp(&a.is_jump).then(b.frequency.total_cmp(&a.frequency)));
    links
}

fn likeliest_plain_return(
    func: &Function,
    shape: &Shape,
    frequencies: &Frequencies,
) -> Option<Block> {
    let blocks = shape.rpo().iter().copied();
    let returns = blocks.filter(|&block| func[block].terminator == Terminator::Return(None));
    returns.max_by(|&a, &b| frequencies.block(a).total_cmp(&frequencies.block(b)))
}

/// Runs of blocks that will stand one after the other. At first each block is a chain by itself.
#[derive(Default)]
struct Chains {
    next: SecondaryMap<Block, Option<Block>>,
    has_previous: SecondaryMap<Block, bool>,
    other_end: SecondaryMap<Block, Option<Block>>,
}

impl Chains {
    /// For the first or last block of a chain, the block at its other end.
    fn other_end(&self, end: Block) -> Block {
        self.other_end[end].unwrap_or(end)
    }

    /// Whether `from` ends one chain, and `to` starts another.
    fn can_join(&self, from: Block, to: Block) -> bool {
        self.next[from].is_none() && !self.has_previous[to] && self.other_end(from) != to
    }

    fn join(&mut self, from: Block, to: Block) {
        let head = self.other_end(from);
        let tail = self.other_end(to);
        self.next[from] = Some(to);
        self.has_previous[to] = true;
        self.other_end[head] = Some(tail);
        self.other_end[tail] = Some(head);
    }

    /// All reachable blocks: the entry's chain first, and the chain that ends in `last` last.
    fn order(&self, shape: &Shape, last: Option<Block>) -> Vec<Block> {
        let blocks = shape.loops().order().iter().copied();
        let mut heads: Vec<Block> = blocks.filter(|&block| !self.has_previous[block]).collect();
        heads[1..].sort_by_key(|&head| Some(self.other_end(head)) == last);
        let chain = |head: Block| std::iter::successors(Some(head), |&block| self.next[block]);
        heads.into_iter().flat_map(chain).collect()
    }
}
