//! Vectorizes innermost counted loops of one block, two lanes to a vector.
//!
//! Each instruction runs for several iterations before the next instruction does. Only integer sums
//! are regrouped, so floats give the same bits. The new order is right unless a later access touches
//! a cell that an earlier one gets to a few iterations on. What cannot be proved is tested before
//! the loop.

use weir_analysis::{Evolution, Origins, Polynomial};
use weir_ir::{
    BinOp, Builder, Effects, Function, Inst, Operand, SecondaryMap, Terminator, Type, Var,
};

use super::guard::{Guard, ends};
use super::lanes::{Lanes, has_vector_form};
use super::nest::Counted;
use super::sums::Sum;
use crate::Context;
use crate::edit::{Widening, emit, simplify_loops, split_edge};

/// The iterations done at a time: two vectors.
const WIDTH: usize = 4;
/// The most instructions in a loop worth copying, and the most loops in a function.
const LARGEST: usize = 80;
const MOST_LOOPS: usize = 32;
/// Fewer iterations than this do not repay the time to compile.
const FEWEST_TRIPS: u64 = 16;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    if !func.insts().any(|inst| inst.op.is_access()) {
        return false;
    }
    let Some(loops) = simplify_loops(func, cx) else { return false };
    let origins = Origins::new(func);
    let has_results = |counted: &Counted<'_>| {
        let gathers = counted.inductions.len() < func[counted.it.header].params.len();
        let mut insts = counted.it.blocks().iter().flat_map(|&block| &func[block].insts);
        insts.any(|inst| inst.op.is_store() || gathers && inst.op.is_load())
    };
    let candidates: Vec<_> = loops
        .innermost()
        .filter_map(|it| Counted::new(func, it))
        .filter(has_results)
        .take(MOST_LOOPS)
        .collect();
    let mut has_changed = loops.has_changed;
    for counted in candidates {
        let span = func[counted.it.latch].span;
        match vectorize(func, &counted, &origins, cx) {
            Ok(()) => {
                cx.remark(span, || format!("vectorized this loop, {WIDTH} iterations at a time"))
            }
            Err(reason) => {
                cx.missed(span, || format!("did not vectorize this loop: {reason}"));
                continue;
            }
        }
        has_changed = true;
    }
    has_changed
}

/// An access, its index, and how that moves.
type Access<'a> = (&'a Inst, Polynomial, Evolution);

fn vectorize(
    func: &mut Function,
    counted: &Counted<'_>,
    origins: &Origins,
    cx: &Context<'_>,
) -> Result<(), &'static str> {
    let (it, body) = (&counted.it, func[counted.it.header].insts.clone());
    if it.header != it.latch {
        return Err("its body branches");
    }
    let induction = |position: usize| counted.inductions.iter().find(|it| it.position == position);
    let others =
        (0..func[it.header].params.len()).filter(|&position| induction(position).is_none());
    let sums: Option<Vec<Sum>> = others.map(|position| Sum::at(func, it, position)).collect();
    let Some(sums) = sums.filter(|_| Widening::suits(&counted.counter)) else {
        return Err("each iteration needs a value from the one before");
    };
    if body.len() > LARGEST
        || counted.counter.trip_count().is_some_and(|trips| trips < FEWEST_TRIPS)
    {
        return Err("it is too large or too short");
    }
    let (is_vector, accesses) = classify(func, counted, &body, &sums, cx)?;
    let strides = || accesses.iter().map(|access| access.2.stride.as_constant());
    if !body.iter().any(|inst| inst.op.is_store()) && !strides().all(|stride| stride == Some(1)) {
        return Err("its terms are not in consecutive cells");
    }
    let allowed = independence(func, counted, &accesses, origins)?;
    if allowed == Operand::bool(false) {
        return Err("an iteration reads what a recent one wrote");
    }
    let widening = Widening::new(func, it, &counted.counter, WIDTH, allowed);
    let block =
        func.add_block(Some("vector".into()), Terminator::MissingReturn, func[it.latch].span);
    let (setup, params) = (widening.setup, func[it.header].params.clone());
    let step = |position: usize| match induction(position) {
        Some(induction) => emit(&mut Builder::new(func, setup), it, &induction.step),
        None => Operand::int(0),
    };
    let steps: Vec<Operand> = (0..params.len()).map(step).collect();
    let mut lanes = Lanes::new(Builder::new(func, block), WIDTH);
    let nexts =
        params.into_iter().zip(steps).map(|(var, step)| lanes.induction(var, step)).collect();
    let partials: Vec<Vec<Var>> = sums.iter().map(|sum| lanes.fresh_vectors(sum.var)).collect();
    let mut strides = strides();
    for inst in &body {
        let is_vector = if inst.op.is_access() {
            strides.next() == Some(Some(1))
        } else {
            inst.dest.is_some_and(|dest| is_vector[dest])
        };
        if is_vector { lanes.run_on_vectors(inst) } else { lanes.run_in_each_lane(inst) }
    }
    let carried = |(sum, vars): (&Sum, Vec<Var>)| {
        vars.into_iter().zip(0..).map(|(var, pair)| (var, lanes.vector(sum.next, pair))).collect()
    };
    let carried: Vec<Vec<_>> = sums.iter().zip(partials).map(carried).collect();
    widening.close(func, it, block, block, nexts);
    if !sums.is_empty() {
        let blocks = [setup, block, split_edge(func, block, 1)];
        sums.iter().zip(carried).for_each(|(sum, vectors)| sum.gather(func, blocks, &vectors));
    }
    Ok(())
}

