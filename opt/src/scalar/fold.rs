//! Global constant propagation and folding, straight from the data-flow solution.

use weir_analysis::Occurrences;
use weir_analysis::dataflow::{ConstantFolding, Step, Stepwise, worklist};
use weir_ir::{Block, Function, Inst, Op, Operand, Value, Var};

use crate::Context;
use crate::edit::remove_unreachable;

/// A constant takes about this many bits of the budget.
const BITS_PER_FACT: usize = 16;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let before = func.clone();
    let (occurrences, uses) = (Occurrences::new(func), func.use_counts());
    let mut tracked: Vec<Var> = occurrences.crossing().collect();
    tracked.sort_by_key(|&var| std::cmp::Reverse(uses[var]));
    // The solver comes back to a block for each loop around it.
    let shape = cx.shape(func);
    let visits: usize = func.block_ids().map(|block| shape.loops().node_depth(block).max(1)).sum();
    tracked.truncate(super::DENSE_BUDGET / BITS_PER_FACT / visits);
    let problem = ConstantFolding::conditional(&before, tracked);
    let solution = worklist(shape.graph(), &problem);
    let mut has_changed = false;
    for (block, data) in &before.blocks {
        let mut fact = solution.at_start(block).clone();
        for (index, original) in data.insts.iter().enumerate() {
            let inst = &mut func[block].insts[index];
            inst.args
                .iter_mut()
                .for_each(|arg| substitute(arg, |var| fact.as_ref()?.get(&var).copied()));
            problem.step(Step::Inst(block, index, original), &mut fact);
            let result = original.dest.and_then(|dest| fact.as_ref()?.get(&dest).copied());
            has_changed |=
                (inst != original) | result.is_some_and(|value| make_constant(inst, value, cx));
        }
        func[block]
            .terminator
            .operands_mut()
            .for_each(|operand| substitute(operand, |var| fact.as_ref()?.get(&var).copied()));
        decide_branch(func, block, cx);
        has_changed |= func[block].terminator != data.terminator;
    }
    remove_unreachable(func, cx) | has_changed
}

pub(super) fn substitute(operand: &mut Operand, known: impl Fn(Var) -> Option<Value>) {
    *operand = operand.var().and_then(known).map_or(*operand, Operand::Const);
}

/// Makes `inst` a copy of its constant result, and tells whether it was anything else.
pub(super) fn make_constant(inst: &mut Inst, value: Value, cx: &Context<'_>) -> bool {
    let is_already = inst.op == Op::Copy && inst.args[0] == value.into();
    if inst.op != Op::Copy {
        cx.remark(inst.span, || format!("folded `{}` to {value}", inst.op.name()));
    }
    inst.rewrite(Op::Copy, &[value.into()]);
    !is_already
}

/// Turns a branch on a constant into a jump, and tells whether it did.
pub(super) fn decide_branch(func: &mut Function, block: Block, cx: &Context<'_>) -> bool {
    let outcome = func[block].terminator.operand().and_then(Operand::as_bool);
    let has_folded = func[block].terminator.fold();
    if let Some(outcome) = outcome.filter(|_| has_folded) {
        cx.remark(func[block].span, || format!("this condition is always {outcome}"));
    }
    has_folded
}
