//! Value numbering. Read `lvn.rs` first: it has the whole algorithm, for all three scopes.
//!
//! The other files are its table, and the oracle that adds what else we know: algebra, the outcomes
//! of branches, and the contents of memory.

mod address;
mod knowledge;
mod lvn;
mod memory;
mod record;
mod simplify;
mod table;

use weir_ir::Function;

use knowledge::Knowledge;
use lvn::{Scope, number_function};
pub use record::{NumberedBlock, NumberedInst, NumberingScope, number_values};

use super::fold::decide_branch;
use crate::context::{Context, PassResult};
use crate::edit::remove_unreachable;

pub(crate) fn local(func: &mut Function, cx: &Context<'_>) -> PassResult {
    Ok(number_and_prune(func, cx, Scope::Block))
}

pub(crate) fn superlocal(func: &mut Function, cx: &Context<'_>) -> PassResult {
    Ok(number_and_prune(func, cx, Scope::ExtendedBlock))
}

pub(crate) fn global(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let has_changed = number_and_prune(func, cx, Scope::Dominators);
    if has_changed {
        // A value that is reused stays live until then.
        cx.check_live_ranges(func)?;
    }
    Ok(has_changed)
}

/// The walk needs the CFG to hold still, so branches on constants are decided after it.
fn number_and_prune(func: &mut Function, cx: &Context<'_>, scope: Scope) -> bool {
    let mut knowledge = Knowledge::new(func, cx);
    let mut has_changed = number_function(func, cx, scope, &mut knowledge);
    for block in func.block_ids() {
        has_changed |= decide_branch(func, block, cx);
    }
    has_changed |= remove_unreachable(func, cx);
    has_changed
}
