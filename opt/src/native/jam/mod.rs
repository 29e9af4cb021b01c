//! Unroll-and-jam: several iterations of an outer loop run through its inner loops side by side.
//!
//! Their sums then no longer wait for each other, though each is still added in its own order, and
//! a walk down a column uses more of each cache line. Each block runs for every copy, in turn,
//! before the next block does. That is right if no two copies touch the same cell, or only ever
//! within one run of one block. Float sums of copies that share no cell go into vectors.
//! What cannot be proved is tested before the loop.

mod dependence;
mod interleave;

use weir_analysis::{Origins, Polynomial};
use weir_ir::{Builder, Function, Operand, Type};

use super::guard::Guard;
use super::nest::Nest;
use crate::Context;
use crate::edit::{Widening, emit, simplify_loops, size_of_blocks};
use dependence::{Access, accesses, separate};
use interleave::interleave;

/// The iterations that run side by side: as scalars, and as vectors.
const COPIES: usize = 4;
const VECTOR_COPIES: usize = 8;
/// The most instructions in a nest worth copying, and the most copies in a function.
const LARGEST: usize = 70;
const MOST_NESTS: usize = 12;
/// Fewer iterations than this do not repay the time to compile.
const FEWEST_TRIPS: u64 = 32;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    if !func.insts().any(|inst| inst.op.is_access()) {
        return false;
    }
    let Some(loops) = simplify_loops(func, cx) else { return false };
    let origins = Origins::new(func);
    let nests: Vec<_> =
        loops.inside_out().filter_map(|it| Nest::new(func, it)).take(MOST_NESTS).collect();
    let mut has_jammed = false;
    for nest in nests {
        let span = func[nest.outer.it.latch].span;
        match jam(func, &nest, &origins, cx) {
            Ok(copies) => {
                cx.remark(span, || format!("runs {copies} iterations of this loop side by side"))
            }
            Err(reason) => {
                cx.missed(span, || format!("did not jam this loop: {reason}"));
                continue;
            }
        }
        has_jammed = true;
    }
    loops.has_changed || has_jammed
}

/// Gives the number of copies.
fn jam(
    func: &mut Function,
    nest: &Nest<'_>,
    origins: &Origins,
    cx: &Context<'_>,
) -> Result<usize, &'static str> {
    let (outer, it) = (&nest.outer, &nest.outer.it);
    if size_of_blocks(func, it.blocks()) > LARGEST {
        return Err("it is over the budget");
    } else if outer.inductions.len() < func[it.header].params.len()
        || !Widening::suits(&outer.counter)
    {
        return Err("each iteration needs a value from the one before");
    } else if nest
        .inner
        .iter()
        .chain([outer])
        .any(|counted| counted.counter.trip_count().is_some_and(|trips| trips < FEWEST_TRIPS))
    {
        return Err("it is too short");
    }
    let mut claims = Vec::new();
    let accesses = accesses(func, nest, &mut claims, cx)?;
    let has_float_sum = nest
        .inner
        .iter()
        .flat_map(|inner| &func[inner.it.header].params)
        .any(|&param| func.type_of(param) == Type::FLOAT && nest.varies[param]);
    let is_near = |stride: &Polynomial, most: u64| {
        stride.as_constant().is_some_and(|stride| stride.unsigned_abs() <= most)
    };
    let reuses = |access: &Access| {
        !is_near(&access.inner, 0)
            && (is_near(&access.outer, 0)
                || is_near(&access.outer, 1) && !is_near(&access.inner, 1))
    };
    if !has_float_sum && !accesses.iter().any(reuses) {
        return Err("its iterations share nothing");
    }
    let pairs = accesses
        .iter()
        .enumerate()
        .flat_map(|(index, a)| accesses[index..].iter().map(move |b| (a, b)));
    let conflicts: Vec<_> = pairs
        .filter(|(a, b)| {
            (a.is_write || b.is_write) && origins.may_share_region(func, a.region, b.region)
        })
        .collect();
    // Vectors run instruction by instruction, so their lanes must never share a cell.
    let is_lockstep = has_float_sum
        && accesses.iter().all(|access| !access.is_write || access.outer != Polynomial::default());
    let copies = if is_lockstep { VECTOR_COPIES } else { COPIES };
    let mut guard = Guard::new(func, *it, claims);
    conflicts.into_iter().for_each(|(a, b)| separate(&mut guard, a, b, copies));
    let allowed = guard.holds;
    if allowed == Operand::bool(false) {
        return Err("its iterations may touch the same cells");
    }
    let widening = Widening::new(func, it, &outer.counter, copies, allowed);
    let steps: Vec<Operand> = outer
        .inductions
        .iter()
        .map(|induction| emit(&mut Builder::new(func, widening.setup), it, &induction.step))
        .collect();
    let (header, latch, nexts) = interleave(func, nest, &steps, is_lockstep.then_some(&accesses));
    widening.close(func, it, header, latch, nexts);
    Ok(copies)
}
