//! Global common subexpression elimination (Cocke, "Global Common Subexpression Elimination",
//! 1970).
//!
//! ```text
//! yes:   x = a * b; goto join          yes:   t = a * b; x = t; goto join
//! no:    y = a * b; goto join    =>    no:    t = a * b; y = t; goto join
//! join:  z = a * b                     join:  z = t
//! ```
//!
//! An expression is *available* where every path has computed it, and has assigned none of its
//! operands since. There it is read from a temporary, which every other computation of it now also
//! sets. So the temporary holds the expression's value wherever the expression is available.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use weir_analysis::Place;
use weir_analysis::dataflow::{
    Available, BitVector, Expression, Expressions, Step, Stepwise, worklist,
};
use weir_ir::{Function, Inst, Op, Var};

use super::DENSE_BUDGET;
use crate::context::{Context, PassResult};

/// One computation of an expression.
pub(super) struct Occurrence {
    pub(super) place: Place,
    /// The expression, by its position in the data-flow problem.
    pub(super) expression: usize,
    pub(super) is_available: bool,
}

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    // Even one that may trap can be reused, since the first computation would have trapped.
    let any_instruction = |_: &Inst| true;
    let problem = Available(repeated(func, any_instruction));
    let occurrences = occurrences(func, &problem, cx);
    Ok(reuse(func, &occurrences, cx))
}

/// The expressions that are computed in several places, as many as the budget allows.
pub(super) fn repeated(func: &Function, admits: impl Fn(&Inst) -> bool) -> Expressions {
    let mut counts = IndexMap::<Expression, usize>::new();
    for expression in func.insts().filter(|inst| admits(inst)).filter_map(Expression::of) {
        *counts.entry(expression).or_default() += 1;
    }
    counts.retain(|_, count| *count > 1);
    counts.into_keys().take(DENSE_BUDGET / func.blocks.len()).collect()
}

/// The reachable computations of the problem's expressions, in the order of each block.
pub(super) fn occurrences(
    func: &Function,
    problem: &Available,
    cx: &Context<'_>,
) -> Vec<Occurrence> {
    let Available(expressions) = problem;
    let shape = cx.shape(func);
    let solution = worklist(shape.graph(), &BitVector::of(func, problem));
    let mut found = Vec::new();
    for &block in shape.rpo() {
        let mut available = solution.at_start(block).clone();
        for (index, inst) in func[block].insts.iter().enumerate() {
            if let Some(expression) = expressions.fact(inst) {
                let is_available = available.contains(expression);
                found.push(Occurrence { place: Place { block, index }, expression, is_available });
            }
            problem.step(Step::Inst(block, index, inst), &mut available);
        }
    }
    found
}

/// Routes each expression that is redundant somewhere through a temporary. Tells whether any was.
pub(super) fn reuse(func: &mut Function, occurrences: &[Occurrence], cx: &Context<'_>) -> bool {
    let mut temporaries = FxHashMap::<usize, Var>::default();
    for occurrence in occurrences.iter().filter(|occurrence| occurrence.is_available) {
        let &Inst { op, dest: Some(dest), span, .. } = occurrence.place.inst(func) else {
            continue;
        };
        cx.remark(span, || format!("this `{}` is already computed on every path", op.name()));
        let ty = func.type_of(dest);
        temporaries.entry(occurrence.expression).or_insert_with(|| func.add_var(None, ty));
    }
    for in_block in occurrences.chunk_by(|a, b| a.place.block == b.place.block) {
        let insts = &mut func[in_block[0].place.block].insts;
        let mut in_block = in_block.iter().peekable();
        for (index, mut inst) in std::mem::take(insts).into_iter().enumerate() {
            if let Some(occurrence) = in_block.next_if(|next| next.place.index == index)
                && let Some(&temporary) = temporaries.get(&occurrence.expression)
            {
                if !occurrence.is_available {
                    insts.push(Inst { dest: Some(temporary), ..inst.clone() });
                }
                inst.rewrite(Op::Copy, &[temporary.into()]);
            }
            insts.push(inst);
        }
    }
    !temporaries.is_empty()
}
