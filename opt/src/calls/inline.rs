//! Inlining, bottom-up over the call graph, so that a callee is measured with its own callees in
//! it.

use weir_analysis::CallGraph;
use weir_ir::{
    Block, BlockData, FuncId, Function, Inst, Op, Operand, Program, SecondaryMap, Terminator, Var,
};

use crate::Context;

/// The largest callee to inline: at any call, at a call that repeats, and at its only call.
const ANYWHERE: usize = 16;
const REPEATED: usize = 100;
const ONLY_CALL: usize = 600;
/// A function with a loop, where the call itself hardly matters.
const LOOPING: usize = 40;
/// A recursive function may grow to this size by taking in copies of itself.
const RECURSIVE: usize = 90;
/// No caller grows past this.
const LARGEST_CALLER: usize = 1500;

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) {
    let calls = CallGraph::new(program);
    let mut call_counts = SecondaryMap::<FuncId, usize>::new();
    calls.bottom_up().for_each(|id| {
        call_counts[id] = calls.callers(id).count() + usize::from(calls.is_root(id))
    });
    // Unlike `call_counts`, this goes down as calls are inlined.
    let mut calls_left = call_counts.clone();
    let mut sizes = SecondaryMap::<FuncId, (usize, bool)>::new();
    let measure =
        |func: &Function, cx: &Context<'_>| (func.size(), !cx.shape(func).loops().is_empty());
    for id in calls.bottom_up() {
        cx.enter(program, id);
        sizes[id] = measure(&program.functions[id], cx);
    }
    for id in calls.bottom_up() {
        cx.enter(program, id);
        let caller = &program.functions[id];
        let (shape, mut size) = (cx.shape(caller), sizes[id].0);
        let mut chosen = Vec::new();
        for &block in shape.rpo() {
            for (index, inst) in caller[block].insts.iter().enumerate() {
                let Op::Call(callee) = inst.op else { continue };
                let ((growth, has_loop), name) = (sizes[callee], &program.functions[callee].name);
                let repeats_in_loop = shape.loops().innermost(block).is_some();
                let (repeats, has_unfolded) = (
                    repeats_in_loop || calls.is_recursive(id),
                    chosen.iter().any(|site: &(_, _, FuncId)| site.2 == id),
                );
                let limit = match () {
                    // Calls without effects often overlap. With only the first inlined, `pre` finds
                    // the later ones among its inner calls.
                    _ if callee == id
                        && cx.is_native()
                        && cx.effects(inst).is_repeatable()
                        && has_unfolded
                        && !repeats_in_loop =>
                    {
                        continue;
                    }
                    _ if calls.share_cycle(id, callee) => RECURSIVE.saturating_sub(size),
                    _ if calls.is_recursive(callee) && cx.is_native() => 0,
                    _ if calls.is_recursive(callee) => LOOPING,
                    _ if call_counts[callee] == 1 => ONLY_CALL,
                    // Machine code gains little from saving a call that runs once, or that runs a
                    // loop.
                    _ if cx.is_native() && !repeats => ANYWHERE,
                    _ if cx.is_native() && has_loop => LOOPING,
                    _ => REPEATED,
                };
                if growth > limit.min(LARGEST_CALLER.saturating_sub(size)) {
                    cx.missed(inst.span, || {
                        format!(
                            "did not inline `{name}`: \
                             its {growth} instructions are over the budget here"
                        )
                    });
                    continue;
                }
                cx.remark(inst.span, || format!("inlined `{name}`"));
                size += growth;
                chosen.push((block, index, callee));
            }
        }
        if !chosen.is_empty() {
            let mut func = caller.clone();
            // Later calls first, so that splitting a block leaves the earlier positions valid.
            for &(block, index, callee) in chosen.iter().rev() {
                splice(&mut func, block, index, &program.functions[callee]);
                for inner in callees(&program.functions[callee]) {
                    call_counts[inner] += 1;
                    calls_left[inner] += 1;
                }
                calls_left[callee] -= 1;
            }
            // Only now are the counts final: a copy of a recursive function brings its calls along.
            for &(_, _, callee) in &chosen {
                if calls_left[callee] == 0 && !calls.is_recursive(callee) {
                    discard_body(&mut program.functions[callee]);
                }
            }
            crate::control::simplify::run(&mut func, cx);
            sizes[id] = measure(&func, cx);
            program.functions[id] = func;
            cx.touch(id);
        }
    }
    crate::scalar::dce::remove_uncalled(program, cx);
}

fn callees(func: &Function) -> impl Iterator<Item = FuncId> + '_ {
    func.insts().filter_map(|inst| if let Op::Call(callee) = inst.op { Some(callee) } else { None })
}

/// Frees a function that nothing calls any more, ahead of its removal. Each link in a long chain of
/// calls would otherwise keep its copy of all the links below it.
fn discard_body(func: &mut Function) {
    *func = Function::new(func.name.clone(), func.result, func.span);
    func.add_block(None, Terminator::MissingReturn, func.span);
}

/// Replaces the call at `index` of `block` by a copy of `callee`.
pub(crate) fn splice(func: &mut Function, block: Block, index: usize, callee: &Function) {
    let mut after = BlockData::default();
    let data = &mut func[block];
    (after.insts, after.span, after.heat) = (data.insts.split_off(index + 1), data.span, data.heat);
    let Some(Inst { dest, args, span, .. }) = data.insts.pop() else { return };
    after.params.extend(dest);

    let first = func.blocks.len() as u32;
    let moved = |block: Block| Block::from_u32(first + block.as_u32());
    let continuation = Block::from_u32(first + callee.blocks.len() as u32);
    after.terminator = std::mem::replace(
        &mut func[block].terminator,
        Terminator::Jump(moved(Block::ENTRY).into()),
    );
    func[block].span = span;

    let mut renamed = SecondaryMap::<Var, Option<Operand>>::new();
    callee.params.iter().zip(args).for_each(|(&param, arg)| renamed[param] = Some(arg));
    let mut copies: Vec<BlockData> = callee.blocks.values().cloned().collect();
    for var in copies.iter_mut().flat_map(|copy| {
        copy.params.iter_mut().chain(copy.insts.iter_mut().flat_map(|inst| &mut inst.dest))
    }) {
        let new = func.vars.push(callee.vars[*var].clone());
        renamed[std::mem::replace(var, new)] = Some(new.into());
    }
    for mut copy in copies {
        copy.replace_uses(|var| renamed[var]);
        copy.terminator.edges_mut().iter_mut().for_each(|edge| edge.to = moved(edge.to));
        if let Terminator::Return(value) = copy.terminator {
            copy.terminator = Terminator::jump(
                continuation,
                value.filter(|_| dest.is_some()).into_iter().collect(),
            );
        }
        func.blocks.push(copy);
    }
    func.blocks.push(after);
}
