//! Tail recursion to loops. `return f(x)` becomes a jump to the start. So does `return a + f(x)`,
//! for any associative and commutative operation: `a` goes into an accumulator, which every real
//! return then combines with its value.

use weir_ir::{
    BinOp, Block, Builder, FuncId, Function, Inst, Op, Operand, Program, Terminator, Type, Value,
};

use crate::Context;

/// A call after which the function only returns.
struct TailCall {
    block: Block,
    index: usize,
    /// What is combined with the call's result, and by which instruction of the block.
    pending: Option<(BinOp, Operand, usize)>,
}

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) {
    convert_all(program, cx, false);
}

/// Leaves a function alone if it would still be recursive, so that `inline` can unfold it first.
pub(crate) fn run_full_only(program: &mut Program, cx: &mut Context<'_>) {
    convert_all(program, cx, true);
}

fn convert_all(program: &mut Program, cx: &mut Context<'_>, is_all_or_none: bool) {
    for id in program.functions.keys() {
        cx.enter(program, id);
        if program.functions[id].insts().any(|inst| inst.op == Op::Call(id))
            && convert(&mut program.functions[id], id, is_all_or_none, cx)
        {
            cx.touch(id);
        }
    }
}

fn convert(func: &mut Function, id: FuncId, is_all_or_none: bool, cx: &Context<'_>) -> bool {
    let mut calls: Vec<TailCall> =
        func.block_ids().filter_map(|block| tail_call(func, id, block, cx)).collect();
    let op = calls.iter().find_map(|call| Some(call.pending?.0));
    calls.retain(|call| call.pending.is_none_or(|pending| Some(pending.0) == op));
    let is_recursive = |inst: &&Inst| inst.op == Op::Call(id);
    if is_all_or_none && calls.len() < func.insts().filter(is_recursive).count() {
        return false;
    } else if calls.is_empty() {
        cx.missed(func.span, || "this recursion stays: work is left after each call".to_owned());
        return false;
    } else if !can_return(func, id) {
        // It is meant to overflow the stack, and a loop would hang.
        cx.missed(func.span, || "this recursion stays: it has no base case".to_owned());
        return false;
    }
    let accumulator = op
        .zip(func.result)
        .map(|(op, ty)| (op, func.add_var(Some("acc".into()), ty), identity(op, ty)));
    for TailCall { block, index, pending } in calls {
        let mut moved = func[block].insts.split_off(index);
        pending.inspect(|&(_, _, position)| _ = moved.remove(position - index));
        let call = moved.remove(0);
        cx.remark(call.span, || {
            format!(
                "turned this call into a jump{}",
                if pending.is_some() { ", with an accumulator" } else { "" }
            )
        });
        func[block].insts.extend(moved);
        let mut builder = Builder { func, block, span: call.span };
        let total = accumulator.map(|(op, var, _)| {
            pending.map_or(var.into(), |(_, other, _)| builder.binary(op, var.into(), other))
        });
        func[block].terminator =
            Terminator::jump(Block::ENTRY, call.args.into_iter().chain(total).collect());
    }
    for block in func.block_ids() {
        if let (Terminator::Return(Some(value)), Some((op, var, _))) =
            (func[block].terminator.clone(), accumulator)
        {
            func[block].terminator =
                Terminator::Return(Some(Builder::new(func, block).binary(op, var.into(), value)));
        }
    }
    let params = func.params.clone();
    func.params = params.iter().map(|&param| func.add_version(param)).collect();
    let inits = func
        .params
        .iter()
        .map(|&param| param.into())
        .chain(accumulator.map(|(.., identity)| identity.into()))
        .collect();
    func[Block::ENTRY].params =
        params.into_iter().chain(accumulator.map(|(_, var, _)| var)).collect();
    func[Block::ENTRY].label = Some("again".into());
    let blocks = func.block_ids();
    let entry = func.add_block(None, Terminator::jump(Block::ENTRY, inits), func.span);
    func.reorder(&[entry].into_iter().chain(blocks).collect::<Vec<_>>());
    crate::edit::remove_unreachable(func, cx);
    true
}

fn tail_call(func: &Function, id: FuncId, block: Block, cx: &Context<'_>) -> Option<TailCall> {
    let insts = &func[block].insts;
    let index = insts.iter().rposition(|inst| inst.op == Op::Call(id))?;
    let (mut result, mut pending) = (insts[index].dest.map(Operand::Var), None);
    for (position, inst) in insts.iter().enumerate().skip(index + 1) {
        let depends = |operand: &Operand| {
            Some(*operand) == result
                || operand.var().is_some() && operand.var() == insts[index].dest
        };
        match (inst.op, inst.args.as_slice()) {
            (_, args) if !args.iter().any(depends) && cx.effects(inst).is_empty() => {}
            (Op::Binary(op), [a, b])
                if op.is_associative() && pending.is_none() && depends(a) != depends(b) =>
            {
                (result, pending) = (
                    inst.dest.map(Operand::Var),
                    Some((op, if depends(a) { *b } else { *a }, position)),
                );
            }
            _ => return None,
        }
    }
    (returned(func, block)? == result || func.result.is_none()).then_some(TailCall {
        block,
        index,
        pending,
    })
}

/// What the function returns after `block`, if only a few empty blocks lie between.
fn returned(func: &Function, mut block: Block) -> Option<Option<Operand>> {
    const MOST_JUMPS: usize = 4;
    let mut edges = Vec::new();
    while let Terminator::Jump(edge) = &func[block].terminator {
        if edges.len() == MOST_JUMPS || !func[edge.to].insts.is_empty() {
            return None;
        }
        edges.push(edge);
        block = edge.to;
    }
    let Terminator::Return(value) = func[block].terminator else { return None };
    let passed = |value: Operand, edge: &&weir_ir::Edge| {
        func[edge.to]
            .params
            .iter()
            .position(|&param| value == param.into())
            .map_or(value, |at| edge.args[at])
    };
    Some(value.map(|value| edges.iter().rev().fold(value, passed)))
}

/// Whether some path leaves the function without calling it again.
fn can_return(func: &Function, id: FuncId) -> bool {
    let (mut pending, mut seen) = (vec![Block::ENTRY], rustc_hash::FxHashSet::default());
    while let Some(block) = pending.pop() {
        if !func[block].insts.iter().any(|inst| inst.op == Op::Call(id)) {
            if func[block].terminator.edges().is_empty() {
                return true;
            }
            pending.extend(func[block].terminator.successors().filter(|&next| seen.insert(next)));
        }
    }
    false
}

fn identity(op: BinOp, ty: Type) -> Value {
    match op {
        BinOp::And if ty == Type::BOOL => true.into(),
        BinOp::And => (-1).into(),
        BinOp::Mul => 1.into(),
        BinOp::Min => i64::MAX.into(),
        BinOp::Max => i64::MIN.into(),
        _ => Value::zero(ty),
    }
}
