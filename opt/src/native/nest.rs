//! The loops and nests that are worth copying for machine code.

use weir_analysis::{CountedLoop, Counter, SimpleLoop, UniformNest};
use weir_ir::{Function, Heat};

use crate::edit::size_of_blocks;

/// Larger loops are left alone, which bounds the growth of the code.
const LARGEST: usize = 160;

/// Why a loop was left alone, in words for the user.
pub(super) type Obstacle = &'static str;

/// Whether the loop is small, and neither a fallback nor what is left over from a strip loop.
pub(super) fn is_worth_work(func: &Function, this_loop: &SimpleLoop<'_>) -> bool {
    func[this_loop.header].heat <= Heat::Widened
        && size_of_blocks(func, this_loop.blocks()) <= LARGEST
}

pub(super) fn counted_loop<'a>(func: &Function, simple: SimpleLoop<'a>) -> Option<CountedLoop<'a>> {
    if is_worth_work(func, &simple) { CountedLoop::new(func, simple) } else { None }
}

pub(super) fn uniform_nest<'a>(func: &Function, outer: SimpleLoop<'a>) -> Option<UniformNest<'a>> {
    if outer.shape.loops().is_innermost(outer.id) {
        return None;
    }
    let nest = UniformNest::new(func, counted_loop(func, outer)?)?;
    nest.inner.iter().all(|inner| is_worth_work(func, &inner.simple)).then_some(nest)
}

/// Whether the loop is known to run fewer than `trips` times.
pub(super) fn is_shorter(counter: &Counter, trips: u64) -> bool {
    counter.trip_count().is_some_and(|count| count < trips)
}
