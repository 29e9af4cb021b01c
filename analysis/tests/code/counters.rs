//! Trip counts, lifted bounds checks and ranges, on loops that often run into the ends of `int`.

use std::collections::HashMap;

use fastrand::Rng;
use weir_analysis::{
    CountedLoop, Definitions, InBounds, Polynomial, Predicate, Shape, SimpleLoop, walk_ranges,
};
use weir_ir::{BinOp, Function, Op, Type, Var};

use crate::machine::Machine;
use crate::{EDGES, pick, read};

/// A loop that has not ended by then has missed its limit.
const MOST_TRIPS: usize = 120;

struct Sample {
    text: String,
    args: [i64; 3],
}

fn sample(rng: &mut Rng) -> Sample {
    let limit = pick(rng, &EDGES).wrapping_add(rng.i64(-3..4));
    let init = limit.wrapping_add(rng.i64(-30..30));
    let step = pick(rng, &[1, 1, 2, 3, 7, -1, -1, -2, -5]);
    let offset = pick(rng, &[step, step, 0, 2, -3]);
    let mut spell =
        |value: i64, name: &str| if rng.bool() { value.to_string() } else { name.to_owned() };
    let (init_text, limit_text) = (spell(init, "init"), spell(limit, "limit"));
    let test = pick(rng, &["<", "<=", ">", ">=", "!=", "=="]);
    let comparison = if rng.bool() {
        format!("tested {test} {limit_text}")
    } else {
        format!("{limit_text} {test} tested")
    };
    let condition = pick(rng, &["holds", "fails"]);
    let targets = pick(rng, &["again(next, j_next) else end", "end else again(next, j_next)"]);
    let guard = format!("{init_text} {} {limit_text}", pick(rng, &["<", "<=", ">", ">=", "!="]));
    let stride = pick(rng, &["scale", "1", "2", "-6", "21"]);
    let text = format!(
        "fn f(init: int, limit: int, scale: int) {{
            enters = {guard}
            if enters goto before else end
        before:
            goto again({init_text}, 50)
        again(i: int, j: int):
            moved = i - {init_text}; scaled = moved * {stride}; index = scaled + j
            inside = i < {limit_text}; outside = i > {limit_text}; at = below(i, {limit_text})
            next = i + {step}; j_next = j + {}; tested = i + {offset}
            holds = {comparison}; fails = !holds
            if {condition} goto {targets}
        end:
        }}",
        pick(rng, &[0, 0, 1, -2]),
    );
    Sample { text, args: [init, limit, pick(rng, &[1, -1, 3, 1 << 31, 1 << 62, i64::MIN])] }
}

fn named(func: &Function, name: &str) -> Var {
    func.vars.keys().find(|&var| func.vars[var].name.as_deref() == Some(name)).unwrap()
}

/// The counter and the index in each iteration, and whether the loop ended.
fn trace(func: &Function, counted: &CountedLoop<'_>, args: &[i64]) -> (Vec<[i64; 2]>, bool) {
    let mut iterations = Vec::new();
    let has_ended = Machine::new(func, args).run(func, MOST_TRIPS, |place, machine| {
        if place.block == counted.simple.latch && place.index == func[place.block].insts.len() {
            iterations
                .push([machine.value(counted.counter.var), machine.value(named(func, "index"))]);
        }
    });
    (iterations, has_ended)
}

