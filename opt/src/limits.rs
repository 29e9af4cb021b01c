//! Limits on the two things that grow with variables times blocks: live ranges, and arguments on
//! edges. A pass that would go past one is undone. A function that is past one is refused.

use weir_analysis::{LiveRanges, Occurrences, Shape};
use weir_ir::{Function, Name, Span};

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
    pub(crate) excess: Excess,
    pub span: Span,
}

impl TooLarge {
    pub(crate) fn new(func: &Function, excess: Excess) -> Self {
        TooLarge { function: func.name.clone(), excess, span: func.span }
    }
}

/// What happens if the running pass makes its function too large.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Recourse {
    /// The function was saved, and goes back to that.
    Undo,
    /// The pipeline stops with an error.
    Refuse,
}

impl Recourse {
    /// Saving a function takes time, and a small one comes nowhere near the limits.
    pub(crate) fn for_ssa_function(func: &Function) -> Recourse {
        let is_at_risk = func.vars.len() * func.blocks.len() > ALLOWANCE;
        if is_at_risk { Recourse::Undo } else { Recourse::Refuse }
    }

    /// How many arguments the pass may put on edges.
    pub(crate) fn argument_budget(self) -> usize {
        match self {
            Recourse::Undo => ALLOWANCE,
            Recourse::Refuse => MOST_ARGUMENTS,
        }
    }
}

/// Fails if the live ranges of `func` are too long in all.
pub(crate) fn check_live_ranges(func: &Function) -> Result<(), TooLarge> {
    if func.vars.len() * func.blocks.len() <= MOST_LIVE {
        return Ok(());
    }
    let shape = Shape::new(func);
    let occurrences = Occurrences::new(func);
    let mut live_ranges = LiveRanges::new(&shape, &occurrences);
    let mut total = 0;
    for var in occurrences.crossing() {
        total += live_ranges.live_in(var).len();
        if total > MOST_LIVE {
            return Err(TooLarge::new(func, Excess::Live));
        }
    }
    Ok(())
}
