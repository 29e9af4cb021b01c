//! Register promotion (Lu and Cooper, "Register Promotion in C Programs", 1997).
//!
//! ```text
//!                                 x = p[0]
//! loop { p[0] += i }        =>    loop { x += i }
//!                                 p[0] = x
//! ```
//!
//! A cell with an invariant address lives in a variable through a loop, if nothing else in the loop
//! may write it. It is loaded once before the loop, so that load must be safe there. Its stores
//! move to the exits, unless something else in the loop may read it. A trap in between does no
//! harm, since memory cannot be seen after one. Fields and globals count as cells.

use weir_analysis::{GuaranteedToExecute, Location, ModRef, Place, SimpleLoop, was_accessed};
use weir_ir::{Effects, Function, Inst, Op, SecondaryMap, Var};

use crate::context::{Context, PassResult};
use crate::edit::{simplify_loops, split_edge};
use crate::ssa;

/// The most cells that are tried in one loop.
const MOST_CELLS: usize = 16;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    if !func.insts().any(|inst| inst.stored_value().is_some()) {
        return Ok(false);
    }
    let Some(loops) = simplify_loops(func, cx) else { return Ok(false) };
    let memory = cx.mod_ref(func);
    // A loop around a changed one has blocks that the loop forest does not know.
    let mut is_stale = SecondaryMap::<_, bool>::new();
    let mut has_promoted = false;
    for this_loop in loops.inside_out() {
        if !is_stale[this_loop.id] && promote_cells(func, &this_loop, &memory, cx) {
            for id in loops.shape.loops().around(this_loop.header) {
                is_stale[id] = true;
            }
            has_promoted = true;
        }
    }
    if has_promoted {
        // Each new variable is assigned in several places.
        ssa::repair(func, cx)?;
    }
    Ok(loops.has_changed || has_promoted)
}

/// A cell that could be loaded before the loop, and one of its loads.
struct Candidate {
    cell: Location,
    load: Inst,
}

#[derive(Clone, Copy, PartialEq)]
enum Stores {
    MoveToExits,
    /// Something else in the loop may read the cell, so memory is kept up to date.
    Stay,
}

fn promote_cells(
    func: &mut Function,
    this_loop: &SimpleLoop<'_>,
    memory: &ModRef<'_>,
    cx: &Context<'_>,
) -> bool {
    let mut has_promoted = false;
    let mut final_stores = Vec::new();
    for Candidate { cell, load } in candidates(func, this_loop, cx) {
        // A cell that is only loaded is a case for `licm`.
        let is_store_to_cell =
            |inst: &&Inst| inst.stored_value().is_some() && Location::of(func, inst) == Some(cell);
        let store = this_loop.insts(func).map(|(_, inst)| inst).find(is_store_to_cell).cloned();
        let (Some(mut store), Some(dest)) = (store, load.dest) else { continue };
        let others = effects_of_others(func, this_loop, memory, cell);
        if others.intersects(Effects::CLOBBERS) {
            cx.missed(load.span, || {
                "this cell stays in memory: something else in the loop may write it".to_owned()
            });
            continue;
        }
        cx.remark(load.span, || "kept this cell in a variable through the loop".to_owned());
        let stores =
            if others.contains(Effects::READS) { Stores::Stay } else { Stores::MoveToExits };
        let var = func.add_version(dest);
        func[this_loop.preheader].insts.push(Inst { dest: Some(var), ..load });
        replace_accesses(func, this_loop, cell, var, stores);
        if stores == Stores::MoveToExits {
            store.args.pop();
            store.args.push(var.into());
            final_stores.push(store);
        }
        has_promoted = true;
    }
    if !final_stores.is_empty() {
        for (from, position) in this_loop.shape.exits(this_loop.id) {
            let exit = split_edge(func, from, position);
            func[exit].insts = final_stores.clone();
        }
    }
    has_promoted
}

fn candidates(func: &Function, this_loop: &SimpleLoop<'_>, cx: &Context<'_>) -> Vec<Candidate> {
    let before_loop = Place::end_of(func, this_loop.preheader);
    let mut guaranteed = GuaranteedToExecute::new(this_loop);
    let mut found = Vec::<Candidate>::new();
    for &block in this_loop.blocks() {
        guaranteed.enter_block(block);
        for inst in &func[block].insts {
            if inst.dest.is_some()
                && found.len() < MOST_CELLS
                && inst.uses().all(|var| this_loop.is_invariant(var))
                && let Some(cell) = Location::of(func, inst)
                && found.iter().all(|other| other.cell != cell)
                && (guaranteed.allows_hoisting(inst.effects())
                    || was_accessed(func, this_loop.shape, &cx.summaries, cell, before_loop))
            {
                found.push(Candidate { cell, load: inst.clone() });
            }
            guaranteed.step_over(cx.effects(inst));
        }
    }
    found
}

/// What the loop may do to `cell` by other names.
fn effects_of_others(
    func: &Function,
    this_loop: &SimpleLoop<'_>,
    memory: &ModRef<'_>,
    cell: Location,
) -> Effects {
    let extent = memory.part(func, cell.pointer, cell.holder);
    // With one pointer and two constant indexes, it is either the same name or another cell.
    // That goes for fields and globals too, whose index is always 0.
    let is_told_apart = |other: Location| {
        let are_constant = other.index.constant().is_some() && cell.index.constant().is_some();
        other == cell || other.pointer == cell.pointer && are_constant
    };
    let mut effects = Effects::empty();
    for (_, inst) in this_loop.insts(func) {
        if !Location::of(func, inst).is_some_and(is_told_apart) {
            effects |= memory.effects_on(func, inst, extent);
        }
    }
    effects
}

fn replace_accesses(
    func: &mut Function,
    this_loop: &SimpleLoop<'_>,
    cell: Location,
    var: Var,
    stores: Stores,
) {
    for &block in this_loop.blocks() {
        for mut inst in std::mem::take(&mut func[block].insts) {
            if Location::of(func, &inst) != Some(cell) {
                func[block].insts.push(inst);
            } else if let Some(value) = inst.stored_value() {
                let copy = Inst::copy(var, value, inst.span);
                if stores == Stores::Stay {
                    func[block].insts.push(inst);
                }
                func[block].insts.push(copy);
            } else {
                inst.rewrite(Op::Copy, &[var.into()]);
                func[block].insts.push(inst);
            }
        }
    }
}
