//! If-conversion (Allen, Kennedy, Porterfield and Warren, "Conversion of Control Dependence to Data
//! Dependence", 1983).
//!
//! ```text
//! x = a[i]                          x = a[i]
//! if x > best { best = x }    =>    best = select(x > best, x, best)
//! ```
//!
//! A branch on data, which the processor would often guess wrong, becomes a select when each of its
//! sides is a few pure instructions. Both sides then always run, which nothing can observe.

use weir_analysis::{Definitions, Shape};
use weir_ir::{
    BinOp, Block, Builder, Edge, Function, Inst, MachineOp, Op, Operand, Terminator, Type,
};

use crate::context::{Context, PassResult};
use crate::control::simplify::simplify_cfg;

/// The most instructions on one side, and the most values to select.
const LARGEST: usize = 3;
/// How many operations lie at most between the data and the condition.
const DEEPEST: usize = 4;

/// A branch whose sides meet again at once.
struct Diamond {
    block: Block,
    condition: Operand,
    if_true: Side,
    if_false: Side,
}

struct Side {
    /// Missing if the branch leads straight to the join.
    block: Option<Block>,
    to_join: Edge,
}

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let shape = cx.shape(func);
    let defs = Definitions::new(func);
    let mut diamonds = Vec::new();
    // Outside a loop, a wrong guess is too rare to matter.
    for &block in shape.rpo().iter().filter(|&&block| shape.loops().innermost(block).is_some()) {
        if let Terminator::Branch(condition, edges) = &func[block].terminator
            && depends_on_data(func, &defs, *condition, DEEPEST)
        {
            let [if_true, if_false] = edges.each_ref().map(|edge| side(func, &shape, edge, cx));
            if is_cheap_to_select(func, &if_true.to_join, &if_false.to_join) {
                diamonds.push(Diamond { block, condition: *condition, if_true, if_false });
            }
        }
    }
    if diamonds.is_empty() {
        return Ok(false);
    }
    for diamond in diamonds {
        cx.remark(func[diamond.block].span, || "replaced this branch by a select".to_owned());
        convert(func, diamond);
    }
    simplify_cfg(func, cx);
    Ok(true)
}

/// Follows `edge` through the block that it leads to, if that is small and pure.
fn side(func: &Function, shape: &Shape, edge: &Edge, cx: &Context<'_>) -> Side {
    let data = &func[edge.to];
    let is_quick = |inst: &Inst| {
        cx.effects(inst).is_empty() && !matches!(inst.op, Op::Call(_) | Op::Binary(BinOp::FDiv))
    };
    let is_small =
        data.params.is_empty() && data.insts.len() <= LARGEST && data.insts.iter().all(is_quick);
    match &data.terminator {
        Terminator::Jump(onward) if is_small && shape.sole_predecessor(edge.to).is_some() => {
            Side { block: Some(edge.to), to_join: onward.clone() }
        }
        _ => Side { block: None, to_join: edge.clone() },
    }
}

fn is_cheap_to_select(func: &Function, a: &Edge, b: &Edge) -> bool {
    let differing = a.args.iter().zip(&b.args).filter(|(a, b)| a != b);
    let mut types = differing.map(|(&arg, _)| func.type_of(arg));
    // Selecting a float or a pointer takes more than one instruction.
    a.to == b.to
        && types.clone().count() <= LARGEST
        && types.all(|ty| ty.is_scalar() && ty != Type::FLOAT)
}

/// Whether `operand` comes from memory, or from the low bits of a number.
fn depends_on_data(func: &Function, defs: &Definitions, operand: Operand, depth: usize) -> bool {
    let Some(inst) = defs.inst(func, operand).filter(|_| depth > 0) else { return false };
    let takes_bits =
        matches!(inst.op, Op::Binary(BinOp::Rem | BinOp::URem | BinOp::And | BinOp::Xor));
    takes_bits && func.type_of(operand) == Type::INT
        || inst.op.is_load()
        || inst.args.iter().any(|&arg| depends_on_data(func, defs, arg, depth - 1))
}

fn convert(func: &mut Function, diamond: Diamond) {
    let Diamond { block, condition, if_true, if_false } = diamond;
    for side in [if_true.block, if_false.block].into_iter().flatten() {
        let insts = std::mem::take(&mut func[side].insts);
        func[block].insts.extend(insts);
    }
    let mut builder = Builder::new(func, block);
    let mut args = Vec::new();
    for (a, b) in if_true.to_join.args.into_iter().zip(if_false.to_join.args) {
        let ty = builder.func.type_of(a);
        args.push(if a == b {
            a
        } else {
            builder.compute(MachineOp::Select, ty, &[condition, a, b])
        });
    }
    func[block].terminator = Terminator::jump(if_true.to_join.to, args);
}
