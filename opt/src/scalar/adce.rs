//! Aggressive dead code elimination (Cytron, Ferrante, Rosen, Wegman and Zadeck, "Efficiently
//! Computing Static Single Assignment Form and the Control Dependence Graph", 1991).
//!
//! ```text
//! for i in 0..n { if i > 5 { x += i } }
//! return n                                   =>    return n
//! ```
//!
//! Unlike `dce`, it does not take branches to be useful. A branch is useful only if something
//! useful is control dependent on it. Any other branch becomes a jump to its immediate
//! postdominator, since nothing useful lies on the way there.
//!
//! An endless loop must stay endless, so a loop counts as useful unless it is known to end.

use weir_analysis::graph::Postdominators;
use weir_analysis::{CountedLoop, Definitions, Shape, SimpleLoop};
use weir_ir::{Block, Function, SecondaryMap, Terminator};

use super::usefulness::Usefulness;
use crate::context::{Context, PassResult};
use crate::edit::{remove_unreachable, simplify_loops};

/// Structured code has about one for each block, but a tangle of jumps can have their square.
const MOST_DEPENDENCES: usize = 1 << 24;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let mut has_changed = remove_unreachable(func, cx);
    has_changed |= simplify_loops(func, cx).is_some_and(|loops| loops.has_changed);
    let shape = cx.shape(func);
    let postdominators = Postdominators::new(shape.graph());
    let Some(depends_on) = postdominators.control_dependence_within(MOST_DEPENDENCES) else {
        cx.missed(func.span, || "too many blocks depend on too many branches".to_owned());
        return Ok(has_changed);
    };

    // Mark, starting from the effects, the ways out of the function, and the endless loops.
    let mut usefulness = Usefulness::new(func, &shape, cx);
    for block in func.block_ids().filter(|&block| postdominators.ipdom(block).is_none()) {
        usefulness.require_terminator(block);
    }
    for latch in latches_that_may_not_end(func, &shape) {
        usefulness.require_terminator(latch);
    }
    let mut is_useful = SecondaryMap::<Block, bool>::new();
    while let Some(block) = usefulness.mark_next() {
        if !is_useful[block] {
            is_useful[block] = true;
            for &branch in &depends_on[block] {
                usefulness.require_terminator(branch);
            }
        }
    }

    // Sweep.
    let marks = usefulness.finish();
    has_changed |= marks.sweep(func, &shape, cx);
    for block in func.block_ids() {
        if shape.successors(block).len() == 2
            && !marks.is_terminator_useful(block)
            && let Some(join) = postdominators.ipdom(block)
        {
            cx.remark(func[block].span, || "removed a branch that decides nothing".to_owned());
            // The join has no parameters left, or this branch would decide their values.
            func[block].terminator = Terminator::Jump(join.into());
            has_changed = true;
        }
    }
    has_changed |= remove_unreachable(func, cx);
    Ok(has_changed)
}

fn latches_that_may_not_end(func: &Function, shape: &Shape) -> Vec<Block> {
    let defs = Definitions::new(func);
    let mut latches = Vec::new();
    for (latch, header) in shape.walk().back_arcs(shape.graph()) {
        let simple =
            shape.loops().headed_by(header).and_then(|id| SimpleLoop::new(shape, &defs, id));
        let counted = simple.and_then(|simple| CountedLoop::new(func, simple));
        if !counted.is_some_and(|counted| counted.counter.is_finite()) {
            latches.push(latch);
        }
    }
    latches
}
