//! Loop versioning (Midkiff, Moreira and Snir, "Optimizing Array Reference Checking in Java
//! Programs", 1998).
//!
//! ```text
//! for i in 0..n {                    if n - 1 < len(a) {
//!     check(a, i); ..         =>         for i in 0..n { .. }
//! }                                  } else { the original loop }
//! ```
//!
//! One test before a loop shows that its bounds checks will all pass, and the loop then runs
//! without them. If the test fails, a copy with the checks runs in its place, so a trap still comes
//! at the very same access. A uniform nest is tested once as a whole.

use weir_analysis::{InBounds, Place, Polynomial, Predicate, SimpleLoop};
use weir_ir::{Edge, Function, Heat, Inst, MachineOp, Op, SecondaryMap, Terminator};

use super::nest::{counted_loop, uniform_nest};
use crate::context::{Context, PassResult};
use crate::edit::{Copies, emit_guard, simplify_loops, size_of_blocks};
use crate::ssa;

/// A function may grow by this many instructions.
const ALLOWANCE: usize = 2000;

const CHECK: Op = Op::Machine(MachineOp::Check);

/// If all the `claims` hold before a loop, these `checks` in it always pass.
#[derive(Default)]
struct Plan {
    claims: Vec<InBounds>,
    checks: Vec<Place>,
}

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    if !func.insts().any(|inst| inst.op == CHECK) {
        return Ok(false);
    }
    let Some(loops) = simplify_loops(func, cx) else { return Ok(false) };
    let forest = loops.shape.loops();
    let mut plans = Vec::new();
    let mut is_planned = SecondaryMap::new();
    let mut budget = ALLOWANCE;
    // Outer loops first, since a plan for a nest covers the loops in it.
    for this_loop in loops.inside_out().rev() {
        let is_covered = forest.parent(this_loop.id).is_some_and(|parent| is_planned[parent]);
        if is_covered || checks(func, &this_loop).next().is_none() {
            continue;
        }
        let plan = if forest.is_innermost(this_loop.id) {
            plan_loop(func, this_loop, cx)
        } else {
            plan_nest(func, this_loop)
        };
        let size = size_of_blocks(func, this_loop.blocks());
        if let Some(plan) = plan
            && size <= budget
        {
            budget -= size;
            is_planned[this_loop.id] = true;
            plans.push((this_loop, plan));
        }
    }
    if plans.is_empty() {
        return Ok(loops.has_changed);
    }
    for (this_loop, plan) in plans {
        cx.remark(func[this_loop.latch].span, || {
            format!("one test before this loop replaces {} bounds checks in it", plan.checks.len())
        });
        version(func, &this_loop, plan);
    }
    ssa::repair(func, cx)?;
    Ok(true)
}

fn checks<'f>(
    func: &'f Function,
    this_loop: &SimpleLoop<'_>,
) -> impl Iterator<Item = (Place, &'f Inst)> {
    this_loop.insts(func).filter(|(_, inst)| inst.op == CHECK)
}

/// What a check asks for.
fn claim_of(func: &Function, this_loop: &SimpleLoop<'_>, check: &Inst) -> InBounds {
    InBounds { index: Polynomial::of(func, this_loop.defs, check.args[1]), length: check.args[2] }
}

/// Covers those checks of an innermost loop that can be covered.
fn plan_loop(func: &Function, this_loop: SimpleLoop<'_>, cx: &Context<'_>) -> Option<Plan> {
    let counted = counted_loop(func, this_loop);
    let mut plan = Plan::default();
    for (place, check) in checks(func, &this_loop) {
        // A check that some iterations skip may be out of bounds in just those. The test would then
        // fail for a loop that is fine.
        if this_loop.always_runs(place.block)
            && let Some(counted) = &counted
            && let Some(claims) = counted.lift(func, &claim_of(func, &this_loop, check))
        {
            plan.claims.extend(claims);
            plan.checks.push(place);
        } else {
            let reason = "its index does not follow the loop's counter in every iteration";
            cx.missed(check.span, || format!("this check stays: {reason}"));
        }
    }
    (!plan.checks.is_empty()).then_some(plan)
}

/// Covers all the checks of a nest, or none. Each is lifted out of its inner loop, and what that
/// leaves is lifted out of the outer one.
fn plan_nest(func: &Function, outer: SimpleLoop<'_>) -> Option<Plan> {
    let nest = uniform_nest(func, outer)?;
    let mut plan = Plan::default();
    for (place, check) in checks(func, &outer) {
        let claim = claim_of(func, &outer, check);
        let claims = match nest.inner_at(place.block) {
            Some(inner) => inner.lift(func, &claim)?,
            None => vec![claim],
        };
        for claim in &claims {
            plan.claims.extend(nest.outer.lift(func, claim)?);
        }
        plan.checks.push(place);
    }
    Some(plan)
}

fn version(func: &mut Function, this_loop: &SimpleLoop<'_>, plan: Plan) {
    let fallback = Copies::new(func, this_loop.blocks());
    for &block in this_loop.blocks() {
        func[fallback.of(block)].heat = Heat::Cold;
    }
    // Backward, so that the earlier places stay valid.
    for place in plan.checks.into_iter().rev() {
        func[place.block].insts.remove(place.index);
    }
    let all_claims = Predicate::all(plan.claims.into_iter().map(Predicate::InBounds));
    let holds = emit_guard(func, this_loop, &all_claims);
    let inits = this_loop.inits(func);
    let edges = [this_loop.header, fallback.of(this_loop.header)]
        .map(|to| Edge { to, args: inits.to_vec() });
    func[this_loop.preheader].terminator = Terminator::Branch(holds, edges);
}
