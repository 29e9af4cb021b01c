//! Loop-invariant code motion.
//!
//! A pure computation may move to the preheader from anywhere in the loop. One that may trap, or
//! that a check guards, moves only if every iteration starts with it, before anything visible.

use weir_analysis::{Frequencies, Origins, SimpleLoop};
use weir_ir::{Effects, Function, Heat, MachineOp, Op};

use crate::Context;
use crate::edit::simplify_loops;
use crate::memory::{Footprint, Opening, was_accessed};
use crate::ssa::limits::check_live_ranges;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let Some(mut loops) = simplify_loops(func, cx) else { return false };
    let (origins, frequencies) = (Origins::new(func), cx.frequencies(func));
    for id in loops.ids() {
        let Some(it) = SimpleLoop::new(&loops.shape, &loops.defs, id) else { continue };
        let preheader = it.preheader;
        if hoist(func, &it, &origins, &frequencies, cx) {
            loops.defs.update(func, preheader);
            loops.has_changed = true;
        }
    }
    if loops.has_changed {
        check_live_ranges(func, cx);
    }
    loops.has_changed
}

fn hoist(
    func: &mut Function,
    it: &SimpleLoop<'_>,
    origins: &Origins,
    frequencies: &Frequencies,
    cx: &Context<'_>,
) -> bool {
    let footprint = Footprint::of(func, it.blocks(), origins, cx);
    let mut opening = Opening::new(it);
    let mut hoisted = rustc_hash::FxHashSet::default();
    let length = func[it.preheader].insts.len();
    // What an inner loop could shed is in its preheader by now.
    for &block in
        it.blocks().iter().filter(|&&block| it.shape.loops().innermost(block) == Some(it.id))
    {
        opening.enter(block);
        let is_frequent = frequencies.block(block) >= frequencies.block(it.preheader);
        let is_cold = func[block].heat == Heat::Cold;
        for inst in std::mem::take(&mut func[block].insts) {
            let effects = cx.effects(&inst);
            let is_invariant =
                inst.uses().all(|var| it.is_invariant(var) || hoisted.contains(&var));
            // The cases of a switch are each rare, but together they look a region up all the time.
            let is_lookup =
                cx.is_native() && matches!(inst.op, Op::Len | Op::Machine(MachineOp::Base));
            let pays = is_frequent || is_lookup && !is_cold;
            let changes_things =
                effects.intersects(Effects::CLOBBERS | Effects::ALLOCATES | Effects::PRINTS);
            let obstacle = if !is_invariant || changes_things || !pays {
                Some("")
            } else if footprint.may_change_result(func, &inst, effects) {
                Some("the loop may change the memory that it reads")
            } else if opening.admits(effects)
                || inst.op.is_load()
                    && was_accessed(func, it.shape, &inst, (it.preheader, usize::MAX), cx)
            {
                None
            } else {
                Some("it may trap, and the loop might not get that far")
            };
            match obstacle {
                None => {
                    if inst.op != Op::Copy {
                        cx.remark(inst.span, || {
                            format!("hoisted this `{}` out of its loop", inst.op.name())
                        });
                    }
                    hoisted.extend(inst.dest);
                    func[it.preheader].insts.push(inst);
                }
                Some(reason) => {
                    if !reason.is_empty() {
                        cx.missed(inst.span, || {
                            format!(
                                "this invariant `{}` stays in its loop: {reason}",
                                inst.op.name()
                            )
                        });
                    }
                    opening.pass(effects);
                    func[block].insts.push(inst);
                }
            }
        }
    }
    func[it.preheader].insts.len() > length
}
