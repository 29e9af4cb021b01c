//! Limits on the two things that grow with variables times blocks: live ranges, and arguments on
//! edges. A pass that would go past one is undone. A function that is past one is refused.

use weir_analysis::{LiveRanges, Occurrences, Shape};
use weir_ir::{Block, BlockData, Function, Name, Span};

use crate::Context;

/// A function near either of these takes seconds and hundreds of megabytes to compile.
const MOST_LIVE: usize = 50_000_000;
const MOST_ARGUMENTS: usize = 4_000_000;
/// The arguments that one pass may add. More would make the function huge.
const ALLOWANCE: usize = 100_000;

/// What a function has too much of.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(crate) enum Excess {
    #[error("its live variables, summed over its blocks, exceed the limit of {MOST_LIVE}")]
    Live,
    #[error("its edges would pass more arguments than the limit of {MOST_ARGUMENTS}")]
    Arguments,
}

/// A function that cannot be held in SSA form.
#[derive(Clone, Debug, thiserror::Error)]
#[error("`{function}` is too large for SSA form: {excess}")]
pub struct TooLarge {
    function: Name,
    excess: Excess,
    pub span: Span,
}

impl TooLarge {
    pub(crate) fn new(func: &Function, excess: Excess) -> Self {
        TooLarge { function: func.name.clone(), excess, span: func.span }
    }
}

pub(crate) fn live_ranges_fit(func: &Function) -> bool {
    if func.vars.len() * func.blocks.len() <= MOST_LIVE {
        return true;
    }
    let (shape, occurrences) = (Shape::new(func), Occurrences::new(func));
    let mut live = LiveRanges::new(&shape, &occurrences);
    let spend = |left: usize, var| left.checked_sub(live.live_in(var).len());
    occurrences.crossing().try_fold(MOST_LIVE, spend).is_some()
}

/// For a pass that has made live ranges longer: has it undone if they no longer fit.
pub(crate) fn check_live_ranges(func: &mut Function, cx: &Context<'_>) {
    if cx.can_undo.get() && !live_ranges_fit(func) {
        give_up(func, Excess::Live, cx);
    }
}

/// How many arguments the running pass may put on edges.
pub(super) fn argument_budget(cx: &Context<'_>) -> usize {
    if cx.can_undo.get() { ALLOWANCE } else { MOST_ARGUMENTS }
}

/// Reports `func`, and empties it, so that the rest of the running pass sees valid SSA form.
pub(super) fn give_up(func: &mut Function, excess: Excess, cx: &Context<'_>) {
    cx.too_large.replace(Some(TooLarge::new(func, excess)));
    func[Block::ENTRY] = BlockData::default();
    func.reorder(&[Block::ENTRY]);
}

/// Runs a pass on `func`, and undoes it if SSA form outgrows its allowance. A small function is
/// not saved for that, since it comes nowhere near the limits.
pub(crate) fn attempt(
    func: &mut Function,
    cx: &Context<'_>,
    run: fn(&mut Function, &Context<'_>) -> bool,
) -> bool {
    let is_at_risk = cx.is_ssa && func.vars.len() * func.blocks.len() > ALLOWANCE;
    let (original, remarks) = (is_at_risk.then(|| func.clone()), cx.remarks.borrow().len());
    cx.can_undo.set(is_at_risk);
    let has_changed = run(func, cx);
    cx.can_undo.set(false);
    let Some((original, too_large)) = original.and_then(|it| Some((it, cx.too_large.take()?)))
    else {
        return has_changed;
    };
    *func = original;
    cx.remarks.borrow_mut().truncate(remarks);
    let reason = match too_large.excess {
        Excess::Live => "too many variables would be live for too long",
        Excess::Arguments => "too many variables would meet at joins",
    };
    cx.missed(func.span, || format!("undid this pass: {reason}"));
    false
}
