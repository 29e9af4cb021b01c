//! Dependence answers, against a trace of every access in nests up to four deep.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use fastrand::Rng;
use weir_analysis::graph::Loop;
use weir_analysis::{
    Access, Definitions, Dependence, Dependences, Distance, Origins, Predicate, Shape, SimpleLoop,
};
use weir_ir::{Function, MachineOp, Op, SecondaryMap};

use crate::machine::Machine;
use crate::{pick, read};

/// Writes a function of `p`, `q`, `n` and `m` in SSA form.
#[derive(Default)]
struct Writer {
    text: String,
    names: usize,
    counters: Vec<String>,
}

impl Writer {
    fn compute(&mut self, value: &str) -> String {
        self.names += 1;
        self.text += &format!("v{} = {value}\n", self.names);
        format!("v{}", self.names)
    }

    /// An access at the sum of each stride times its counter and shift, plus `offset`.
    fn access(&mut self, form: &str, terms: &[(&str, i64)], offset: &str) {
        let mut index = self.compute(offset);
        for (counter, (stride, shift)) in self.counters.clone().into_iter().zip(terms) {
            let shifted = self.compute(&format!("{counter} + {shift}"));
            let term = self.compute(&format!("{shifted} * {stride}"));
            index = self.compute(&format!("{index} + {term}"));
        }
        match form.split_once(' ').unwrap() {
            ("write", region) => self.text += &format!("{region}[{index}] = 0\n"),
            (_, region) => drop(self.compute(&format!("{region}[{index}]"))),
        }
    }

    fn repeat(&mut self, init: &str, step: i64, limit: &str, body: impl FnOnce(&mut Writer)) {
        self.names += 1;
        let id = self.names;
        self.text += &format!("goto loop{id}({init})\nloop{id}(i{id}: int):\n");
        self.counters.push(format!("i{id}"));
        body(self);
        self.counters.pop();
        let next = self.compute(&format!("i{id} + {step}"));
        let goes_on = self.compute(&format!("{next} {} {limit}", if step > 0 { "<" } else { ">" }));
        self.text += &format!("if {goes_on} goto loop{id}({next}) else after{id}\nafter{id}:\n");
    }

    /// Most accesses use the nest's usual strides, since those are the ones with distances.
    fn random_loop(&mut self, rng: &mut Rng, usual: &[&str]) {
        let outer = self.counters.last().cloned().unwrap_or("3".to_owned());
        let (init, step, limit) = pick(
            rng,
            &[
                ("0", 1, "4"),
                ("0", 1, "n"),
                ("1", 1, "n"),
                ("n", -1, "0"),
                ("0", 2, "5"),
                ("0", 1, &outer),
            ],
        );
        self.repeat(init, step, limit, |writer| {
            for _ in 0..rng.usize(1..=2) {
                if writer.counters.len() < usual.len() && rng.u8(..4) > 0 {
                    writer.random_loop(rng, usual);
                    continue;
                }
                let mut term = |&stride| {
                    let stride = if rng.u8(..8) == 0 { pick(rng, &STRIDES) } else { stride };
                    (stride, pick(rng, &[0, 0, 0, 1, -1, 2]))
                };
                let terms: Vec<_> = usual.iter().map(&mut term).collect();
                let form = pick(rng, &["write p", "write p", "read p", "read p", "write q"]);
                writer.access(
                    form,
                    &terms,
                    pick(rng, &["0", "0", "0", "0", "1", "1", "-2", "40", "m"]),
                );
            }
        });
    }

    fn function(self) -> Function {
        let program =
            read(&format!("fn f(p: [int], q: [int], n: int, m: int) {{\n{}}}", self.text));
        let mut func = program.functions.values().next().unwrap().clone();
        for inst in func.blocks.values_mut().flat_map(|data| &mut data.insts) {
            match inst.op {
                Op::Load => inst.op = MachineOp::Read.into(),
                Op::Store => inst.op = MachineOp::Write.into(),
                _ => {}
            }
        }
        func
    }
}

const STRIDES: [&str; 11] =
    ["0", "1", "1", "1", "-1", "2", "5", "30", "n", "m", "4611686018427387904"];

