//! Tail recursion elimination (Muchnick, "Advanced Compiler Design and Implementation", chapter
//! 15), with the accumulators of Burstall and Darlington, 1977.
//!
//! ```text
//! fn fact(n):                         fn fact(n):  goto again(n, 1)
//!     if n < 2 { return 1 }     =>    again(n, acc):
//!     return n * fact(n - 1)              if n < 2 { return acc * 1 }
//!                                         goto again(n - 1, acc * n)
//! ```
//!
//! `return f(x)` becomes a jump to the start. So does `return a + f(x)`, for any associative and
//! commutative operation. The invariant is that the original call's result is the accumulator,
//! combined with the result for the current parameters.

use rustc_hash::FxHashSet;
use weir_ir::{
    BinOp, Block, Builder, FuncId, Function, Op, Operand, Program, Terminator, Type, Value, Var,
};

use crate::context::{Context, PassResult};
use crate::edit::{new_entry, remove_unreachable};

/// How many empty blocks may lie between a tail call and its return.
const MOST_JUMPS: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum When {
    Always,
    /// Only if no recursive call is left, so that `inline` can unfold the others first.
    NoCallIsLeft,
}

/// A recursive call after which the function only returns.
struct TailCall {
    block: Block,
    index: usize,
    pending: Option<Pending>,
}

/// The instruction at `index`, which combines the call's result with `operand`.
#[derive(Clone, Copy)]
struct Pending {
    op: BinOp,
    operand: Operand,
    index: usize,
}

#[derive(Clone, Copy)]
struct Accumulator {
    op: BinOp,
    var: Var,
}

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) -> PassResult {
    convert_all(program, cx, When::Always)
}

pub(crate) fn run_full_only(program: &mut Program, cx: &mut Context<'_>) -> PassResult {
    convert_all(program, cx, When::NoCallIsLeft)
}

fn convert_all(program: &mut Program, cx: &mut Context<'_>, when: When) -> PassResult {
    let mut has_changed = false;
    for id in program.functions.keys() {
        cx.enter(program, id);
        let func = &mut program.functions[id];
        let calls = calls_to_convert(func, id, when, cx);
        if !calls.is_empty() {
            convert(func, calls, cx);
            cx.unsettle(id);
            has_changed = true;
        }
    }
    Ok(has_changed)
}

fn calls_to_convert(func: &Function, id: FuncId, when: When, cx: &Context<'_>) -> Vec<TailCall> {
    let recursive_calls = func.insts().filter(|inst| inst.op == Op::Call(id)).count();
    if recursive_calls == 0 {
        return Vec::new();
    }
    let mut calls: Vec<TailCall> =
        func.block_ids().filter_map(|block| tail_call(func, id, block, cx)).collect();
    // One accumulator serves one operation.
    let op = pending_operation(&calls);
    calls.retain(|call| call.pending.is_none_or(|pending| Some(pending.op) == op));
    if when == When::NoCallIsLeft && calls.len() < recursive_calls {
        calls.clear();
    } else if calls.is_empty() {
        cx.missed(func.span, || "this recursion stays: work is left after each call".to_owned());
    } else if !can_return(func, id) {
        // It is meant to overflow the stack, and a loop would hang.
        cx.missed(func.span, || "this recursion stays: it has no base case".to_owned());
        calls.clear();
    }
    calls
}

fn pending_operation(calls: &[TailCall]) -> Option<BinOp> {
    calls.iter().find_map(|call| Some(call.pending?.op))
}

fn tail_call(func: &Function, id: FuncId, block: Block, cx: &Context<'_>) -> Option<TailCall> {
    let insts = &func[block].insts;
    let index = insts.iter().rposition(|inst| inst.op == Op::Call(id))?;
    let call_result = insts[index].dest.map(Operand::Var);
    let mut result = call_result;
    let mut pending = None;
    for (index, inst) in insts.iter().enumerate().skip(index + 1) {
        let needs_call = |operand: Operand| Some(operand) == call_result || Some(operand) == result;
        // Pure work that does not need the call can just as well come before it.
        if cx.effects(inst).is_empty() && !inst.args.iter().any(|&arg| needs_call(arg)) {
            continue;
        }
        let (Op::Binary(op), &[left, right]) = (inst.op, inst.args.as_slice()) else { return None };
        if !op.is_associative() || pending.is_some() || needs_call(left) == needs_call(right) {
            return None;
        }
        pending = Some(Pending { op, operand: if needs_call(left) { right } else { left }, index });
        result = inst.dest.map(Operand::Var);
    }
    returns_at_once(func, block, result).then_some(TailCall { block, index, pending })
}

