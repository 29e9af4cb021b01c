//! Loop interchange (Allen and Kennedy, "Automatic Loop Interchange", 1984).
//!
//! ```text
//! for i {                                     for j {
//!     for j { x[i] += a[j][i] }       =>          for i { x[i] += a[j][i] }
//! }                                           }
//! ```
//!
//! An inner loop that walks down a column takes a new cache line for every cell. With the loops
//! exchanged, it walks along a row, and can be vectorized.
//!
//! The same iterations run, in another order. Two of them change places if one has the later `i`
//! and the earlier `j`. So that is right unless two accesses meet at such a distance. Dependence
//! analysis either rules that out, or gives a condition that does. The original nest is kept for
//! when the condition fails.
//!
//! Whatever stood between the two loops now runs in every iteration, until `licm` sorts it out. The
//! last iteration is still the last, so the code after the nest needs no change.

use weir_analysis::{Access, Dependence, Dependences, Distance, Origins, Predicate, UniformNest};
use weir_ir::{BinOp, Block, Builder, Edge, Function, Operand, Terminator, UnOp};

use super::nest::{Obstacle, is_shorter, uniform_nest};
use super::pattern::Pattern;
use crate::context::{Context, PassResult};
use crate::edit::{add_fallback, emit_guard, simplify_loops};
use crate::ssa;

const MOST_NESTS: usize = 12;
/// A shorter row is no better than a column.
const FEWEST_TRIPS: u64 = 16;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    if !super::has_unchecked_access(func) {
        return Ok(false);
    }
    let Some(loops) = simplify_loops(func, cx) else { return Ok(false) };
    let origins = Origins::new(func);
    let nests = loops.inside_out().filter_map(|outer| uniform_nest(func, outer)).take(MOST_NESTS);
    let mut plans = Vec::new();
    for nest in nests {
        let dependences = Dependences::new(func, nest.outer.simple, &origins);
        if !pays(func, &nest, dependences.accesses()) {
            continue;
        }
        let span = func[nest.outer.simple.latch].span;
        match plan(func, &nest, &dependences, cx) {
            Ok(plan) => {
                cx.remark(span, || "exchanged this loop with the one inside it".to_owned());
                plans.push((nest, plan));
            }
            Err(obstacle) => {
                cx.missed(span, || format!("did not interchange this nest: {obstacle}"))
            }
        }
    }
    if plans.is_empty() {
        return Ok(loops.has_changed);
    }
    for (nest, plan) in plans {
        rewrite(func, &nest, plan);
    }
    ssa::repair(func, cx)?;
    Ok(true)
}

/// Some column must become a row, and no row a column. Nor may each iteration of the new inner loop
/// have to wait for the store of the one before.
fn pays(func: &Function, nest: &UniformNest<'_>, accesses: &[Access]) -> bool {
    let mut has_column = false;
    for access in accesses {
        match Pattern::of(func, nest, accesses, access) {
            Pattern::Apart => return false,
            pattern if pattern.is_in_place() && access.is_write => return false,
            pattern => has_column |= pattern == Pattern::Columns,
        }
    }
    has_column
        && accesses.iter().any(|access| access.is_write)
        && !is_shorter(&nest.outer.counter, FEWEST_TRIPS)
}

struct Plan {
    path: Path,
    precondition: Predicate,
}

/// One iteration of the outer loop.
struct Path {
    /// Its blocks, in the order in which they run.
    blocks: Vec<Block>,
    /// The conditions of its invariant branches, and the outcomes that keep to these blocks.
    outcomes: Vec<(Operand, bool)>,
}

fn plan(
    func: &Function,
    nest: &UniformNest<'_>,
    dependences: &Dependences<'_>,
    cx: &Context<'_>,
) -> Result<Plan, Obstacle> {
    let outer = &nest.outer.simple;
    let [inner] = nest.inner.as_slice() else { return Err("it has several inner loops") };
    for counted in [&nest.outer, inner] {
        if counted.inductions.len() < func[counted.simple.header].params.len() {
            return Err("each iteration needs a value from the one before");
        }
    }
    let is_rectangle = inner
        .inductions
        .iter()
        .all(|induction| outer.is_invariant(induction.init) && outer.is_fixed(&induction.step));
    if !is_rectangle || inner.simple.header != inner.simple.latch {
        return Err("its inner loop branches, or depends on the outer one");
    }
    if outer
        .insts(func)
        .any(|(_, inst)| !inst.op.is_unchecked_access() && !cx.effects(inst).is_empty())
    {
        return Err("something in it may trap, print or call");
    }
    let path = path_through(func, nest).ok_or("it branches between its loops")?;
    // Its index might be where the inner loop ends, and it would now be used at every step.
    let after_inner = path.blocks.iter().skip_while(|&&block| block != inner.simple.header).skip(1);
    if after_inner.flat_map(|&block| &func[block].insts).any(|inst| inst.op.is_access()) {
        return Err("it has an access after its inner loop");
    }
    let precondition = keeps_order(func, inner.simple.header, dependences)?;
    Ok(Plan { path, precondition })
}

