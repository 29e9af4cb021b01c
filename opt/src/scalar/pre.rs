//! Partial redundancy elimination on SSA form.
//!
//! An instruction in a join block is translated through the block's parameters to each incoming
//! edge. If some edges have its result already, the others compute it, and it becomes a parameter.
//! No path computes more than before. A call of a function without effects counts as an expression.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use weir_analysis::dataflow::Expression;
use weir_analysis::{Definitions, Site};
use weir_ir::{Block, Effects, Function, Inst, Op, Operand, Var};

use crate::Context;
use crate::edit::split_edge;

/// The most edges into a join, and computations of one expression, that are looked at.
const MOST_CANDIDATES: usize = 8;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let is_candidate = |inst: &Inst| {
        // The processor compares anew for each branch, so it gains nothing from a saved outcome.
        let is_flag = cx.is_native() && matches!(inst.op, Op::Binary(op) if op.is_comparison());
        inst.dest.is_some()
            && cx.effects(inst).is_repeatable()
            && !matches!(inst.op, Op::Copy | Op::Undef)
            && !is_flag
    };
    let shape = cx.shape(func);
    let is_join = |&block: &Block| (2..=MOST_CANDIDATES).contains(&shape.predecessors(block).len());
    let joins: Vec<Block> = shape.rpo().iter().copied().filter(is_join).collect();
    if joins.is_empty() {
        return false;
    }
    let (mut defs, frequencies) = (Definitions::new(func), cx.frequencies(func));
    let mut computed = FxHashMap::<Expression, SmallVec<[(Var, Block); 1]>>::default();
    for (block, data) in &func.blocks {
        for inst in data.insts.iter().filter(|inst| is_candidate(inst)) {
            computed
                .entry(key(inst.op, inst.args.clone()))
                .or_default()
                .extend(inst.dest.map(|dest| (dest, block)));
        }
    }
    let mut has_changed = false;
    for join in joins {
        // Each edge by its original source, and by where it starts now that it may be split.
        let mut edges: Vec<_> = shape.incoming(join).map(|edge| (edge, edge)).collect();
        let mut passed = Effects::empty();
        for inst in std::mem::take(&mut func[join].insts) {
            let effects = cx.effects(&inst) & Effects::VISIBLE;
            // Which of two endless computations runs first cannot be told.
            let may_move =
                effects.is_empty() || passed.is_empty() || passed | effects == Effects::DIVERGES;
            let is_translatable = inst
                .uses()
                .all(|var| !matches!(defs.site(var), Site::Inst(block, _) if block == join));
            let translate =
                |func: &Function, (from, position): (Block, usize)| -> SmallVec<[Operand; 3]> {
                    let incoming = |arg: Operand| match arg.var().map(|var| defs.site(var)) {
                        Some(Site::Param(block, index)) if block == join => {
                            func[from].terminator.edges()[position].args[index]
                        }
                        _ => arg,
                    };
                    inst.args.iter().copied().map(incoming).collect()
                };
            let (mut found, mut gain) = (Vec::new(), 0.0);
            for &((source, position), now) in
                edges.iter().filter(|_| may_move && is_translatable && is_candidate(&inst))
            {
                let holders = computed
                    .get(&key(inst.op, translate(func, now)))
                    .into_iter()
                    .flatten()
                    .take(MOST_CANDIDATES);
                let holder = holders
                    .filter(|(_, block)| shape.dominators().dominates(*block, source))
                    .map(|&(var, _)| var)
                    .next();
                // Splitting an edge costs a jump, unless a constant has to be put on it anyway.
                let terminator = &func[now.0].terminator;
                let costs_jump = terminator.edges().len() == 2
                    && terminator.edges()[now.1].args.iter().all(|arg| arg.var().is_some());
                gain += frequencies.edge(source, position)
                    * if holder.is_some() { 1.0 } else { -f64::from(costs_jump) };
                found.push(holder);
            }
            // Moving a computation onto the way round a loop would save nothing but its first run.
            let only_rotates = edges.iter().zip(&found).any(|(((source, _), _), holder)| {
                holder.is_none() && shape.is_back_edge(*source, join)
            });
            let Some(dest) = inst.dest.filter(|_| gain > 0.0 && !only_rotates) else {
                passed |= effects;
                func[join].insts.push(inst);
                continue;
            };
            cx.remark(inst.span, || {
                format!("this `{}` is now computed only on the paths that lack it", inst.op.name())
            });
            let translated: Vec<_> = edges.iter().map(|&(_, now)| translate(func, now)).collect();
            for (((_, now), holder), args) in edges.iter_mut().zip(found).zip(translated) {
                let value = holder.unwrap_or_else(|| {
                    if func[now.0].terminator.edges().len() == 2 {
                        *now = (split_edge(func, now.0, now.1), 0);
                    }
                    let value = func.add_version(dest);
                    func[now.0].insts.push(Inst { dest: Some(value), args, ..inst.clone() });
                    value
                });
                func[now.0].terminator.edges_mut()[now.1].args.push(value.into());
            }
            func[join].params.push(dest);
            defs.update_params(func, join);
            has_changed = true;
        }
    }
    has_changed
}

/// The expression with the operands of a commutative operation in a fixed order.
fn key(op: Op, mut args: SmallVec<[Operand; 3]>) -> Expression {
    if matches!(op, Op::Binary(op) if op.swapped() == Some(op)) {
        args.sort_unstable();
    }
    Expression { op, args }
}
