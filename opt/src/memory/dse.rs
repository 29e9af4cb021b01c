//! Dead store elimination, which is dead code elimination for cells (Muchnick, "Advanced Compiler
//! Design and Implementation", chapter 18).
//!
//! ```text
//! x = p[0]             x = p[0]
//! p[0] = 1       =>
//! p[0] = 2             p[0] = 2
//! ```
//!
//! A store is dead if on every path the cell is overwritten, or its region comes to an end, before
//! anything may read it. It goes only if it also cannot trap. Above, the load shows that.
//! Fields and globals count as cells.

use rustc_hash::FxHashSet;
use weir_analysis::{Definitions, Extent, Location, ModRef, Place, was_accessed};
use weir_ir::{Effects, Function, Inst, Op, Terminator};

use crate::context::{Context, PassResult};
use crate::edit::remove_nops;

/// How many instructions to search after each store.
const SEARCH_BUDGET: usize = 100;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    if !func.insts().any(|inst| inst.stored_value().is_some()) {
        return Ok(false);
    }
    let shape = cx.shape(func);
    let defs = Definitions::new(func);
    let memory = cx.mod_ref(func);
    let mut has_changed = false;
    for &block in shape.rpo() {
        for index in 0..func[block].insts.len() {
            let place = Place { block, index };
            let store = place.inst(func);
            let Some(cell) = Location::of(func, store).filter(|_| store.stored_value().is_some())
            else {
                continue;
            };
            if may_be_read(func, &defs, &memory, cell, place) {
                continue;
            }
            let cannot_trap = !store.effects().contains(Effects::TRAPS)
                || was_accessed(func, &shape, &cx.summaries, cell, place)
                || is_in_fresh_region(func, &defs, cell, place, cx);
            if cannot_trap {
                cx.remark(store.span, || "removed a store that nothing reads".to_owned());
                // It goes at once, so that it cannot vouch for a later store to the same cell.
                place.inst_mut(func).rewrite(Op::Nop, &[]);
                has_changed = true;
            } else {
                cx.missed(store.span, || "nothing reads this store, but it may trap".to_owned());
            }
        }
    }
    if has_changed {
        remove_nops(func);
    }
    Ok(has_changed)
}

/// Whether `cell` has a constant index within a region that was allocated shortly before `place`.
fn is_in_fresh_region(
    func: &Function,
    defs: &Definitions,
    cell: Location,
    place: Place,
    cx: &Context<'_>,
) -> bool {
    if let Some(allocation) = defs.inst(func, cell.pointer)
        && allocation.op.is_allocation()
        && let (Some(index), Some(length)) = (cell.index.as_int(), allocation.args[0].as_int())
        && (0..length).contains(&index)
    {
        let earlier = func[place.block].insts[..place.index].iter().rev().take(SEARCH_BUDGET);
        let mut since_last_free =
            earlier.take_while(|inst| !cx.effects(inst).contains(Effects::FREES));
        return since_last_free.any(|inst| inst == allocation);
    }
    false
}

/// Searches forward from the store at `store` for something that may read what it wrote.
fn may_be_read(
    func: &Function,
    defs: &Definitions,
    memory: &ModRef<'_>,
    cell: Location,
    store: Place,
) -> bool {
    let extent = memory.part(func, cell.pointer, cell.holder);
    let is_private = !memory.may_overlap(extent, Extent::SHARED);
    let ends_value = |inst: &Inst| match inst.op {
        Op::Free => inst.args[0] == cell.pointer,
        _ => inst.stored_value().is_some() && Location::of(func, inst) == Some(cell),
    };
    let mut pending = vec![Place { index: store.index + 1, ..store }];
    let mut seen = FxHashSet::default();
    let mut searched = 0;
    'paths: while let Some(Place { block, index }) = pending.pop() {
        // Past a new definition of its operands, the same words name another cell.
        let mut operands = cell.pointer.var().into_iter().chain(cell.index.var());
        if index == 0 && operands.any(|var| defs.block(var) == block) {
            return true;
        }
        for inst in &func[block].insts[index..] {
            searched += 1;
            if searched > SEARCH_BUDGET
                || memory.effects_on(func, inst, extent).contains(Effects::READS)
            {
                return true;
            }
            if ends_value(inst) {
                continue 'paths;
            }
        }
        searched += 1;
        // The caller can read a region that is shared, or that is handed to it.
        let caller_may_read = match func[block].terminator {
            Terminator::Return(value) => {
                !is_private || value.is_some_and(|value| func.type_of(value).is_reference())
            }
            _ => false,
        };
        if searched > SEARCH_BUDGET || caller_may_read {
            return true;
        }
        for next in func[block].terminator.successors() {
            if seen.insert(next) {
                pending.push(Place { block: next, index: 0 });
            }
        }
    }
    false
}
