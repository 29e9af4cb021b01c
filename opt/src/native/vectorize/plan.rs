//! Decides whether a loop can run on vectors, and on what condition.

use std::fmt;

use weir_analysis::{
    Access, CountedLoop, Dependence, Dependences, Origins, Polynomial, Predicate, Reduction,
};
use weir_ir::{Function, SecondaryMap, Type, Var};

use crate::context::Context;
use crate::edit::{StripMining, size_of_blocks};
use crate::native::lanes::{Order, has_vector_form};
use crate::native::nest::{Obstacle, is_shorter};

/// The iterations in a strip, which fill the widest register that any processor has.
const LANES: usize = 8;
/// What has to be done lane by lane needs a register for each, so such a loop has shorter strips.
const FEWER_LANES: usize = 4;
/// The most instructions in a loop worth copying.
const LARGEST: usize = 120;
/// Fewer iterations than this do not repay the time to compile.
const FEWEST_TRIPS: u64 = 16;

/// All that has been decided about a loop.
pub(super) struct Plan {
    pub(super) lanes: usize,
    pub(super) order: Order,
    pub(super) reductions: Vec<Reduction>,
    pub(super) accesses: Vec<Access>,
    has_branches: bool,
    /// What must hold before the loop, for the strips to be right.
    pub(super) precondition: Predicate,
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "vectorized this loop, {} iterations at a time", self.lanes)?;
        if self.order == Order::LatestFirst {
            f.write_str(", downward")?;
        }
        if self.has_branches {
            f.write_str(", with masks for its branches")?;
        }
        Ok(())
    }
}

pub(super) fn plan(
    func: &Function,
    counted: &CountedLoop<'_>,
    origins: &Origins,
    cx: &Context<'_>,
) -> Result<Plan, Obstacle> {
    let this_loop = counted.simple;
    if !this_loop.exits_at_latch_only() {
        return Err("it may end early");
    }
    let reductions = find_reductions(func, counted)?;
    if !StripMining::suits(&counted.counter) {
        return Err("its test looks at an earlier value of its counter");
    }
    if size_of_blocks(func, this_loop.blocks()) > LARGEST
        || is_shorter(&counted.counter, FEWEST_TRIPS)
    {
        return Err("it is too large or too short");
    }
    let dependences = Dependences::new(func, this_loop, origins);
    let accesses = dependences.accesses();
    let lanes = choose_lanes(func, counted, &reductions, accesses, cx)?;
    let count =
        |stride: i64| accesses.iter().filter(|access| access.root_stride() == Some(stride)).count();
    let order = if count(-1) > count(1) { Order::LatestFirst } else { Order::EarliestFirst };
    let precondition = Predicate::all([
        stays_in_order(func, &dependences, lanes)?,
        masked_cells_exist(func, counted, accesses)?,
    ]);
    let has_branches = this_loop.header != this_loop.latch;
    Ok(Plan { lanes, order, reductions, accesses: accesses.to_vec(), has_branches, precondition })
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

/// Data from arrays goes into vectors, so whatever is done to it must have a vector form. Other
/// values, and cells that are not consecutive, may be dealt with lane by lane.
fn choose_lanes(
    func: &Function,
    counted: &CountedLoop<'_>,
    reductions: &[Reduction],
    accesses: &[Access],
    cx: &Context<'_>,
) -> Result<usize, Obstacle> {
    let this_loop = &counted.simple;
    let mut is_data = SecondaryMap::<Var, bool>::new();
    for reduction in reductions {
        is_data[reduction.var] = true;
    }
    for &param in this_loop.blocks()[1..].iter().flat_map(|&block| &func[block].params) {
        if !func.type_of(param).is_scalar() {
            return Err("it chooses between arrays");
        }
        is_data[param] = true;
    }
    let mut is_all_vectors = true;
    for (place, inst) in this_loop.insts(func) {
        let access = accesses.iter().find(|access| access.place == place);
        let reads_data = inst.uses().any(|var| is_data[var]);
        match access {
            Some(access) => is_all_vectors &= is_consecutive(func, counted, access)?,
            None if !cx.effects(inst).is_empty() => {
                return Err("something in it may trap, print or call");
            }
            None if has_vector_form(func, inst) => {}
            None if reads_data => return Err("an operation has no vector form"),
            None => is_all_vectors &= inst.uses().all(|var| this_loop.is_invariant(var)),
        }
        if let Some(dest) = inst.dest {
            is_data[dest] = reads_data || access.is_some();
        }
    }
    if is_all_vectors {
        return Ok(LANES);
    }
    // Putting scalars into vectors is repaid only by float arithmetic, and not if all the lanes
    // have to do what few iterations would.
    let stores_floats = |access: &Access| {
        access.is_write && func.type_of(access.region).element() == Some(Type::FLOAT)
    };
    if this_loop.header != this_loop.latch || !accesses.iter().any(stores_floats) {
        return Err("too much of it would be done lane by lane");
    }
    Ok(FEWER_LANES)
}

/// Whether one access of a scalar or a vector serves all the lanes.
fn is_consecutive(
    func: &Function,
    counted: &CountedLoop<'_>,
    access: &Access,
) -> Result<bool, Obstacle> {
    if access.subscript.is_none() {
        return Err("an index does not follow the counter");
    }
    let holds_scalars = func.type_of(access.region).element().is_some_and(Type::is_scalar);
    if !holds_scalars || !counted.simple.is_invariant(access.region) {
        return Err("it goes from one array to another");
    }
    match access.root_stride() {
        Some(1 | -1) => Ok(true),
        _ if access.is_write => Err("a store is not to consecutive cells"),
        stride => Ok(stride == Some(0)),
    }
}

/// The condition under which no access meets one below it from earlier in the same strip.
fn stays_in_order(
    func: &Function,
    dependences: &Dependences<'_>,
    lanes: usize,
) -> Result<Predicate, Obstacle> {
    let earlier_in_strip = 1 - lanes as i64..=-1;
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

/// An access behind a branch is known to be in bounds only when it runs. Now it will run in every
/// lane, so this is the condition under which it is in bounds throughout.
fn masked_cells_exist(
    func: &Function,
    counted: &CountedLoop<'_>,
    accesses: &[Access],
) -> Result<Predicate, Obstacle> {
    let mut conditions = Vec::new();
    for access in accesses.iter().filter(|access| !counted.simple.always_runs(access.place.block)) {
        let index = Polynomial::of(func, counted.simple.defs, access.place.inst(func).args[1]);
        let indexes =
            counted.extremes(func, &index).ok_or("an index does not follow the counter")?;
        conditions.push(indexes.all(|index| Predicate::InRegion { index, region: access.region }));
    }
    Ok(Predicate::all(conditions))
}
