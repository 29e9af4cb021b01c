//! Dead code elimination: unused results, unreachable blocks and uncalled functions. Whatever may
//! trap, print or loop forever stays.

use weir_analysis::CallGraph;
use weir_ir::{Function, Program};

use super::usefulness::Usefulness;
use crate::Context;
use crate::edit::remove_unreachable;

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) {
    cx.each_function(program, sweep);
    remove_uncalled(program, cx);
}

fn sweep(func: &mut Function, cx: &Context<'_>) -> bool {
    let has_pruned = remove_unreachable(func, cx);
    let shape = cx.shape(func);
    let mut usefulness = Usefulness::new(func, &shape, cx);
    func.block_ids().for_each(|block| usefulness.require_terminator(block));
    usefulness.finish().sweep(func, &shape, cx) | has_pruned
}

pub(crate) fn remove_uncalled(program: &mut Program, cx: &mut Context<'_>) {
    if program.functions.len() == 1 {
        return;
    }
    let (calls, count) = (CallGraph::new(program), program.functions.len());
    for id in program.functions.keys().filter(|&id| !calls.is_reachable(id)) {
        cx.enter(program, id);
        cx.remark(program.functions[id].span, || {
            format!("removed `{}`, which nothing calls", program.functions[id].name)
        });
    }
    if calls.bottom_up().count() < count {
        program.retain_functions(|id| calls.is_reachable(id));
        cx.refresh(program);
        cx.has_changed = true;
    }
}