/// The variables that go into vectors, and the accesses.
fn classify<'a>(
    func: &Function,
    counted: &Counted<'_>,
    body: &'a [Inst],
    sums: &[Sum],
    cx: &Context<'_>,
) -> Result<(SecondaryMap<Var, bool>, Vec<Access<'a>>), &'static str> {
    let (it, mut is_vector, mut accesses) = (&counted.it, SecondaryMap::new(), Vec::new());
    sums.iter().for_each(|sum| is_vector[sum.var] = true);
    for inst in body {
        let (effects, reads_vector) = (cx.effects(inst), inst.uses().any(|var| is_vector[var]));
        if inst.op.is_access() && !effects.intersects(Effects::VISIBLE) {
            let index = counted.expand(func, inst.args[1]);
            let evolution = counted
                .evolution(func, &index)
                .filter(|_| it.is_invariant(inst.args[0]))
                .ok_or("an index does not follow the counter")?;
            func.type_of(inst.args[0])
                .element()
                .and_then(Type::vector)
                .ok_or("only `int` and `float` fit a vector")?;
            if inst.op.is_store() && evolution.stride.as_constant() != Some(1) {
                return Err("a store is not to consecutive cells");
            }
            accesses.push((inst, index, evolution));
        } else if !effects.is_empty() {
            return Err("it holds a check, a call or a print");
        } else if reads_vector && !has_vector_form(inst.op) {
            return Err("an operation has no vector form");
        }
        let moves = inst.op.is_load()
            && accesses.last().is_some_and(|access| access.2.stride.as_constant() != Some(0));
        let is_float_work = has_vector_form(inst.op)
            && inst.dest.is_some_and(|dest| func.type_of(dest) == Type::FLOAT);
        let varies = inst.uses().any(|var| !it.is_invariant(var));
        inst.dest.inspect(|&dest| {
            is_vector[dest] =
                moves || !inst.op.is_load() && (reads_vector || is_float_work && varies)
        });
    }
    Ok((is_vector, accesses))
}

/// Computes in the preheader whether the accesses may run in the new order.
fn independence(
    func: &mut Function,
    counted: &Counted<'_>,
    accesses: &[Access<'_>],
    origins: &Origins,
) -> Result<Operand, &'static str> {
    let (mut conflicts, mut claims) = (Vec::new(), Vec::new());
    for (position, (first, first_index, first_evolution)) in accesses.iter().enumerate() {
        for (second, second_index, second_evolution) in &accesses[position + 1..] {
            let regions = [first.args[0], second.args[0]];
            if (first.op.is_store() || second.op.is_store())
                && origins.may_share_region(func, regions[0], regions[1])
            {
                let extent = |index: &Polynomial, claims: &mut Vec<_>| {
                    ends(func, counted, index, claims).ok_or("an index does not follow the counter")
                };
                conflicts.push(match first_evolution.stride == second_evolution.stride {
                    true => (regions, Ok(second_evolution.start.minus(&first_evolution.start))),
                    false if regions[0] != regions[1] => (regions, Err([Vec::new(), Vec::new()])),
                    false => (
                        regions,
                        Err([
                            extent(first_index, &mut claims)?,
                            extent(second_index, &mut claims)?,
                        ]),
                    ),
                });
            }
        }
    }
    let mut guard = Guard::new(func, counted.it, claims);
    for (regions, conflict) in conflicts {
        match conflict {
            Ok(lead) => {
                let lead = guard.value(&lead.minus(&Polynomial::constant(1)));
                let is_safe =
                    guard.builder.binary(BinOp::Below, Operand::int(WIDTH as i64 - 2), lead);
                guard.require_if_same(regions, is_safe);
            }
            Err([first, second]) => guard.require_apart(regions, [&first, &second]),
        }
    }
    Ok(guard.holds)
}