/// Follows an iteration from the outer header, through the inner loop, to the outer latch.
fn path_through(func: &Function, nest: &UniformNest<'_>) -> Option<Path> {
    let (outer, inner) = (&nest.outer.simple, &nest.inner[0].simple);
    let (mut blocks, mut outcomes) = (vec![outer.header], Vec::new());
    let mut block = outer.header;
    while block != outer.latch {
        let edge = match &func[block].terminator {
            Terminator::Jump(edge) => edge,
            Terminator::Branch(_, edges) if block == inner.latch => &edges[1 - inner.back_edge],
            Terminator::Branch(condition, edges) if outer.is_invariant(*condition) => {
                let leads_in = |to: Block| outer.shape.dominators().dominates(to, inner.header);
                let position = edges.iter().position(|edge| leads_in(edge.to))?;
                outcomes.push((*condition, position == 0));
                &edges[position]
            }
            _ => return None,
        };
        block = edge.to;
        if blocks.contains(&block) || block != inner.header && !edge.args.is_empty() {
            return None;
        }
        blocks.push(block);
    }
    blocks.contains(&inner.header).then_some(Path { blocks, outcomes })
}

/// The condition under which every cell sees its accesses in the same order as before.
fn keeps_order(
    func: &Function,
    body: Block,
    dependences: &Dependences<'_>,
) -> Result<Predicate, Obstacle> {
    const MEET: Obstacle = "its iterations may touch the same cells";
    let mut conditions = Vec::new();
    for first in dependences.accesses() {
        if first.place.block != body && first.is_write {
            return Err("it stores between its loops");
        }
        for second in dependences.accesses() {
            // A load from between the loops is about to be repeated, so nothing may change its
            // cell.
            if first.place.block != body || second.place.block != body {
                conditions.push(dependences.never_meet(func, first, second).ok_or(MEET)?);
                continue;
            }
            match dependences.carried(func, first, second) {
                Dependence::Independent => {}
                Dependence::IndependentIf(condition) => conditions.push(condition),
                Dependence::Distance { vector, provided }
                    if matches!(vector[1], Distance::Exactly(0..)) =>
                {
                    conditions.push(provided);
                }
                Dependence::Distance { .. } | Dependence::Unknown => return Err(MEET),
            }
        }
    }
    Ok(Predicate::all(conditions))
}

/// The new inner loop is one block with all the instructions of the path.
fn rewrite(func: &mut Function, nest: &UniformNest<'_>, plan: Plan) {
    let (outer, inner) = (&nest.outer.simple, &nest.inner[0].simple);
    let fallback = add_fallback(func, outer);
    let mut holds = emit_guard(func, outer.preheader, outer, &plan.precondition);
    let mut builder = Builder::new(func, outer.preheader);
    for (condition, outcome) in plan.path.outcomes {
        let is_kept = if outcome { condition } else { builder.unary(UnOp::Not, condition) };
        holds = builder.binary(BinOp::And, holds, is_kept);
    }

    let (old_outer, old_inner) = (func[outer.latch].clone(), func[inner.latch].clone());
    let [header, body, latch] = [old_inner.span, old_outer.span, old_inner.span]
        .map(|span| func.add_block(None, Terminator::MissingReturn, span));
    func[header].label = old_inner.label;
    func[header].params = old_inner.params;
    func[header].terminator = Terminator::jump(body, fallback.args.clone());

    func[body].label = func[outer.header].label.clone();
    func[body].params = func[outer.header].params.clone();
    func[body].insts =
        plan.path.blocks.iter().flat_map(|&block| func[block].insts.clone()).collect();
    func[body].terminator = old_outer.terminator;
    let edges = func[body].terminator.edges_mut();
    edges[outer.back_edge].to = body;
    let exit = std::mem::replace(&mut edges[1 - outer.back_edge], latch.into());

    func[latch].terminator = old_inner.terminator;
    let edges = func[latch].terminator.edges_mut();
    edges[inner.back_edge].to = header;
    edges[1 - inner.back_edge] = exit;

    let entry = Edge { to: header, args: inner.inits(func).to_vec() };
    func[outer.preheader].terminator = Terminator::Branch(holds, [entry, fallback]);
}
