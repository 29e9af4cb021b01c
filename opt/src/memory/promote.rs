//! Keeps a memory cell in a variable through a loop.
//!
//! The cell is loaded once before the loop, and its loads become copies. Its stores move to the
//! exits, unless something else in the loop may read it. A trap in between does no harm, since
//! memory cannot be seen after one.

use weir_analysis::{Origins, SimpleLoop};
use weir_ir::{Effects, Function, Inst, Op, SecondaryMap};

use super::{Opening, was_accessed};
use crate::edit::{simplify_loops, split_edge};
use crate::{Context, ssa};

/// The most cells that are tried in one loop.
const MOST_CELLS: usize = 16;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    if !func.insts().any(|inst| inst.op.is_store()) {
        return false;
    }
    let Some(loops) = simplify_loops(func, cx) else { return false };
    let origins = Origins::new(func);
    // A loop around a changed one has blocks that the loop forest does not know.
    let mut is_stale = SecondaryMap::<_, bool>::new();
    let mut has_promoted = false;
    for it in loops.inside_out() {
        if !is_stale[it.id] && promote_cells(func, &it, &origins, cx) {
            loops.shape.loops().around(it.header).for_each(|id| is_stale[id] = true);
            has_promoted = true;
        }
    }
    if has_promoted {
        ssa::repair(func, cx);
    }
    loops.has_changed || has_promoted
}

fn promote_cells(
    func: &mut Function,
    it: &SimpleLoop<'_>,
    origins: &Origins,
    cx: &Context<'_>,
) -> bool {
    let (mut opening, mut loads) = (Opening::new(it), Vec::<Inst>::new());
    for &block in it.blocks() {
        opening.enter(block);
        for inst in &func[block].insts {
            let is_candidate = inst.op.is_load()
                && inst.uses().all(|var| it.is_invariant(var))
                && loads.len() < MOST_CELLS;
            let is_safe = || {
                opening.admits(inst.effects())
                    || was_accessed(func, it.shape, inst, (it.preheader, usize::MAX), cx)
            };
            if is_candidate && !loads.iter().any(|load| load.args == inst.args) && is_safe() {
                loads.push(inst.clone());
            }
            opening.pass(cx.effects(inst));
        }
    }
    let (mut has_promoted, mut final_stores) = (false, Vec::new());
    for load in loads {
        let is_same_cell = |inst: &Inst| inst.op.is_access() && inst.args[..2] == load.args[..];
        let insts = || it.blocks().iter().flat_map(|&block| &func[block].insts);
        let (Some(dest), Some(mut store)) =
            (load.dest, insts().find(|inst| inst.op.is_store() && is_same_cell(inst)).cloned())
        else {
            continue;
        };
        let may_touch = |inst: &&Inst| match inst.op {
            _ if is_same_cell(inst) => false,
            op if op.is_access() || op == Op::Free => {
                let is_other_cell = op.is_access()
                    && inst.args[0] == load.args[0]
                    && inst.args[1].as_int().and(load.args[1].as_int()).is_some();
                !is_other_cell && origins.may_share_region(func, inst.args[0], load.args[0])
            }
            _ => !origins.is_private(origins.of(load.args[0])),
        };
        let others: Effects = insts().filter(may_touch).map(|inst| cx.effects(inst)).collect();
        if others.intersects(Effects::CLOBBERS) {
            cx.missed(load.span, || {
                "this cell stays in memory: something else in the loop may write it".to_owned()
            });
            continue;
        }
        cx.remark(load.span, || "kept this cell in a variable through the loop".to_owned());
        let (cell, keeps_stores) = (func.add_version(dest), others.contains(Effects::READS));
        func[it.preheader].insts.push(Inst { dest: Some(cell), ..load.clone() });
        for &block in it.blocks() {
            for mut inst in std::mem::take(&mut func[block].insts) {
                if is_same_cell(&inst) && inst.op.is_store() {
                    let copy = Inst::copy(cell, inst.args[2], inst.span);
                    func[block].insts.extend(keeps_stores.then_some(inst));
                    inst = copy;
                } else if is_same_cell(&inst) {
                    inst.rewrite(Op::Copy, &[cell.into()]);
                }
                func[block].insts.push(inst);
            }
        }
        store.args[2] = cell.into();
        final_stores.extend((!keeps_stores).then_some(store));
        has_promoted = true;
    }
    for (from, position) in it.shape.exits(it.id).filter(|_| !final_stores.is_empty()) {
        let exit = split_edge(func, from, position);
        func[exit].insts = final_stores.clone();
    }
    has_promoted
}
