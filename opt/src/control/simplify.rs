//! Simplifies the flow graph: decides constant branches, bypasses empty blocks, merges a block
//! with its only successor, and drops the block parameters that can have only one value.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use weir_analysis::Shape;
use weir_ir::{Block, Edge, Function, Operand, SecondaryMap, Terminator};

use crate::Context;
use crate::edit::{Substitution, remove_unreachable};

/// Each round can expose more for the next, but only contrived programs need many.
const MOST_ROUNDS: usize = 8;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let size = func.size();
    func.blocks.values_mut().for_each(|data| data.spelled_out = false);
    let (has_fewer_jumps, blocks) = (func.size() < size, func.blocks.len());
    let mut round = || {
        let has_folded =
            func.blocks.values_mut().fold(false, |any, data| data.terminator.fold() | any);
        let has_pruned = remove_unreachable(func, cx);
        let has_dropped = cx.is_ssa && drop_trivial_params(func, &cx.shape(func));
        let has_bypassed = bypass(func, cx) && (remove_unreachable(func, cx) | true);
        let has_merged = merge(func, cx) && remove_unreachable(func, cx);
        has_folded | has_pruned | has_dropped | has_bypassed | has_merged
    };
    let rounds = (0..MOST_ROUNDS).take_while(|_| round()).count();
    if func.blocks.len() < blocks {
        cx.remark(func.span, || format!("reduced {blocks} blocks to {}", func.blocks.len()));
    }
    has_fewer_jumps || rounds > 0
}

/// A parameter is trivial if it only ever gets one value besides itself, or the same values as
/// another parameter of its block.
fn drop_trivial_params(func: &mut Function, shape: &Shape) -> bool {
    let mut substitution = Substitution::default();
    let mut seen = FxHashMap::default();
    for &block in shape.rpo() {
        let mut is_kept = SmallVec::<[bool; 16]>::new();
        seen.clear();
        for (index, &param) in func[block].params.iter().enumerate() {
            let args = shape.incoming(block).map(|(from, position)| {
                substitution.resolve(func[from].terminator.edges()[position].args[index])
            });
            let args: SmallVec<[Option<Operand>; 2]> =
                args.map(|arg| Some(arg).filter(|&arg| arg != param.into())).collect();
            let first = args.iter().flatten().next().copied();
            let same = match first.filter(|first| args.iter().flatten().all(|arg| arg == first)) {
                Some(only) => only,
                None => *seen.entry(args).or_insert(param.into()),
            };
            is_kept.push(same == param.into());
            if same != param.into() {
                substitution.insert(param, same);
            }
        }
        if is_kept.contains(&false) {
            crate::edit::retain_params(func, shape, block, &is_kept);
        }
    }
    substitution.apply(func)
}

fn bypass(func: &mut Function, cx: &Context<'_>) -> bool {
    let shape = cx.shape(func);
    let mut is_header = SecondaryMap::<Block, bool>::new();
    for (_, header) in shape.walk().back_arcs(shape.graph()) {
        is_header[header] = true;
    }
    // Where each empty block leads in the end. Postorder finds a successor's answer first, and
    // leaves one block of an empty cycle standing.
    let mut shortcuts = SecondaryMap::<Block, Option<Edge>>::new();
    for &block in shape.rpo().iter().rev() {
        let data = &func[block];
        let Terminator::Jump(edge) = &data.terminator else { continue };
        // The loop passes would only put a preheader back.
        let is_preheader =
            || cx.is_ssa && !shape.is_back_edge(block, edge.to) && is_header[edge.to];
        let passes_values = !cx.is_ssa && !edge.args.is_empty();
        if data.insts.is_empty()
            && data.params.is_empty()
            && !passes_values
            && !is_header[block]
            && !is_preheader()
        {
            shortcuts[block] = Some(shortcuts[edge.to].clone().unwrap_or_else(|| edge.clone()));
        }
    }
    let mut has_changed = false;
    for block in func.block_ids() {
        for edge in func[block].terminator.edges_mut() {
            if let Some(shortcut) = &shortcuts[edge.to] {
                edge.clone_from(shortcut);
                has_changed = true;
            }
        }
        // A jump to a lone return might as well be that return.
        if let Terminator::Jump(edge) = &func[block].terminator
            && let target = &func[edge.to]
            && !cx.is_ssa
            && !func.falls_through(block)
            && target.insts.is_empty()
            && target.params.is_empty()
            && matches!(target.terminator, Terminator::Return(_))
        {
            (func[block].terminator, func[block].span) = (target.terminator.clone(), target.span);
            has_changed = true;
        }
    }
    has_changed
}

/// Moves the contents of a block into the only predecessor that jumps to it.
fn merge(func: &mut Function, cx: &Context<'_>) -> bool {
    let shape = cx.shape(func);
    let (mut substitution, mut has_changed) = (Substitution::default(), false);
    for &block in shape.rpo() {
        while let Terminator::Jump(edge) = &func[block].terminator
            && shape.sole_predecessor(edge.to).is_some()
            && (cx.is_ssa || edge.args.is_empty())
        {
            let Edge { to, args } = edge.clone();
            let mut next = std::mem::take(&mut func[to]);
            next.params.iter().zip(args).for_each(|(&param, arg)| substitution.insert(param, arg));
            let data = &mut func[block];
            data.insts.append(&mut next.insts);
            (data.terminator, data.span) = (next.terminator, next.span);
            data.label = data.label.take().or(next.label.filter(|_| block != Block::ENTRY));
            has_changed = true;
        }
    }
    substitution.apply(func);
    has_changed
}
