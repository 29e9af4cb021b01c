//! Global common subexpression elimination. Where an expression is available, it is read from a
//! temporary, which every other computation of it now also sets.

use indexmap::IndexMap;
use weir_analysis::dataflow::{
    Available, BitVector, Expression, Expressions, Step, Stepwise, worklist,
};
use weir_ir::{Block, Function, Inst, Op, Var};

use crate::Context;

/// A computation of an expression: its block and position, the expression's fact, and whether the
/// expression is available there.
pub(super) type Occurrence = (Block, usize, usize, bool);

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let problem = Available(repeated(func, |_| true));
    let occurrences = occurrences(func, &problem, cx);
    reuse(func, &occurrences, cx)
}

/// The expressions that are computed in several places, as many as the budget allows.
pub(super) fn repeated(func: &Function, admits: impl Fn(&Inst) -> bool) -> Expressions {
    let mut counts = IndexMap::<Expression, usize>::new();
    func.insts()
        .filter(|inst| admits(inst))
        .filter_map(Expression::of)
        .for_each(|expression| *counts.entry(expression).or_default() += 1);
    let repeated =
        counts.into_iter().filter_map(|(expression, count)| (count > 1).then_some(expression));
    repeated.take(super::DENSE_BUDGET / func.blocks.len()).collect()
}

/// The reachable computations of the problem's expressions, in the order of each block.
pub(super) fn occurrences(
    func: &Function,
    problem: &Available,
    cx: &Context<'_>,
) -> Vec<Occurrence> {
    let shape = cx.shape(func);
    let solution = worklist(shape.graph(), &BitVector::of(func, problem));
    let mut found = Vec::new();
    for &block in shape.rpo() {
        let mut available = solution.at_start(block).clone();
        for (index, inst) in func[block].insts.iter().enumerate() {
            found.extend(
                problem.0.fact(inst).map(|fact| (block, index, fact, available.contains(fact))),
            );
            problem.step(Step::Inst(block, index, inst), &mut available);
        }
    }
    found
}

/// Routes each expression that is redundant somewhere through a temporary.
pub(super) fn reuse(func: &mut Function, occurrences: &[Occurrence], cx: &Context<'_>) -> bool {
    let mut temporaries = IndexMap::<usize, Var>::new();
    for &(block, index, fact, _) in occurrences.iter().filter(|occurrence| occurrence.3) {
        let inst = &func[block].insts[index];
        cx.remark(inst.span, || {
            format!("this `{}` is already computed on every path", inst.op.name())
        });
        if let Some(ty) = inst.dest.map(|dest| func.type_of(dest)) {
            temporaries.entry(fact).or_insert_with(|| func.add_var(None, ty));
        }
    }
    for same_block in occurrences.chunk_by(|a, b| a.0 == b.0) {
        let insts = &mut func[same_block[0].0].insts;
        let mut wanted = same_block.iter().peekable();
        for (index, mut inst) in std::mem::take(insts).into_iter().enumerate() {
            if let Some(&(_, _, fact, is_available)) =
                wanted.next_if(|occurrence| occurrence.1 == index)
                && let Some(&temporary) = temporaries.get(&fact)
            {
                insts.extend(
                    (!is_available).then(|| Inst { dest: Some(temporary), ..inst.clone() }),
                );
                inst.rewrite(Op::Copy, &[temporary.into()]);
            }
            insts.push(inst);
        }
    }
    !temporaries.is_empty()
}
