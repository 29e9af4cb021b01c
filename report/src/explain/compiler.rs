//! What the page asks of its caller, so that this crate needs neither engine.

use std::time::Duration;

use weir_ir::{Line, Name, Profile, Program};
use weir_opt::{Remark, Step};

/// Optimizes, compiles and runs programs for the [page](crate::page). The pipeline, the arguments
/// of `main` and the limits are the implementation's own.
pub trait Compiler {
    /// Why a program could not be optimized, compiled or started.
    type Error;

    /// The passes that have already run, such as those of another process. The program that the last
    /// of them made is the one that [`Self::optimize`] and [`Self::machine_code`] get.
    fn earlier_passes(&self) -> &[EarlierPass];

    /// Runs the portable passes, and calls `watch` after each with its remarks.
    fn optimize(
        &self,
        program: &Program,
        watch: &mut dyn FnMut(Step<'_>),
    ) -> Result<Program, Self::Error>;

    /// Like [`Self::optimize`] with the passes for the JIT, and gives the code that follows them.
    fn machine_code(
        &self,
        program: &Program,
        watch: &mut dyn FnMut(Step<'_>),
    ) -> Result<Vec<MachineCode>, Self::Error>;

    /// The most instructions that one run may execute.
    fn max_steps(&self) -> u64;

    /// Interprets `program` and counts, however the run ends. Without arguments for `main` there
    /// is no run.
    fn count(&self, program: &Program) -> Option<Counts>;

    /// Runs the page's program before and after all passes, if there are arguments for `main`.
    fn compare(&self, measure: Measure) -> Result<Option<Outcome>, Self::Error>;
}

/// A pass that has changed the program before the page is made.
#[derive(Clone, Debug)]
pub struct EarlierPass {
    /// Its name.
    pub pass: String,
    /// The program after it, with places in the page's source.
    pub program: Program,
    /// What it said.
    pub remarks: Vec<Remark>,
}

/// What the earlier passes have made of `program`.
pub(super) fn after_earlier_passes<'a>(
    program: &'a Program,
    compiler: &'a impl Compiler,
) -> &'a Program {
    compiler.earlier_passes().last().map_or(program, |earlier| &earlier.program)
}

/// One function at one stage after the passes.
#[derive(Clone, Debug)]
pub struct MachineCode {
    /// The name of the stage, such as "assembly".
    pub stage: &'static str,
    /// The name of the function.
    pub function: Name,
    /// Its text.
    pub lines: Vec<Line>,
}

/// What one run executed.
#[derive(Clone, Debug)]
pub struct Counts {
    /// The number of instructions.
    pub steps: u64,
    /// How often each edge was taken.
    pub profile: Profile,
}

/// What the page measures after each pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// The instructions in the program.
    Size,
    /// The instructions that it executes, which takes a run for each pass.
    Steps,
}

/// Whether the runs before and after optimization did the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// They did.
    Agree,
    /// They did not.
    Differ,
    /// A limit cut them short.
    Unknown,
}

/// The runs before and after optimization. A figure is missing unless both sides ran to their end.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// Whether they agree.
    pub verdict: Verdict,
    /// The verdict in words.
    pub account: String,
    /// The instructions executed.
    pub steps: Option<Figure<u64>>,
    /// The time in the interpreter.
    pub interpreter_time: Option<Figure<Duration>>,
    /// The time in native code.
    pub native_time: Option<Figure<Duration>>,
    /// For [`Measure::Steps`], one entry for each pass that changed the program.
    pub savings: Vec<Saving>,
}

/// One quantity on both sides of the optimizer.
#[derive(Clone, Copy, Debug)]
pub struct Figure<T> {
    /// In the program as it was written.
    pub before: T,
    /// In the optimized program.
    pub after: T,
}

/// What one pass gained.
#[derive(Clone, Debug)]
pub struct Saving {
    /// The name of the pass.
    pub pass: String,
    /// The instructions that it saved, which is negative if it added some.
    pub instructions: i64,
}
