//! Pruned SSA construction (Cytron, Ferrante, Rosen, Wegman and Zadeck, 1991).
//!
//! A variable becomes a parameter of each block in the iterated dominance frontier of its
//! definitions where it is live. A walk over the dominator tree then gives each definition a name
//! of its own. Only variables that break SSA form are touched, so this also mends it after a pass.

use weir_analysis::graph::Visit;
use weir_analysis::{Occurrences, Shape, ssa_violations};
use weir_ir::{Block, Function, Operand, Program, SecondaryMap, Terminator, Value, Var};

use super::limits::{Excess, argument_budget, give_up, live_ranges_fit};
use super::placement::place_params;
use crate::Context;
use crate::edit::remove_unreachable;

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) {
    if !cx.is_ssa {
        cx.refresh(program);
        cx.each_function(program, repair);
        cx.is_ssa = true;
    }
}

/// Brings `func` into SSA form, and tells whether it had to change.
pub(crate) fn repair(func: &mut Function, cx: &Context<'_>) -> bool {
    let has_changed = remove_unreachable(func, cx) | isolate_entry(func, cx);
    let (shape, occurrences) = (cx.shape(func), Occurrences::new(func));
    let vars = ssa_violations(func, &shape, &occurrences);
    if !live_ranges_fit(func) {
        give_up(func, Excess::Live, cx);
    } else if !vars.is_empty() {
        match place_params(&shape, &occurrences, &vars, argument_budget(cx)) {
            Some(params) => {
                params.into_iter().for_each(|(var, join)| add_param(func, &shape, var, join));
                rename(func, &shape, &vars);
            }
            None => give_up(func, Excess::Arguments, cx),
        }
    }
    has_changed || !vars.is_empty()
}

/// The entry cannot take parameters, so a new one goes in front if edges lead to it.
fn isolate_entry(func: &mut Function, cx: &Context<'_>) -> bool {
    let is_target = !cx.shape(func).predecessors(Block::ENTRY).is_empty();
    if is_target {
        let blocks = func.block_ids();
        let entry = func.add_block(None, Terminator::Jump(Block::ENTRY.into()), func.span);
        func.reorder(&[entry].into_iter().chain(blocks).collect::<Vec<_>>());
    }
    is_target
}

/// The variable is passed to itself, which changes nothing until it is renamed.
fn add_param(func: &mut Function, shape: &Shape, var: Var, join: Block) {
    func[join].params.push(var);
    for (from, position) in shape.incoming(join) {
        func[from].terminator.edges_mut()[position].args.push(var.into());
    }
}

fn rename(func: &mut Function, shape: &Shape, vars: &[Var]) {
    // Before its first definition, a variable reads as zero.
    let mut current = SecondaryMap::<Var, Option<Operand>>::new();
    vars.iter().for_each(|&var| current[var] = Some(Value::zero(func.type_of(var)).into()));
    let mut is_taken = SecondaryMap::<Var, bool>::new();
    for &param in &func.params {
        (current[param], is_taken[param]) = (current[param].map(|_| param.into()), true);
    }
    let (mut shadowed, mut scopes) = (Vec::new(), Vec::new());
    for visit in shape.dominators().walk() {
        let Visit::Enter(block) = visit else {
            let start = scopes.pop().unwrap_or_default();
            shadowed.drain(start..).rev().for_each(|(var, outer)| current[var] = outer);
            continue;
        };
        scopes.push(shadowed.len());
        let Function { blocks, vars, .. } = &mut *func;
        let mut define = |current: &mut SecondaryMap<Var, Option<Operand>>, dest: &mut Var| {
            let var = *dest;
            if current[var].is_some() {
                if std::mem::replace(&mut is_taken[var], true) {
                    *dest = vars.push(vars[var].clone());
                }
                shadowed.push((var, current[var].replace((*dest).into())));
            }
        };
        let read = |current: &SecondaryMap<Var, Option<Operand>>, operand: &mut Operand| {
            *operand = operand.var().and_then(|var| current[var]).unwrap_or(*operand);
        };
        let data = &mut blocks[block];
        data.params.iter_mut().for_each(|param| define(&mut current, param));
        for inst in &mut data.insts {
            inst.args.iter_mut().for_each(|arg| read(&current, arg));
            inst.dest.iter_mut().for_each(|dest| define(&mut current, dest));
        }
        data.terminator.operands_mut().for_each(|operand| read(&current, operand));
    }
}
