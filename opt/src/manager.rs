//! The one loop that runs, times, shows and verifies passes.

use std::time::{Duration, Instant};

use weir_analysis::{Occurrences, Shape, ssa_violations};
use weir_ir::{Dialect, Profile, Program, Span, VerifyError};

use crate::pass::Action;
use crate::ssa::limits::{Excess, attempt, live_ranges_fit};
use crate::table::{LAYOUT, OUT_OF_SSA, PLACE_CONSTANTS, SIMPLIFY_CFG, SSA};
use crate::{Context, Form, Pass, Pipeline, Remark, Target, TooLarge};

/// How to run a pipeline.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Options<'a> {
    pub target: Target,
    /// Runs the verifier after every pass.
    pub verify_each: bool,
    /// Collects remarks.
    pub remarks: bool,
    /// Runs a program and counts its edges, for `layout`.
    pub trainer: Option<&'a dyn Fn(&Program) -> Profile>,
}

/// A pass has just run.
pub struct Step<'a> {
    pub pass: &'static str,
    pub program: &'a Program,
    pub has_changed: bool,
    pub remarks: Vec<Remark>,
    pub time: Duration,
    /// The same as `program`, which the watcher could replace.
    own_program: &'a Program,
    context: &'a Context<'a>,
}

impl Step<'_> {
    /// The program that the pipeline would give if it ended here, unless that fails.
    pub fn finished(&self) -> Option<Program> {
        self.finished_for(self.context.options.target)
    }

    pub(crate) fn finished_for(&self, target: Target) -> Option<Program> {
        let options =
            Options { target, remarks: false, verify_each: true, ..*self.context.options };
        let mut program = self.own_program.clone();
        let context = Context::new(&program, &options);
        let mut manager = Manager { program: &mut program, context, watch: &mut |_| {} };
        manager.context.is_ssa = self.context.is_ssa;
        manager.context.pass = self.context.pass;
        manager.verify(true).ok()?;
        manager.finish(false).ok()?;
        Some(program)
    }
}

/// A pass left the IR in a state that the verifier rejects.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("pass `{pass}` broke the IR: {message}")]
#[non_exhaustive]
pub struct BrokenPass {
    pub pass: &'static str,
    pub message: String,
    pub span: Span,
}

/// Why a pipeline stopped.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    BrokenPass(#[from] BrokenPass),
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
}

/// Applies `pipeline` to a program, calling `watch` after each pass. That includes the
/// passes that convert between forms, which are added wherever they are needed.
pub fn optimize(
    program: &mut Program,
    pipeline: &Pipeline,
    options: &Options<'_>,
    watch: &mut dyn FnMut(Step<'_>),
) -> Result<(), Failure> {
    // The passes trust their input, and the JIT trusts the passes.
    weir_ir::verify(program).map_err(|errors| blame("(input)", errors))?;
    let context = Context::new(program, options);
    let mut manager = Manager { program, context, watch };
    let passes = pipeline.passes(options.target);
    for pass in &passes {
        match pass.form {
            Form::Ssa if !manager.context.is_ssa => manager.run(&SSA)?,
            Form::Plain if manager.has_block_params() || manager.context.is_ssa => {
                manager.run(&OUT_OF_SSA)?
            }
            _ => {}
        }
        manager.run(pass)?;
    }
    match passes.last() {
        None if options.target == Target::Portable => Ok(()),
        last => manager.finish(last.is_some_and(|last| last.name == SSA.name)),
    }
}

fn blame(pass: &'static str, mut errors: Vec<VerifyError>) -> BrokenPass {
    let VerifyError { message, span } = errors.swap_remove(0);
    BrokenPass { pass, message, span }
}

struct Manager<'a, 'w> {
    program: &'a mut Program,
    context: Context<'a>,
    watch: &'w mut dyn FnMut(Step<'_>),
}

impl Manager<'_, '_> {
    fn run(&mut self, pass: &Pass) -> Result<(), Failure> {
        let start = Instant::now();
        let context = &mut self.context;
        (context.pass, context.skips_huge, context.has_changed) =
            (pass.name, pass.skips_huge, false);
        context.is_built_in = pass.is_built_in;
        if !pass.is_built_in {
            context.refresh(self.program);
        }
        match pass.action {
            Action::Function(run) => {
                context.each_function(self.program, |func, cx| attempt(func, cx, run))
            }
            Action::Program(run) => run(self.program, context),
        }
        context.too_large.take().map_or(Ok(()), Err)?;
        let time = start.elapsed();
        // Someone else's pass is always verified, since native code is only safe for valid IR.
        if context.options.verify_each || !pass.is_built_in {
            self.verify(pass.is_built_in)?;
        }
        if !pass.is_built_in {
            self.context.refresh(self.program);
        }
        let (context, remarks) = (&self.context, self.context.remarks.take());
        (self.watch)(Step {
            pass: pass.name,
            program: self.program,
            has_changed: context.has_changed,
            remarks,
            time,
            own_program: self.program,
            context,
        });
        Ok(())
    }

    /// Leaves the program in the form that its target takes.
    fn finish(&mut self, keeps_ssa: bool) -> Result<(), Failure> {
        if self.context.is_native() {
            if !self.context.is_ssa {
                self.run(&SSA)?;
            } else if let Some(func) =
                self.program.functions.values().find(|it| !live_ranges_fit(it))
            {
                // Sharing a value lengthens its live range, which the register allocator must follow.
                return Err(TooLarge::new(func, Excess::Live).into());
            }
            // Should a pass ever confuse types, native code could forge a pointer.
            return weir_ir::verify_machine(self.program)
                .map_err(|errors| blame(self.context.pass, errors).into());
        } else if keeps_ssa {
            return Ok(());
        } else if self.context.is_ssa || self.has_block_params() {
            [OUT_OF_SSA, SIMPLIFY_CFG, LAYOUT].iter().try_for_each(|pass| self.run(pass))?;
        }
        let needs_constants =
            self.program.dialect == Dialect::Bril && self.context.pass != PLACE_CONSTANTS.name;
        if needs_constants { self.run(&PLACE_CONSTANTS) } else { Ok(()) }
    }

    fn has_block_params(&self) -> bool {
        self.program.functions.values().any(|func| func.has_block_params())
    }

    fn verify(&self, is_trusted: bool) -> Result<(), BrokenPass> {
        let broken =
            |message: String, span: Span| BrokenPass { pass: self.context.pass, message, span };
        let verify = if is_trusted && self.context.is_native() {
            weir_ir::verify_machine
        } else {
            weir_ir::verify
        };
        verify(self.program).map_err(|errors| blame(self.context.pass, errors))?;
        for func in self.program.functions.values().filter(|_| self.context.is_ssa) {
            let shape = Shape::new(func);
            if let Some(&var) = ssa_violations(func, &shape, &Occurrences::new(func)).first() {
                let name = weir_ir::Names::new(func).var(var).to_owned();
                return Err(broken(
                    format!("`{name}` in `{}` is not in SSA form", func.name),
                    func.span,
                ));
            } else if !shape.predecessors(weir_ir::Block::ENTRY).is_empty() {
                return Err(broken(
                    format!(
                        "an edge leads to the entry of `{}`, which SSA form forbids",
                        func.name
                    ),
                    func.span,
                ));
            }
        }
        Ok(())
    }
}
