//! Gives each reducible loop a preheader and a single latch, and gives such a loop new parameters.

use std::cmp::Reverse;
use std::rc::Rc;

use weir_analysis::graph::Loop;
use weir_analysis::{Definitions, Shape, SimpleLoop};
use weir_ir::{
    BinOp, Block, Edge, Function, Heat, Inst, Op, Operand, SecondaryMap, Terminator, Var,
};

use super::blocks::{Copies, split_edge};
use crate::context::Context;

/// A pass reads each block once for every loop around it, so deeper loops count only if innermost.
const DEEPEST: usize = 64;

/// The loops of a function in SSA form, and where its variables are defined.
pub(crate) struct Loops {
    pub(crate) shape: Rc<Shape>,
    pub(crate) defs: Definitions,
    /// Whether blocks had to be added.
    pub(crate) has_changed: bool,
}

impl Loops {
    /// The loops to work on, inner ones before those around them.
    pub(crate) fn ids(&self) -> Vec<Loop> {
        let forest = self.shape.loops();
        let is_affordable = |&id: &Loop| forest.depth(id) <= DEEPEST || forest.is_innermost(id);
        forest.loops().rev().filter(is_affordable).collect()
    }

    /// Those of [`Self::ids`] that are reducible.
    pub(crate) fn inside_out(&self) -> impl DoubleEndedIterator<Item = SimpleLoop<'_>> {
        self.ids().into_iter().filter_map(|id| SimpleLoop::new(&self.shape, &self.defs, id))
    }

    /// Those of [`Self::inside_out`] in an order in which no loop dominates a later one.
    pub(crate) fn last_first(&self) -> Vec<SimpleLoop<'_>> {
        let mut positions = SecondaryMap::new();
        for (position, &block) in self.shape.rpo().iter().enumerate() {
            positions[block] = position;
        }
        let mut loops: Vec<SimpleLoop<'_>> = self.inside_out().collect();
        loops.sort_by_key(|this_loop| Reverse(positions[this_loop.header]));
        loops
    }

    pub(crate) fn innermost(&self) -> impl Iterator<Item = SimpleLoop<'_>> {
        self.inside_out().filter(|this_loop| self.shape.loops().is_innermost(this_loop.id))
    }
}

/// Brings the loops of `func` into simple form. Gives nothing if it has none.
pub(crate) fn simplify_loops(func: &mut Function, cx: &Context<'_>) -> Option<Loops> {
    let shape = cx.shape(func);
    let forest = shape.loops();
    if forest.is_empty() {
        return None;
    }
    let block_count = func.blocks.len();
    for id in forest.loops().filter(|&id| forest.is_reducible(id)) {
        let header = forest.header(id);
        let (back_edges, entries): (Vec<_>, Vec<_>) =
            shape.incoming(header).partition(|&(from, _)| forest.contains(id, from));
        let has_preheader = matches!(entries[..], [(from, _)] if shape.successors(from).len() == 1);
        if !has_preheader {
            funnel(func, header, &entries, "pre");
        }
        if back_edges.len() > 1 {
            funnel(func, header, &back_edges, "latch");
        }
    }
    Some(Loops {
        shape: cx.shape(func),
        defs: Definitions::new(func),
        has_changed: func.blocks.len() > block_count,
    })
}

/// Leads `edges` to `header` through one new block, whose label ends in `role`.
fn funnel(func: &mut Function, header: Block, edges: &[(Block, usize)], role: &str) {
    let middle = if let [(from, position)] = *edges {
        split_edge(func, from, position)
    } else {
        let middle = add_forwarder(func, header);
        func[middle].heat = func[header].heat;
        for &(from, position) in edges {
            func[from].terminator.edges_mut()[position].to = middle;
        }
        middle
    };
    func[middle].label = func[header].label.as_ref().map(|label| format!("{label}.{role}").into());
}

/// Adds a block that takes the same parameters as `target`, and only passes them on to it.
pub(super) fn add_forwarder(func: &mut Function, target: Block) -> Block {
    let mut params = func[target].params.clone();
    for param in &mut params {
        *param = func.add_version(*param);
    }
    let jump = Terminator::jump(target, params.iter().copied().map(Operand::Var).collect());
    let forwarder = func.add_block(None, jump, func[target].span);
    func[forwarder].params = params;
    forwarder
}

/// Copies a loop as it is now, for when a test in front of it fails. Gives the edge into the copy.
pub(crate) fn add_fallback(func: &mut Function, this_loop: &SimpleLoop<'_>) -> Edge {
    let copy = Copies::new(func, this_loop.blocks());
    for &block in this_loop.blocks() {
        func[copy.of(block)].heat = Heat::Cold;
    }
    Edge { to: copy.of(this_loop.header), args: this_loop.inits(func).to_vec() }
}

/// Makes `param` a header parameter that begins as `init`, and is `next` in the next iteration.
pub(crate) fn add_loop_param(
    func: &mut Function,
    this_loop: &SimpleLoop<'_>,
    param: Var,
    init: Operand,
    next: Operand,
) {
    func[this_loop.header].params.push(param);
    func[this_loop.preheader].terminator.edges_mut()[0].args.push(init);
    func[this_loop.latch].terminator.edges_mut()[this_loop.back_edge].args.push(next);
}

/// Makes `param` a header parameter that begins at `start` and grows by `stride`.
pub(crate) fn add_induction(
    func: &mut Function,
    this_loop: &SimpleLoop<'_>,
    param: Var,
    start: Operand,
    stride: Operand,
) {
    let next = func.add_version(param);
    let op = if func.type_of(param).is_pointer() { Op::PtrAdd } else { BinOp::Add.into() };
    let latch = &mut func[this_loop.latch];
    latch.insts.push(Inst::new(op, Some(next), &[param.into(), stride], latch.span));
    add_loop_param(func, this_loop, param, start, next.into());
}
