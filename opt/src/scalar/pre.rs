//! Partial redundancy elimination (Morel and Renvoise, "Global Optimization by Suppression of
//! Partial Redundancies", 1979), done one join at a time on SSA form (after VanDrunen and Hosking,
//! "Value-Based Partial Redundancy Elimination", 2004).
//!
//! ```text
//! yes:      x = a * 2; goto join(a)          yes:         x = a * 2; goto join(a, x)
//! no:       goto join(b)               =>    no:          t = b * 2; goto join(b, t)
//! join(p):  y = p * 2                        join(p, y):
//! ```
//!
//! A *join* is a block with several edges into it, and its parameters are the textbook's φs. An
//! instruction in a join is *partially redundant* if some of those edges have its value already. To
//! find out, it is *φ-translated* to each edge: the parameters are replaced by the edge's
//! arguments. The edges that lack the value then compute it, and it becomes a parameter.
//!
//! The pass takes what depends on its operands alone: arithmetic, and calls of functions that touch
//! no memory and print nothing. It takes no loads. In a loop's header, an invariant finds its own
//! result available on the back edge, and so is hoisted.
//!
//! Every path into the join was going to run the instruction, so no path computes more than before.
//! One that may trap or never finish does not overtake anything in the join that may print or trap.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use weir_analysis::dataflow::Expression;
use weir_analysis::{Definitions, Frequencies, Place, Shape, Site};
use weir_ir::{Block, Effects, Function, Inst, Op, Operand, Var};

use crate::context::{Context, PassResult};
use crate::edit::split_edge;

/// A join with more edges than this is left alone.
const MOST_EDGES: usize = 8;
/// How many computations of one expression are looked at.
const MOST_CANDIDATES: usize = 8;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let shape = cx.shape(func);
    let is_join = |&block: &Block| (2..=MOST_EDGES).contains(&shape.predecessors(block).len());
    let joins: Vec<Block> = shape.rpo().iter().copied().filter(is_join).collect();
    if joins.is_empty() {
        return Ok(false);
    }
    let mut pre = Pre {
        cx,
        shape: &shape,
        frequencies: cx.frequencies(func),
        defs: Definitions::new(func),
        computations: index_computations(func, cx),
    };
    let mut has_changed = false;
    for join in joins {
        has_changed |= pre.eliminate_in(func, join);
    }
    Ok(has_changed)
}

/// A block that computes an expression, and the variable that has its value from there on.
struct Computation {
    block: Block,
    result: Var,
}

type Computations = FxHashMap<Expression, SmallVec<[Computation; 1]>>;

/// An edge into the join.
struct Incoming {
    /// Where it started before the pass. The dominator tree knows only such blocks.
    source: Block,
    frequency: f64,
    /// The block that it now leaves, and its position in that block's terminator.
    from: Block,
    position: usize,
}

/// An instruction of the join, as one edge sees it.
struct Translation {
    args: SmallVec<[Operand; 3]>,
    /// A variable that has the result by the time the edge is taken.
    available: Option<Var>,
}

struct Pre<'a> {
    cx: &'a Context<'a>,
    shape: &'a Shape,
    frequencies: Frequencies,
    defs: Definitions,
    computations: Computations,
}

