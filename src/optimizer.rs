//! Optimizing a program, and running it in either engine.

use std::io::{self, Write};
use std::sync::Arc;

use weir_backend::{Codegen, Console, Counts, Effort, Listing, Stage, VectorWidth};
use weir_ir::{Profile, Program, TrapKind, Value};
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
    input: Arc<[u8]>,
    audit: bool,
    vector_width: Option<VectorWidth>,
}

impl Optimizer {
    /// An optimizer that runs a [`Level`] or a [`Pipeline`].
    pub fn new(pipeline: impl Into<Pipeline>) -> Self {
        Optimizer {
            pipeline: pipeline.into(),
            verify_each: false,
            remarks: false,
            training: None,
            input: Arc::default(),
            audit: false,
            vector_width: None,
        }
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

    /// The input for the runs that the optimizer makes itself, in [`Self::train`] and
    /// [`Self::blame_audit`]. At first it is empty.
    pub fn input(self, input: impl Into<Arc<[u8]>>) -> Self {
        Optimizer { input: input.into(), ..self }
    }

    /// Whether native code checks every access, even those whose checks the passes have removed.
    /// One that fails traps with [`TrapKind::AuditFailed`].
    pub fn audit(self, audit: bool) -> Self {
        Optimizer { audit, ..self }
    }

    /// Makes native code use vectors of this width, in place of the widest that the processor has.
    /// Compiling fails unless it is one of [`VectorWidth::available`].
    pub fn vector_width(self, width: VectorWidth) -> Self {
        Optimizer { vector_width: Some(width), ..self }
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

    /// After a run has ended in a failed audit, finds the first pass after which it does so. This
    /// runs the program once for each pass, and throws its output away.
    pub fn blame_audit(
        &self,
        program: &Program,
        args: &[Value],
        limits: &Limits,
    ) -> Option<&'static str> {
        self.clone().audit(true).first_pass_after_which(program, |lowered| {
            let native = weir_backend::Executable::from_lowered(lowered, self.codegen());
            let ending = native.and_then(|mut native| {
                native.run_with(args, limits, &mut Console::new(&mut &*self.input, &mut io::sink()))
            });
            matches!(ending, Err(RunError::Trap(trap)) if trap.kind == TrapKind::AuditFailed)
        })
    }

    fn first_pass_after_which(
        &self,
        program: &Program,
        fails: impl Fn(&Lowered) -> bool,
    ) -> Option<&'static str> {
        let mut culprit = None;
        let mut has_lost_checks = false;
        let mut watch = |step: Step<'_>| {
            has_lost_checks |= step.is_native();
            let is_suspect = culprit.is_none() && has_lost_checks && step.has_changed;
            if is_suspect && Lowered::after(&step).is_some_and(|lowered| fails(&lowered)) {
                culprit = Some(step.pass);
            }
        };
        self.lower(program, &mut watch).ok()?;
        culprit
    }

    /// After -O2, Cranelift's own optimizer finds little to add. It takes time, and moves code
    /// that our passes have placed with care.
    pub(crate) fn codegen(&self) -> Codegen {
        let is_plain = matches!(self.pipeline.level(), Some(Level::O0 | Level::O2));
        let effort = if is_plain { Effort::Plain } else { Effort::Speed };
        Codegen { effort, vector_width: self.vector_width, records_blocks: false }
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
            let _ = weir_backend::interpret_with(
                program,
                self.training.as_deref().unwrap_or_default(),
                &limits,
                &mut Console::new(&mut &*self.input, &mut io::sink()),
                &mut counts,
            );
            counts.profile.unwrap_or_default()
        };
        let mut options = Options::default();
        options.verify_each = self.verify_each;
        options.remarks = self.remarks;
        options.audit = self.audit;
        if self.training.is_some() {
            options.trainer = Some(&train);
        }
        optimize(&options).map_err(|failure| blame_input(program, failure))
    }
}

/// A program in native code. Dropping it frees the code.
pub struct Executable(weir_backend::Executable);

impl Executable {
    /// Runs `main` with an empty heap and no input. Native code does not count steps, so it has no step limit.
    pub fn run(
        &mut self,
        args: &[Value],
        limits: &Limits,
        output: &mut dyn Write,
    ) -> Result<(), RunError> {
        self.0.run(args, limits, output)
    }

    /// Like [`Self::run`], with the input and the output of `console`.
    pub fn run_with(
        &mut self,
        args: &[Value],
        limits: &Limits,
        console: &mut Console<'_>,
    ) -> Result<(), RunError> {
        self.0.run_with(args, limits, console)
    }
}

/// Runs `main` in the interpreter with no input, and gives the number of instructions that it executed.
pub fn interpret(
    program: &Program,
    args: &[Value],
    limits: &Limits,
    output: &mut dyn Write,
) -> Result<u64, Error> {
    interpret_with(program, args, limits, &mut Console::new(&mut io::empty(), output))
}

/// Like [`interpret`], with the input and the output of `console`.
///
/// ```
/// use weir::{Console, Limits, Source};
///
/// let program = weir::compile(&Source::new("p.weir", "fn main() { print(read_int() + 1); }"))?;
/// let (mut input, mut output) = ("41".as_bytes(), Vec::new());
/// weir::interpret_with(&program, &[], &Limits::default(), &mut Console::new(&mut input, &mut output))?;
/// assert_eq!(output, b"42\n");
/// # Ok::<(), weir::Error>(())
/// ```
pub fn interpret_with(
    program: &Program,
    args: &[Value],
    limits: &Limits,
    console: &mut Console<'_>,
) -> Result<u64, Error> {
    let mut counts = Counts::default();
    match weir_backend::interpret_with(program, args, limits, console, &mut counts) {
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

#[cfg(test)]
mod tests {
    use weir_ir::{Function, MachineOp};

    use super::*;

    #[test]
    fn the_first_pass_with_a_fault_is_blamed() {
        let text = "fn main(n: int) { let a = [0; n]; for i in 0..n { a[i] = i; } print(a[1]); }";
        let program = crate::compile(&crate::Source::new("p.weir", text)).unwrap();
        let has_raw_address = |lowered: &Lowered| {
            let mut insts = lowered.program().functions.values().flat_map(Function::insts);
            insts.any(|inst| inst.op == MachineOp::WriteAt.into())
        };
        let optimizer = Optimizer::new(Level::O2);
        assert_eq!(optimizer.first_pass_after_which(&program, has_raw_address), Some("addresses"));
        assert_eq!(optimizer.blame_audit(&program, &[20.into()], &Limits::default()), None);
    }
}
