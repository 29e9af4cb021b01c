//! Drops the parameters that always get the same constant or are never used, and the results that
//! no caller uses. Callers go first, so a constant travels down a whole chain of calls.

use weir_analysis::CallGraph;
use weir_ir::{Block, FuncId, Op, Operand, Program, SecondaryMap, Terminator};

use crate::Context;
use crate::edit::retain_flagged;

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) {
    crate::scalar::dce::remove_uncalled(program, cx);
    let calls = CallGraph::new(program);
    // For each function, its calls, and whether any of them uses the result.
    let mut sites = SecondaryMap::<FuncId, (Vec<(FuncId, Block, usize)>, bool)>::new();
    for (caller, func) in &program.functions {
        let uses = func.use_counts();
        for (block, data) in &func.blocks {
            for (index, inst) in data.insts.iter().enumerate() {
                if let Op::Call(callee) = inst.op {
                    sites[callee].0.push((caller, block, index));
                    sites[callee].1 |= inst.dest.is_some_and(|dest| uses[dest] > 0);
                }
            }
        }
    }
    for id in calls.bottom_up().rev().filter(|&id| !calls.is_root(id)) {
        cx.enter(program, id);
        let ((sites, is_result_used), func) = (&sites[id], &program.functions[id]);
        let (uses, mut constants) = (func.use_counts(), SecondaryMap::new());
        let keep = |(position, &param): (usize, &_)| {
            // A recursive call that only passes the parameter along says nothing about it.
            let args = sites.iter().map(|&(caller, block, index)| {
                (caller, program.functions[caller][block].insts[index].args[position])
            });
            let args: Vec<Operand> = args
                .filter(|&passed| passed != (id, Operand::Var(param)))
                .map(|(_, arg)| arg)
                .collect();
            let is_used = uses[param] as usize > sites.len() - args.len();
            // In Bril a constant costs an instruction in each call, where passing it is free.
            let pays =
                cx.is_native() || cx.dialect == weir_ir::Dialect::Weir || !calls.is_recursive(id);
            constants[param] = args.first().copied().filter(|first| {
                pays && first.constant().is_some() && args.iter().all(|arg| arg == first)
            });
            is_used && constants[param].is_none()
        };
        let is_kept: Vec<bool> = func.params.iter().enumerate().map(keep).collect();
        let may_fall_off =
            func.blocks.values().any(|data| data.terminator == Terminator::MissingReturn);
        let drops_result = func.result.is_some() && !is_result_used && !may_fall_off;
        let dropped = is_kept.iter().filter(|&&is_kept| !is_kept).count();
        if dropped == 0 && !drops_result {
            continue;
        }
        cx.remark(func.span, || {
            format!(
                "`{}` loses {dropped} parameters{}",
                func.name,
                if drops_result { " and its result" } else { "" }
            )
        });
        for &(caller, block, index) in sites {
            let call = &mut program.functions[caller][block].insts[index];
            call.args = call
                .args
                .iter()
                .zip(&is_kept)
                .filter(|(_, is_kept)| **is_kept)
                .map(|(&arg, _)| arg)
                .collect();
            call.dest.take_if(|_| drops_result);
            cx.touch(caller);
        }
        let func = &mut program.functions[id];
        retain_flagged(&mut func.params, &is_kept);
        func.replace_uses(|var| constants[var]);
        func.result.take_if(|_| drops_result);
        for data in func
            .blocks
            .values_mut()
            .filter(|data| drops_result && matches!(data.terminator, Terminator::Return(_)))
        {
            data.terminator = Terminator::Return(None);
        }
        cx.touch(id);
    }
}