/// Whether only a few empty blocks lie between `block` and a return, of `value` if of anything.
fn returns_at_once(func: &Function, mut block: Block, value: Option<Operand>) -> bool {
    let mut edges = Vec::new();
    while let Terminator::Jump(edge) = &func[block].terminator {
        if edges.len() == MOST_JUMPS || !func[edge.to].insts.is_empty() {
            return false;
        }
        edges.push(edge);
        block = edge.to;
    }
    let mut returned = match func[block].terminator {
        Terminator::Return(Some(returned)) => returned,
        Terminator::Return(None) => return true,
        _ => return false,
    };
    // Trace the returned value back through the parameters on the way.
    for edge in edges.into_iter().rev() {
        if let Some(position) =
            func[edge.to].params.iter().position(|&param| returned == param.into())
        {
            returned = edge.args[position];
        }
    }
    Some(returned) == value
}

/// Whether some path leaves the function without calling it again.
fn can_return(func: &Function, id: FuncId) -> bool {
    let mut pending = vec![Block::ENTRY];
    let mut seen = FxHashSet::default();
    while let Some(block) = pending.pop() {
        if func[block].insts.iter().any(|inst| inst.op == Op::Call(id)) {
            continue;
        }
        if func[block].terminator.edges().is_empty() {
            return true;
        }
        for next in func[block].terminator.successors() {
            if seen.insert(next) {
                pending.push(next);
            }
        }
    }
    false
}

fn convert(func: &mut Function, calls: Vec<TailCall>, cx: &Context<'_>) {
    let accumulator = match (pending_operation(&calls), func.result) {
        (Some(op), Some(ty)) => Some(Accumulator { op, var: func.add_var(Some("acc".into()), ty) }),
        _ => None,
    };
    for call in calls {
        replace_by_jump(func, call, accumulator, cx);
    }
    // The old entry becomes the loop's header, and takes over the function's parameters.
    let mut header_params = std::mem::take(&mut func.params);
    let mut inits = Vec::new();
    for &param in &header_params {
        let outer = func.add_version(param);
        func.params.push(outer);
        inits.push(outer.into());
    }
    if let Some(Accumulator { op, var }) = accumulator {
        header_params.push(var);
        inits.push(identity(op, func.type_of(var)).into());
        for block in func.block_ids() {
            if let Terminator::Return(Some(value)) = func[block].terminator {
                let total = Builder::new(func, block).binary(op, var.into(), value);
                func[block].terminator = Terminator::Return(Some(total));
            }
        }
    }
    func[Block::ENTRY].params = header_params;
    func[Block::ENTRY].label = Some("again".into());
    new_entry(func, inits);
    remove_unreachable(func, cx);
}

fn replace_by_jump(
    func: &mut Function,
    tail_call: TailCall,
    accumulator: Option<Accumulator>,
    cx: &Context<'_>,
) {
    let TailCall { block, index, pending } = tail_call;
    if let Some(pending) = pending {
        func[block].insts.remove(pending.index);
    }
    let call = func[block].insts.remove(index);
    cx.remark(call.span, || {
        let how = if pending.is_some() { ", with an accumulator" } else { "" };
        format!("turned this call into a jump{how}")
    });
    let mut args = call.args.to_vec();
    if let Some(Accumulator { op, var }) = accumulator {
        let mut builder = Builder { func, block, span: call.span };
        args.push(match pending {
            Some(pending) => builder.binary(op, var.into(), pending.operand),
            None => var.into(),
        });
    }
    func[block].terminator = Terminator::jump(Block::ENTRY, args);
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
