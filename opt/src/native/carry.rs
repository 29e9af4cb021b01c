//! Predictive commoning of a stored value (after Callahan, Carr and Kennedy, "Improving Register
//! Allocation for Subscripted Variables", 1990).
//!
//! ```text
//!                                        x = a[i - 1]
//! do { a[i] += a[i - 1]; i += 1 }  =>    do { x += a[i]; a[i] = x; i += 1 }
//! while i < n                            while i < n
//! ```
//!
//! A load of the cell that the iteration before has stored waits for that store, so the whole loop
//! runs at the pace of the round trip. The value is carried over in a variable instead. That is
//! right if every iteration runs the store, and no other store can get to the cell in between.
//!
//! The first iteration's value is loaded before the loop, which is safe for a load that is
//! guaranteed to execute.

use weir_analysis::{
    Access, Dependence, Dependences, Distance, GuaranteedToExecute, Origins, Place, SimpleLoop,
    Subscript,
};
use weir_ir::{Builder, Effects, Function, Op};

use super::nest::is_worth_work;
use crate::context::{Context, PassResult};
use crate::edit::{add_loop_param, emit_polynomial, simplify_loops};

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    if !func.insts().any(|inst| inst.op.is_store()) {
        return Ok(false);
    }
    let Some(loops) = simplify_loops(func, cx) else { return Ok(false) };
    let origins = Origins::new(func);
    let mut has_changed = loops.has_changed;
    for this_loop in loops.innermost() {
        if !is_worth_work(func, &this_loop) || !only_writes_cells(func, &this_loop, cx) {
            continue;
        }
        let dependences = Dependences::new(func, this_loop, &origins);
        let guaranteed = guaranteed_loads(func, &this_loop, cx);
        for load in
            dependences.accesses().iter().filter(|access| guaranteed.contains(&access.place))
        {
            if let Some(subscript) = &load.subscript
                && let Some(store) = feeding_store(func, &this_loop, &dependences, load)
            {
                cx.remark(load.place.inst(func).span, || {
                    "this value now comes straight from the iteration before".to_owned()
                });
                carry(func, &this_loop, load.place, subscript, store);
                has_changed = true;
            }
        }
    }
    Ok(has_changed)
}

/// Whether the loop changes memory, and does so only by the writes that dependence analysis sees.
fn only_writes_cells(func: &Function, this_loop: &SimpleLoop<'_>, cx: &Context<'_>) -> bool {
    let insts = this_loop.insts(func).map(|(_, inst)| inst);
    let mut changes =
        insts.filter(|inst| cx.effects(inst).intersects(Effects::CLOBBERS)).peekable();
    changes.peek().is_some() && changes.all(|inst| inst.op.is_unchecked_access())
}

/// The loads of scalars that are guaranteed to execute.
fn guaranteed_loads(func: &Function, this_loop: &SimpleLoop<'_>, cx: &Context<'_>) -> Vec<Place> {
    let mut guaranteed = GuaranteedToExecute::new(this_loop);
    let mut loads = Vec::new();
    for &block in this_loop.blocks() {
        guaranteed.enter_block(block);
        for (index, inst) in func[block].insts.iter().enumerate() {
            let effects = cx.effects(inst);
            let is_scalar = inst.dest.is_some_and(|dest| func.type_of(dest).is_scalar());
            if inst.op.is_load() && is_scalar && guaranteed.allows_hoisting(effects) {
                loads.push(Place { block, index });
            }
            guaranteed.step_over(effects);
        }
    }
    loads
}

/// The store whose value `load` always finds one iteration later.
fn feeding_store(
    func: &Function,
    this_loop: &SimpleLoop<'_>,
    dependences: &Dependences<'_>,
    load: &Access,
) -> Option<Place> {
    let mut feeding = None;
    for store in dependences.accesses().iter().filter(|access| access.is_write) {
        // A store from longer ago is overwritten by the one that we are looking for.
        match dependences.between(func, store, load, 0..=1) {
            Dependence::Independent => {}
            Dependence::Distance { vector, provided }
                if vector == [Distance::Exactly(1)]
                    && provided.truth() == Some(true)
                    && this_loop.always_runs(store.place.block)
                    && feeding.is_none() =>
            {
                feeding = Some(store.place);
            }
            _ => return None,
        }
    }
    feeding
}

/// Replaces the load by a parameter of the header. Instructions only change in place or are
/// appended, so every place stays valid.
fn carry(
    func: &mut Function,
    this_loop: &SimpleLoop<'_>,
    load: Place,
    subscript: &Subscript,
    store: Place,
) {
    let original = load.inst(func).clone();
    let Some(dest) = original.dest else { return };
    let first = func.add_version(dest);
    let param = func.add_version(dest);
    let mut builder = Builder { func, block: this_loop.preheader, span: original.span };
    let index = emit_polynomial(&mut builder, this_loop, &subscript.start);
    builder.push(original.op, Some(first), &[original.args[0], index]);
    let stored = store.inst(func).args[2];
    add_loop_param(func, this_loop, param, first.into(), stored);
    load.inst_mut(func).rewrite(Op::Copy, &[param.into()]);
}
