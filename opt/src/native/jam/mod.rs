//! Unroll-and-jam (Callahan, Cocke and Kennedy, "Estimating Interlock and Improving Balance for
//! Pipelined Architectures", 1988).
//!
//! ```text
//! for i {                            for i in steps of 2 {
//!     s = 0.0                            s0 = 0.0; s1 = 0.0
//!     for k { s += a[k][i] }    =>       for k { s0 += a[k][i]; s1 += a[k][i + 1] }
//!     y[i] = s                           y[i] = s0; y[i + 1] = s1
//! }                                  }
//!                                    the original nest, for the iterations that are left
//! ```
//!
//! Several iterations of an outer loop run through its inner loops side by side. Their sums then no
//! longer wait for each other, though each is still added in its own order, and a walk down a
//! column uses more of each cache line. Where the copies touch consecutive cells, they become the
//! lanes of vectors. That is *outer-loop vectorization*, and within each strip of columns it is the
//! same as interchanging the two loops.
//!
//! Each block runs for every copy, in turn, before the next block does. That is right if no two
//! copies touch the same cell, or only ever within one run of one block. Dependence analysis either
//! shows that, or gives a condition for it, which is tested before the nest. Otherwise the nest
//! stays as it is. This file decides, and `interleave.rs` rewrites.

mod interleave;

use weir_analysis::{Access, Dependence, Dependences, Distance, Origins, Predicate, UniformNest};
use weir_ir::{Function, Type};

use super::lanes::has_vector_form;
use super::nest::{Obstacle, is_shorter, uniform_nest};
use super::pattern::Pattern;
use crate::context::{Context, PassResult};
use crate::edit::{StripMining, simplify_loops, size_of_blocks};
use crate::ssa;
use interleave::{Layout, interleave};

/// The most instructions in a nest worth copying, and the most nests in a function.
const LARGEST: usize = 70;
const MOST_NESTS: usize = 12;
/// Fewer iterations than this do not repay the time to compile.
const FEWEST_TRIPS: u64 = 32;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    if !super::has_unchecked_access(func) {
        return Ok(false);
    }
    let Some(loops) = simplify_loops(func, cx) else { return Ok(false) };
    let origins = Origins::new(func);
    let nests: Vec<UniformNest<'_>> = loops
        .last_first()
        .into_iter()
        .filter_map(|outer| uniform_nest(func, outer))
        .take(MOST_NESTS)
        .collect();
    let mut has_jammed = false;
    for nest in nests {
        let span = func[nest.outer.simple.latch].span;
        let dependences = Dependences::new(func, nest.outer.simple, &origins);
        match plan(func, &nest, &dependences, cx) {
            Ok(Plan { layout, precondition }) => {
                let copies = layout.copies();
                cx.remark(span, || format!("runs {copies} iterations of this loop side by side"));
                let frame = StripMining::begin(func, &nest.outer, copies, &precondition);
                let strip = interleave(func, &nest, dependences.accesses(), layout, frame.setup);
                frame.finish(func, strip);
                has_jammed = true;
            }
            Err(obstacle) => cx.missed(span, || format!("did not jam this loop: {obstacle}")),
        }
    }
    if has_jammed {
        ssa::repair(func, cx)?;
    }
    Ok(loops.has_changed || has_jammed)
}

struct Plan {
    layout: Layout,
    /// What must hold before the nest, for the new order to be right.
    precondition: Predicate,
}

fn plan(
    func: &Function,
    nest: &UniformNest<'_>,
    dependences: &Dependences<'_>,
    cx: &Context<'_>,
) -> Result<Plan, Obstacle> {
    check_shape(func, nest, cx)?;
    let layout = choose_layout(func, nest, dependences.accesses())?;
    let precondition = precondition(func, dependences, layout)?;
    Ok(Plan { layout, precondition })
}

