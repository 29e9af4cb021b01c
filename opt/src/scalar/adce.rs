//! Aggressive dead code elimination (Cytron and others, 1991). A branch is useful only if something
//! useful is control dependent on it. Any other branch becomes a jump to its immediate
//! postdominator. A loop counts as useful unless it is known to end.

use weir_analysis::graph::Postdominators;
use weir_analysis::{Definitions, SimpleLoop};
use weir_ir::{Function, SecondaryMap, Terminator};

use super::usefulness::Usefulness;
use crate::Context;
use crate::edit::{remove_unreachable, simplify_loops};

/// Structured code has about one for each block, but a tangle of jumps can have their square.
const MOST_DEPENDENCES: usize = 1 << 24;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let has_reshaped = remove_unreachable(func, cx)
        | simplify_loops(func, cx).is_some_and(|loops| loops.has_changed);
    let (shape, defs) = (cx.shape(func), Definitions::new(func));
    let postdominators = Postdominators::new(shape.graph());
    let Some(dependence) = postdominators.control_dependence_within(MOST_DEPENDENCES) else {
        cx.missed(func.span, || "too many blocks depend on too many branches".to_owned());
        return has_reshaped;
    };
    let mut usefulness = Usefulness::new(func, &shape, cx);
    for block in func.block_ids().filter(|&block| postdominators.ipdom(block).is_none()) {
        usefulness.require_terminator(block);
    }
    for (latch, header) in shape.walk().back_arcs(shape.graph()) {
        let simple =
            shape.loops().headed_by(header).and_then(|id| SimpleLoop::new(&shape, &defs, id));
        if !simple
            .and_then(|it| it.counter(func, &it.inductions(func)))
            .is_some_and(|counter| counter.is_finite())
        {
            usefulness.require_terminator(latch);
        }
    }
    let mut is_useful = SecondaryMap::new();
    while let Some(block) = usefulness.advance() {
        if !std::mem::replace(&mut is_useful[block], true) {
            dependence[block].iter().for_each(|&branch| usefulness.require_terminator(branch));
        }
    }
    let is_idle =
        |&block: &_| shape.successors(block).len() == 2 && !usefulness.is_terminator_useful(block);
    let idle: Vec<_> = func
        .block_ids()
        .filter(is_idle)
        .filter_map(|block| Some((block, postdominators.ipdom(block)?)))
        .collect();
    let has_swept = usefulness.finish().sweep(func, &shape, cx);
    for &(block, join) in &idle {
        cx.remark(func[block].span, || "removed a branch that decides nothing".to_owned());
        func[block].terminator = Terminator::Jump(join.into());
    }
    remove_unreachable(func, cx) | has_reshaped | has_swept | !idle.is_empty()
}
