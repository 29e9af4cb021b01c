//! Optimizing a program, and running it in either engine.

use std::io::Write;

use weir_backend::{Codegen, Counts, Listing, Stage};
use weir_ir::{Profile, Program, Value};
use weir_opt::{Failure, Lowered, Options};

use crate::error::verify;
use crate::{Error, Level, Limits, Pipeline, RunError, Step};

/// A training run stops after this many instructions, and its counts so far are used.
const TRAINING_STEPS: u64 = 1_000_000_000;

/// A pipeline, and how to run it.
#[derive(Clone, Debug)]
pub struct Optimizer {
    pipeline: Pipeline,
    verify_each: bool,
    remarks: bool,
    training: Option<Vec<Value>>,
}

impl Optimizer {
    /// An optimizer that runs a [`Level`] or a [`Pipeline`].
    pub fn new(pipeline: impl Into<Pipeline>) -> Self {
        Optimizer { pipeline: pipeline.into(), verify_each: false, remarks: false, training: None }
    }

    /// Whether to verify the IR after every pass, and that one which reports no change has made
    /// none. The IR after a pass of your own is always verified.
    pub fn verify_each(self, verify_each: bool) -> Self {
        Optimizer { verify_each, ..self }
    }

    /// Whether each [`Step`] comes with its pass's remarks.
    pub fn remarks(self, remarks: bool) -> Self {
        Optimizer { remarks, ..self }
    }

    /// Makes `layout` go by the edge counts of a run with these arguments.
    pub fn train(self, args: Vec<Value>) -> Self {
        Optimizer { training: Some(args), ..self }
    }

    /// The optimized program. Its `Display` is `.tac`.
    pub fn optimize(&self, program: &Program) -> Result<Program, Error> {
        self.optimize_watched(program, |_| {})
    }

    /// Like [`Self::optimize`], calling `watch` after each pass.
    pub fn optimize_watched(
        &self,
        program: &Program,
        mut watch: impl FnMut(Step<'_>),
    ) -> Result<Program, Error> {
        self.with_options(program, |options| {
            let mut optimized = program.clone();
            weir_opt::optimize(&mut optimized, &self.pipeline, options, &mut watch)?;
            Ok(optimized)
        })
    }

    /// The IR that [`Self::compile`] hands to Cranelift, calling `watch` after each pass. It is for
    /// reading: it may hold machine operations, which no engine accepts from outside.
    pub fn optimize_for_jit(
        &self,
        program: &Program,
        mut watch: impl FnMut(Step<'_>),
    ) -> Result<Program, Error> {
        Ok(self.lower(program, &mut watch)?.program().clone())
    }

    /// Optimizes the program for this machine, and compiles it.
    pub fn compile(&self, program: &Program) -> Result<Executable, Error> {
        self.compile_watched(program, |_| {})
    }

    /// Like [`Self::compile`], calling `watch` after each pass.
    pub fn compile_watched(
        &self,
        program: &Program,
        mut watch: impl FnMut(Step<'_>),
    ) -> Result<Executable, Error> {
        let lowered = self.lower(program, &mut watch)?;
        Ok(Executable(weir_backend::Executable::from_lowered(&lowered, self.codegen())?))
    }

    /// What [`Self::compile_watched`] would make of the program, as text. For each of `stages` in
    /// turn, this gives one [`Listing`] for every function that `main` reaches. The passes run only
    /// once, and `watch` is called after each.
    ///
    /// ```
    /// use weir::{Level, Optimizer, Source, Stage};
    ///
    /// let program = weir::compile(&Source::new("p.weir", "fn main(n: int) { print(n * n); }"))?;
    /// let stages = Optimizer::new(Level::O2).listings(&program, &[Stage::Clif], |_| {})?;
    /// let main = &stages[0][0];
    /// assert!(main.lines.iter().any(|line| line.text.contains("imul")));
    /// # Ok::<(), weir::Error>(())
    /// ```
    pub fn listings(
        &self,
        program: &Program,
        stages: &[Stage],
        mut watch: impl FnMut(Step<'_>),
    ) -> Result<Vec<Vec<Listing>>, Error> {
        let lowered = self.lower(program, &mut watch)?;
        Ok(stages
            .iter()
            .map(|&stage| weir_backend::lowered_listings(&lowered, self.codegen(), stage))
            .collect::<Result<_, _>>()?)
    }

    /// After -O2, Cranelift's own optimizer finds little to add. It takes time, and moves code
    /// that our passes have placed with care.
    pub(crate) fn codegen(&self) -> Codegen {
        if matches!(self.pipeline.level(), Some(Level::O0 | Level::O2)) {
            Codegen::Plain
        } else {
            Codegen::Speed
        }
    }

    /// Optimizes the program for the JIT.
    pub(crate) fn lower(
        &self,
        program: &Program,
        watch: &mut dyn FnMut(Step<'_>),
    ) -> Result<Lowered, Error> {
        self.with_options(program, |options| Lowered::new(program, &self.pipeline, options, watch))
    }

    fn with_options<T>(
        &self,
        program: &Program,
        optimize: impl FnOnce(&Options<'_>) -> Result<T, Failure>,
    ) -> Result<T, Error> {
        let train = |program: &Program| -> Profile {
            let mut limits = Limits::default();
            let mut counts = Counts { steps: 0, profile: Some(Profile::new()) };
            limits.max_steps = TRAINING_STEPS;
            // A run that traps has still counted its edges.
            let _ = weir_backend::interpret(
                program,
                self.training.as_deref().unwrap_or_default(),
                &limits,
                &mut std::io::sink(),
                &mut counts,
            );
            counts.profile.unwrap_or_default()
        };
        let mut options = Options::default();
        options.verify_each = self.verify_each;
        options.remarks = self.remarks;
        if self.training.is_some() {
            options.trainer = Some(&train);
        }
        optimize(&options).map_err(|failure| blame_input(program, failure))
    }
}

/// A program in native code. Dropping it frees the code.
pub struct Executable(weir_backend::Executable);

impl Executable {
    /// Runs `main` with an empty heap. Native code does not count steps, so it has no step limit.
    pub fn run(
        &mut self,
        args: &[Value],
        limits: &Limits,
        output: &mut dyn Write,
    ) -> Result<(), RunError> {
        self.0.run(args, limits, output)
    }
}

/// Runs `main` in the interpreter, and gives the number of instructions that it executed.
pub fn interpret(
    program: &Program,
    args: &[Value],
    limits: &Limits,
    output: &mut dyn Write,
) -> Result<u64, Error> {
    let mut counts = Counts::default();
    match weir_backend::interpret(program, args, limits, output, &mut counts) {
        Ok(()) => Ok(counts.steps),
        Err(error @ RunError::Invalid(_)) => Err(blame_input(program, error)),
        Err(error) => Err(error.into()),
    }
}

/// The optimizer and the engines verify their input, but name only its first error. If `program` is
/// the cause of `failure`, this gives all its errors instead.
fn blame_input(program: &Program, failure: impl Into<Error>) -> Error {
    match verify(program) {
        Err(rejection) => rejection,
        Ok(()) => failure.into(),
    }
}
