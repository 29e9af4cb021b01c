//! Loop vectorization (Allen and Kennedy, "Automatic Translation of FORTRAN Programs to Vector
//! Form", 1987).
//!
//! ```text
//! for i in 0..n {                  if a and b are different arrays, or k is harmless {
//!     x = b[i + k]                     for i in steps of 4, while more than 4 are left {
//!     a[i] = x * 2.0        =>             x = b[i + k..i + k + 4]
//! }                                        a[i..i + 4] = x * 2.0
//!                                  }   }
//!                                  the original loop, for the iterations that are left
//! ```
//!
//! The loop must be innermost, have one block, and test a counter at its bottom. Nothing in it may
//! trap or print, so `ranges` or `version` must have removed its bounds checks. Each variable that
//! it carries round must be an induction variable, or a *reduction* such as an integer sum.
//!
//! The new loop does a *strip* of four iterations at a time. Within a strip, each instruction runs
//! for all four before the next instruction does.
//!
//! That changes one order only. An instruction now runs before those *below* it in the body have
//! run for the three iterations before. So the new order is right unless an access touches a cell
//! that an access below it touched one to three iterations earlier, and one of the two writes.
//! Dependence analysis either rules that out, or gives a condition that does, which is tested
//! before the loop. Otherwise the loop stays as it is.
//!
//! Only integer reductions are regrouped, so floats give the same bits.

use weir_analysis::{Access, CountedLoop, Dependence, Dependences, Origins, Predicate, Reduction};
use weir_ir::{Builder, Function, Inst, Operand, SecondaryMap, Terminator, Type, Var};

use super::lanes::{Lanes, Mode, has_vector_form};
use super::nest::{Obstacle, counted_loop, is_shorter};
use super::partial_results::{Partial, VectorLoop, carry_partials};
use crate::context::{Context, PassResult};
use crate::edit::{StripLoop, StripMining, emit_polynomial, simplify_loops, split_edge};

/// The iterations in a strip. A vector has two lanes, so each value takes two vectors.
const STRIP: usize = 4;
/// The most instructions in a loop worth copying.
const LARGEST: usize = 80;
/// The most loops that are tried in one function.
const MOST_LOOPS: usize = 32;
/// Fewer iterations than this do not repay the time to compile.
const FEWEST_TRIPS: u64 = 16;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    if !func.insts().any(|inst| inst.op.is_unchecked_access()) {
        return Ok(false);
    }
    let Some(loops) = simplify_loops(func, cx) else { return Ok(false) };
    let origins = Origins::new(func);
    let candidates: Vec<CountedLoop<'_>> = loops
        .innermost()
        .filter_map(|simple| counted_loop(func, simple))
        .filter(|counted| works_on_arrays(func, counted))
        .take(MOST_LOOPS)
        .collect();
    let mut has_changed = loops.has_changed;
    for counted in candidates {
        let span = func[counted.simple.latch].span;
        match plan(func, &counted, &origins, cx) {
            Ok(plan) => {
                cx.remark(span, || format!("vectorized this loop, {STRIP} iterations at a time"));
                rewrite(func, &counted, &plan);
                has_changed = true;
            }
            Err(obstacle) => cx.missed(span, || format!("did not vectorize this loop: {obstacle}")),
        }
    }
    Ok(has_changed)
}

/// Whether the loop stores cells, or loads them and may reduce them.
fn works_on_arrays(func: &Function, counted: &CountedLoop<'_>) -> bool {
    let may_reduce = counted.inductions.len() < func[counted.simple.header].params.len();
    counted
        .simple
        .insts(func)
        .any(|(_, inst)| inst.op.is_store() || may_reduce && inst.op.is_load())
}

/// All that has been decided about a loop.
struct Plan {
    reductions: Vec<Reduction>,
    /// How each instruction of the body runs.
    modes: Vec<Mode>,
    /// What must hold before the loop, for the new order to be right.
    precondition: Predicate,
}

fn plan(
    func: &Function,
    counted: &CountedLoop<'_>,
    origins: &Origins,
    cx: &Context<'_>,
) -> Result<Plan, Obstacle> {
    let this_loop = counted.simple;
    if this_loop.header != this_loop.latch {
        return Err("its body branches");
    }
    let reductions = find_reductions(func, counted)?;
    if !StripMining::suits(&counted.counter) {
        return Err("its test looks at an earlier value of its counter");
    }
    if func[this_loop.header].insts.len() > LARGEST || is_shorter(&counted.counter, FEWEST_TRIPS) {
        return Err("it is too large or too short");
    }
    let dependences = Dependences::new(func, this_loop, origins);
    let accesses = dependences.accesses();
    let modes = choose_modes(func, counted, &reductions, accesses, cx)?;
    // Putting scattered cells into vectors costs more than a reduction alone can win back.
    let only_reads = accesses.iter().all(|access| !access.is_write);
    if only_reads && accesses.iter().any(|access| access.root_stride() != Some(1)) {
        return Err("its terms are not in consecutive cells");
    }
    let precondition = precondition(func, &dependences)?;
    Ok(Plan { reductions, modes, precondition })
}

/// Every parameter must be an induction variable or a reduction. Any other needs the iteration
/// before it to have finished.
fn find_reductions(func: &Function, counted: &CountedLoop<'_>) -> Result<Vec<Reduction>, Obstacle> {
    let mut reductions = Vec::new();
    for position in 0..func[counted.simple.header].params.len() {
        if counted.inductions.iter().all(|induction| induction.position != position) {
            let reduction = Reduction::at(func, &counted.simple, position);
            reductions.push(reduction.ok_or("each iteration needs a value from the one before")?);
        }
    }
    Ok(reductions)
}

