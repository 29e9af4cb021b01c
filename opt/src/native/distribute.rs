//! Loop distribution (Kennedy and McKinley, "Loop Distribution with Arbitrary Control Flow", 1990).
//!
//! ```text
//! for i {                                for i { b[i] = sqrt(a[i]) }
//!     s = s * 0.5 + a[i]          =>     for i { s = s * 0.5 + a[i] }
//!     b[i] = sqrt(a[i])
//! }
//! ```
//!
//! One recurrence keeps a whole loop from being vectorized. The stores that owe nothing to it get a
//! loop of their own. That is right if they never meet an access of the rest. It pays only if they
//! divide or take roots, since the processor does quicker work while it waits for the recurrence.

use rustc_hash::FxHashSet;
use weir_analysis::{Access, CountedLoop, Dependence, Dependences, Origins, Place, Predicate};
use weir_ir::{BinOp, Edge, Function, Inst, Op, Terminator, UnOp, Var};

use super::lanes::has_vector_form;
use super::nest::counted_loop;
use crate::context::{Context, PassResult};
use crate::edit::{Copies, add_fallback, emit_guard, remove_nops, simplify_loops};
use crate::ssa;

const MOST_LOOPS: usize = 8;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    if !func.insts().any(is_slow) {
        return Ok(false);
    }
    let Some(loops) = simplify_loops(func, cx) else { return Ok(false) };
    let origins = Origins::new(func);
    let plans: Vec<(CountedLoop<'_>, Plan)> = loops
        .innermost()
        .filter_map(|simple| counted_loop(func, simple))
        .filter_map(|counted| plan(func, &counted, &origins, cx).map(|plan| (counted, plan)))
        .take(MOST_LOOPS)
        .collect();
    if plans.is_empty() {
        return Ok(loops.has_changed);
    }
    for (counted, plan) in plans {
        cx.remark(func[counted.simple.latch].span, || {
            format!("gave {} of the stores in this loop a loop of their own", plan.stores.len())
        });
        rewrite(func, &counted, &plan);
    }
    remove_nops(func);
    ssa::repair(func, cx)?;
    Ok(true)
}

fn is_slow(inst: &Inst) -> bool {
    matches!(inst.op, Op::Binary(BinOp::FDiv) | Op::Unary(UnOp::Sqrt))
}

struct Plan {
    /// The stores of the first loop, by their positions in the body.
    stores: Vec<usize>,
    precondition: Predicate,
}

/// The positions of the instructions that some of the body's need, those included.
struct Slice {
    positions: FxHashSet<usize>,
    /// Whether they read a parameter that is no induction variable.
    is_recurrent: bool,
}

impl Slice {
    fn of(
        func: &Function,
        counted: &CountedLoop<'_>,
        is_root: impl Fn(usize, &Inst) -> bool,
    ) -> Slice {
        let body = &func[counted.simple.header];
        let mut needed = FxHashSet::default();
        let mut positions = FxHashSet::default();
        for (position, inst) in body.insts.iter().enumerate().rev() {
            if is_root(position, inst) || inst.dest.is_some_and(|dest| needed.contains(&dest)) {
                positions.insert(position);
                needed.extend(inst.uses());
            }
        }
        for induction in &counted.inductions {
            needed.remove(&induction.var);
        }
        Slice { positions, is_recurrent: body.params.iter().any(|param| needed.contains(param)) }
    }

    fn accesses<'a>(&self, all: &'a [Access]) -> Vec<&'a Access> {
        all.iter().filter(|access| self.positions.contains(&access.place.index)).collect()
    }
}

fn plan(
    func: &Function,
    counted: &CountedLoop<'_>,
    origins: &Origins,
    cx: &Context<'_>,
) -> Option<Plan> {
    let this_loop = counted.simple;
    let body = &func[this_loop.header].insts;
    let is_silent = |inst: &Inst| inst.op.is_unchecked_access() || cx.effects(inst).is_empty();
    if this_loop.header != this_loop.latch
        || !body.iter().any(is_slow)
        || !body.iter().all(is_silent)
    {
        return None;
    }
    let dependences = Dependences::new(func, this_loop, origins);
    let mut has_recurrence = counted.inductions.len() < func[this_loop.header].params.len();
    let mut stores = Vec::new();
    for store in dependences.accesses().iter().filter(|access| access.is_write) {
        let slice = Slice::of(func, counted, |position, _| position == store.place.index);
        let accesses = slice.accesses(dependences.accesses());
        let feeds = |load: &&Access| {
            matches!(dependences.carried(func, store, load), Dependence::Distance { .. })
        };
        if slice.is_recurrent || accesses.iter().any(feeds) {
            has_recurrence = true;
            continue;
        }
        let insts = || slice.positions.iter().map(|&position| &body[position]);
        if insts().any(is_slow)
            && insts().all(|inst| inst.op.is_access() || has_vector_form(func, inst))
            && accesses.iter().all(|access| matches!(access.root_stride(), Some(-1..=1)))
        {
            stores.push(store.place.index);
        }
    }
    if stores.is_empty() || !has_recurrence {
        return None;
    }

    // The second loop keeps the other stores, and all that is read round the loop or after it.
    let moved = Slice::of(func, counted, |position, _| stores.contains(&position));
    let uses = func.use_counts();
    let kept = Slice::of(func, counted, |position, inst| match inst.dest {
        Some(dest) => reads_of(dest, body) < uses[dest] as usize,
        None => !stores.contains(&position),
    });
    let mut conditions = Vec::new();
    for first in moved.accesses(dependences.accesses()) {
        for second in kept.accesses(dependences.accesses()) {
            conditions.push(dependences.never_meet(func, first, second)?);
        }
    }
    Some(Plan { stores, precondition: Predicate::all(conditions) })
}

/// Any other use of a variable of the body is on its back edge, or after the loop.
fn reads_of(var: Var, body: &[Inst]) -> usize {
    body.iter().flat_map(Inst::uses).filter(|&used| used == var).count()
}

/// Each loop is a whole copy without the other's stores. What it no longer needs is left to `dce`.
fn rewrite(func: &mut Function, counted: &CountedLoop<'_>, plan: &Plan) {
    let this_loop = &counted.simple;
    let second = this_loop.header;
    let fallback = add_fallback(func, this_loop);
    let first = Copies::new(func, this_loop.blocks()).of(second);
    for index in 0..func[second].insts.len() {
        if func[second].insts[index].op.is_store() {
            let block = if plan.stores.contains(&index) { second } else { first };
            Place { block, index }.inst_mut(func).rewrite(Op::Nop, &[]);
        }
    }
    let [into_first, into_second] =
        [first, second].map(|to| Edge { to, args: fallback.args.clone() });
    func[first].terminator.edges_mut()[1 - this_loop.back_edge] = into_second;
    let holds = emit_guard(func, this_loop.preheader, this_loop, &plan.precondition);
    func[this_loop.preheader].terminator = Terminator::Branch(holds, [into_first, fallback]);
}
