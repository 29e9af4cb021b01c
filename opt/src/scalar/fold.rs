//! Global constant propagation and folding (Kildall, "A Unified Approach to Global Program
//! Optimization", 1973).
//!
//! ```text
//! a = 2                          a = 2
//! b = a * 3                =>    b = 6
//! if b > 5 goto big              goto big
//! ```
//!
//! The data-flow solution says which variables hold one constant on every path to each block. The
//! pass replays each block from there, and writes those constants in, so every operand has the
//! value that it had before. An operation that would trap has no constant result, so it stays.

use weir_analysis::dataflow::{ConstantFolding, Step, Stepwise, worklist};
use weir_analysis::{Occurrences, Shape};
use weir_ir::{Block, Function, Inst, Op, Operand, Value, Var};

use super::DENSE_BUDGET;
use crate::context::{Context, PassResult};
use crate::edit::remove_unreachable;

/// A constant takes about this many bits of the budget.
const BITS_PER_FACT: usize = 16;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let original = func.clone();
    let shape = cx.shape(func);
    let problem = ConstantFolding::conditional(&original, tracked_variables(func, &shape));
    let solution = worklist(shape.graph(), &problem);
    let mut has_changed = false;
    for (block, data) in &original.blocks {
        // There is no map at all for a block that cannot run.
        let mut constants = solution.at_start(block).clone();
        for (index, old) in data.insts.iter().enumerate() {
            let inst = &mut func[block].insts[index];
            for arg in &mut inst.args {
                has_changed |= substitute(arg, |var| constants.as_ref()?.get(&var).copied());
            }
            problem.step(Step::Inst(block, index, old), &mut constants);
            if let Some(&value) = inst.dest.and_then(|dest| constants.as_ref()?.get(&dest)) {
                has_changed |= make_constant(inst, value, cx);
            }
        }
        for operand in func[block].terminator.operands_mut() {
            has_changed |= substitute(operand, |var| constants.as_ref()?.get(&var).copied());
        }
        has_changed |= decide_branch(func, block, cx);
    }
    has_changed |= remove_unreachable(func, cx);
    Ok(has_changed)
}

/// The variables to follow from block to block: the most used, as far as the budget goes.
fn tracked_variables(func: &Function, shape: &Shape) -> Vec<Var> {
    let uses = func.use_counts();
    let mut tracked: Vec<Var> = Occurrences::new(func).crossing().collect();
    tracked.sort_by_key(|&var| std::cmp::Reverse(uses[var]));
    // The solver comes back to a block for each loop around it.
    let visits: usize = func.block_ids().map(|block| shape.loops().node_depth(block).max(1)).sum();
    tracked.truncate(DENSE_BUDGET / BITS_PER_FACT / visits);
    tracked
}

/// Replaces a variable by its constant if that is `known`, and tells whether it did.
pub(super) fn substitute(operand: &mut Operand, known: impl Fn(Var) -> Option<Value>) -> bool {
    let Some(value) = operand.var().and_then(known) else { return false };
    *operand = value.into();
    true
}

/// Makes `inst` a copy of its constant result, and tells whether it was anything else.
pub(super) fn make_constant(inst: &mut Inst, value: Value, cx: &Context<'_>) -> bool {
    if inst.op != Op::Copy {
        cx.remark(inst.span, || format!("folded `{}` to {value}", inst.op.name()));
    } else if inst.args[0] == value.into() {
        return false;
    }
    inst.rewrite(Op::Copy, &[value.into()]);
    true
}

/// Turns a branch on a constant, or with two equal edges, into a jump. Tells whether it did.
pub(super) fn decide_branch(func: &mut Function, block: Block, cx: &Context<'_>) -> bool {
    let outcome = func[block].terminator.operand().and_then(Operand::as_bool);
    let has_folded = func[block].terminator.fold();
    if has_folded && let Some(outcome) = outcome {
        cx.remark(func[block].span, || format!("this condition is always {outcome}"));
    }
    has_folded
}
