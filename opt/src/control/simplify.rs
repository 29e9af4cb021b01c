//! Simplifies the CFG (the algorithm *Clean* of Cooper and Torczon, "Engineering a Compiler",
//! chapter 10).
//!
//! ```text
//! a:  print(1); if true goto b else d
//! b:  goto c                               =>    a:  print(1)
//! c:  print(2); return                               print(2); return
//! d:  print(3)
//! ```
//!
//! It decides constant branches, bypasses empty blocks, merges a block with its only successor, and
//! drops the block parameters that can have only one value. Every path runs the same instructions
//! as before, with fewer jumps between them.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use weir_analysis::Shape;
use weir_ir::{Block, Edge, Function, Operand, SecondaryMap, Terminator};

use crate::context::{Context, PassResult};
use crate::edit::{Substitution, remove_unreachable, retain_params};

/// Each round can expose more for the next, but only contrived programs need many.
const MOST_ROUNDS: usize = 8;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    Ok(simplify_cfg(func, cx))
}

/// Tells whether anything changed.
pub(crate) fn simplify_cfg(func: &mut Function, cx: &Context<'_>) -> bool {
    let block_count = func.blocks.len();
    let mut has_changed = allow_fall_through(func);
    for _ in 0..MOST_ROUNDS {
        if !round(func, cx) {
            break;
        }
        has_changed = true;
    }
    if func.blocks.len() < block_count {
        cx.remark(func.span, || format!("reduced {block_count} blocks to {}", func.blocks.len()));
    }
    has_changed
}

/// A jump that the source wrote out counts as an instruction even if it leads to the next block.
/// This lets such jumps go, and tells whether there were any.
pub(super) fn allow_fall_through(func: &mut Function) -> bool {
    let mut has_changed = false;
    for data in func.blocks.values_mut() {
        has_changed |= data.spelled_out;
        data.spelled_out = false;
    }
    has_changed
}

fn round(func: &mut Function, cx: &Context<'_>) -> bool {
    let mut has_changed = false;
    for data in func.blocks.values_mut() {
        has_changed |= data.terminator.fold();
    }
    has_changed |= remove_unreachable(func, cx);
    if cx.is_ssa {
        has_changed |= drop_trivial_params(func, &cx.shape(func));
    }
    if bypass_empty_blocks(func, cx) {
        remove_unreachable(func, cx);
        has_changed = true;
    }
    if merge_blocks(func, cx) {
        remove_unreachable(func, cx);
        has_changed = true;
    }
    has_changed
}

/// What one edge passes for a parameter.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Argument {
    /// The parameter's own value, which tells nothing new.
    Itself,
    Other(Operand),
}

/// A parameter is trivial if it only ever gets one value besides itself, or the same values as
/// another parameter of its block.
fn drop_trivial_params(func: &mut Function, shape: &Shape) -> bool {
    let mut substitution = Substitution::default();
    let mut first_with = FxHashMap::<SmallVec<[Argument; 2]>, Operand>::default();
    for &block in shape.rpo() {
        let mut is_kept = SmallVec::<[bool; 16]>::new();
        first_with.clear();
        for (index, &param) in func[block].params.iter().enumerate() {
            let mut args = SmallVec::new();
            for (from, position) in shape.incoming(block) {
                let arg = substitution.resolve(func[from].terminator.edges()[position].args[index]);
                args.push(if arg == param.into() {
                    Argument::Itself
                } else {
                    Argument::Other(arg)
                });
            }
            let value = match only_value(&args) {
                Some(value) => value,
                None => *first_with.entry(args).or_insert(param.into()),
            };
            is_kept.push(value == param.into());
            if value != param.into() {
                substitution.insert(param, value);
            }
        }
        if is_kept.contains(&false) {
            retain_params(func, shape, block, &is_kept);
        }
    }
    substitution.apply(func)
}

fn only_value(args: &[Argument]) -> Option<Operand> {
    let mut values = args.iter().filter_map(|&arg| match arg {
        Argument::Itself => None,
        Argument::Other(value) => Some(value),
    });
    let first = values.next()?;
    values.all(|value| value == first).then_some(first)
}

fn bypass_empty_blocks(func: &mut Function, cx: &Context<'_>) -> bool {
    let shortcuts = find_shortcuts(func, cx);
    let mut has_changed = false;
    for block in func.block_ids() {
        for edge in func[block].terminator.edges_mut() {
            if let Some(shortcut) = &shortcuts[edge.to] {
                edge.clone_from(shortcut);
                has_changed = true;
            }
        }
        if !cx.is_ssa {
            has_changed |= return_directly(func, block);
        }
    }
    has_changed
}

/// For each empty block, the edge that leads where the block does in the end.
fn find_shortcuts(func: &Function, cx: &Context<'_>) -> SecondaryMap<Block, Option<Edge>> {
    let shape = cx.shape(func);
    let mut is_header = SecondaryMap::<Block, bool>::new();
    for (_, header) in shape.walk().back_arcs(shape.graph()) {
        is_header[header] = true;
    }
    let mut shortcuts = SecondaryMap::<Block, Option<Edge>>::new();
    // Postorder finds a successor's answer first.
    for &block in shape.rpo().iter().rev() {
        let data = &func[block];
        let Terminator::Jump(edge) = &data.terminator else { continue };
        // Sparing headers leaves one block of an empty cycle standing.
        if !data.insts.is_empty() || !data.params.is_empty() || is_header[block] {
            continue;
        }
        let is_needed = if cx.is_ssa {
            // The loop passes would only put a preheader back.
            is_header[edge.to] && !shape.is_back_edge(block, edge.to)
        } else {
            // Outside SSA form, passing arguments is an assignment like any other.
            !edge.args.is_empty()
        };
        if !is_needed {
            shortcuts[block] = Some(shortcuts[edge.to].as_ref().unwrap_or(edge).clone());
        }
    }
    shortcuts
}

/// A jump to a lone return might as well be that return.
fn return_directly(func: &mut Function, block: Block) -> bool {
    let Terminator::Jump(edge) = &func[block].terminator else { return false };
    let target = &func[edge.to];
    let is_lone_return = target.insts.is_empty()
        && target.params.is_empty()
        && matches!(target.terminator, Terminator::Return(_));
    if !is_lone_return || func.falls_through(block) {
        return false;
    }
    let target = target.clone();
    func[block].terminator = target.terminator;
    func[block].span = target.span;
    true
}

/// Moves the contents of a block into the only predecessor that jumps to it.
fn merge_blocks(func: &mut Function, cx: &Context<'_>) -> bool {
    let shape = cx.shape(func);
    let mut substitution = Substitution::default();
    let mut has_changed = false;
    for &block in shape.rpo() {
        while let Terminator::Jump(edge) = &func[block].terminator
            && shape.sole_predecessor(edge.to).is_some()
            && (cx.is_ssa || edge.args.is_empty())
        {
            let Edge { to, args } = edge.clone();
            let mut next = std::mem::take(&mut func[to]);
            for (&param, arg) in next.params.iter().zip(args) {
                substitution.insert(param, arg);
            }
            let data = &mut func[block];
            data.insts.append(&mut next.insts);
            data.terminator = next.terminator;
            data.span = next.span;
            if data.label.is_none() && block != Block::ENTRY {
                data.label = next.label;
            }
            has_changed = true;
        }
    }
    substitution.apply(func);
    has_changed
}
