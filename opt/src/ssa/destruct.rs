//! Out of SSA form. What coalescing could not merge becomes copies on edges.
//!
//! The copies of one edge happen at once, so they are ordered, and a cycle is broken with a
//! temporary (the swap problem). They go on a block of their own unless they cannot harm the
//! branch's other edge (the lost-copy problem).

use rustc_hash::{FxHashMap, FxHashSet};
use weir_analysis::{Coalescing, coalesce};
use weir_ir::{Block, Function, Inst, Operand, Program, Span, Var};

use crate::Context;
use crate::edit::split_edge;

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) {
    cx.refresh(program);
    cx.each_function(program, destruct);
    cx.is_ssa = false;
    cx.refresh(program);
}

fn destruct(func: &mut Function, cx: &Context<'_>) -> bool {
    if !func.has_block_params() {
        return false;
    }
    // Hand-written code may have block parameters and yet not be in SSA form.
    super::repair(func, cx);
    let (shape, frequencies) = (cx.shape(func), cx.frequencies(func));
    let Coalescing { mut classes, live_in } = coalesce(func, &shape, &frequencies);
    func.replace_uses(|var| Some(classes.find(var).into()));
    let defs = func.blocks.values_mut().flat_map(|data| {
        data.params.iter_mut().chain(data.insts.iter_mut().flat_map(|inst| &mut inst.dest))
    });
    defs.chain(&mut func.params).for_each(|var| *var = classes.find(*var));

    for block in func.block_ids() {
        let terminator = func[block].terminator.clone();
        func[block].terminator.edges_mut().iter_mut().for_each(|edge| edge.args.clear());
        for (position, edge) in terminator.edges().iter().enumerate() {
            let moves: Vec<_> = func[edge.to]
                .params
                .iter()
                .copied()
                .zip(edge.args.iter().copied())
                .filter(|&(dest, source)| source != dest.into())
                .collect();
            if moves.is_empty() {
                continue;
            }
            let copies = sequence(func, &moves, func[block].span);
            let mut can_precede_branch = |other: &weir_ir::Edge| {
                let written: FxHashSet<Var> = moves.iter().map(|&(dest, _)| dest).collect();
                let needed =
                    other.args.iter().copied().chain(terminator.operand()).filter_map(Operand::var);
                let harms = needed
                    .chain(live_in[other.to].iter().map(|&var| classes.find(var)))
                    .any(|var| written.contains(&var));
                // A block of their own costs a jump, but runs only when the edge is taken.
                let count = copies.len() as f64;
                !harms
                    && count * frequencies.block(block)
                        < (count + 1.0) * frequencies.edge(block, position)
            };
            let is_shared = terminator
                .edges()
                .get(1 - position)
                .is_some_and(|other| !can_precede_branch(other));
            let home: Block = if is_shared { split_edge(func, block, position) } else { block };
            func[home].insts.extend(copies);
        }
    }
    func.blocks.values_mut().for_each(|data| data.params.clear());
    true
}

/// Copies with the effect of making all `moves` at once.
fn sequence(func: &mut Function, moves: &[(Var, Operand)], span: Span) -> Vec<Inst> {
    let mut sources: FxHashMap<Var, Operand> = moves.iter().copied().collect();
    let mut readers = FxHashMap::<Var, usize>::default();
    moves
        .iter()
        .filter_map(|(_, source)| source.var())
        .for_each(|var| *readers.entry(var).or_default() += 1);
    let mut copies = Vec::new();
    // A variable can be overwritten once no waiting move reads it, which may release its own
    // source.
    for &(first, _) in moves {
        let mut next = Some(first);
        while let Some((dest, source)) = next
            .filter(|dest| readers.get(dest).is_none_or(|&count| count == 0))
            .and_then(|dest| sources.remove_entry(&dest))
        {
            copies.push(Inst::copy(dest, source, span));
            next =
                source.var().inspect(|var| _ = readers.entry(*var).and_modify(|count| *count -= 1));
        }
    }
    // Only cycles are left.
    for &(first, _) in moves {
        if sources.contains_key(&first) {
            let saved = func.add_version(first);
            copies.push(Inst::copy(saved, first.into(), span));
            let mut next = Some(first);
            while let Some((dest, source)) = next.and_then(|dest| sources.remove_entry(&dest)) {
                copies.push(Inst::copy(
                    dest,
                    if source == first.into() { saved.into() } else { source },
                    span,
                ));
                next = source.var();
            }
        }
    }
    copies
}