/// Runs `check` on each sample whose loop has a counter and is entered.
fn for_counted_loops(
    mut check: impl FnMut(&Sample, &Function, &CountedLoop<'_>, &[[i64; 2]], bool),
) {
    for seed in 0..12_000 {
        let sample = sample(&mut Rng::with_seed(seed));
        let program = read(&sample.text);
        let func = program.functions.values().next().unwrap();
        let (shape, defs) = (Shape::new(func), Definitions::new(func));
        let simple = SimpleLoop::new(&shape, &defs, shape.loops().loops().next().unwrap()).unwrap();
        if let Some(counted) = CountedLoop::new(func, simple) {
            let (iterations, has_ended) = trace(func, &counted, &sample.args);
            if !iterations.is_empty() {
                check(&sample, func, &counted, &iterations, has_ended);
            }
        }
    }
}

#[test]
fn trip_counts_are_what_the_loop_runs() {
    let (mut counts, mut endless) = (0, 0);
    for_counted_loops(|sample, func, counted, iterations, has_ended| {
        let (counter, text) = (&counted.counter, &sample.text);
        let arguments = Machine::new(func, &sample.args);
        if let Some(trips) = counter.trip_count() {
            let seen = if has_ended { iterations.len() } else { MOST_TRIPS };
            assert_eq!(trips.min(MOST_TRIPS as u64), seen as u64, "{text}");
            counts += 1;
        }
        // A finite loop that starts a short way before its limit has no way past it.
        let first = i128::from(arguments.value(counter.init).wrapping_add(counter.offset));
        let way = (i128::from(arguments.value(counter.limit)) - first)
            * i128::from(counter.step.signum());
        if (0..50).contains(&way) {
            assert!(has_ended || !counter.is_finite(), "{text}");
            endless += usize::from(!has_ended);
        }
        let bound = arguments.value(counter.limit).checked_sub(counter.lookahead(4));
        if let Some(bound) = bound
            && counter.test != BinOp::Ne
            && has_ended
        {
            for (done, &[value, _]) in iterations.iter().enumerate() {
                let promises_four = counter.test.eval(value as u64, bound as u64) == Ok(1)
                    && value.checked_add(counter.offset).is_some();
                assert!(!promises_four || iterations.len() > done + 4, "{text}");
            }
        }
    });
    assert!(counts > 300 && endless > 10, "{counts} {endless}");
}

#[test]
fn lifted_claims_imply_the_check_in_every_iteration() {
    let mut proofs = 0;
    for_counted_loops(|sample, func, counted, iterations, has_ended| {
        let arguments = Machine::new(func, &sample.args);
        let index = Polynomial::of(func, counted.simple.defs, named(func, "index").into());
        let greatest = iterations.iter().map(|&[_, index]| index).max().unwrap();
        for length in
            [greatest, greatest.saturating_add(1), 1000, i64::MAX].map(|length| length.max(0))
        {
            let claim = InBounds { index: index.clone(), length: weir_ir::Operand::int(length) };
            let Some(claims) = counted.lift(func, &claim) else { continue };
            let all = Predicate::all(claims.into_iter().map(Predicate::InBounds));
            let condition = counted.condition_for(func, &claim).unwrap();
            let holds =
                |test: &Predicate| test.evaluate(&|var| Some(arguments.value(var))).unwrap();
            let (claims_hold, condition_holds) = (holds(&all), holds(&condition));
            if claims_hold || condition_holds {
                let is_inside = |&[_, index]: &[i64; 2]| (0..length).contains(&index);
                assert!(
                    iterations.iter().all(is_inside),
                    "{length} {:?}\n{}",
                    sample.args,
                    sample.text
                );
            }
            proofs += usize::from(claims_hold && has_ended && iterations.len() > 1);
        }
    });
    assert!(proofs > 300, "{proofs}");
}

#[test]
fn ranges_and_path_facts_hold_at_every_instruction() {
    let mut decided = 0;
    for seed in 0..6000 {
        let Sample { text, args } = sample(&mut Rng::with_seed(seed));
        let program = read(&text);
        let func = program.functions.values().next().unwrap();
        let mut claims = HashMap::new();
        walk_ranges(func, &Shape::new(func), &Definitions::new(func), |place, inst, facts| {
            let ranges: Vec<_> = inst.args.iter().map(|&arg| facts.range(arg)).collect();
            let outcome = match inst.op {
                Op::Binary(op) if op.is_comparison() => {
                    facts.compare(op, inst.args[0], inst.args[1])
                }
                _ => None,
            };
            claims.insert(place, (ranges, outcome));
        });
        Machine::new(func, &args).run(func, 40, |place, machine| {
            let Some((ranges, outcome)) = claims.get(&place) else { return };
            let inst = place.inst(func);
            for (&arg, range) in inst.args.iter().zip(ranges) {
                assert!(range.contains(machine.value(arg)), "{inst:?} {args:?}\n{text}");
            }
            if let Some(outcome) = outcome {
                let actual = inst.fold(|var| {
                    Some(weir_ir::Value::from_bits(Type::INT, machine.value(var) as u64))
                });
                assert_eq!(actual, Some((*outcome).into()), "{inst:?} {args:?}\n{text}");
                decided += usize::from(inst.uses().count() == 2);
            }
        });
    }
    assert!(decided > 400, "{decided}");
}
