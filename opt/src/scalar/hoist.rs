//! Code hoisting. An expression that is very busy at a branch is computed there, which makes its
//! later computations redundant. That saves space, not time. Nothing that may trap is moved.

use weir_analysis::dataflow::{Available, BitVector, Expression, VeryBusy, worklist};
use weir_ir::{Function, Inst, SecondaryMap};

use super::gcse::{occurrences, repeated, reuse};
use crate::Context;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let shape = cx.shape(func);
    let busy = VeryBusy(repeated(func, |inst| inst.effects().is_empty()));
    let solution = worklist(shape.graph(), &BitVector::of(func, &busy));
    let mut samples = vec![None; busy.0.all.len()];
    func.insts().for_each(|inst| {
        _ = busy
            .0
            .fact(inst)
            .inspect(|&fact| samples[fact] = inst.dest.map(|dest| (func.type_of(dest), inst.span)))
    });

    // Try every expression at the first branch where it is busy, then see where that pays.
    let mut trial = func.clone();
    let mut lengths = SecondaryMap::new();
    for &block in shape.rpo() {
        lengths[block] = func[block].insts.len();
        let is_busy_above = |fact: usize| {
            let above =
                shape.dominators().idom(block).filter(|&above| shape.successors(above).len() == 2);
            above.is_some_and(|above| {
                solution.at_end(above).contains(fact) && solution.at_start(block).contains(fact)
            })
        };
        for fact in solution
            .at_end(block)
            .iter()
            .filter(|&fact| shape.successors(block).len() == 2 && !is_busy_above(fact))
        {
            let (Expression { op, args }, Some((ty, span))) = (&busy.0.all[fact], samples[fact])
            else {
                continue;
            };
            let dest = trial.add_var(None, ty);
            trial[block].insts.push(Inst::new(*op, Some(dest), args, span));
        }
    }
    let available = Available(busy.0);
    let mut gain = vec![0isize; samples.len()];
    let mut is_hoisted = vec![false; samples.len()];
    let found = occurrences(&trial, &available, cx);
    for &(block, index, fact, is_available) in &found {
        match (index >= lengths[block], is_available) {
            (true, false) => (gain[fact], is_hoisted[fact]) = (gain[fact] - 1, true),
            (false, true) => gain[fact] += 1,
            _ => {}
        }
    }
    let pays = |fact: usize| is_hoisted[fact] && gain[fact] > 0;
    for &(block, index, ..) in found.iter().filter(|&&(block, index, fact, is_available)| {
        index >= lengths[block] && !is_available && pays(fact)
    }) {
        let mut inst = trial[block].insts[index].clone();
        cx.remark(func[block].span, || {
            format!("hoisted a `{}` that both sides compute", inst.op.name())
        });
        inst.dest = inst.dest.map(|dest| func.add_var(None, trial.type_of(dest)));
        func[block].insts.push(inst);
    }
    let mut kept = occurrences(func, &available, cx);
    kept.retain(|occurrence| pays(occurrence.2));
    reuse(func, &kept, cx)
}
