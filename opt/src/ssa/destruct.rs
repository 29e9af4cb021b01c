//! Out of SSA form (Briggs, Cooper, Harvey and Simpson, "Practical Improvements to the Construction
//! and Destruction of Static Single Assignment Form", 1998).
//!
//! ```text
//! again(x, y):  print(x)                  again:  print(x)
//!               goto again(y, x)    =>            t = x; x = y; y = t
//!                                                 goto again
//! ```
//!
//! A parameter and its argument share one variable wherever they are never live at once. What this
//! coalescing cannot merge becomes copies on edges.
//!
//! The copies of one edge happen at once, so they are ordered, and a cycle is broken with a
//! temporary (the swap problem). They go on a block of their own unless they cannot harm the
//! branch's other edge (the lost-copy problem).

use rustc_hash::{FxHashMap, FxHashSet};
use weir_analysis::{Classes, Coalescing, Frequencies, coalesce};
use weir_ir::{Block, Function, Inst, Operand, Program, Span, Terminator, Var};

use super::construct::repair;
use crate::context::{Context, PassResult};
use crate::edit::split_edge;

/// One of the assignments that an edge makes at once.
#[derive(Clone, Copy)]
struct Move {
    dest: Var,
    source: Operand,
}

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) -> PassResult {
    cx.refresh(program);
    let has_changed = cx.each_function(program, |func, cx| destruct(func, cx))?;
    cx.refresh(program);
    Ok(has_changed)
}

fn destruct(func: &mut Function, cx: &Context<'_>) -> PassResult {
    if !func.has_block_params() {
        return Ok(false);
    }
    // Hand-written code may have block parameters and yet not be in SSA form.
    repair(func, cx)?;
    let frequencies = cx.frequencies(func);
    let mut coalescing = coalesce(func, &cx.shape(func), &frequencies);
    merge_classes(func, &mut coalescing.classes);
    for block in func.block_ids() {
        replace_arguments(func, block, &mut coalescing, &frequencies);
    }
    for data in func.blocks.values_mut() {
        data.params.clear();
    }
    Ok(true)
}

/// Gives all the variables of a class one name.
fn merge_classes(func: &mut Function, classes: &mut Classes) {
    func.replace_uses(|var| Some(classes.find(var).into()));
    for data in func.blocks.values_mut() {
        let dests = data.insts.iter_mut().flat_map(|inst| &mut inst.dest);
        for var in data.params.iter_mut().chain(dests) {
            *var = classes.find(*var);
        }
    }
    for param in &mut func.params {
        *param = classes.find(*param);
    }
}

/// Turns the arguments on the edges out of `block` into copies.
fn replace_arguments(
    func: &mut Function,
    block: Block,
    coalescing: &mut Coalescing,
    frequencies: &Frequencies,
) {
    let terminator = func[block].terminator.clone();
    for edge in func[block].terminator.edges_mut() {
        edge.args.clear();
    }
    for (position, edge) in terminator.edges().iter().enumerate() {
        let mut moves = Vec::new();
        for (&dest, &source) in func[edge.to].params.iter().zip(&edge.args) {
            if source != dest.into() {
                moves.push(Move { dest, source });
            }
        }
        if moves.is_empty() {
            continue;
        }
        let copies = sequence(func, &moves, func[block].span);
        // A block of their own costs a jump, but runs only when the edge is taken.
        let count = copies.len() as f64;
        let is_cheaper_before_branch =
            count * frequencies.block(block) < (count + 1.0) * frequencies.edge(block, position);
        let stays_in_block = terminator.edges().len() == 1
            || is_cheaper_before_branch
                && !harms_other_edge(&terminator, position, &moves, coalescing);
        let home = if stays_in_block { block } else { split_edge(func, block, position) };
        func[home].insts.extend(copies);
    }
}

/// Whether making the `moves` of one edge before a branch would overwrite its condition, or
/// something that its other edge needs.
fn harms_other_edge(
    branch: &Terminator,
    position: usize,
    moves: &[Move],
    coalescing: &mut Coalescing,
) -> bool {
    let Coalescing { classes, live_in } = coalescing;
    let other = &branch.edges()[1 - position];
    let written: FxHashSet<Var> = moves.iter().map(|assignment| assignment.dest).collect();
    let read = other.args.iter().copied().chain(branch.operand()).filter_map(Operand::var);
    let live = live_in[other.to].iter().map(|&var| classes.find(var));
    read.chain(live).any(|var| written.contains(&var))
}

/// Copies with the effect of making all `moves` at once.
fn sequence(func: &mut Function, moves: &[Move], span: Span) -> Vec<Inst> {
    let mut waiting = FxHashMap::<Var, Operand>::default();
    let mut readers = FxHashMap::<Var, usize>::default();
    for &Move { dest, source } in moves {
        waiting.insert(dest, source);
        if let Operand::Var(source) = source {
            *readers.entry(source).or_default() += 1;
        }
    }
    let mut copies = Vec::new();
    // A variable can be overwritten once no waiting move reads it, which may release its own
    // source.
    for &Move { mut dest, .. } in moves {
        while readers.get(&dest).is_none_or(|&count| count == 0)
            && let Some(source) = waiting.remove(&dest)
        {
            copies.push(Inst::copy(dest, source, span));
            let Operand::Var(source) = source else { break };
            *readers.entry(source).or_default() -= 1;
            dest = source;
        }
    }
    // Only cycles are left. Each is opened by saving one of its variables.
    for &Move { dest: first, .. } in moves {
        if !waiting.contains_key(&first) {
            continue;
        }
        let saved = func.add_version(first);
        copies.push(Inst::copy(saved, first.into(), span));
        let mut dest = first;
        while let Some(Operand::Var(source)) = waiting.remove(&dest) {
            let value = if source == first { saved } else { source };
            copies.push(Inst::copy(dest, value.into(), span));
            dest = source;
        }
    }
    copies
}
