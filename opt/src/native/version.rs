//! Loop versioning. One test before a loop shows that its bounds checks will all pass, and the
//! loop then runs without them. If the test fails, a copy with the checks runs in its place, so a
//! trap still comes at the very same access. A rectangular nest is tested once as a whole.

use weir_analysis::SimpleLoop;
use weir_ir::{Block, Edge, Function, Heat, Inst, MachineOp, Op, SecondaryMap, Terminator};

use super::guard::{Below, Guard};
use super::nest::{Counted, Nest};
use crate::edit::{Copies, simplify_loops, size_of_blocks};
use crate::{Context, ssa};

/// A function may grow by this many instructions.
const ALLOWANCE: usize = 2000;

const CHECK: Op = Op::Machine(MachineOp::Check);

/// The claims to test, and the checks that they make needless.
type Plan = (Vec<Below>, Vec<(Block, usize)>);

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    if !func.insts().any(|inst| inst.op == CHECK) {
        return false;
    }
    let Some(loops) = simplify_loops(func, cx) else { return false };
    let (mut plans, mut is_planned, mut budget) = (Vec::new(), SecondaryMap::new(), ALLOWANCE);
    let outside_in: Vec<_> = loops.inside_out().collect();
    for it in outside_in.into_iter().rev().filter(|it| checks(func, it).next().is_some()) {
        let forest = loops.shape.loops();
        if forest.parent(it.id).is_some_and(|parent| is_planned[parent]) {
            continue;
        }
        let plan =
            if forest.is_innermost(it.id) { plan_loop(func, it, cx) } else { plan_nest(func, it) };
        if let Some((plan, left)) = plan.zip(budget.checked_sub(size_of_blocks(func, it.blocks())))
        {
            (is_planned[it.id], budget) = (true, left);
            plans.push((it, plan));
        }
    }
    for (it, (claims, needless)) in &plans {
        cx.remark(func[it.latch].span, || {
            format!("one test before this loop replaces {} bounds checks in it", needless.len())
        });
        let fallback = Copies::new(func, it.blocks());
        it.blocks().iter().for_each(|&block| func[fallback.of(block)].heat = Heat::Cold);
        needless.iter().rev().for_each(|&(block, index)| _ = func[block].insts.remove(index));
        let (args, holds) =
            (it.inits(func).to_vec(), Guard::new(func, *it, claims.iter().cloned()).holds);
        func[it.preheader].terminator = Terminator::Branch(
            holds,
            [it.header, fallback.of(it.header)].map(|to| Edge { to, args: args.clone() }),
        );
    }
    if !plans.is_empty() {
        ssa::repair(func, cx);
    }
    loops.has_changed || !plans.is_empty()
}

fn checks<'a>(
    func: &'a Function,
    it: &SimpleLoop<'a>,
) -> impl Iterator<Item = (Block, usize, &'a Inst)> + use<'a> {
    let all = it.blocks().iter().flat_map(move |&block| {
        func[block].insts.iter().enumerate().map(move |(index, inst)| (block, index, inst))
    });
    all.filter(|(_, _, inst)| inst.op == CHECK)
}

fn plan_loop(func: &Function, it: SimpleLoop<'_>, cx: &Context<'_>) -> Option<Plan> {
    let counted = Counted::new(func, it);
    let mut plan = Plan::default();
    for (block, index, check) in checks(func, &it) {
        // A check that some iterations skip may be out of bounds in just those.
        let counted = counted.as_ref().filter(|_| it.shape.dominators().dominates(block, it.latch));
        let lift = |counted: &Counted<'_>| {
            Below(counted.expand(func, check.args[1]), check.args[2]).lift(func, counted)
        };
        let Some(claims) = counted.and_then(lift) else {
            let reason = "its index does not follow the loop's counter in every iteration";
            cx.missed(check.span, || format!("this check stays: {reason}"));
            continue;
        };
        plan.0.extend(claims);
        plan.1.push((block, index));
    }
    Some(plan).filter(|plan| !plan.1.is_empty())
}

fn plan_nest(func: &Function, it: SimpleLoop<'_>) -> Option<Plan> {
    let nest = Nest::new(func, it)?;
    let mut plan = Plan::default();
    for (block, index, check) in checks(func, &it) {
        let claim = Below(nest.outer.expand(func, check.args[1]), check.args[2]);
        let claims = match nest.inner_at(block) {
            Some(inner) => claim.lift(func, &nest.inner[inner])?,
            None => vec![claim],
        };
        for claim in claims {
            plan.0.extend(claim.lift(func, &nest.outer)?);
        }
        plan.1.push((block, index));
    }
    Some(plan)
}
