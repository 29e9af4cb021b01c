//! One run, with everything about it that can be observed.

use std::time::{Duration, Instant};

use weir_backend::{Codegen, Console, Counts, Executable};
use weir_difftest::strict::Rules;
use weir_difftest::{Capture, Reference, bril_listing};
use weir_ir::{Dialect, Program, Trap, TrapKind, Value};
use weir_opt::Lowered;

use super::CompareOptions;
use crate::RunError;

/// A briefer run is repeated and its best time kept, or the first side would pay for cold caches.
const BRIEF: Duration = Duration::from_millis(2);
const REPEATS: usize = 3;

/// What runs a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    /// The reference, which counts instructions.
    Interpreter,
    /// Native code from Cranelift.
    Jit,
}

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    /// `main` returned.
    Finished,
    /// The program trapped.
    Trapped(Trap),
    /// It printed more than is kept.
    OutputLimit,
}

impl Ending {
    /// Whether the run was cut short by running out of something.
    pub fn is_limit(self) -> bool {
        self == Ending::OutputLimit || self.kind().is_some_and(TrapKind::is_limit)
    }

    pub(super) fn kind(self) -> Option<TrapKind> {
        if let Ending::Trapped(trap) = self { Some(trap.kind) } else { None }
    }
}

/// One run of a comparison.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// What ran it.
    pub engine: Engine,
    /// Whether this is the side after optimization.
    pub is_optimized: bool,
    /// What it printed.
    pub output: Vec<u8>,
    /// How it ended.
    pub ending: Ending,
    /// What the kind of its trap does not say, such as the index that was out of bounds.
    pub trap_detail: Option<String>,
    /// The instructions that it executed, which only the interpreter counts.
    pub steps: Option<u64>,
    /// The time that it ran, without compiling.
    pub time: Duration,
}

/// What the two sides of a comparison were read from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sources {
    Same,
    Different,
}

impl Run {
    /// Whether the runs did different things. One that hit a limit must agree as far as it got.
    pub(super) fn contradicts(&self, other: &Run, sources: Sources) -> bool {
        let is_cut_from = |short: &Run, long: &Run| {
            short.ending.is_limit() && long.output.starts_with(&short.output)
        };
        if self.ending.is_limit() || other.ending.is_limit() {
            return !(is_cut_from(self, other) || is_cut_from(other, self));
        }
        // The places of traps mean nothing across two files.
        let ends_alike = self.ending == other.ending && self.trap_detail == other.trap_detail
            || sources == Sources::Different && self.ending.kind() == other.ending.kind();
        self.output != other.output || !ends_alike
    }

    /// Whether the runs contradict each other, or one alone hit a limit. Running out of stack or
    /// heap is excused in two cases: the optimizer may have saved that memory, and the two engines
    /// need different amounts.
    pub(super) fn differs_from(&self, other: &Run, sources: Sources) -> bool {
        let fails_alone = |cut: &Run, whole: &Run| {
            let is_excused =
                cut.engine != whole.engine || sources == Sources::Same && !cut.is_optimized;
            let is_endless = cut.ending.kind() == Some(TrapKind::StepLimit);
            cut.ending.is_limit() && !whole.ending.is_limit() && (is_endless || !is_excused)
        };
        self.contradicts(other, sources) || fails_alone(self, other) || fails_alone(other, self)
    }
}

/// Which program a run is of.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Before,
    After,
}

/// How an engine ended, and the instructions that it executed if it is the interpreter.
type Execution = (Result<(), RunError>, Option<u64>);

pub(super) struct Runner<'a> {
    pub(super) args: &'a [Value],
    pub(super) options: &'a CompareOptions<'a>,
    pub(super) codegen: Codegen,
}

impl Runner<'_> {
    pub(super) fn interpret(&self, program: &Program, side: Side) -> Result<Run, RunError> {
        self.best_of(side, |console| {
            let limits = &self.options.limits;
            let mut counts = Counts::default();
            let result =
                weir_backend::interpret_with(program, self.args, limits, console, &mut counts);
            (result, Some(counts.steps))
        })
    }

    /// The strict run of `program` as Weir would write it in Bril, if it came from there.
    fn run_strictly(&self, program: &Program) -> Option<weir_difftest::Behaviour> {
        let listing = (program.dialect == Dialect::Bril).then(|| bril_listing(program))??;
        let CompareOptions { limits, max_output, .. } = *self.options;
        // Bril has no input.
        let given = self.args.to_vec().into();
        Some(Reference::under(Rules::Strict, &listing, &given, limits, max_output).behaviour)
    }

    /// The rules to which the other side is held: strict ones if `original`, whose run is `run`, is
    /// Bril and keeps them itself.
    pub(super) fn rules_of(&self, original: &Program, run: &Run) -> Rules {
        let is_clean = run.ending == Ending::Finished
            && self.run_strictly(original).is_some_and(|behaviour| behaviour.is_clean());
        if is_clean { Rules::Strict } else { Rules::Lenient }
    }

    /// Makes `run` end at the fault that `program` has by these rules, and tells whether it has one.
    pub(super) fn hold_to(&self, rules: Rules, program: &Program, run: &mut Run) -> bool {
        if rules == Rules::Strict
            && !run.ending.is_limit()
            && let Some(behaviour) = self.run_strictly(program).filter(|strict| !strict.is_limit())
            && let Some(fault) = behaviour.fault
        {
            run.output = behaviour.output;
            run.ending = Ending::Trapped(fault.trap);
            run.trap_detail = fault.detail;
            return true;
        }
        false
    }

    pub(super) fn run_natively(&self, lowered: &Lowered, side: Side) -> Result<Run, RunError> {
        let mut native = Executable::from_lowered(lowered, self.codegen)?;
        self.best_of(side, |console| {
            (native.run_with(self.args, &self.options.limits, console), None)
        })
    }

    fn best_of(
        &self,
        side: Side,
        mut execute: impl FnMut(&mut Console<'_>) -> Execution,
    ) -> Result<Run, RunError> {
        let mut run = self.once(side, &mut execute)?;
        if run.time < BRIEF {
            for _ in 0..REPEATS {
                run.time = run.time.min(self.once(side, &mut execute)?.time);
            }
        }
        Ok(run)
    }

    fn once(
        &self,
        side: Side,
        execute: &mut impl FnMut(&mut Console<'_>) -> Execution,
    ) -> Result<Run, RunError> {
        let mut capture = Capture::new(self.options.max_output);
        let mut input = self.options.input;
        let mut console = Console::new(&mut input, &mut capture);
        let start = Instant::now();
        let (result, steps) = execute(&mut console);
        let time = start.elapsed();
        let trap_detail = console.trap_detail().map(str::to_owned);
        let ending = match result {
            Ok(()) => Ending::Finished,
            Err(RunError::Trap(trap)) => Ending::Trapped(trap),
            Err(RunError::Output(_)) => Ending::OutputLimit,
            Err(error) => return Err(error),
        };
        let engine = if steps.is_some() { Engine::Interpreter } else { Engine::Jit };
        let is_optimized = side == Side::After;
        Ok(Run { engine, is_optimized, output: capture.bytes, ending, trap_detail, steps, time })
    }
}
