//! Dead code elimination, by mark and sweep (Cooper and Torczon, "Engineering a Compiler",
//! chapter 10).
//!
//! ```text
//! x = n * n
//! y = 1 / n          =>    y = 1 / n
//! x = n + 1                x = n + 1
//! return x                 return x
//! ```
//!
//! It removes unused results, unreachable blocks and uncalled functions. Whatever may trap, print,
//! change memory or loop forever stays, and so does every branch. So does each definition that
//! reaches something that stays, which therefore sees the same values as before. The marking is in
//! `usefulness.rs`.

use weir_analysis::CallGraph;
use weir_ir::{Function, Program};

use super::usefulness::Usefulness;
use crate::context::{Context, PassResult};
use crate::edit::remove_unreachable;

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) -> PassResult {
    let mut has_changed = cx.each_function(program, |func, cx| Ok(remove_unused(func, cx)))?;
    has_changed |= remove_uncalled(program, cx);
    Ok(has_changed)
}

fn remove_unused(func: &mut Function, cx: &Context<'_>) -> bool {
    let has_pruned = remove_unreachable(func, cx);
    let shape = cx.shape(func);
    let mut usefulness = Usefulness::new(func, &shape, cx);
    for block in func.block_ids() {
        usefulness.require_terminator(block);
    }
    let has_swept = usefulness.finish().sweep(func, &shape, cx);
    has_pruned || has_swept
}

/// Removes the functions that `main` cannot reach, and tells whether there were any.
pub(crate) fn remove_uncalled(program: &mut Program, cx: &mut Context<'_>) -> bool {
    if program.functions.len() == 1 {
        return false;
    }
    let calls = CallGraph::new(program);
    let mut has_any = false;
    for (id, func) in program.functions.iter().filter(|&(id, _)| !calls.is_reachable(id)) {
        cx.enter(program, id);
        cx.remark(func.span, || format!("removed `{}`, which nothing calls", func.name));
        has_any = true;
    }
    if has_any {
        program.retain_functions(|id| calls.is_reachable(id));
        cx.refresh(program);
    }
    has_any
}
