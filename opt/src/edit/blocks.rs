//! Adding, copying and removing blocks.

use rustc_hash::FxHashMap;
use weir_analysis::Shape;
use weir_ir::{Block, Function, Op, Operand, Terminator};

use crate::context::Context;

/// Drops the blocks that the entry does not reach, and tells whether there were any.
pub(crate) fn remove_unreachable(func: &mut Function, cx: &Context<'_>) -> bool {
    let shape = cx.shape(func);
    if shape.rpo().len() == func.blocks.len() {
        return false;
    }
    let reached: Vec<Block> =
        func.block_ids().filter(|&block| shape.walk().reaches(block)).collect();
    func.reorder(&reached);
    true
}

/// A pass that still needs the places of instructions deletes one by making it a `nop`, and ends
/// with this.
pub(crate) fn remove_nops(func: &mut Function) {
    for data in func.blocks.values_mut() {
        data.insts.retain(|inst| inst.op != Op::Nop);
    }
}

/// Puts a new entry in front, which jumps to the old one with `args`. Every block gets a new id.
pub(crate) fn new_entry(func: &mut Function, args: Vec<Operand>) {
    let old_blocks = func.block_ids();
    let entry = func.add_block(None, Terminator::jump(Block::ENTRY, args), func.span);
    let order: Vec<Block> = [entry].into_iter().chain(old_blocks).collect();
    func.reorder(&order);
}

/// Puts a new block on the edge at `position` of `from`. The arguments move to its own edge.
pub(crate) fn split_edge(func: &mut Function, from: Block, position: usize) -> Block {
    let edge = func[from].terminator.edges()[position].clone();
    let heat = func[from].heat.max(func[edge.to].heat);
    let middle = func.add_block(None, Terminator::Jump(edge), func[from].span);
    func[middle].heat = heat;
    func[from].terminator.edges_mut()[position] = middle.into();
    middle
}

/// The instructions in `blocks`, terminators included.
pub(crate) fn size_of_blocks(func: &Function, blocks: &[Block]) -> usize {
    blocks.iter().map(|&block| func[block].insts.len() + 1).sum()
}

/// A copy of some blocks, with the same variables. Edges among the blocks stay within the copy.
pub(crate) struct Copies(FxHashMap<Block, Block>);

impl Copies {
    pub(crate) fn new(func: &mut Function, blocks: &[Block]) -> Copies {
        let mut copy_of = FxHashMap::default();
        for &block in blocks {
            copy_of.insert(block, func.blocks.push(func[block].clone()));
        }
        let copies = Copies(copy_of);
        for &block in blocks {
            for edge in func[copies.of(block)].terminator.edges_mut() {
                edge.to = copies.of(edge.to);
            }
        }
        copies
    }

    /// The copy of `block`, or `block` itself if it was not copied.
    pub(crate) fn of(&self, block: Block) -> Block {
        self.0.get(&block).copied().unwrap_or(block)
    }
}

/// Drops the parameters of `block` for which `is_kept` is false, and their arguments.
pub(crate) fn retain_params(func: &mut Function, shape: &Shape, block: Block, is_kept: &[bool]) {
    retain_flagged(&mut func[block].params, is_kept);
    for (from, position) in shape.incoming(block) {
        retain_flagged(&mut func[from].terminator.edges_mut()[position].args, is_kept);
    }
}

/// Keeps the items whose flag is set.
pub(crate) fn retain_flagged<T>(items: &mut Vec<T>, is_kept: &[bool]) {
    let mut flags = is_kept.iter();
    items.retain(|_| flags.next() == Some(&true));
}
