//! Loop versioning (Midkiff, Moreira and Snir, "Optimizing Array Reference Checking in Java
//! Programs", 1998).
//!
//! ```text
//! for j in 0..n {                         if i < len(a) {
//!     check(a, i); row = a[i]                 row = a[i]
//!     check(row, j); ..            =>         if n - 1 < len(row) { for j in 0..n { .. } }
//! }                                       } and if either test fails, the original loop
//! ```
//!
//! Tests before a loop show that its bounds checks will all pass, and the loop then runs without
//! them. If a test fails, a copy with the checks runs in its place, so a trap still comes at the
//! very same access. That fallback also makes it safe to load early what `licm` had to leave behind
//! a check or a branch. A uniform nest is tested once as a whole.
//!
//! `plan.rs` decides, and this file rewrites.

mod plan;

use rustc_hash::FxHashSet;
use weir_analysis::{Predicate, SimpleLoop};
use weir_ir::{
    BinOp, Block, Builder, Edge, Function, Inst, MachineOp, Op, Operand, SecondaryMap, Terminator,
    Type,
};

use super::nest::is_worth_work;
use crate::context::{Context, PassResult};
use crate::edit::{add_fallback, emit_guard, remove_nops, simplify_loops, size_of_blocks};
use crate::ssa;
use plan::Plan;

/// A function may grow by this many instructions.
const ALLOWANCE: usize = 2000;
/// The most instructions that move from the side of a branch to before it.
const MOST_SPECULATED: usize = 8;

const CHECK: Op = Op::Machine(MachineOp::Check);
const READ: Op = Op::Machine(MachineOp::Read);

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    if !func.insts().any(|inst| inst.op == CHECK) {
        return Ok(false);
    }
    let Some(loops) = simplify_loops(func, cx) else { return Ok(false) };
    let forest = loops.shape.loops();
    let memory = cx.mod_ref(func);
    let mut plans = Vec::new();
    let mut is_planned = SecondaryMap::new();
    let mut budget = ALLOWANCE;
    // Outer loops first, since a plan for a nest covers the loops in it.
    for this_loop in loops.inside_out().rev() {
        let is_covered = forest.parent(this_loop.id).is_some_and(|parent| is_planned[parent]);
        let size = size_of_blocks(func, this_loop.blocks());
        if !is_covered
            && size <= budget
            && is_worth_work(func, &this_loop)
            && this_loop.insts(func).any(|(_, inst)| inst.op == CHECK)
            && let Some(plan) = plan::plan(func, this_loop, &memory, cx)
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
            let count = plan.checks.len();
            let checks = if count == 1 { "check" } else { "checks" };
            format!("one test before this loop replaces {count} bounds {checks} in it")
        });
        version(func, &this_loop, plan);
    }
    remove_nops(func);
    ssa::repair(func, cx)?;
    Ok(true)
}

fn version(func: &mut Function, this_loop: &SimpleLoop<'_>, plan: Plan) {
    let fallback = add_fallback(func, this_loop);

    // Step 1: load the invariants, each read behind a test of its own.
    let mut block = this_loop.preheader;
    for place in plan.invariants {
        let inst = take(place.inst_mut(func));
        if inst.op == READ {
            let mut builder = Builder { func, block, span: inst.span };
            let length = builder.compute(Op::Len, Type::INT, &[inst.args[0]]);
            let is_inside = builder.binary(BinOp::Below, inst.args[1], length);
            let next = func.add_block(None, Terminator::MissingReturn, inst.span);
            func[block].terminator = Terminator::Branch(is_inside, [next.into(), fallback.clone()]);
            block = next;
        }
        func[block].insts.push(inst);
    }

    // Step 2: test the claims, and drop the checks that they cover.
    let holds = emit_guard(func, block, this_loop, &Predicate::all(plan.claims));
    let entry = Edge { to: this_loop.header, args: fallback.args.clone() };
    func[block].terminator = Terminator::Branch(holds, [entry, fallback]);
    let mut safe_cells = FxHashSet::default();
    for place in plan.checks {
        let check = take(place.inst_mut(func));
        safe_cells.insert([check.args[0], check.args[1]]);
    }

    // Step 3: those cells now exist in every iteration, whichever way its branches go.
    if plan.may_speculate {
        for &block in this_loop.blocks().iter().rev() {
            speculate(func, this_loop, block, &safe_cells);
        }
    }
}

/// Leaves a `nop`, so that all places stay valid.
fn take(inst: &mut Inst) -> Inst {
    std::mem::replace(inst, Inst::new(Op::Nop, None, &[], inst.span))
}

/// Moves the reads on a short side of a branch to before it, so that `select` can remove the
/// branch.
///
/// This relies on a check's length being that of its array on both sides of the branch. No pass may
/// put another operand there because a test has found the two equal.
fn speculate(
    func: &mut Function,
    this_loop: &SimpleLoop<'_>,
    side: Block,
    safe_cells: &FxHashSet<[Operand; 2]>,
) {
    let Some(above) = this_loop.shape.sole_predecessor(side) else { return };
    if this_loop.always_runs(side) || !func[side].params.is_empty() {
        return;
    }
    let insts = &mut func[side].insts;
    insts.retain(|inst| inst.op != Op::Nop);
    let is_safe = |inst: &&Inst| match inst.op {
        READ => safe_cells.contains(&[inst.args[0], inst.args[1]]),
        _ => inst.effects().is_empty(),
    };
    let count = insts.iter().take_while(is_safe).count();
    let leaves_little =
        matches!(&insts[count..], [] | [Inst { op: Op::Machine(MachineOp::Write), .. }]);
    if count <= MOST_SPECULATED && leaves_little && insts.iter().any(|inst| inst.op == READ) {
        let moved: Vec<Inst> = insts.drain(..count).collect();
        func[above].insts.extend(moved);
    }
}
