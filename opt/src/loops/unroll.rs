//! Loop unrolling. A loop with a small known trip count becomes straight code. Another counted
//! loop gets a wide copy that tests once for several iterations, and keeps the remainder. The
//! copies are merged into one block, so that local passes see across iterations.

use weir_analysis::{Counter, SimpleLoop};
use weir_ir::{Block, Function, Heat, Operand, Terminator};

use crate::edit::{Copies, Widening, simplify_loops, size_of_blocks};
use crate::{Context, ssa};

const FACTOR: usize = 4;
/// The most instructions that a loop may become, when unrolled fully and by the factor.
const LARGEST_FULL: usize = 320;
const LARGEST_WIDE: usize = 64;
/// A function may grow by this many instructions.
const ALLOWANCE: usize = 1500;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    unroll(func, cx, true)
}

pub(crate) fn run_full_only(func: &mut Function, cx: &Context<'_>) -> bool {
    unroll(func, cx, false)
}

fn unroll(func: &mut Function, cx: &Context<'_>, may_widen: bool) -> bool {
    let Some(loops) = simplify_loops(func, cx) else { return false };
    let mut budget = ALLOWANCE;
    for it in
        loops.innermost().filter(|it| func[it.header].heat == Heat::Normal).collect::<Vec<_>>()
    {
        let (size, span) = (size_of_blocks(func, it.blocks()), func[it.latch].span);
        let Some(counter) = it.counter(func, &it.inductions(func)) else {
            cx.missed(span, || {
                "did not unroll this loop: no counter is tested at its bottom".to_owned()
            });
            continue;
        };
        let trips = counter.trip_count().and_then(|trips| usize::try_from(trips).ok());
        if let Some(trips) =
            trips.filter(|trips| trips.saturating_mul(size) <= LARGEST_FULL.min(budget))
        {
            cx.remark(span, || format!("unrolled all {trips} iterations of this loop"));
            budget -= trips * size;
            unroll_fully(func, &it, trips);
        } else if may_widen
            && FACTOR * size <= LARGEST_WIDE.min(budget)
            && Widening::suits(&counter)
        {
            cx.remark(span, || format!("unrolled this loop by {FACTOR}"));
            budget -= FACTOR * size;
            widen(func, &it, &counter);
        } else {
            cx.missed(span, || {
                format!("did not unroll this loop of {size} instructions: it is over the budget")
            });
        }
    }
    let has_unrolled = budget < ALLOWANCE;
    if has_unrolled {
        ssa::repair(func, cx);
        crate::control::simplify::run(func, cx);
    }
    loops.has_changed || has_unrolled
}

/// Copies the loop `count` times, each copy running on into the next without a test. Gives the
/// first header and the last latch.
fn chain(func: &mut Function, it: &SimpleLoop<'_>, count: usize) -> (Block, Block) {
    let copies: Vec<Copies> = (0..count).map(|_| Copies::new(func, it.blocks())).collect();
    for pair in copies.windows(2) {
        func[pair[0].of(it.latch)].terminator =
            Terminator::jump(pair[1].of(it.header), it.nexts(func).to_vec());
    }
    (copies[0].of(it.header), copies[count - 1].of(it.latch))
}

fn unroll_fully(func: &mut Function, it: &SimpleLoop<'_>, trips: usize) {
    let (first, last) = chain(func, it, trips);
    func[it.preheader].terminator.edges_mut()[0].to = first;
    func[last].terminator =
        Terminator::Jump(func[last].terminator.edges()[1 - it.back_edge].clone());
}

fn widen(func: &mut Function, it: &SimpleLoop<'_>, counter: &Counter) {
    let (first, last) = chain(func, it, FACTOR);
    let nexts = it.nexts(func).to_vec();
    Widening::new(func, it, counter, FACTOR, Operand::bool(true))
        .close(func, it, first, last, nexts);
}
