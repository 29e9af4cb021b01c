//! Partial inlining (Zhao and Amaral, "Function Outlining and Partial Inlining", 2005), for the
//! quick ways out of a recursive function.
//!
//! ```text
//! r = fib(n - 1)    =>    r = if n - 1 < 2 { n - 1 } else { fib(n - 1) }
//! ```
//!
//! Most calls in a tree of calls are its leaves, and they then cost a test in place of a frame.
//! What is inlined is pure, so it does no harm that the real call starts over and runs it again.

use std::collections::VecDeque;

use weir_analysis::{CallGraph, Place, Shape};
use weir_ir::{Block, Builder, FuncId, Function, Op, Operand, Program, SecondaryMap, Terminator};

use crate::calls::inline::splice;
use crate::context::{Context, PassResult};
use crate::control::simplify::simplify_cfg;
use crate::edit::remove_unreachable;

/// The most instructions before a quick way out, and the most calls treated in one function.
const LARGEST: usize = 10;
const MOST_CALLS: usize = 12;

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) -> PassResult {
    let calls = CallGraph::new(program);
    let recursive: Vec<FuncId> = calls.bottom_up().filter(|&id| calls.is_recursive(id)).collect();
    let mut stubs = SecondaryMap::<FuncId, Option<Function>>::new();
    for &id in &recursive {
        cx.enter(program, id);
        stubs[id] = stub(&program.functions[id], id, cx);
    }
    let mut has_changed = false;
    for id in recursive {
        cx.enter(program, id);
        let func = &mut program.functions[id];
        let mut sites = Vec::new();
        for (place, inst) in Place::insts(func, func.block_ids()) {
            if let Op::Call(callee) = inst.op
                && let Some(stub) = &stubs[callee]
                && sites.len() < MOST_CALLS
            {
                sites.push((place, stub));
            }
        }
        if sites.is_empty() {
            continue;
        }
        // Later calls first, so that splitting a block leaves the earlier places valid.
        for (place, stub) in sites.into_iter().rev() {
            cx.remark(place.inst(func).span, || {
                format!("tests for the base case of `{}` before calling it", stub.name)
            });
            splice(func, place, stub);
        }
        simplify_cfg(func, cx);
        cx.unsettle(id);
        has_changed = true;
    }
    Ok(has_changed)
}

/// A function that does what `func` does, and calls it for all but its quick ways out.
fn stub(func: &Function, id: FuncId, cx: &Context<'_>) -> Option<Function> {
    let is_quick = quick_blocks(func, &cx.shape(func));
    if !is_quick[Block::ENTRY] {
        return None;
    }
    let mut stub = func.clone();
    let slow = stub.add_block(None, Terminator::MissingReturn, func.span);
    let result = func.result.map(|ty| stub.add_var(None, ty));
    let args: Vec<Operand> = func.params.iter().copied().map(Operand::Var).collect();
    Builder::new(&mut stub, slow).push(Op::Call(id), result, &args);
    stub[slow].terminator = Terminator::Return(result.map(Operand::Var));
    for data in stub.blocks.values_mut() {
        for edge in data.terminator.edges_mut() {
            if !is_quick[edge.to] {
                *edge = slow.into();
            }
        }
    }
    remove_unreachable(&mut stub, cx);
    Some(stub)
}

/// The first few pure blocks, as far as they lie on a way from the entry to a return.
fn quick_blocks(func: &Function, shape: &Shape) -> SecondaryMap<Block, bool> {
    let mut is_quick = SecondaryMap::<Block, bool>::new();
    let mut room = LARGEST;
    let mut pending = VecDeque::from([Block::ENTRY]);
    while let Some(block) = pending.pop_front() {
        let size = func[block].insts.len() + 1;
        if size <= room
            && !is_quick[block]
            && shape.loops().innermost(block).is_none()
            && func[block].insts.iter().all(|inst| inst.effects().is_empty())
        {
            is_quick[block] = true;
            room -= size;
            pending.extend(shape.successors(block));
        }
    }
    // A block that leads to no quick return would only repeat work.
    for &block in shape.rpo().iter().rev() {
        is_quick[block] &= matches!(func[block].terminator, Terminator::Return(_))
            || shape.successors(block).iter().any(|&next| is_quick[next]);
    }
    is_quick
}
