//! Vectorizes innermost counted loops of one block, two lanes to a vector.
//!
//! Each instruction runs for several iterations before the next instruction does. No operation is
//! regrouped, so floats give the same bits. The new order is right unless a later access touches a
//! cell that an earlier one gets to a few iterations on. What cannot be proved is tested before
//! the loop.

use weir_analysis::{Origins, Polynomial};
use weir_ir::{BinOp, Builder, Effects, Function, Operand, SecondaryMap, Terminator, Type, Var};

use super::guard::{Guard, ends};
use super::lanes::{Lanes, has_vector_form};
use super::nest::Counted;
use crate::Context;
use crate::edit::{Widening, emit, simplify_loops};

/// The iterations done at a time: two vectors.
const WIDTH: usize = 4;
/// The most instructions in a loop worth copying, and the most loops in a function.
const LARGEST: usize = 80;
const MOST_LOOPS: usize = 32;
/// Fewer iterations than this do not repay the time to compile.
const FEWEST_TRIPS: u64 = 16;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    if !func.insts().any(|inst| inst.op.is_store()) {
        return false;
    }
    let Some(loops) = simplify_loops(func, cx) else { return false };
    let origins = Origins::new(func);
    let stores = |counted: &Counted<'_>| {
        counted
            .it
            .blocks()
            .iter()
            .flat_map(|&block| &func[block].insts)
            .any(|inst| inst.op.is_store())
    };
    let candidates: Vec<_> = loops
        .innermost()
        .filter_map(|it| Counted::new(func, it))
        .filter(stores)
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

fn vectorize(
    func: &mut Function,
    counted: &Counted<'_>,
    origins: &Origins,
    cx: &Context<'_>,
) -> Result<(), &'static str> {
    let (it, body) = (&counted.it, func[counted.it.header].insts.clone());
    if it.header != it.latch {
        return Err("its body branches");
    } else if counted.inductions.len() < func[it.header].params.len()
        || !Widening::suits(&counted.counter)
    {
        return Err("each iteration needs a value from the one before");
    } else if body.len() > LARGEST
        || counted.counter.trip_count().is_some_and(|trips| trips < FEWEST_TRIPS)
    {
        return Err("it is too large or too short");
    }
    let (mut is_vector, mut accesses, mut claims) =
        (SecondaryMap::<Var, bool>::new(), Vec::new(), Vec::new());
    for inst in &body {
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
    let mut conflicts = Vec::new();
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
    let mut guard = Guard::new(func, *it, claims);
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
    let allowed = guard.holds;
    if allowed == Operand::bool(false) {
        return Err("an iteration reads what a recent one wrote");
    }
    let widening = Widening::new(func, it, &counted.counter, WIDTH, allowed);
    let block =
        func.add_block(Some("vector".into()), Terminator::MissingReturn, func[it.latch].span);
    let steps: Vec<Operand> = counted
        .inductions
        .iter()
        .map(|induction| emit(&mut Builder::new(func, widening.setup), it, &induction.step))
        .collect();
    let mut lanes = Lanes::new(Builder::new(func, block), WIDTH);
    let nexts = counted
        .inductions
        .iter()
        .zip(steps)
        .map(|(induction, step)| lanes.induction(induction.var, step))
        .collect();
    let mut strides = accesses.iter().map(|access| access.2.stride.as_constant());
    for inst in &body {
        let is_vector = if inst.op.is_access() {
            strides.next() == Some(Some(1))
        } else {
            inst.dest.is_some_and(|dest| is_vector[dest])
        };
        if is_vector { lanes.run_on_vectors(inst) } else { lanes.run_in_each_lane(inst) }
    }
    widening.close(func, it, block, block, nexts);
    Ok(())
}
