//! Pruned SSA construction (Cytron, Ferrante, Rosen, Wegman and Zadeck, "Efficiently Computing
//! Static Single Assignment Form and the Control Dependence Graph", 1991).
//!
//! ```text
//! yes:   x = 1; goto join            yes:        x = 1; goto join(x)
//! no:    x = 2; goto join      =>    no:         x.1 = 2; goto join(x.1)
//! join:  print(x)                    join(x.2):  print(x.2)
//! ```
//!
//! A variable becomes a parameter, that is a φ, of each block in the iterated dominance frontier of
//! its definitions where it is live. After that, the definition that reaches a read is always the
//! nearest one above it in the dominator tree. So a walk over that tree can give each definition a
//! name of its own.
//!
//! Only variables that break SSA form are touched, so this also mends it after a pass.

use weir_analysis::graph::Visit;
use weir_analysis::{DenseScopedMap, Occurrences, Shape, ssa_violations};
use weir_ir::{Block, Function, Operand, PrimaryMap, Program, SecondaryMap, Value, Var, VarData};

use super::placement::place_params;
use crate::context::{Context, PassResult};
use crate::edit::{new_entry, remove_unreachable};
use crate::limits::{Excess, TooLarge, check_live_ranges};

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) -> PassResult {
    if cx.is_ssa {
        return Ok(false);
    }
    cx.refresh(program);
    cx.each_function(program, |func, cx| repair(func, cx))
}

/// Cleans up after a pass that copied blocks, in whichever form the program is.
pub(crate) fn restore(func: &mut Function, cx: &Context<'_>) -> PassResult {
    if cx.is_ssa { repair(func, cx) } else { Ok(remove_unreachable(func, cx)) }
}

/// Brings `func` into SSA form, and tells whether it had to change.
pub(crate) fn repair(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let mut has_changed = remove_unreachable(func, cx);
    // The entry cannot take parameters, so no edge may lead to it.
    if !cx.shape(func).predecessors(Block::ENTRY).is_empty() {
        new_entry(func, Vec::new());
        has_changed = true;
    }
    check_live_ranges(func)?;
    let shape = cx.shape(func);
    let occurrences = Occurrences::new(func);
    let vars = ssa_violations(func, &shape, &occurrences);
    if vars.is_empty() {
        return Ok(has_changed);
    }
    let params = place_params(&shape, &occurrences, &vars, cx.recourse.argument_budget())
        .ok_or_else(|| TooLarge::new(func, Excess::Arguments))?;
    for (var, join) in params {
        add_param(func, &shape, var, join);
    }
    rename(func, &shape, &vars);
    Ok(true)
}

/// The variable is passed to itself, which changes nothing until it is renamed.
fn add_param(func: &mut Function, shape: &Shape, var: Var, join: Block) {
    func[join].params.push(var);
    for (from, position) in shape.incoming(join) {
        func[from].terminator.edges_mut()[position].args.push(var.into());
    }
}

fn rename(func: &mut Function, shape: &Shape, vars: &[Var]) {
    let mut renaming = Renaming::default();
    // Before its first definition, a variable reads as zero.
    for &var in vars {
        renaming.current.insert(var, Value::zero(func.type_of(var)).into());
    }
    for param in &mut func.params {
        renaming.define(param, &mut func.vars);
    }
    for visit in shape.dominators().walk() {
        let Visit::Enter(block) = visit else {
            renaming.current.leave_scope();
            continue;
        };
        renaming.current.enter_scope();
        let data = &mut func.blocks[block];
        for param in &mut data.params {
            renaming.define(param, &mut func.vars);
        }
        for inst in &mut data.insts {
            for arg in &mut inst.args {
                renaming.read(arg);
            }
            if let Some(dest) = &mut inst.dest {
                renaming.define(dest, &mut func.vars);
            }
        }
        for operand in data.terminator.operands_mut() {
            renaming.read(operand);
        }
    }
}

#[derive(Default)]
struct Renaming {
    /// For each variable that is being renamed, what a read of it now gives.
    current: DenseScopedMap<Var, Operand>,
    /// Whether a definition has the original name already. The first one keeps it.
    is_taken: SecondaryMap<Var, bool>,
}

impl Renaming {
    fn define(&mut self, dest: &mut Var, vars: &mut PrimaryMap<Var, VarData>) {
        let original = *dest;
        if self.current.get(&original).is_none() {
            return;
        }
        if self.is_taken[original] {
            *dest = vars.push(vars[original].clone());
        }
        self.is_taken[original] = true;
        self.current.insert(original, (*dest).into());
    }

    fn read(&self, operand: &mut Operand) {
        if let Operand::Var(var) = operand
            && let Some(&current) = self.current.get(var)
        {
            *operand = current;
        }
    }
}
