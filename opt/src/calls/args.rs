//! Constant and dead arguments (Callahan, Cooper, Kennedy and Torczon, "Interprocedural Constant
//! Propagation", 1986).
//!
//! ```text
//! fn f(a, b, c) { print(a * b); return a }          fn f(a) { print(a * 2) }
//! f(x, 2, 7); f(y, 2, 8)                      =>    f(x); f(y)
//! ```
//!
//! It drops the parameters that always get the same constant or are never used, and the results
//! that no caller uses. A function and all its calls change together, so a function that can be
//! called from outside keeps its signature. Callers go first, so a constant travels down a whole
//! chain of calls.

use weir_analysis::{CallGraph, Place};
use weir_ir::{Dialect, FuncId, Function, Op, Operand, Program, SecondaryMap, Terminator, Value};

use crate::context::{Context, PassResult};
use crate::edit::retain_flagged;
use crate::scalar::dce::remove_uncalled;

#[derive(Clone)]
struct CallSite {
    caller: FuncId,
    place: Place,
    is_result_used: bool,
}

/// What becomes of a parameter.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Kept,
    Unused,
    Constant(Value),
}

/// A function's new signature.
struct Plan {
    params: Vec<Fate>,
    drops_result: bool,
}

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) -> PassResult {
    // A call in a dead function would count as much as any other.
    let mut has_changed = remove_uncalled(program, cx);
    let calls = CallGraph::new(program);
    let sites = call_sites(program);
    for id in calls.bottom_up().rev().filter(|&id| !calls.is_root(id)) {
        if program.functions[id].is_external {
            continue;
        }
        cx.enter(program, id);
        // In Bril a constant costs an instruction in each call, where passing it on is free.
        let constants_pay =
            cx.is_native() || cx.dialect == Dialect::Weir || !calls.is_recursive(id);
        let plan = plan(program, id, &sites[id], constants_pay);
        let dropped = plan.params.iter().filter(|&&fate| fate != Fate::Kept).count();
        if dropped == 0 && !plan.drops_result {
            continue;
        }
        let func = &program.functions[id];
        cx.remark(func.span, || {
            let result = if plan.drops_result { " and its result" } else { "" };
            format!("`{}` loses {dropped} parameters{result}", func.name)
        });
        for site in &sites[id] {
            plan.apply_to_call(&mut program.functions[site.caller], site.place);
            cx.unsettle(site.caller);
        }
        plan.apply_to_callee(&mut program.functions[id]);
        cx.unsettle(id);
        has_changed = true;
    }
    Ok(has_changed)
}

/// For each function, the calls of it.
fn call_sites(program: &Program) -> SecondaryMap<FuncId, Vec<CallSite>> {
    let mut sites = SecondaryMap::<FuncId, Vec<CallSite>>::new();
    for (caller, func) in &program.functions {
        let uses = func.use_counts();
        for (place, inst) in Place::insts(func, func.block_ids()) {
            if let Op::Call(callee) = inst.op {
                let is_result_used = inst.dest.is_some_and(|dest| uses[dest] > 0);
                sites[callee].push(CallSite { caller, place, is_result_used });
            }
        }
    }
    sites
}

fn plan(program: &Program, id: FuncId, sites: &[CallSite], constants_pay: bool) -> Plan {
    let func = &program.functions[id];
    let uses = func.use_counts();
    let mut params = Vec::new();
    for (position, &param) in func.params.iter().enumerate() {
        // A recursive call that only passes the parameter along says nothing about it.
        let mut passed_along = 0;
        let mut args = Vec::new();
        for site in sites {
            let arg = site.place.inst(&program.functions[site.caller]).args[position];
            if site.caller == id && arg == param.into() {
                passed_along += 1;
            } else {
                args.push(arg);
            }
        }
        let is_uniform = args.iter().all(|&arg| arg == args[0]);
        params.push(match args.first() {
            Some(&Operand::Const(value)) if is_uniform && constants_pay => Fate::Constant(value),
            _ if uses[param] > passed_along => Fate::Kept,
            _ => Fate::Unused,
        });
    }
    // Falling off the end is a trap only for a function with a result.
    let may_fall_off =
        func.blocks.values().any(|data| data.terminator == Terminator::MissingReturn);
    let is_result_used = sites.iter().any(|site| site.is_result_used);
    Plan { params, drops_result: func.result.is_some() && !is_result_used && !may_fall_off }
}

impl Plan {
    fn apply_to_call(&self, caller: &mut Function, place: Place) {
        let call = place.inst_mut(caller);
        let mut fates = self.params.iter();
        call.args.retain(|_| fates.next() == Some(&Fate::Kept));
        if self.drops_result {
            call.dest = None;
        }
    }

    fn apply_to_callee(&self, func: &mut Function) {
        let mut constants = SecondaryMap::new();
        for (&param, &fate) in func.params.iter().zip(&self.params) {
            if let Fate::Constant(value) = fate {
                constants[param] = Some(Operand::Const(value));
            }
        }
        func.replace_uses(|var| constants[var]);
        let is_kept: Vec<bool> = self.params.iter().map(|&fate| fate == Fate::Kept).collect();
        retain_flagged(&mut func.params, &is_kept);
        if self.drops_result {
            func.result = None;
            for data in func.blocks.values_mut() {
                if let Terminator::Return(value) = &mut data.terminator {
                    *value = None;
                }
            }
        }
    }
}
