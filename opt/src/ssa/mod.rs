//! Into SSA form and out of it.

pub(crate) mod construct;
pub(crate) mod destruct;
pub(crate) mod limits;
mod placement;

pub(crate) use construct::repair;

/// Cleans up after a pass that copied blocks, in whichever form the program is.
pub(crate) fn restore(func: &mut weir_ir::Function, cx: &crate::Context<'_>) {
    if cx.is_ssa {
        repair(func, cx)
    } else {
        crate::edit::remove_unreachable(func, cx)
    };
}
