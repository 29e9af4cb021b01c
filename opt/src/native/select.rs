//! If-conversion. A branch on data, which the processor would often guess wrong, becomes a select
//! when both of its sides are a few pure instructions.

use weir_analysis::{Definitions, Shape};
use weir_ir::{BinOp, Block, Builder, Edge, Function, MachineOp, Op, Operand, Terminator, Type};

use crate::Context;

/// The most instructions on one side, and the most values to select.
const LARGEST: usize = 3;
/// How many operations lie at most between the data and the condition.
const DEEPEST: usize = 4;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let (shape, defs) = (cx.shape(func), Definitions::new(func));
    let mut plans = Vec::new();
    for &block in shape.rpo().iter().filter(|&&block| shape.loops().innermost(block).is_some()) {
        let Terminator::Branch(condition, edges) = &func[block].terminator else { continue };
        let [(yes_block, yes), (no_block, no)] =
            edges.each_ref().map(|edge| side(func, &shape, edge, cx));
        let differing =
            || yes.args.iter().zip(&no.args).filter(|(a, b)| a != b).map(|(&a, _)| func.type_of(a));
        // Selecting a float or a pointer takes more than one instruction.
        let is_cheap = differing().count() <= LARGEST
            && differing().all(|ty| ty.is_scalar() && ty != Type::FLOAT);
        if yes.to == no.to && is_cheap && depends_on_data(func, &defs, *condition, DEEPEST) {
            plans.push((block, *condition, [yes_block, no_block], [yes.clone(), no.clone()]));
        }
    }
    let has_changed = !plans.is_empty();
    for (block, condition, sides, [yes, no]) in plans {
        cx.remark(func[block].span, || "replaced this branch by a select".to_owned());
        for side in sides.into_iter().flatten() {
            let insts = std::mem::take(&mut func[side].insts);
            func[block].insts.extend(insts);
        }
        let mut builder = Builder::new(func, block);
        let select = |(a, b): (Operand, Operand)| {
            if a == b {
                a
            } else {
                builder.compute(MachineOp::Select, builder.func.type_of(a), &[condition, a, b])
            }
        };
        let args = yes.args.into_iter().zip(no.args).map(select).collect();
        func[block].terminator = Terminator::jump(yes.to, args);
    }
    has_changed && (crate::control::simplify::run(func, cx) | true)
}

/// The small block that `edge` leads to and the edge out of that, or else `edge` itself.
fn side<'a>(
    func: &'a Function,
    shape: &Shape,
    edge: &'a Edge,
    cx: &Context<'_>,
) -> (Option<Block>, &'a Edge) {
    let data = &func[edge.to];
    let is_quick = |inst: &weir_ir::Inst| {
        cx.effects(inst).is_empty() && !matches!(inst.op, Op::Call(_) | Op::Binary(BinOp::FDiv))
    };
    let is_small =
        data.params.is_empty() && data.insts.len() <= LARGEST && data.insts.iter().all(is_quick);
    match &data.terminator {
        Terminator::Jump(onward) if is_small && shape.sole_predecessor(edge.to).is_some() => {
            (Some(edge.to), onward)
        }
        _ => (None, edge),
    }
}

/// Whether `operand` comes from memory, or from the low bits of a number.
fn depends_on_data(func: &Function, defs: &Definitions, operand: Operand, depth: usize) -> bool {
    defs.inst(func, operand).filter(|_| depth > 0).is_some_and(|inst| {
        let is_bits =
            matches!(inst.op, Op::Binary(BinOp::Rem | BinOp::URem | BinOp::And | BinOp::Xor))
                && func.type_of(operand) == Type::INT;
        is_bits
            || inst.op.is_load()
            || inst.args.iter().any(|&arg| depends_on_data(func, defs, arg, depth - 1))
    })
}
