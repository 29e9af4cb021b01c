//! `weir explain`.

use weir::ir::{Profile, Program, Value};
use weir::{
    CompareOptions, Comparison, Engine, Error, Level, Limits, Optimizer, Run, Source, Stage, Step,
    Verdict,
};
use weir_report::{Compiler, Counts, Figure, MachineCode, Measure, Outcome, Saving};

use super::args::Explain;
use super::destination::Destination;
use super::failure::Failure;
use super::input::Input;
use super::verdict::account;

/// The page runs the program several times, and should still be written in a moment.
const DEFAULT_STEPS: u64 = 20_000_000;

pub(super) fn explain(args: &Explain) -> Result<(), Failure> {
    let destination = Destination::new(args.output.as_deref(), &args.invocation.file)?;
    destination.format(None, &[("html", ()), ("htm", ())])?;
    let input = Input::load(&args.invocation.file)?;
    let words = &args.invocation.args;
    let can_run = !words.is_empty() || input.main().is_ok_and(|main| main.params.is_empty());
    let values = can_run.then(|| input.arguments(words)).transpose()?;
    let mut limits = Limits::default();
    limits.max_steps = DEFAULT_STEPS;
    let optimizer = input.optimizer(&args.pipeline, Level::O2)?;
    let compiler = PageCompiler {
        source: &input.source,
        optimizer,
        args: values,
        limits: args.limits.apply(limits),
    };
    let page = weir_report::page(&input.source, &input.program, &compiler);
    destination.write(&page.map_err(|error| input.fail(error))?)
}

/// The optimizer and the engines, as the command line has set them up.
struct PageCompiler<'a> {
    source: &'a Source,
    optimizer: Optimizer,
    /// The arguments of `main`, if the program can be run.
    args: Option<Vec<Value>>,
    limits: Limits,
}

impl Compiler for PageCompiler<'_> {
    type Error = Error;

    fn optimize(
        &self,
        program: &Program,
        watch: &mut dyn FnMut(Step<'_>),
    ) -> Result<Program, Error> {
        self.optimizer.clone().remarks(true).optimize_watched(program, watch)
    }

    fn machine_code(
        &self,
        program: &Program,
        watch: &mut dyn FnMut(Step<'_>),
    ) -> Result<Vec<MachineCode>, Error> {
        let optimizer = self.optimizer.clone().remarks(true);
        let stages = optimizer.listings(program, &[Stage::Clif, Stage::Assembly], watch)?;
        let mut code = Vec::new();
        for (stage, listings) in ["Cranelift IR", "assembly"].into_iter().zip(stages) {
            for listing in listings {
                code.push(MachineCode { stage, function: listing.function, lines: listing.lines });
            }
        }
        Ok(code)
    }

    fn max_steps(&self) -> u64 {
        self.limits.max_steps
    }

    fn count(&self, program: &Program) -> Option<Counts> {
        let args = self.args.as_deref()?;
        let mut counts = weir_backend::Counts { steps: 0, profile: Some(Profile::new()) };
        // A run that traps has still counted its edges.
        let _ =
            weir_backend::interpret(program, args, &self.limits, &mut std::io::sink(), &mut counts);
        Some(Counts { steps: counts.steps, profile: counts.profile? })
    }

    fn compare(&self, program: &Program, measure: Measure) -> Result<Option<Outcome>, Error> {
        let Some(args) = &self.args else { return Ok(None) };
        let mut options = CompareOptions::default();
        options.limits = self.limits;
        options.per_pass = measure == Measure::Steps;
        let comparison = weir::compare(program, &self.optimizer, args, &options)?;
        let verdict = match comparison.verdict {
            Verdict::Agree => weir_report::Verdict::Agree,
            Verdict::Differ(_) if !comparison.runs[0].ending.is_limit() => {
                weir_report::Verdict::Differ
            }
            _ => weir_report::Verdict::Unknown,
        };
        let account = if verdict == weir_report::Verdict::Unknown {
            format!(
                "The run was cut short by a limit, \
                 so the counts cover only its start. `--max-steps` is {}.",
                self.limits.max_steps
            )
        } else {
            account(&comparison, [self.source; 2])
        };
        Ok(Some(Outcome {
            verdict,
            account,
            steps: figure(&comparison, Engine::Interpreter, |run| run.steps.unwrap_or_default()),
            interpreter_time: figure(&comparison, Engine::Interpreter, |run| run.time),
            native_time: figure(&comparison, Engine::Jit, |run| run.time),
            savings: savings(&comparison),
        }))
    }
}

/// A quantity of the two runs in `engine`, if neither hit a limit.
fn figure<T>(
    comparison: &Comparison,
    engine: Engine,
    quantity: fn(&Run) -> T,
) -> Option<Figure<T>> {
    let mut runs =
        comparison.runs.iter().filter(|run| run.engine == engine && !run.ending.is_limit());
    Some(Figure { before: quantity(runs.next()?), after: quantity(runs.next()?) })
}

fn savings(comparison: &Comparison) -> Vec<Saving> {
    let mut steps = comparison.runs[0].steps.unwrap_or_default();
    let mut savings = Vec::new();
    for after in &comparison.savings {
        savings.push(Saving { pass: after.pass, instructions: steps as i64 - after.steps as i64 });
        steps = after.steps;
    }
    savings
}