fn check_shape(func: &Function, nest: &UniformNest<'_>, cx: &Context<'_>) -> Result<(), Obstacle> {
    let outer = &nest.outer;
    if size_of_blocks(func, outer.simple.blocks()) > LARGEST {
        return Err("it is over the budget");
    }
    if outer.inductions.len() < func[outer.simple.header].params.len() {
        return Err("each iteration needs a value from the one before");
    }
    if !StripMining::suits(&outer.counter) {
        return Err("its test looks at an earlier value of its counter");
    }
    if nest.inner.iter().chain([outer]).any(|counted| is_shorter(&counted.counter, FEWEST_TRIPS)) {
        return Err("it is too short");
    }
    let mut insts = outer.simple.insts(func);
    if insts.any(|(_, inst)| !inst.op.is_unchecked_access() && !cx.effects(inst).is_empty()) {
        return Err("something in it may trap, print or call");
    }
    Ok(())
}

/// Whether an inner loop carries a float from one iteration to the next. Each addition then waits
/// for the one before, and the copies fill those waits.
fn has_float_sum(func: &Function, nest: &UniformNest<'_>) -> bool {
    let mut params = nest.inner.iter().flat_map(|inner| &func[inner.simple.header].params);
    params.any(|&param| func.type_of(param) == Type::FLOAT && nest.varies(param))
}

fn choose_layout(
    func: &Function,
    nest: &UniformNest<'_>,
    accesses: &[Access],
) -> Result<Layout, Obstacle> {
    if accesses.iter().any(|access| access.subscript.is_none()) {
        return Err("an index does not follow the counters");
    }
    let pattern = |access: &Access| Pattern::of(func, nest, accesses, access);
    let writes_in_place =
        accesses.iter().any(|access| access.is_write && pattern(access).is_in_place());
    let in_inner_loops =
        accesses.iter().filter(|access| nest.inner_at(access.place.block).is_some());
    let patterns: Vec<Pattern> = in_inner_loops.map(pattern).collect();
    let has_float_sum = has_float_sum(func, nest);
    let walks_columns = patterns.contains(&Pattern::Columns);
    let mut inner_insts = nest.inner.iter().flat_map(|inner| inner.simple.insts(func));
    let is_all_vectors = !patterns.contains(&Pattern::Apart)
        && inner_insts.all(|(_, inst)| inst.op.is_access() || has_vector_form(func, inst));
    // The lanes of a vector must never share a cell, so they cannot all write the same one.
    if !writes_in_place && is_all_vectors && (has_float_sum || walks_columns) {
        Ok(Layout::WideVectors)
    } else if !writes_in_place && has_float_sum {
        Ok(Layout::Vectors)
    } else if has_float_sum || walks_columns || patterns.contains(&Pattern::SameCells) {
        Ok(Layout::Scalars)
    } else {
        Err("its iterations share nothing")
    }
}

/// The condition under which every cell sees its accesses in the same order as before.
fn precondition(
    func: &Function,
    dependences: &Dependences<'_>,
    layout: Layout,
) -> Result<Predicate, Obstacle> {
    let later_copies = 1..=layout.copies() as i64 - 1;
    let mut conditions = Vec::new();
    for first in dependences.accesses() {
        for second in dependences.accesses() {
            match dependences.between(func, first, second, later_copies.clone()) {
                Dependence::Independent => {}
                Dependence::IndependentIf(condition) => conditions.push(condition),
                Dependence::Distance { vector, provided }
                    if layout == Layout::Scalars && is_within_one_run(first, second, &vector) =>
                {
                    conditions.push(provided);
                }
                Dependence::Distance { .. } | Dependence::Unknown => {
                    return Err("its iterations may touch the same cells");
                }
            }
        }
    }
    Ok(Predicate::all(conditions))
}

/// Whether two accesses at this distance fall into one run of one block, where scalar copies still
/// take their turns in order.
fn is_within_one_run(first: &Access, second: &Access, vector: &[Distance]) -> bool {
    let inner = &vector[1..];
    first.place.block == second.place.block
        && inner.iter().all(|&steps| steps == Distance::Exactly(0))
}