/// One run of an access.
struct Touch {
    cell: [i64; 2],
    /// The iteration of each loop around it, outermost first.
    iterations: Vec<(Loop, i64)>,
}

fn trace(func: &Function, shape: &Shape, access: &Access, args: &[i64]) -> Vec<Touch> {
    let loops = shape.loops();
    let mut iteration = SecondaryMap::<Loop, i64>::new();
    let mut touches = Vec::new();
    let mut previous = None;
    let has_ended = Machine::new(func, args).run(func, 100_000, |place, machine| {
        if let Some(id) = loops.headed_by(place.block).filter(|_| place.index == 0) {
            let goes_round = previous.is_some_and(|from| loops.contains(id, from));
            iteration[id] = if goes_round { iteration[id] + 1 } else { 0 };
        }
        previous = Some(place.block);
        if place == access.place {
            let mut iterations: Vec<_> =
                loops.around(place.block).map(|id| (id, iteration[id])).collect();
            iterations.reverse();
            let cell = [0, 1].map(|arg| machine.value(place.inst(func).args[arg]));
            touches.push(Touch { cell, iterations });
        }
    });
    assert!(has_ended);
    touches
}

/// The distances in the loops around both.
fn distances(first: &Touch, second: &Touch) -> Vec<i64> {
    let pairs = first.iterations.iter().zip(&second.iterations);
    pairs.take_while(|((a, _), (b, _))| a == b).map(|((_, a), (_, b))| b - a).collect()
}

/// Checks one answer against the traces, and names the claim that it has checked. Gives
/// nothing if the traces contradict it.
fn check(
    answer: &Dependence,
    traces: [&[Touch]; 2],
    window: &RangeInclusive<i64>,
    arguments: &Machine,
) -> Option<&'static str> {
    let holds =
        |predicate: &Predicate| predicate.evaluate(&|var| Some(arguments.value(var))).unwrap();
    let (claim, vector) = match answer {
        Dependence::Independent => ("independent", None),
        Dependence::IndependentIf(predicate) if holds(predicate) => ("independent if", None),
        Dependence::Distance { vector, provided } if holds(provided) => ("distance", Some(vector)),
        _ => return Some("no claim"),
    };
    for first in traces[0] {
        for second in traces[1] {
            let actual = distances(first, second);
            let fits =
                |(claimed, &steps)| [Distance::Any, Distance::Exactly(steps)].contains(claimed);
            let may_meet = vector.is_some_and(|vector| {
                vector.len() == actual.len() && vector.iter().zip(&actual).all(fits)
            });
            let is_exact = vector.is_some_and(|vector| !vector.contains(&Distance::Any))
                && [first, second].iter().all(|touch| touch.iterations.len() == actual.len());
            let meets = first.cell == second.cell;
            if window.contains(&actual[0]) && (meets && !may_meet || is_exact && may_meet && !meets)
            {
                return None;
            }
        }
    }
    Some(claim)
}

