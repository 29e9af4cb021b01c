//! Where a function starts within a cache line. Cranelift does not align loops, and a short loop
//! that straddles two lines can take twice as long, so the whole function is shifted instead.

use std::ops::Range;

use cranelift_codegen::CompiledCode;

pub(super) const CACHE_LINE: usize = 64;
/// In a source location, this bit marks code that hardly ever runs. No file is that long.
pub(super) const RARE: u32 = 1 << 30;
/// A longer loop hardly notices one more line.
const SHORT_LOOP: usize = 2 * CACHE_LINE;
/// How much more a loop counts for each loop around it, up to a depth.
const WEIGHT: usize = 4;
const DEEPEST: usize = 6;
/// With more loops than this, no offset suits many of them.
const MOST_LOOPS: usize = 200;

/// What a function's start must be a multiple of. The constants after its code need 16 bytes,
/// unless the processor can read vectors from anywhere.
pub(super) fn alignment() -> usize {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx") {
        return 2;
    }
    16
}

/// The offset from the start of a cache line at which the fewest short loops straddle a line too
/// many.
pub(super) fn best_offset(code: &CompiledCode) -> usize {
    let loops = hot_loops(code);
    let mut costs = [0; CACHE_LINE];
    for this in loops.iter().filter(|this| this.len() < SHORT_LOOP) {
        let around = loops.iter().filter(|other| other.start < this.start && this.end < other.end);
        let weight = WEIGHT.pow(around.count().min(DEEPEST) as u32) * (SHORT_LOOP - this.len());
        for (offset, cost) in costs.iter_mut().enumerate() {
            let lines = ((offset + this.start) % CACHE_LINE + this.len()).div_ceil(CACHE_LINE);
            *cost += weight * (lines - this.len().div_ceil(CACHE_LINE));
        }
    }
    (0..CACHE_LINE).step_by(alignment()).min_by_key(|&offset| costs[offset]).unwrap_or(0)
}

/// The bytes from the target of each backward branch to the end of its block.
fn hot_loops(code: &CompiledCode) -> Vec<Range<usize>> {
    let places = code.buffer.get_srclocs_sorted();
    let is_rare = |offset: u32| {
        let place = places.get(places.partition_point(|place| place.end <= offset));
        place.is_some_and(|place| place.loc.bits() & RARE != 0)
    };
    let end_of =
        |start: u32| code.bb_starts.get(code.bb_starts.partition_point(|&other| other <= start));
    let backward =
        code.bb_edges.iter().filter(|&&(from, to)| to <= from && !is_rare(from) && !is_rare(to));
    let loops = backward.filter_map(|&(from, to)| Some(to as usize..*end_of(from)? as usize));
    loops.take(MOST_LOOPS).collect()
}
