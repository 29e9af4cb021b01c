//! Where a function starts within a cache line. Cranelift does not align loops, and a short loop
//! that straddles two lines can take twice as long, so the whole function is shifted instead.

use cranelift_codegen::CompiledCode;

pub(super) const CACHE_LINE: usize = 64;
/// The constants after a function's code need this alignment.
pub(super) const ALIGNMENT: usize = 16;
/// A longer loop hardly notices one more line.
const SHORT_LOOP: usize = 2 * CACHE_LINE;

/// The offset from the start of a cache line at which the fewest short loops straddle a line too
/// many.
pub(super) fn best_offset(code: &CompiledCode) -> usize {
    let end_of = |start: u32| {
        code.bb_starts.get(code.bb_starts.partition_point(|&other| other <= start)).copied()
    };
    let backward = code.bb_edges.iter().filter(|(from, to)| to <= from);
    let loops: Vec<(usize, usize)> = backward
        .filter_map(|&(from, to)| Some((to as usize, end_of(from)?.checked_sub(to)? as usize)))
        .collect();
    let cost = |offset: usize| -> usize {
        let straddles = |&&(start, length): &&(usize, usize)| {
            ((offset + start) % CACHE_LINE + length).div_ceil(CACHE_LINE)
                > length.div_ceil(CACHE_LINE)
        };
        loops.iter().filter(straddles).map(|&(_, length)| SHORT_LOOP.saturating_sub(length)).sum()
    };
    (0..CACHE_LINE).step_by(ALIGNMENT).min_by_key(|&offset| cost(offset)).unwrap_or(0)
}