/// Data from arrays goes into vectors, and so does what is computed from it. Indexes and the like
/// stay scalar.
fn choose_modes(
    func: &Function,
    counted: &CountedLoop<'_>,
    reductions: &[Reduction],
    accesses: &[Access],
    cx: &Context<'_>,
) -> Result<Vec<Mode>, Obstacle> {
    let mut is_data = SecondaryMap::<Var, bool>::new();
    for reduction in reductions {
        is_data[reduction.var] = true;
    }
    let mut modes = Vec::new();
    for (place, inst) in counted.simple.insts(func) {
        let access = accesses.iter().find(|access| access.place == place);
        let mode = match access {
            Some(access) => mode_of_access(func, access)?,
            None if !cx.effects(inst).is_empty() => {
                return Err("something in it may trap, print or call");
            }
            None if inst.uses().any(|var| is_data[var]) => {
                if !has_vector_form(inst.op) {
                    return Err("an operation has no vector form");
                }
                Mode::Vector
            }
            None if is_float_work(func, counted, inst) => Mode::Vector,
            None => Mode::Scalar,
        };
        if let Some(dest) = inst.dest {
            // Cells that are not consecutive are loaded one by one, and then put into vectors.
            is_data[dest] = mode == Mode::Vector
                || access.is_some_and(|access| access.root_stride() != Some(0));
        }
        modes.push(mode);
    }
    Ok(modes)
}

fn mode_of_access(func: &Function, access: &Access) -> Result<Mode, Obstacle> {
    if access.subscript.is_none() {
        return Err("an index does not follow the counter");
    }
    if func.type_of(access.region).element().and_then(Type::vector).is_none() {
        return Err("only `int` and `float` fit a vector");
    }
    match access.root_stride() {
        Some(1) => Ok(Mode::Vector),
        _ if access.is_write => Err("a store is not to consecutive cells"),
        _ => Ok(Mode::Scalar),
    }
}

/// Float arithmetic is slow enough to be worth putting its operands into vectors.
fn is_float_work(func: &Function, counted: &CountedLoop<'_>, inst: &Inst) -> bool {
    has_vector_form(inst.op)
        && inst.dest.is_some_and(|dest| func.type_of(dest) == Type::FLOAT)
        && inst.uses().any(|var| !counted.simple.is_invariant(var))
}

/// The condition under which no access meets one below it from earlier in the same strip.
fn precondition(func: &Function, dependences: &Dependences<'_>) -> Result<Predicate, Obstacle> {
    let earlier_in_strip = 1 - STRIP as i64..=-1;
    let accesses = dependences.accesses();
    let mut conditions = Vec::new();
    for (position, above) in accesses.iter().enumerate() {
        for below in &accesses[position + 1..] {
            match dependences.between(func, above, below, earlier_in_strip.clone()) {
                Dependence::Independent => {}
                Dependence::IndependentIf(condition) => conditions.push(condition),
                Dependence::Unknown => return Err("two accesses may touch the same cell"),
                Dependence::Distance { .. } if above.is_write => {
                    return Err("an iteration overwrites what a recent one used");
                }
                Dependence::Distance { .. } => {
                    return Err("an iteration reads what a recent one wrote");
                }
            }
        }
    }
    Ok(Predicate::all(conditions))
}

fn rewrite(func: &mut Function, counted: &CountedLoop<'_>, plan: &Plan) {
    let this_loop = &counted.simple;
    let original = func[this_loop.header].clone();
    let frame = StripMining::begin(func, counted, STRIP, &plan.precondition);
    let setup = frame.setup;
    let body = func.add_block(Some("vector".into()), Terminator::MissingReturn, original.span);

    // The strip loop has the same parameters as the original. It leaves those of reductions as they
    // are, which makes them induction variables with a step of 0.
    let mut steps = vec![Operand::int(0); original.params.len()];
    for induction in &counted.inductions {
        steps[induction.position] =
            emit_polynomial(&mut Builder::new(func, setup), this_loop, &induction.step);
    }
    let mut lanes = Lanes::new(Builder::new(func, body), STRIP);
    let mut nexts = Vec::new();
    for (&param, step) in original.params.iter().zip(steps) {
        nexts.push(lanes.add_induction(param, step));
    }
    // Inside the strip loop, vectors of partial results stand in for each reduction.
    let mut partial_params = Vec::new();
    for reduction in &plan.reductions {
        partial_params.push(lanes.add_vectors(reduction.var));
    }

    for (inst, &mode) in original.insts.iter().zip(&plan.modes) {
        lanes.run(inst, mode);
    }

    let mut all_partials = Vec::new();
    for (reduction, params) in plan.reductions.iter().zip(partial_params) {
        let mut partials = Vec::new();
        for (vector, param) in params.into_iter().enumerate() {
            partials.push(Partial { param, next: lanes.vector(reduction.next, vector) });
        }
        all_partials.push(partials);
    }
    frame.finish(func, StripLoop { header: body, latch: body, nexts });
    if !plan.reductions.is_empty() {
        let blocks = VectorLoop { setup, body, exit: split_edge(func, body, StripLoop::EXIT) };
        for (reduction, partials) in plan.reductions.iter().zip(all_partials) {
            carry_partials(func, blocks, reduction, &partials);
        }
    }
}
