//! One run, with everything about it that can be observed.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use weir_backend::{Codegen, Counts, Executable};
use weir_ir::{Program, Trap, TrapKind, Value};

use super::CompareOptions;
use crate::RunError;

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
    /// The instructions that it executed, which only the interpreter counts.
    pub steps: Option<u64>,
    /// The time that it ran, without compiling.
    pub time: Duration,
}

impl Run {
    /// A run that hit a limit may stop early, but must agree as far as it got.
    pub(super) fn differs_from(&self, other: &Run, has_same_source: bool) -> bool {
        let is_cut_from = |short: &Run, long: &Run| {
            short.ending.is_limit() && long.output.starts_with(&short.output)
        };
        let is_endless = |run: &Run| run.ending.kind() == Some(TrapKind::StepLimit);
        if self.ending.is_limit() || other.ending.is_limit() {
            let only_one_ends = self.ending.is_limit() != other.ending.is_limit()
                && (is_endless(self) || is_endless(other));
            return only_one_ends || !(is_cut_from(self, other) || is_cut_from(other, self));
        }
        self.output != other.output
            || if has_same_source {
                self.ending != other.ending
            } else {
                self.ending.kind() != other.ending.kind()
            }
    }
}

pub(super) struct Runner<'a> {
    pub(super) args: &'a [Value],
    pub(super) options: &'a CompareOptions<'a>,
    pub(super) codegen: Codegen,
}

impl Runner<'_> {
    /// `program` must be in the form that `engine` takes.
    pub(super) fn run(
        &self,
        program: &Program,
        engine: Engine,
        is_optimized: bool,
    ) -> Result<Run, RunError> {
        let (limits, mut counts) = (&self.options.limits, Counts::default());
        let mut capture = Capture { bytes: Vec::new(), most: self.options.max_output };
        let native =
            (engine == Engine::Jit).then(|| Executable::new(program, self.codegen)).transpose()?;
        let (start, steps) = (Instant::now(), native.is_none());
        let result = match native {
            Some(mut native) => native.run(self.args, limits, &mut capture),
            None => weir_backend::interpret(program, self.args, limits, &mut capture, &mut counts),
        };
        let ending = match result {
            Ok(()) => Ending::Finished,
            Err(RunError::Trap(trap)) => Ending::Trapped(trap),
            Err(RunError::Output(_)) => Ending::OutputLimit,
            Err(error) => return Err(error),
        };
        Ok(Run {
            engine,
            is_optimized,
            output: capture.bytes,
            ending,
            steps: steps.then_some(counts.steps),
            time: start.elapsed(),
        })
    }
}

struct Capture {
    bytes: Vec<u8>,
    most: usize,
}

impl Write for Capture {
    /// Takes nothing once it is full, which the writer sees as an error.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes.write(&bytes[..bytes.len().min(self.most - self.bytes.len())])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
