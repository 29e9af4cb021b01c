//! Chooses the variables that live in the stack frame, out of sight of Cranelift.
//!
//! A register allocator follows each value through each block where it is live, and every check
//! ends one of Cranelift's blocks. Thousands of values that are live across thousands of checks
//! would cost it minutes and gigabytes, only to find that they do not fit in registers. So where a
//! function is that crowded, its longest live ranges are spilled beforehand: the definition is a
//! store, and each use is a load. Ordinary functions have no such variables.

use cranelift_entity::SecondaryMap;
use weir_analysis::{LiveRanges, Occurrences, Shape};
use weir_ir::{Block, Effects, Function, Inst, Var};

/// The parameters that a function or a block takes as values. Any further ones go through memory,
/// since Cranelift has limits on their number.
pub(super) const MOST_PARAMS: usize = 256;
/// The average number of live values that is left to the register allocator. No processor has more
/// registers of one kind.
const LIVE_PER_BLOCK: usize = 32;
/// The allocator follows this many more live values, summed over the blocks, in milliseconds.
const ALLOWANCE: usize = 50_000;

/// The variables that must be spilled.
pub(super) fn choose(func: &Function, shape: &Shape) -> Vec<Var> {
    let param_lists = func.blocks.values().map(|block| &block.params).chain([&func.params]);
    let mut spilled: Vec<Var> =
        param_lists.flat_map(|params| params.iter().skip(MOST_PARAMS)).copied().collect();

    let mut pieces = SecondaryMap::<Block, usize>::new();
    for (block, data) in &func.blocks {
        pieces[block] = 1 + data.insts.iter().filter(|inst| ends_piece(inst)).count();
    }
    let all_pieces: usize = pieces.values().sum();
    let budget = ALLOWANCE + LIVE_PER_BLOCK * all_pieces;
    if func.vars.len() * all_pieces <= budget {
        return spilled;
    }

    let mut lengths = range_lengths(func, shape, &pieces);
    for &param in &spilled {
        lengths[param] = 0;
    }
    let mut total: usize = lengths.values().sum();
    let mut shortest_first: Vec<Var> = func.vars.keys().filter(|&var| lengths[var] > 0).collect();
    shortest_first.sort_by_key(|&var| lengths[var]);
    while total > budget
        && let Some(longest) = shortest_first.pop()
    {
        total -= lengths[longest];
        spilled.push(longest);
    }
    spilled
}

/// A piece is what becomes one of Cranelift's blocks: the code from one check or call to the next.
fn ends_piece(inst: &Inst) -> bool {
    inst.effects().contains(Effects::TRAPS)
}

/// Roughly the number of pieces at whose start each variable is live.
fn range_lengths(
    func: &Function,
    shape: &Shape,
    pieces: &SecondaryMap<Block, usize>,
) -> SecondaryMap<Var, usize> {
    let occurrences = Occurrences::new(func);
    let mut ranges = LiveRanges::new(shape, &occurrences);
    let mut lengths = SecondaryMap::<Var, usize>::new();
    for var in occurrences.crossing() {
        lengths[var] = ranges.live_in(var).iter().map(|&block| pieces[block]).sum();
    }
    // That leaves the part of each range within the block of its definition.
    let mut last_read = SecondaryMap::<Var, Option<usize>>::new();
    for (block, data) in &func.blocks {
        let mut defined_in: Vec<(Var, usize)> = data.params.iter().map(|&var| (var, 0)).collect();
        let mut piece = 0;
        for inst in &data.insts {
            for var in inst.uses() {
                last_read[var] = Some(piece);
            }
            piece += usize::from(ends_piece(inst));
            defined_in.extend(inst.dest.map(|dest| (dest, piece)));
        }
        for var in data.terminator.uses() {
            last_read[var] = Some(piece);
        }
        for (var, first) in defined_in {
            let is_live_out = lengths[var] > 0;
            let last = if is_live_out { pieces[block] } else { last_read[var].unwrap_or(first) };
            lengths[var] += last.saturating_sub(first);
        }
    }
    lengths
}
