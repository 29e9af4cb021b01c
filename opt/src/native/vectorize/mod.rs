//! Loop vectorization (Allen and Kennedy, "Automatic Translation of FORTRAN Programs to Vector
//! Form", 1987).
//!
//! ```text
//! for i in 0..n {                  if a and b are different arrays, or k is harmless {
//!     x = b[i + k]                     for i in steps of 8, while 8 are left {
//!     a[i] = x * 2.0        =>             x = b[i + k..i + k + 8]
//! }                                        a[i..i + 8] = x * 2.0
//!                                  }   }
//!                                  the original loop, for the iterations that are left
//! ```
//!
//! The loop must be innermost, and its only exit must test a counter at its bottom. Nothing in it
//! may trap or print, so `ranges` or `version` must have removed its bounds checks. Each variable
//! that it carries round must be an induction variable, or a *reduction* such as an integer sum.
//!
//! The new loop does a *strip* of eight iterations at a time. Within a strip, each instruction runs
//! for all eight before the next instruction does. The back end splits such a vector over as many
//! registers as this processor needs.
//!
//! That changes one order only. An instruction now runs before those *below* it in the body have
//! run for the seven iterations before. So the new order is right unless an access touches a cell
//! that an access below it touched one to seven iterations earlier, and one of the two writes.
//! Dependence analysis either rules that out, or gives a condition that does, which is tested
//! before the loop. Otherwise the loop stays as it is.
//!
//! Only integer reductions are regrouped, so floats give the same bits.
//!
//! `plan.rs` decides, and this file rewrites.

mod flatten;
mod partial_results;
mod plan;

use weir_analysis::{CountedLoop, Origins};
use weir_ir::{Builder, Function, Operand, Terminator};

use super::lanes::{Lanes, Order};
use super::nest::counted_loop;
use crate::context::{Context, PassResult};
use crate::edit::{StripLoop, StripMining, emit_polynomial, simplify_loops, split_edge};
use crate::ssa;
use flatten::{Flat, flatten};
use partial_results::{Partials, VectorLoop, carry_partials};
use plan::{Plan, plan};

/// The most loops that are tried in one function.
const MOST_LOOPS: usize = 32;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    if !super::has_unchecked_access(func) {
        return Ok(false);
    }
    let Some(loops) = simplify_loops(func, cx) else { return Ok(false) };
    let origins = Origins::new(func);
    let candidates: Vec<CountedLoop<'_>> = loops
        .last_first()
        .into_iter()
        .filter(|simple| loops.shape.loops().is_innermost(simple.id))
        .filter_map(|simple| counted_loop(func, simple))
        .filter(|counted| works_on_arrays(func, counted))
        .take(MOST_LOOPS)
        .collect();
    let mut has_vectorized = false;
    for counted in candidates {
        let span = func[counted.simple.latch].span;
        match plan(func, &counted, &origins, cx) {
            Ok(plan) => {
                cx.remark(span, || plan.to_string());
                rewrite(func, &counted, &plan);
                has_vectorized = true;
            }
            Err(obstacle) => cx.missed(span, || format!("did not vectorize this loop: {obstacle}")),
        }
    }
    if has_vectorized {
        ssa::repair(func, cx)?;
    }
    Ok(loops.has_changed || has_vectorized)
}

/// Whether the loop stores cells, or loads them and may reduce them.
fn works_on_arrays(func: &Function, counted: &CountedLoop<'_>) -> bool {
    let may_reduce = counted.inductions.len() < func[counted.simple.header].params.len();
    counted
        .simple
        .insts(func)
        .any(|(_, inst)| inst.op.is_store() || may_reduce && inst.op.is_load())
}

fn rewrite(func: &mut Function, counted: &CountedLoop<'_>, plan: &Plan) {
    let this_loop = &counted.simple;
    let params = func[this_loop.header].params.clone();
    let flat_body = flatten(func, this_loop);
    let frame = StripMining::begin(func, counted, plan.lanes, &plan.precondition);
    let setup = frame.setup;
    let span = func[this_loop.latch].span;
    let body = func.add_block(Some("vector".into()), Terminator::MissingReturn, span);

    // The strip loop has the same parameters as the original. It leaves those of reductions as they
    // are, which makes them induction variables with a step of 0.
    let mut steps = vec![Operand::int(0); params.len()];
    for induction in &counted.inductions {
        steps[induction.position] =
            emit_polynomial(&mut Builder::new(func, setup), this_loop, &induction.step);
    }
    let mut lanes = Lanes::new(Builder::new(func, body), plan.lanes);
    let mut nexts = Vec::new();
    for (&param, step) in params.iter().zip(steps) {
        nexts.push(lanes.add_induction(param, step, plan.order));
    }
    // Inside the strip loop, a vector of partial results stands in for each reduction.
    let mut partial_params = Vec::new();
    for reduction in &plan.reductions {
        partial_params.push(lanes.add_vector(reduction.var));
    }

    let direction = if plan.order == Order::EarliestFirst { 1 } else { -1 };
    for Flat { inst, place } in &flat_body {
        match plan.accesses.iter().find(|access| Some(access.place) == *place) {
            Some(access) => {
                lanes.access(
                    inst,
                    access.root_stride().map(|stride| stride.wrapping_mul(direction)),
                );
            }
            None => lanes.compute(inst),
        }
    }

    let mut all_partials = Vec::new();
    for (reduction, param) in plan.reductions.iter().zip(partial_params) {
        all_partials.push(Partials { param, next: lanes.vector(reduction.next) });
    }
    frame.finish(func, StripLoop { header: body, latch: body, nexts });
    if !plan.reductions.is_empty() {
        let blocks = VectorLoop { setup, body, exit: split_edge(func, body, StripLoop::EXIT) };
        for (reduction, partials) in plan.reductions.iter().zip(all_partials) {
            carry_partials(func, blocks, reduction, partials);
        }
    }
}
