//! Generated programs behave the same unoptimized in the interpreter, and under every pipeline in
//! both engines. `weir fuzz --programs N` runs more of them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use weir::analysis::Shape;
use weir::analysis::dataflow::{BitVector, Liveness, worklist};
use weir::ir::{Block, Builder, EntityRef, Op, Operand, Program, Trap, Type};
use weir::{Error, Level, Limits, Optimizer, Pass, Pipeline, RunError, Source, Step};
use weir_difftest::Reference;
use weir_frontend::listing::Listing;

use crate::command::Scratch;

pub(crate) type Behaviour = (String, Option<Trap>);

pub(crate) fn behaviour(run: impl FnOnce(&mut Vec<u8>) -> Result<(), Error>) -> Behaviour {
    let mut output = Vec::new();
    let trap = match run(&mut output) {
        Ok(()) => None,
        Err(Error::Run(RunError::Trap(trap))) => Some(trap),
        Err(other) => return (other.to_string(), None),
    };
    (String::from_utf8(output).unwrap(), trap)
}

pub(crate) fn interpreted(
    program: &Program,
    optimizer: &Optimizer,
    watch: impl FnMut(Step<'_>),
) -> Behaviour {
    let mut limits = Limits::default();
    limits.max_steps = 100_000_000;
    behaviour(|output| {
        weir::interpret(&optimizer.optimize_watched(program, watch)?, &[], &limits, output)
            .map(|_| ())
    })
}

fn native(program: &Program, optimizer: &Optimizer, watch: impl FnMut(Step<'_>)) -> Behaviour {
    behaviour(|output| {
        Ok(optimizer.compile_watched(program, watch)?.run(&[], &Limits::default(), output)?)
    })
}

/// Every third program addresses its cells as Bril does, through pointers that leave their region.
pub(crate) fn generated(seed: u64) -> Program {
    let mut program = weir::compile(&Source::new("generated.weir", weir::generate(seed))).unwrap();
    if seed.is_multiple_of(3) {
        weir_generate::address_through_pointers(&mut program);
    }
    program
}

/// Runs `check` on every seed, on all cores, and counts the seeds for which it reports each name.
pub(crate) fn for_seeds(
    seeds: Range<u64>,
    check: impl Fn(u64, &mut BTreeSet<&'static str>) + Sync,
) -> BTreeMap<&'static str, usize> {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        let work = |share: usize| {
            let (seeds, check) = (seeds.clone().skip(share).step_by(threads), &check);
            scope.spawn(move || {
                let mut reports = Vec::new();
                for seed in seeds {
                    let mut fired = BTreeSet::new();
                    check(seed, &mut fired);
                    reports.extend(fired);
                }
                reports
            })
        };
        let threads: Vec<_> = (0..threads).map(work).collect();
        let mut counts = BTreeMap::new();
        for name in threads.into_iter().flat_map(|thread| thread.join().unwrap()) {
            *counts.entry(name).or_default() += 1;
        }
        counts
    })
}

pub(crate) fn optimizer(pipeline: impl Into<Pipeline>) -> Optimizer {
    Optimizer::new(pipeline).verify_each(true)
}

#[test]
fn levels_and_random_orders_keep_behaviour() {
    assert_eq!(Scratch::new().weir("fuzz --programs 300").ok(), "All 300 programs agree.\n");
}

/// Neither interpreter is built on the other.
#[test]
fn a_program_runs_as_written_just_as_its_ir_does() {
    for_seeds(0..60, |seed, _| {
        let program = generated(seed);
        let (output, trap) = interpreted(&program, &optimizer(Level::O0), |_| {});
        let run = Reference::new(
            &Listing::of(&program),
            &Vec::new().into(),
            Limits::default(),
            usize::MAX,
        )
        .behaviour;
        assert_eq!(String::from_utf8(run.output).unwrap(), output, "seed {seed}");
        assert_eq!(run.fault.map(|fault| fault.trap), trap, "seed {seed}");
    });
}

#[test]
fn each_pass_alone_keeps_behaviour() {
    for_seeds(0..12, |seed, _| {
        let program = generated(seed);
        let expected = interpreted(&program, &optimizer(Level::O0), |_| {});
        for &pass in Pass::all().iter().chain(Pass::all_native()) {
            let alone = optimizer(Pipeline::from_iter([pass]));
            assert_eq!(
                interpreted(&program, &alone, |_| {}),
                expected,
                "seed {seed}, {}, interpreter",
                pass.name()
            );
            assert_eq!(
                native(&program, &alone, |_| {}),
                expected,
                "seed {seed}, {}, native",
                pass.name()
            );
        }
    });
}

