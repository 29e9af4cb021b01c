//! Sinking: a pure computation moves down to the block that dominates its uses, if that runs less
//! often. It never moves into a loop.

use rustc_hash::FxHashSet;
use weir_ir::{BinOp, Block, Function, Inst, Op, SecondaryMap, Terminator, Var};

use crate::Context;

/// Estimates that differ by less than this are taken for equal.
const RARER: f64 = 0.95;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let (shape, frequencies) = (cx.shape(func), cx.frequencies(func));
    let (dominators, loops) = (shape.dominators(), shape.loops());
    // The deepest block that dominates every use seen so far. Postorder sees all uses first.
    let mut needed_in = SecondaryMap::<Var, Option<Block>>::with_capacity(func.vars.len());
    let note = |needed_in: &mut SecondaryMap<Var, Option<Block>>, var: Var, block: Block| {
        needed_in[var] =
            Some(needed_in[var].map_or(block, |other| dominators.common(other, block)));
    };
    let mut arrivals = SecondaryMap::<Block, Vec<Inst>>::new();
    let mut has_changed = false;
    for &block in shape.rpo().iter().rev() {
        func[block].terminator.uses().for_each(|var| note(&mut needed_in, var, block));
        let mut staying = Vec::new();
        for inst in std::mem::take(&mut func[block].insts).into_iter().rev() {
            let target = inst
                .dest
                .and_then(|dest| needed_in[dest])
                .filter(|_| cx.effects(&inst).is_empty())
                .and_then(|user| {
                    match loops.around(user).take_while(|&id| !loops.contains(id, block)).last() {
                        Some(entered) => dominators.idom(loops.header(entered)),
                        None => Some(user),
                    }
                });
            let is_better = |&target: &Block| {
                dominators.dominates(block, target)
                    && frequencies.block(target) < RARER * frequencies.block(block)
            };
            let home = target.filter(is_better).unwrap_or(block);
            inst.uses().for_each(|var| note(&mut needed_in, var, home));
            if home == block {
                staying.push(inst);
            } else {
                cx.remark(inst.span, || {
                    format!("moved this `{}` to the path that uses it", inst.op.name())
                });
                arrivals[home].push(inst);
                has_changed = true;
            }
        }
        staying.reverse();
        if loops.innermost(block).is_some() {
            has_changed |= postpone_counting(&mut staying, &func[block].terminator);
        }
        func[block].insts = staying;
    }
    for (block, insts) in arrivals.iter_mut() {
        func[block].insts.splice(0..0, insts.drain(..).rev());
    }
    has_changed
}

/// Moves the additions that only the terminator needs, and its comparison, to the end. An old
/// value is then dead when the new one is born, and the two can share a variable.
fn postpone_counting(insts: &mut [Inst], terminator: &Terminator) -> bool {
    let needed_late: FxHashSet<Var> = terminator.uses().collect();
    let (mut needed_early, mut late) = (FxHashSet::default(), FxHashSet::default());
    for inst in insts.iter().rev() {
        let is_counting = matches!(inst.op, Op::PtrAdd | Op::Binary(BinOp::Add | BinOp::Sub))
            && inst.args[1].constant().is_some()
            || matches!(inst.op, Op::Binary(op) if op.is_comparison());
        match inst.dest.filter(|dest| {
            is_counting && !needed_early.contains(dest) && needed_late.contains(dest)
        }) {
            Some(dest) => _ = late.insert(dest),
            None => needed_early.extend(inst.uses()),
        }
    }
    let is_late = |inst: &Inst| inst.dest.is_some_and(|dest| late.contains(&dest));
    let is_in_order = insts.is_sorted_by_key(is_late);
    insts.sort_by_key(is_late);
    !is_in_order
}
