//! Gives each reducible loop a preheader and a single latch.

use std::rc::Rc;

use weir_analysis::graph::Loop;
use weir_analysis::{Definitions, Shape, SimpleLoop};
use weir_ir::{BinOp, Block, Function, Inst, Op, Operand, Terminator, Var};

use crate::Context;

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
    pub(crate) fn inside_out(&self) -> impl Iterator<Item = SimpleLoop<'_>> {
        self.ids().into_iter().filter_map(|id| SimpleLoop::new(&self.shape, &self.defs, id))
    }

    pub(crate) fn innermost(&self) -> impl Iterator<Item = SimpleLoop<'_>> {
        self.inside_out().filter(|it| self.shape.loops().is_innermost(it.id))
    }
}

/// Brings the loops of `func` into simple form. Gives nothing if it has none.
pub(crate) fn simplify_loops(func: &mut Function, cx: &Context<'_>) -> Option<Loops> {
    let shape = cx.shape(func);
    let (loops, blocks) = (shape.loops(), func.blocks.len());
    if loops.is_empty() {
        return None;
    }
    for id in loops.loops().filter(|&id| loops.is_reducible(id)) {
        let header = loops.header(id);
        let (back, entering): (Vec<_>, Vec<_>) =
            shape.incoming(header).partition(|&(from, _)| loops.contains(id, from));
        if !matches!(entering[..], [(from, _)] if shape.successors(from).len() == 1) {
            funnel(func, header, &entering, "pre");
        }
        if back.len() > 1 {
            funnel(func, header, &back, "latch");
        }
    }
    Some(Loops {
        shape: cx.shape(func),
        defs: Definitions::new(func),
        has_changed: func.blocks.len() > blocks,
    })
}

/// Leads `edges` to `header` through one new block.
fn funnel(func: &mut Function, header: Block, edges: &[(Block, usize)], role: &str) {
    let middle = match *edges {
        [(from, position)] => super::split_edge(func, from, position),
        _ => {
            let params: Vec<_> = func[header]
                .params
                .clone()
                .into_iter()
                .map(|param| func.add_version(param))
                .collect();
            let jump = Terminator::jump(header, params.iter().copied().map(Operand::Var).collect());
            let middle = func.add_block(None, jump, func[header].span);
            (func[middle].params, func[middle].heat) = (params, func[header].heat);
            edges.iter().for_each(|&(from, position)| {
                func[from].terminator.edges_mut()[position].to = middle
            });
            middle
        }
    };
    func[middle].label = func[header].label.as_ref().map(|label| format!("{label}.{role}").into());
}

/// Makes `param` a header parameter that begins at `start` and grows by `stride`.
pub(crate) fn add_induction(
    func: &mut Function,
    it: &SimpleLoop<'_>,
    param: Var,
    start: Operand,
    stride: Operand,
) {
    let (next, span) = (func.add_version(param), func[it.latch].span);
    let op = if func.type_of(param).is_pointer() { Op::PtrAdd } else { BinOp::Add.into() };
    func[it.header].params.push(param);
    func[it.preheader].terminator.edges_mut()[0].args.push(start);
    func[it.latch].insts.push(Inst::new(op, Some(next), &[param.into(), stride], span));
    func[it.latch].terminator.edges_mut()[it.back_edge].args.push(next.into());
}