/// Calls `ask` with the analysis of the function's first outermost loop.
fn with_dependences<T>(func: &Function, ask: impl FnOnce(&Shape, &Dependences<'_>) -> T) -> T {
    let (shape, defs, origins) = (Shape::new(func), Definitions::new(func), Origins::new(func));
    let root = SimpleLoop::new(&shape, &defs, shape.loops().loops().next().unwrap()).unwrap();
    ask(&shape, &Dependences::new(func, root, &origins))
}

#[test]
fn no_answer_is_contradicted_by_a_run() {
    let mut checked = HashMap::<(&str, usize), usize>::new();
    for seed in 0..12_000 {
        let rng = &mut Rng::with_seed(seed);
        let usual: Vec<&str> =
            (0..pick(rng, &[1, 2, 2, 3, 3, 4])).map(|_| pick(rng, &STRIDES)).collect();
        let mut writer = Writer::default();
        writer.random_loop(rng, &usual);
        let text = writer.text.clone();
        let func = &writer.function();
        let m = pick(rng, &[-7, -1, -1, 0, 1, 1, 2, 2, 4, 6, 25, 200, 1 << 62, i64::MIN, i64::MAX]);
        let args = [1, rng.i64(1..=2), rng.i64(-1..=4), m];
        let arguments = Machine::new(func, &args);
        with_dependences(func, |shape, dependences| {
            let accesses = &dependences.accesses()[..dependences.accesses().len().min(3)];
            let traces: Vec<_> =
                accesses.iter().map(|access| trace(func, shape, access, &args)).collect();
            for (first, first_trace) in
                accesses.iter().zip(&traces).filter(|(first, _)| first.is_write)
            {
                for (second, second_trace) in accesses.iter().zip(&traces) {
                    let windows = [1..=3, -3..=-1, 0..=1, 0..=0, -9..=9, 1..=i64::MAX];
                    let window = windows[rng.usize(..windows.len())].clone();
                    let answer = match *window.end() {
                        i64::MAX => dependences.carried(func, first, second),
                        _ => dependences.between(func, first, second, window.clone()),
                    };
                    let claim = check(&answer, [first_trace, second_trace], &window, &arguments).unwrap_or_else(|| {
                        panic!("seed {seed}: {answer:?} for {window:?}\n{first:?}\n{second:?}\n{args:?}\n{text}")
                    });
                    *checked.entry((claim, first_trace[0].iterations.len())).or_default() += 1;
                }
            }
        });
    }
    for claim in ["independent", "independent if", "distance"] {
        for depth in 1..=4 {
            assert!(checked.contains_key(&(claim, depth)), "{claim} at depth {depth}: {checked:?}");
        }
    }
}

/// The answer for a write and a read in a nest with these strides, which the read sees shifted.
fn answer_for(
    strides: &[&str],
    shifts: &[i64],
    offset: &str,
    window: RangeInclusive<i64>,
) -> Dependence {
    fn nest(writer: &mut Writer, strides: &[&str], shifts: &[i64], offset: &str) {
        if writer.counters.len() < strides.len() {
            return writer.repeat("0", 1, "10", |writer| nest(writer, strides, shifts, offset));
        }
        let terms =
            |shifts: &[i64]| strides.iter().copied().zip(shifts.to_vec()).collect::<Vec<_>>();
        writer.access("write p", &terms(&[0; 3]), "0");
        writer.access("read p", &terms(shifts), offset);
    }
    let mut writer = Writer::default();
    nest(&mut writer, strides, shifts, offset);
    let func = &writer.function();
    with_dependences(func, |_, dependences| {
        let [write, read] = dependences.accesses() else { panic!() };
        dependences.between(func, write, read, window)
    })
}

#[test]
fn textbook_cases_get_the_textbook_answers() {
    let vector = |answer| match answer {
        Dependence::Distance { vector, .. } => vector,
        other => panic!("{other:?}"),
    };
    let exactly =
        |steps: &[i64]| steps.iter().map(|&steps| Distance::Exactly(steps)).collect::<Vec<_>>();
    assert_eq!(vector(answer_for(&["1"], &[-2], "0", -9..=9)), exactly(&[2]));
    assert_eq!(vector(answer_for(&["n", "1"], &[-1, 1], "0", -9..=9)), exactly(&[1, -1]));
    assert_eq!(vector(answer_for(&["1", "n"], &[-1, 1], "0", -9..=9)), exactly(&[1, -1]));
    assert_eq!(
        vector(answer_for(&["900", "30", "1"], &[-1, 0, 2], "0", 0..=9)),
        exactly(&[1, 0, -2])
    );
    assert_eq!(
        vector(answer_for(&["0", "1"], &[0, 0], "0", 1..=3)),
        [Distance::Any, Distance::Exactly(0)]
    );
    // Even and odd cells, a distance outside the window, and rows that do not reach each other.
    assert_eq!(answer_for(&["2"], &[0], "1", -9..=9), Dependence::Independent);
    assert_eq!(answer_for(&["1"], &[-4], "0", 1..=3), Dependence::Independent);
    assert_eq!(answer_for(&["30", "1"], &[0, 1], "0", 1..=3), Dependence::Independent);
    assert!(matches!(answer_for(&["n", "1"], &[0, 0], "0", 1..=3), Dependence::IndependentIf(_)));
    assert!(matches!(answer_for(&["1"], &[0], "m", 1..=3), Dependence::IndependentIf(_)));
    assert_eq!(answer_for(&["4611686018427387904"], &[0], "0", 1..=9), Dependence::Unknown);
}
