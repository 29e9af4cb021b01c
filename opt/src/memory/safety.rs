//! When an instruction that may trap can run earlier than written, or not at all.

use weir_analysis::{Shape, SimpleLoop};
use weir_ir::{Block, Effects, Function, Inst};

use crate::Context;

/// How many instructions and blocks to search for an earlier access.
const SEARCH_BUDGET: usize = 200;

/// Follows the instructions of a loop in order, and knows whether they are still part of the
/// straight run with which every iteration opens, before anything visible has happened.
pub(crate) struct Opening<'a> {
    shape: &'a Shape,
    next: Option<Block>,
    is_open: bool,
}

impl<'a> Opening<'a> {
    pub(crate) fn new(it: &SimpleLoop<'a>) -> Self {
        Opening { shape: it.shape, next: Some(it.header), is_open: true }
    }

    pub(crate) fn enter(&mut self, block: Block) {
        self.is_open &= self.next == Some(block);
        self.next = if let &[only] = self.shape.successors(block) { Some(only) } else { None };
    }

    /// Goes past an instruction that stays in the loop.
    pub(crate) fn pass(&mut self, effects: Effects) {
        self.is_open &= !effects.intersects(Effects::VISIBLE);
    }

    /// Whether an instruction with these effects could move from here to the preheader.
    pub(crate) fn admits(&self, effects: Effects) -> bool {
        self.is_open || !effects.intersects(Effects::VISIBLE | Effects::GUARDED)
    }
}

/// Whether the cell of `access` is accessed on every path to a place, and not freed since. An
/// access there cannot trap. The place is a block and a position in it.
pub(crate) fn was_accessed(
    func: &Function,
    shape: &Shape,
    access: &Inst,
    (mut block, mut end): (Block, usize),
    cx: &Context<'_>,
) -> bool {
    let frees = |inst: &Inst| cx.effects(inst).contains(Effects::FREES);
    let mut budget = SEARCH_BUDGET;
    loop {
        let insts = &func[block].insts;
        for inst in insts[..end.min(insts.len())].iter().rev() {
            if inst.op.is_access() && inst.args[..2] == access.args[..2] {
                return true;
            } else if frees(inst) || budget == 0 {
                return false;
            }
            budget -= 1;
        }
        let Some(idom) = shape.dominators().idom(block) else { return false };
        let Some(between) = shape.between(idom, block, budget) else { return false };
        match budget.checked_sub(1 + crate::edit::size_of_blocks(func, &between)) {
            Some(left) if !between.iter().flat_map(|&block| &func[block].insts).any(frees) => {
                (block, end, budget) = (idom, usize::MAX, left)
            }
            _ => return false,
        }
    }
}
