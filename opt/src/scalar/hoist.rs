//! Code hoisting (Muchnick, "Advanced Compiler Design and Implementation", chapter 13).
//!
//! ```text
//!       if c goto yes else no                t = a * a; if c goto yes else no
//! yes:  x = a * a                 =>   yes:  x = t
//! no:   y = a * a                      no:   y = t
//! ```
//!
//! An expression is *very busy* where every path computes it before any of its operands changes.
//! Computing it at such a branch adds work to no path, and makes its later computations redundant.
//! That saves space, not time. Nothing that may trap is moved.

use weir_analysis::dataflow::{Available, BitVector, Expressions, VeryBusy, worklist};
use weir_analysis::{Place, Shape};
use weir_ir::{Block, Function, Inst};

use super::gcse::{Occurrence, occurrences, repeated, reuse};
use crate::context::{Context, PassResult};

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    // Decide: on a copy, try every expression at the first branch where it is very busy.
    let very_busy = VeryBusy(repeated(func, |inst| inst.effects().is_empty()));
    let trial = hoist_everywhere(func, &cx.shape(func), &very_busy);
    let VeryBusy(expressions) = very_busy;
    let mut tallies = vec![Tally::default(); expressions.all.len()];
    let available = Available(expressions);
    let mut added = Vec::new();
    for Occurrence { place, expression, is_available } in occurrences(&trial, &available, cx) {
        let is_new = place.index >= func[place.block].insts.len();
        if is_new && !is_available {
            tallies[expression].added += 1;
            added.push((place, expression));
        } else if !is_new && is_available {
            tallies[expression].saved += 1;
        }
    }

    // Rewrite: hoist those that make the code smaller, and let `gcse` do the rest.
    let mut has_changed = false;
    for (place, expression) in added {
        if tallies[expression].pays() {
            let inst = place.inst(&trial);
            let span = func[place.block].span;
            cx.remark(span, || format!("hoisted a `{}` that both sides compute", inst.op.name()));
            compute_at_end(func, place.block, inst, &trial);
            has_changed = true;
        }
    }
    if has_changed {
        let mut hoisted = occurrences(func, &available, cx);
        hoisted.retain(|occurrence| tallies[occurrence.expression].pays());
        reuse(func, &hoisted, cx);
    }
    Ok(has_changed)
}

/// How many computations of an expression hoisting would add, and how many it would make redundant.
#[derive(Clone, Default)]
struct Tally {
    added: usize,
    saved: usize,
}

impl Tally {
    fn pays(&self) -> bool {
        self.added > 0 && self.saved > self.added
    }
}

/// A copy of `func` that computes each expression at the first branches where it is very busy.
fn hoist_everywhere(func: &Function, shape: &Shape, very_busy: &VeryBusy) -> Function {
    let VeryBusy(expressions) = very_busy;
    let solution = worklist(shape.graph(), &BitVector::of(func, very_busy));
    let samples = samples(func, expressions);
    let branches = |block: Block| shape.successors(block).len() == 2;
    let mut trial = func.clone();
    for &block in shape.rpo().iter().filter(|&&block| branches(block)) {
        let branch_above = shape.dominators().idom(block).filter(|&above| branches(above));
        for expression in solution.at_end(block).iter() {
            let is_hoisted_above = branch_above.is_some_and(|above| {
                solution.at_end(above).contains(expression)
                    && solution.at_start(block).contains(expression)
            });
            if !is_hoisted_above && let Some(sample) = samples[expression] {
                compute_at_end(&mut trial, block, sample.inst(func), func);
            }
        }
    }
    trial
}

/// For each expression, one place where it is computed.
fn samples(func: &Function, expressions: &Expressions) -> Vec<Option<Place>> {
    let mut samples = vec![None; expressions.all.len()];
    for (place, inst) in Place::insts(func, func.block_ids()) {
        if let Some(expression) = expressions.fact(inst) {
            samples[expression] = Some(place);
        }
    }
    samples
}

/// Repeats `inst`, which belongs to `owner`, at the end of `block` and into a new temporary.
fn compute_at_end(func: &mut Function, block: Block, inst: &Inst, owner: &Function) {
    let dest = inst.dest.map(|dest| func.add_var(None, owner.type_of(dest)));
    func[block].insts.push(Inst { dest, ..inst.clone() });
}
