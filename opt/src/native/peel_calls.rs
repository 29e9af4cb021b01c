//! Inlines just the quick ways out of a recursive function. Most calls in a tree of calls are its
//! leaves, and they then cost a test in place of a frame.

use weir_analysis::CallGraph;
use weir_ir::{Block, Builder, FuncId, Function, Op, Operand, Program, SecondaryMap, Terminator};

use crate::Context;
use crate::calls::inline::splice;

/// The most instructions before a quick way out, and the most calls treated in one function.
const LARGEST: usize = 10;
const MOST_CALLS: usize = 12;

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) {
    let calls = CallGraph::new(program);
    let mut stubs = SecondaryMap::<FuncId, Option<Function>>::new();
    for id in calls.bottom_up().filter(|&id| calls.is_recursive(id)) {
        cx.enter(program, id);
        stubs[id] = stub(&program.functions[id], id, cx);
    }
    for id in calls.bottom_up().filter(|&id| calls.is_recursive(id)) {
        cx.enter(program, id);
        let func = &mut program.functions[id];
        let insts = func.blocks.iter().flat_map(|(block, data)| {
            data.insts.iter().enumerate().map(move |(index, inst)| (block, index, inst.op))
        });
        let peeled = |(block, index, op): (Block, usize, Op)| {
            if let Op::Call(callee) = op {
                Some((block, index, stubs[callee].as_ref()?))
            } else {
                None
            }
        };
        let sites: Vec<_> = insts.filter_map(peeled).take(MOST_CALLS).collect();
        for &(block, index, stub) in sites.iter().rev() {
            cx.remark(func[block].insts[index].span, || {
                format!("tests for the base case of `{}` before calling it", stub.name)
            });
            splice(func, block, index, stub);
        }
        if !sites.is_empty() {
            crate::control::simplify::run(func, cx);
            cx.touch(id);
        }
    }
}

/// A function that does what `func` does, and calls it for all but its first few pure blocks.
fn stub(func: &Function, id: FuncId, cx: &Context<'_>) -> Option<Function> {
    let shape = cx.shape(func);
    let (mut is_kept, mut room) = (SecondaryMap::<Block, bool>::new(), LARGEST);
    let mut pending = std::collections::VecDeque::from([Block::ENTRY]);
    while let Some(block) = pending.pop_front() {
        let is_quick = shape.loops().innermost(block).is_none()
            && func[block].insts.iter().all(|inst| inst.effects().is_empty());
        if let Some(left) =
            room.checked_sub(func[block].insts.len() + 1).filter(|_| is_quick && !is_kept[block])
        {
            (is_kept[block], room) = (true, left);
            pending.extend(shape.successors(block));
        }
    }
    // A block that leads to no quick return would only repeat work.
    for &block in shape.rpo().iter().rev() {
        is_kept[block] &= matches!(func[block].terminator, Terminator::Return(_))
            || shape.successors(block).iter().any(|&next| is_kept[next]);
    }
    let mut stub = is_kept[Block::ENTRY].then(|| func.clone())?;
    let (slow, result) = (
        stub.add_block(None, Terminator::MissingReturn, func.span),
        func.result.map(|ty| stub.add_var(None, ty)),
    );
    Builder::new(&mut stub, slow).push(
        Op::Call(id),
        result,
        &func.params.iter().copied().map(Operand::Var).collect::<Vec<_>>(),
    );
    stub[slow].terminator = Terminator::Return(result.map(Operand::Var));
    let edges = stub.blocks.values_mut().flat_map(|data| data.terminator.edges_mut());
    edges.filter(|edge| !is_kept[edge.to]).for_each(|edge| *edge = slow.into());
    crate::edit::remove_unreachable(&mut stub, cx);
    Some(stub)
}
