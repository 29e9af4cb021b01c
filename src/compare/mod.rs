//! Runs a program before and after optimization in both engines, and says whether all agree.

mod blame;
mod run;

use weir_backend::Codegen;
use weir_difftest::strict::Rules;
use weir_ir::{Program, Value};

pub use blame::Culprit;
pub use run::{Ending, Engine, Run};

use crate::{Error, Level, Limits, Optimizer, Pass, Pipeline};
use run::{Runner, Side, Sources};

/// By default, 256 MiB of a run's output are kept.
const DEFAULT_MAX_OUTPUT: usize = 256 << 20;

/// What to compare with, and within which limits.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct CompareOptions<'a> {
    /// The limits of each run. A side that hits one in the interpreter is not run natively.
    pub limits: Limits,
    /// The most bytes of output that are kept of each run.
    pub max_output: usize,
    /// Another program, to be optimized in place of the original.
    pub against: Option<&'a Program>,
    /// Whether to measure the program after each pass.
    pub per_pass: bool,
    /// What each run may read.
    pub input: &'a [u8],
}

impl Default for CompareOptions<'_> {
    fn default() -> Self {
        let mut limits = Limits::default();
        limits.max_steps = 1_000_000_000;
        CompareOptions {
            limits,
            max_output: DEFAULT_MAX_OUTPUT,
            against: None,
            per_pass: false,
            input: &[],
        }
    }
}

/// What the runs say together.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// All print the same and end the same way, unless optimization saved the stack or heap that
    /// the original ran out of.
    Agree,
    /// Every run hit a limit, so nothing is known.
    Unknown,
    /// The runs at these two positions differ, or only one of them hit a limit.
    Differ([usize; 2]),
}

/// The program as it would be if the pipeline ended after one pass.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Saving {
    /// The pass, which changed something. `(final layout)` stands for the clean-up and layout
    /// that end any pipeline in SSA form, and so are in every later figure.
    pub pass: &'static str,
    /// The instructions in the program.
    pub size: usize,
    /// The instructions that it executes.
    pub steps: u64,
}

/// The outcome of [`compare`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// The interpreter's runs before and after, then the native ones.
    pub runs: Vec<Run>,
    /// The instructions in the program before and after.
    pub sizes: [usize; 2],
    /// Whether the runs agree.
    pub verdict: Verdict,
    /// If the optimizer changed the behaviour, the first pass that did.
    pub culprit: Option<Culprit>,
    /// One entry for each pass that changed the program, if that was asked for.
    pub savings: Vec<Saving>,
}

/// Compares `program` with its optimized form. Cranelift has the same settings on both sides, so
/// that the gain in native code is the optimizer's own.
///
/// If `program` is Bril and never reads a missing value or leaks memory, then the other side must not
/// either. Where it does, its run in the interpreter ends in a trap.
pub fn compare(
    program: &Program,
    optimizer: &Optimizer,
    args: &[Value],
    options: &CompareOptions<'_>,
) -> Result<Comparison, Error> {
    let subject = options.against.unwrap_or(program);
    let codegen: Codegen = optimizer.codegen();
    let runner = Runner { args, options, codegen };
    crate::error::verify(program)?;
    let optimized = optimizer.optimize(subject)?;
    let savings = if options.per_pass { savings(subject, optimizer, &runner)? } else { Vec::new() };
    let mut runs =
        vec![runner.interpret(program, Side::Before)?, runner.interpret(&optimized, Side::After)?];
    let mut rules = runner.rules_of(program, &runs[0]);
    // The optimizer may mend a fault of the other program, and is then not to blame for it.
    if options.against.is_some() && runner.hold_to(rules, subject, &mut runs[1]) {
        rules = Rules::Lenient;
    } else if optimized != *subject {
        runner.hold_to(rules, &optimized, &mut runs[1]);
    }
    // Native code has no step limit, so it runs only what is known to end.
    if !runs[0].ending.is_limit() {
        let lowered = Optimizer::new(Level::O0).lower(program, &mut |_| {})?;
        runs.push(runner.run_natively(&lowered, Side::Before)?);
    }
    if !runs[1].ending.is_limit() {
        let lowered = optimizer.lower(subject, &mut |_| {})?;
        runs.push(runner.run_natively(&lowered, Side::After)?);
    }
    let sources = if options.against.is_none() { Sources::Same } else { Sources::Different };
    let mut pairs =
        (1..runs.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
    let differing = pairs.find(|&[first, second]| runs[first].differs_from(&runs[second], sources));
    let verdict = match differing {
        Some(pair) => Verdict::Differ(pair),
        None if runs.iter().all(|run| run.ending.is_limit()) => Verdict::Unknown,
        None => Verdict::Agree,
    };
    // If the original merely ran into a limit, there is no fault to search for.
    let is_fault = |before: &Run, after: &Run| {
        after.is_optimized && (!before.ending.is_limit() || before.contradicts(after, sources))
    };
    let culprit =
        differing.filter(|&[first, second]| is_fault(&runs[first], &runs[second])).and_then(
            |[_, second]| blame::find(subject, optimizer, runs[second].engine, rules, &runner),
        );
    Ok(Comparison { runs, sizes: [program.size(), optimized.size()], verdict, culprit, savings })
}

fn savings(
    program: &Program,
    optimizer: &Optimizer,
    runner: &Runner<'_>,
) -> Result<Vec<Saving>, Error> {
    let measure = |pass: &'static str, program: Option<Program>| {
        let steps = runner.interpret(program.as_ref()?, Side::After).ok()?.steps?;
        Some(Saving { pass, size: program?.size(), steps })
    };
    let closing: Pipeline =
        ["simplify-cfg", "layout"].into_iter().filter_map(Pass::named).collect();
    let mut savings = Vec::new();
    let mut before_ssa = Some(program.clone());
    optimizer.optimize_watched(program, |step| {
        if let Some(plain) = before_ssa.take_if(|_| step.is_ssa()) {
            let closed = Optimizer::new(closing.clone()).optimize(&plain);
            savings.extend(measure("(final layout)", closed.ok()));
        }
        if step.has_changed {
            if let Some(plain) = &mut before_ssa {
                plain.clone_from(step.program);
            }
            savings.extend(measure(step.pass, step.finished()));
        }
    })?;
    Ok(savings)
}
