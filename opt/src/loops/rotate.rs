//! Loop rotation (Muchnick, "Advanced Compiler Design and Implementation", chapter 18, where it is
//! called loop inversion).
//!
//! ```text
//! while c { body }    =>    if c { do { body } while c }
//! ```
//!
//! The way in gets a copy of the header, so every path runs the same instructions as before. Each
//! iteration saves a jump, and the body is guaranteed to execute once the loop is entered, which
//! `licm` needs for loads.

use weir_ir::{Function, Terminator};

use crate::context::{Context, PassResult};
use crate::control::simplify::simplify_cfg;
use crate::edit::simplify_loops;
use crate::ssa;

/// The most instructions in a header worth copying.
const LARGEST: usize = 24;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let Some(loops) = simplify_loops(func, cx) else { return Ok(false) };
    let mut has_rotated = false;
    for this_loop in loops.inside_out() {
        let leaves =
            |block| loops.shape.successors(block).iter().any(|&next| !this_loop.contains(next));
        if !leaves(this_loop.header) || leaves(this_loop.latch) {
            continue;
        }
        let guard = func[this_loop.header].clone();
        let size = guard.insts.len();
        if size > LARGEST {
            cx.missed(guard.span, || {
                format!("did not rotate this loop: its test takes {size} instructions")
            });
            continue;
        }
        cx.remark(guard.span, || "moved this loop's test to the bottom".to_owned());
        let inits = this_loop.inits(func).to_vec();
        let guard = func.blocks.push(guard);
        func[this_loop.preheader].terminator = Terminator::jump(guard, inits);
        has_rotated = true;
    }
    if has_rotated {
        ssa::repair(func, cx)?;
        // The old header now has the latch as its only predecessor, and merges into it.
        simplify_cfg(func, cx);
    }
    Ok(loops.has_changed || has_rotated)
}
