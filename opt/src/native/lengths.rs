//! Replaces the length of a permanent array by the number that it was made with, even in another
//! function (after Callahan, Cooper, Kennedy and Torczon, "Interprocedural Constant Propagation",
//! 1986).
//!
//! ```text
//! fn sum(a, n) { .. k = len(a); check(a, i, k) .. }   =>   .. k = n; check(a, i, k) ..
//! fn main(m) { sum(new(m), m) }
//! ```
//!
//! That saves a load, and lets `ranges` remove the checks of a loop that runs up to `n`. The facts
//! come from `weir_analysis::lengths`, and hold in every call. The number may be negative, but then
//! `new` traps, and no check that names it is ever reached.

use rustc_hash::FxHashSet;
use weir_ir::{Op, Program};

use crate::context::{Context, PassResult};

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) -> PassResult {
    let lengths = weir_analysis::lengths(program);
    let mut has_changed = false;
    for id in program.functions.keys() {
        cx.enter(program, id);
        let mut remarked_on = FxHashSet::default();
        for inst in program.functions[id].blocks.values_mut().flat_map(|data| &mut data.insts) {
            if inst.op == Op::Len
                && let Some(pointer) = inst.args[0].var()
                && let Some(length) = lengths[id][pointer]
            {
                if remarked_on.insert(pointer) {
                    cx.remark(inst.span, || "the length of this array is known".to_owned());
                }
                inst.rewrite(Op::Copy, &[length]);
                cx.unsettle(id);
                has_changed = true;
            }
        }
    }
    Ok(has_changed)
}
