//! Loop rotation turns `while c { body }` into `if c { do { body } while c }`. Each iteration saves
//! a jump, and the body is sure to run once the loop is entered, which `licm` needs for loads.

use weir_ir::{Function, Terminator};

use crate::edit::simplify_loops;
use crate::{Context, ssa};

/// The most instructions in a header worth copying.
const LARGEST: usize = 24;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let Some(loops) = simplify_loops(func, cx) else { return false };
    let blocks = func.blocks.len();
    for it in loops.inside_out() {
        let leaves = |block| loops.shape.successors(block).iter().any(|&next| !it.contains(next));
        if !leaves(it.header) || leaves(it.latch) {
            continue;
        }
        let guard = func[it.header].clone();
        if guard.insts.len() > LARGEST {
            cx.missed(guard.span, || {
                format!(
                    "did not rotate this loop: its test takes {} instructions",
                    guard.insts.len()
                )
            });
            continue;
        }
        cx.remark(guard.span, || "moved this loop's test to the bottom".to_owned());
        let args = it.inits(func).to_vec();
        func[it.preheader].terminator = Terminator::jump(func.blocks.push(guard), args);
    }
    let has_rotated = func.blocks.len() > blocks;
    if has_rotated {
        ssa::repair(func, cx);
        crate::control::simplify::run(func, cx);
    }
    loops.has_changed || has_rotated
}
