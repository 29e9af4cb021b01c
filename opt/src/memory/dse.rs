//! Dead store elimination. A store is dead if on every path the cell is overwritten, or its region
//! comes to an end, before anything may read it. It goes only if it also cannot trap.

use rustc_hash::FxHashSet;
use weir_analysis::{Definitions, Origins};
use weir_ir::{Block, Effects, Function, Inst, Op, Terminator};

use super::was_accessed;
use crate::Context;

/// How many instructions to search after each store.
const SEARCH_BUDGET: usize = 100;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    if !func.insts().any(|inst| inst.op.is_store()) {
        return false;
    }
    let (shape, defs, origins) = (cx.shape(func), Definitions::new(func), Origins::new(func));
    let mut has_changed = false;
    for &block in shape.rpo() {
        for index in 0..func[block].insts.len() {
            let store = &func[block].insts[index];
            if !store.op.is_store()
                || func.type_of(store.args[2]).is_vector()
                || may_be_read(func, &defs, &origins, (block, index), cx)
            {
                continue;
            }
            if !store.effects().contains(Effects::TRAPS)
                || was_accessed(func, &shape, store, (block, index), cx)
                || is_in_fresh_region(func, &defs, (block, index), cx)
            {
                cx.remark(store.span, || "removed a store that nothing reads".to_owned());
                func[block].insts[index].rewrite(Op::Nop, &[]);
                has_changed = true;
            } else {
                cx.missed(store.span, || "nothing reads this store, but it may trap".to_owned());
            }
        }
    }
    func.blocks
        .values_mut()
        .filter(|_| has_changed)
        .for_each(|data| data.insts.retain(|inst| inst.op != Op::Nop));
    has_changed
}

/// Whether the store has a constant index within a region allocated shortly before it.
fn is_in_fresh_region(
    func: &Function,
    defs: &Definitions,
    (block, index): (Block, usize),
    cx: &Context<'_>,
) -> bool {
    let store = &func[block].insts[index];
    let Some(allocation) = defs.inst(func, store.args[0]).filter(|inst| inst.op.is_allocation())
    else {
        return false;
    };
    let is_within = store.args[1]
        .as_int()
        .zip(allocation.args[0].as_int())
        .is_some_and(|(at, count)| (0..count).contains(&at));
    let mut before = func[block].insts[..index]
        .iter()
        .rev()
        .take(SEARCH_BUDGET)
        .take_while(|inst| !cx.effects(inst).contains(Effects::FREES));
    is_within && before.any(|inst| inst == allocation)
}

fn may_be_read(
    func: &Function,
    defs: &Definitions,
    origins: &Origins,
    (block, index): (Block, usize),
    cx: &Context<'_>,
) -> bool {
    let store = &func[block].insts[index];
    let (pointer, cell) = (store.args[0], &store.args[..2]);
    let is_private = origins.is_private(origins.of(pointer));
    let may_read = |inst: &Inst| match inst.op {
        op if op.is_load() => origins.may_share_region(func, inst.args[0], pointer),
        Op::Call(_) if is_private => false,
        _ => cx.effects(inst).contains(Effects::READS),
    };
    let ends = |inst: &Inst| {
        inst.op.is_store() && inst.args[..2] == *cell
            || inst.op == Op::Free && inst.args[0] == pointer
    };
    let (mut pending, mut seen, mut budget) =
        (vec![(block, index + 1)], FxHashSet::default(), SEARCH_BUDGET);
    'paths: while let Some((block, start)) = pending.pop() {
        // Past a new definition of its operands, the same words name another cell.
        if start == 0
            && cell.iter().filter_map(|operand| operand.var()).any(|var| defs.block(var) == block)
        {
            return true;
        }
        for inst in func[block].insts[start..].iter().map(Some).chain([None]) {
            if budget == 0 || inst.is_some_and(may_read) {
                return true;
            } else if inst.is_some_and(ends) {
                continue 'paths;
            }
            budget -= 1;
        }
        if let Terminator::Return(value) = func[block].terminator
            && (!is_private || value.is_some_and(|value| func.type_of(value).is_pointer()))
        {
            return true;
        }
        pending.extend(
            func[block]
                .terminator
                .successors()
                .filter(|&next| seen.insert(next))
                .map(|next| (next, 0)),
        );
    }
    false
}