impl Pre<'_> {
    /// Tells whether any instruction left `join`.
    fn eliminate_in(&mut self, func: &mut Function, join: Block) -> bool {
        let mut edges = Vec::new();
        for (from, position) in self.shape.incoming(join) {
            let frequency = self.frequencies.edge(from, position);
            edges.push(Incoming { source: from, frequency, from, position });
        }
        let mut has_changed = false;
        // The visible effects of the instructions that stay in the join, so far.
        let mut passed = Effects::empty();
        for inst in std::mem::take(&mut func[join].insts) {
            let effects = self.cx.effects(&inst) & Effects::VISIBLE;
            if let Some(dest) = inst.dest
                && may_overtake(effects, passed)
                && let Some(translations) = self.plan(func, &inst, join, &edges)
            {
                self.cx.remark(inst.span, || {
                    let name = inst.op.name();
                    format!("this `{name}` is now computed only on the paths that lack it")
                });
                for (edge, translation) in edges.iter_mut().zip(translations) {
                    pass_along(func, edge, &inst, dest, translation);
                }
                // As a parameter, the result can be translated for later instructions.
                func[join].params.push(dest);
                self.defs.update_params(func, join);
                has_changed = true;
            } else {
                passed |= effects;
                func[join].insts.push(inst);
            }
        }
        has_changed
    }

    /// How each edge sees `inst`, if it is partially redundant and worth moving.
    fn plan(
        &self,
        func: &Function,
        inst: &Inst,
        join: Block,
        edges: &[Incoming],
    ) -> Option<Vec<Translation>> {
        // An operand that an instruction of the join computes does not exist yet on the edges.
        let is_local =
            |var: Var| matches!(self.defs.site(var), Site::Inst(block, _) if block == join);
        if !is_expression(inst, self.cx) || inst.uses().any(is_local) {
            return None;
        }
        let translations: Vec<Translation> =
            edges.iter().map(|edge| self.translate(func, inst, join, edge)).collect();
        self.pays(func, join, edges, &translations).then_some(translations)
    }

    fn translate(&self, func: &Function, inst: &Inst, join: Block, edge: &Incoming) -> Translation {
        let edge_args = &func[edge.from].terminator.edges()[edge.position].args;
        let mut args = inst.args.clone();
        for arg in &mut args {
            if let Operand::Var(var) = *arg
                && let Site::Param(block, index) = self.defs.site(var)
                && block == join
            {
                *arg = edge_args[index];
            }
        }
        // In SSA form a result is never overwritten, so it is available wherever its block
        // dominates.
        let computations = self.computations.get(&expression(inst.op, &args));
        let mut candidates = computations.into_iter().flatten().take(MOST_CANDIDATES);
        let above =
            candidates.find(|found| self.shape.dominators().dominates(found.block, edge.source));
        Translation { args, available: above.map(|found| found.result) }
    }

    /// Whether the computations that are saved are expected to outnumber the jumps that are added.
    fn pays(
        &self,
        func: &Function,
        join: Block,
        edges: &[Incoming],
        translations: &[Translation],
    ) -> bool {
        let mut gain = 0.0;
        for (edge, translation) in edges.iter().zip(translations) {
            if translation.available.is_some() {
                gain += edge.frequency;
            } else if self.shape.is_back_edge(edge.source, join) {
                // Computed on a back edge, the instruction would run as often as it does now.
                return false;
            } else if needs_extra_jump(func, edge) {
                gain -= edge.frequency;
            }
        }
        gain > 0.0
    }
}

/// Where each expression of the function is computed.
fn index_computations(func: &Function, cx: &Context<'_>) -> Computations {
    let mut computations = Computations::default();
    for (Place { block, .. }, inst) in Place::insts(func, func.block_ids()) {
        if let Some(result) = inst.dest
            && is_expression(inst, cx)
        {
            let known = computations.entry(expression(inst.op, &inst.args)).or_default();
            known.push(Computation { block, result });
        }
    }
    computations
}

/// Whether the result of `inst` depends on its operands alone, and is worth keeping.
fn is_expression(inst: &Inst, cx: &Context<'_>) -> bool {
    match inst.op {
        Op::Copy | Op::Undef => false,
        // The processor compares anew for each branch, so it gains nothing from a saved outcome.
        Op::Binary(op) if op.is_comparison() && cx.is_native() => false,
        _ => cx.effects(inst).is_repeatable(),
    }
}

/// The expression with the operands of a commutative operation in a fixed order.
fn expression(op: Op, args: &[Operand]) -> Expression {
    let mut args = SmallVec::from_slice(args);
    if matches!(op, Op::Binary(op) if op.is_commutative()) {
        args.sort_unstable();
    }
    Expression { op, args }
}

/// Whether code with the visible `effects` may run before code with the `passed` ones.
fn may_overtake(effects: Effects, passed: Effects) -> bool {
    // Which of two endless computations runs first cannot be told.
    effects.is_empty() || passed.is_empty() || effects | passed == Effects::DIVERGES
}

/// Code on one edge of a branch needs a block of its own, which ends in a jump. An edge that
/// passes a constant will get such a block anyway, when SSA form is left.
fn needs_extra_jump(func: &Function, edge: &Incoming) -> bool {
    let edges = func[edge.from].terminator.edges();
    edges.len() == 2 && edges[edge.position].args.iter().all(|arg| arg.var().is_some())
}

/// Makes `edge` pass the value of `inst`, computing it there if it is not available.
fn pass_along(
    func: &mut Function,
    edge: &mut Incoming,
    inst: &Inst,
    dest: Var,
    translation: Translation,
) {
    let value = match translation.available {
        Some(value) => value,
        None => {
            // Before a branch, it would also run on the way that does not lead to the join.
            if func[edge.from].terminator.edges().len() == 2 {
                edge.from = split_edge(func, edge.from, edge.position);
                edge.position = 0;
            }
            let value = func.add_version(dest);
            func[edge.from].insts.push(Inst::new(
                inst.op,
                Some(value),
                &translation.args,
                inst.span,
            ));
            value
        }
    };
    func[edge.from].terminator.edges_mut()[edge.position].args.push(value.into());
}