/// A pass has fired if it says so in a remark. Merely adding a preheader does not count.
#[test]
fn every_pass_fires_on_generated_programs() {
    let silent = ["ssa", "out-of-ssa", "place-constants", "expose-checks", "addresses"];
    let fired = for_seeds(0..100, |seed, fired| {
        let program = generated(seed);
        let mut watch = |step: Step<'_>| {
            let has_fired = step.remarks.iter().any(|remark| !remark.is_missed)
                || step.has_changed && silent.contains(&step.pass);
            fired.extend(has_fired.then_some(step.pass));
        };
        let rest = "hoist gcse fold lvn svn tail-rec sccp rotate gvn unroll place-constants"
            .split(' ')
            .map(|name| Pass::named(name).unwrap());
        for pipeline in [Pipeline::from_iter(rest), Level::O2.into()] {
            Optimizer::new(pipeline).remarks(true).optimize_watched(&program, &mut watch).unwrap();
        }
        Optimizer::new(Level::O2).remarks(true).compile_watched(&program, &mut watch).unwrap();
    });
    let all = Pass::all().iter().map(Pass::name).chain(Pass::all_native().iter().map(Pass::name));
    assert_eq!(all.filter(|name| !fired.contains_key(name)).collect::<Vec<_>>(), [""; 0]);
}

/// Small functions that call each other and themselves at random, most of them from one place.
fn call_graph(rng: &mut fastrand::Rng) -> String {
    let count = rng.usize(2..7);
    let mut text = "fn main() { for n in 0..4 { print(f0(n)); } }".to_owned();
    for id in 0..count {
        let call = |_| format!("f{}(n - 1) * 3 + ", rng.usize(id.saturating_sub(1)..count));
        let calls: String = (0..[2, 0, 1][id % 3]).map(call).collect();
        text +=
            &format!("fn f{id}(n: int) -> int {{ if n < 1 {{ return {id}; }} return {calls} n; }}");
    }
    text
}

#[test]
fn random_call_graphs_keep_behaviour() {
    for_seeds(0..300, |seed, _| {
        let text = call_graph(&mut fastrand::Rng::with_seed(seed));
        let program = weir::compile(&Source::new("calls.weir", &text)).unwrap();
        let expected = interpreted(&program, &optimizer(Level::O0), |_| {});
        assert_eq!(interpreted(&program, &optimizer(Level::O2), |_| {}), expected, "{text}");
        assert_eq!(native(&program, &optimizer(Level::O2), |_| {}), expected, "{text}");
    });
}

/// Adds so many live values and checks to one block of each function that the JIT spills whatever
/// else is live there.
fn crowd(program: &mut Program, rng: &mut fastrand::Rng) {
    for func in program.functions.values_mut() {
        let block = Block::new(rng.usize(..func.blocks.len()));
        let mut builder = Builder::new(func, block);
        let truths: Vec<Operand> = (0..400)
            .map(|_| builder.compute(Op::Copy, Type::BOOL, &[Operand::bool(true)]))
            .collect();
        for truth in truths {
            builder.push(Op::Assert, None, &[truth]);
        }
    }
}

#[test]
fn spilled_variables_keep_behaviour() {
    for_seeds(0..20, |seed, _| {
        let mut program = generated(seed);
        let expected = interpreted(&program, &optimizer(Level::O0), |_| {});
        crowd(&mut program, &mut fastrand::Rng::with_seed(seed));
        assert_eq!(native(&program, &optimizer(Level::O0), |_| {}), expected, "seed {seed}");
    });
}

#[test]
fn three_address_code_reads_back_exactly() {
    for_seeds(0..30, |seed, _| {
        for pipeline in
            [Level::O0.into(), Level::O2.into(), Pipeline::from_iter(Pass::named("ssa"))]
        {
            let program = optimizer(pipeline).optimize(&generated(seed)).unwrap();
            let again = weir::compile(&Source::new("again.tac", program.to_string())).unwrap();
            assert_eq!(again.to_string(), program.to_string(), "seed {seed}");
            // The places of traps differ between the two texts.
            let run = |program| {
                let (output, _) = interpreted(program, &optimizer(Level::O0), |_| {});
                output
            };
            assert_eq!(run(&again), run(&program), "seed {seed}");
        }
    });
}

/// The textbook's placement: the iterated dominance frontier of the definitions, where live.
#[test]
fn ssa_has_the_parameters_that_dominance_frontiers_give() {
    for_seeds(0..40, |seed, _| {
        let after = |name, program| {
            optimizer(Pipeline::from_iter(Pass::named(name))).optimize(&program).unwrap()
        };
        let plain = after("dce", generated(seed));
        let ssa = after("ssa", plain.clone());
        for (func, result) in plain.functions.values().zip(ssa.functions.values()) {
            let shape = Shape::new(func);
            let frontiers = shape.dominators().frontiers(shape.graph());
            let live = worklist(shape.graph(), &BitVector::of(func, &Liveness::new(func)));
            let mut expected = vec![0; func.blocks.len()];
            for var in func.vars.keys() {
                let assigns = |&block: &Block| func[block].defs().any(|dest| dest == var);
                let (mut pending, mut joins) =
                    (func.block_ids().filter(assigns).collect::<Vec<_>>(), BTreeSet::new());
                while let Some(block) = pending.pop() {
                    pending.extend(frontiers[block].iter().filter(|&&join| joins.insert(join)));
                }
                for join in joins {
                    expected[join.index()] +=
                        usize::from(live.at_start(join).contains(var.index()));
                }
            }
            // A new entry may have gone in front.
            let counts: Vec<_> = result.blocks.values().map(|data| data.params.len()).collect();
            assert!(counts.ends_with(&expected), "seed {seed}, {}", func.name);
        }
    });
}
