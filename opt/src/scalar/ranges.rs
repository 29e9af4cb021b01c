//! What follows from the ranges of integers (Harrison, "Compiler Analysis of the Value Ranges for
//! Variables", 1977).
//!
//! ```text
//! low = a & 7                    low = a & 7
//! small = low < 10         =>    small = true
//! check(p, low, 8)
//! half = low / 2                 half = udiv(low, 2)
//! ```
//!
//! It decides comparisons that have one outcome, removes bounds checks that cannot fail, and for
//! the JIT makes a division unsigned if neither operand is negative. A range holds on every path to
//! its instruction, so each replacement does just what the original did. The ranges themselves come
//! from `weir_analysis::walk_ranges`.

use weir_analysis::{Definitions, PathFacts, walk_ranges};
use weir_ir::{BinOp, Function, Inst, MachineOp, Op, Operand, Var};

use crate::context::{Context, PassResult};
use crate::edit::{remove_nops, simplify_loops};

enum Finding {
    Always(bool),
    InBounds,
    /// This cheaper operation gives the same result.
    Unsigned(BinOp),
}

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    // Counters are recognized only in loops of simple form.
    let has_reshaped = simplify_loops(func, cx).is_some_and(|loops| loops.has_changed);
    let mut findings = Vec::new();
    walk_ranges(func, &cx.shape(func), &Definitions::new(func), |place, inst, facts| {
        let is_on_vectors = inst.dest.is_some_and(|dest| func.type_of(dest).is_vector());
        if !is_on_vectors && let Some(finding) = examine(inst, facts, cx) {
            findings.push((place, finding));
        }
    });
    if findings.is_empty() {
        return Ok(has_reshaped);
    }
    for (place, finding) in findings {
        let inst = place.inst_mut(func);
        match finding {
            Finding::Always(outcome) => {
                cx.remark(inst.span, || format!("this comparison is always {outcome}"));
                inst.rewrite(Op::Copy, &[Operand::bool(outcome)]);
            }
            Finding::InBounds => {
                cx.remark(inst.span, || "this index is always in bounds".to_owned());
                inst.rewrite(Op::Nop, &[]);
            }
            Finding::Unsigned(op) => {
                cx.remark(inst.span, || "neither operand of this division is negative".to_owned());
                inst.op = op.into();
            }
        }
    }
    remove_nops(func);
    Ok(true)
}

fn examine(inst: &Inst, facts: &PathFacts<Var>, cx: &Context<'_>) -> Option<Finding> {
    let may_go_unsigned =
        || cx.is_native() && inst.args.iter().all(|&arg| facts.range(arg).low >= 0);
    match (inst.op, inst.args.as_slice()) {
        (Op::Binary(op), &[left, right]) if op.is_comparison() => {
            facts.compare(op, left, right).map(Finding::Always)
        }
        (Op::Binary(BinOp::Div), _) if may_go_unsigned() => Some(Finding::Unsigned(BinOp::UDiv)),
        (Op::Binary(BinOp::Rem), _) if may_go_unsigned() => Some(Finding::Unsigned(BinOp::URem)),
        (Op::Machine(MachineOp::Check), &[_, index, length]) => {
            facts.compare(BinOp::Below, index, length)?.then_some(Finding::InBounds)
        }
        _ => None,
    }
}
