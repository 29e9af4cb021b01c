//! Loop unrolling (Muchnick, "Advanced Compiler Design and Implementation", chapter 17).
//!
//! ```text
//! for i in 0..3 { f(i) }    =>    f(0); f(1); f(2)
//!
//! for i in 0..n { f(i) }    =>    while i + 4 < n { f(i); f(i + 1); f(i + 2); f(i + 3); i += 4 }
//!                                 the original loop, for those that are left
//! ```
//!
//! The copies run in the same order as the iterations did, and keep every exit but the latch's.
//! Only those tests of the counter are dropped whose outcome is known. The copies are then merged
//! into one block, so that local passes see across iterations.

use weir_analysis::{CountedLoop, Predicate, SimpleLoop};
use weir_ir::{Block, Function, Heat, Terminator};

use crate::context::{Context, PassResult};
use crate::control::simplify::simplify_cfg;
use crate::edit::{Copies, StripLoop, StripMining, simplify_loops, size_of_blocks};
use crate::ssa;

const FACTOR: usize = 4;
/// The most instructions that a loop may become, when unrolled fully and by the factor.
const LARGEST_FULL: usize = 320;
const LARGEST_PARTIAL: usize = 64;
/// For the JIT, where a longer loop is better off as a loop on vectors.
const MOST_NATIVE_TRIPS: usize = 9;
const LARGEST_NATIVE: usize = 200;
/// A function may grow by this many instructions.
const ALLOWANCE: usize = 1500;

#[derive(Clone, Copy, PartialEq)]
enum Unrolling {
    FullOnly,
    FullOrPartial,
}

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    unroll(func, cx, Unrolling::FullOrPartial)
}

pub(crate) fn run_full_only(func: &mut Function, cx: &Context<'_>) -> PassResult {
    unroll(func, cx, Unrolling::FullOnly)
}

fn unroll(func: &mut Function, cx: &Context<'_>, unrolling: Unrolling) -> PassResult {
    let Some(loops) = simplify_loops(func, cx) else { return Ok(false) };
    let mut budget = ALLOWANCE;
    for this_loop in loops.last_first() {
        let is_innermost = loops.shape.loops().is_innermost(this_loop.id);
        if !is_innermost || func[this_loop.header].heat != Heat::Normal {
            continue;
        }
        let span = func[this_loop.latch].span;
        let Some(counted) = CountedLoop::new(func, this_loop) else {
            cx.missed(span, || {
                "did not unroll this loop: no counter is tested at its bottom".to_owned()
            });
            continue;
        };
        let size = size_of_blocks(func, this_loop.blocks());
        let trips = counted.counter.trip_count().and_then(|trips| usize::try_from(trips).ok());
        if let Some(trips) = trips
            && trips.saturating_mul(size) <= largest_full(func, &this_loop, trips, cx).min(budget)
        {
            cx.remark(span, || format!("unrolled all {trips} iterations of this loop"));
            budget -= trips * size;
            unroll_fully(func, &this_loop, trips);
        } else if unrolling == Unrolling::FullOrPartial
            && FACTOR * size <= LARGEST_PARTIAL.min(budget)
            && StripMining::suits(&counted.counter)
        {
            cx.remark(span, || format!("unrolled this loop by {FACTOR}"));
            budget -= FACTOR * size;
            unroll_partly(func, &counted);
        } else if trips.is_none() && unrolling == Unrolling::FullOnly {
            cx.missed(span, || {
                "did not unroll this loop: its trip count is not a constant".to_owned()
            });
        } else {
            cx.missed(span, || {
                format!("did not unroll this loop of {size} instructions: it is over the budget")
            });
        }
    }
    let has_unrolled = budget < ALLOWANCE;
    if has_unrolled {
        ssa::repair(func, cx)?;
        simplify_cfg(func, cx);
    }
    Ok(loops.has_changed || has_unrolled)
}

/// The most instructions that a loop may become when it is unrolled fully.
fn largest_full(
    func: &Function,
    this_loop: &SimpleLoop<'_>,
    trips: usize,
    cx: &Context<'_>,
) -> usize {
    if !cx.is_native() {
        return LARGEST_FULL;
    }
    // A loop that is entered just once would not repay the time to compile its copies.
    let may_repeat =
        this_loop.shape.loops().parent(this_loop.id).is_some() || &*func.name != "main";
    if may_repeat && trips <= MOST_NATIVE_TRIPS { LARGEST_NATIVE } else { 0 }
}

/// Copies the loop `count` times, each copy running on into the next without a test. Gives the
/// first header and the last latch.
fn chain(func: &mut Function, this_loop: &SimpleLoop<'_>, count: usize) -> (Block, Block) {
    let SimpleLoop { header, latch, .. } = *this_loop;
    let copies: Vec<Copies> = (0..count).map(|_| Copies::new(func, this_loop.blocks())).collect();
    for (copy, next) in copies.iter().zip(&copies[1..]) {
        let nexts = this_loop.nexts(func).to_vec();
        func[copy.of(latch)].terminator = Terminator::jump(next.of(header), nexts);
    }
    (copies[0].of(header), copies[count - 1].of(latch))
}

fn unroll_fully(func: &mut Function, this_loop: &SimpleLoop<'_>, trips: usize) {
    let (first, last) = chain(func, this_loop, trips);
    func[this_loop.preheader].terminator.edges_mut()[0].to = first;
    let exit = func[last].terminator.edges()[1 - this_loop.back_edge].clone();
    func[last].terminator = Terminator::Jump(exit);
}

fn unroll_partly(func: &mut Function, counted: &CountedLoop<'_>) {
    let (header, latch) = chain(func, &counted.simple, FACTOR);
    let nexts = counted.simple.nexts(func).to_vec();
    // Nothing is reordered, so there is nothing to test.
    let frame = StripMining::begin(func, counted, FACTOR, &Predicate::all([]));
    frame.finish(func, StripLoop { header, latch, nexts });
}
