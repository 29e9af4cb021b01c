//! The one loop that runs, times, shows and verifies passes.

use std::time::{Duration, Instant};

use weir_ir::{Dialect, Function, Program, Span};

use crate::context::{Context, PassResult, Reach, Remark, Turn};
use crate::failure::{BrokenPass, Failure, Fault};
use crate::limits::{Excess, Recourse, check_live_ranges};
use crate::options::{Options, Target};
use crate::pass::{Action, Form, Pass, Product};
use crate::passes::{AUDIT, LAYOUT, OUT_OF_SSA, PLACE_CONSTANTS, SIMPLIFY_CFG, SSA};
use crate::pipeline::{Job, Pipeline};
use crate::verify::{blame, verify_report, verify_result};

/// A pass has just run.
pub struct Step<'a> {
    pub pass: &'static str,
    pub program: &'a Program,
    pub has_changed: bool,
    pub remarks: Vec<Remark>,
    pub time: Duration,
    /// The same as `program`, which the watcher could replace.
    own_program: &'a Program,
    product: Product,
    context: &'a Context<'a>,
}

impl Step<'_> {
    /// Whether the program is now in SSA form.
    pub fn is_ssa(&self) -> bool {
        self.context.is_ssa
    }

    /// Whether the pass is one of [`Pass::all_native`].
    pub fn is_native(&self) -> bool {
        self.product == Product::MachineCode
    }

    /// The program that the pipeline would give if it ended here, unless that fails.
    pub fn finished(&self) -> Option<Program> {
        self.finished_for(self.context.options.target)
    }

    pub(crate) fn finished_for(&self, target: Target) -> Option<Program> {
        let options =
            Options { target, remarks: false, verify_each: true, ..*self.context.options };
        let mut program = self.own_program.clone();
        let mut context = Context::new(&program, &options);
        context.is_ssa = self.context.is_ssa;
        verify_result(&program, &context).ok()?;
        let last_product = self.product;
        let mut manager =
            Manager { program: &mut program, context, last_product, watch: &mut |_| {} };
        manager.finish().ok()?;
        Some(program)
    }
}

/// Applies `pipeline` to a program, calling `watch` after each pass. That includes the
/// passes that convert between forms, which are added wherever they are needed.
///
/// After a failure, the program is left as the failing pass had it, which need not be valid.
pub fn optimize(
    program: &mut Program,
    pipeline: &Pipeline,
    options: &Options<'_>,
    watch: &mut dyn FnMut(Step<'_>),
) -> Result<(), Failure> {
    // The passes trust their input, and the JIT trusts the passes.
    weir_ir::verify(program).map_err(|errors| blame("(input)", errors))?;
    let context = Context::new(program, options);
    let mut manager = Manager { program, context, last_product: Product::SameForm, watch };
    let jobs = pipeline.jobs(options.target);
    for &job in &jobs {
        manager.convert_to(job.form())?;
        manager.run(job)?;
    }
    // Whoever asks for no passes, or ends with `ssa`, wants to see the program as it stands.
    let is_as_asked = jobs.is_empty() || manager.last_product == Product::SsaForm;
    if is_as_asked && options.target == Target::Portable {
        return Ok(());
    }
    manager.finish()
}

struct Manager<'a, 'w> {
    program: &'a mut Program,
    context: Context<'a>,
    last_product: Product,
    watch: &'w mut dyn FnMut(Step<'_>),
}

impl Manager<'_, '_> {
    fn convert_to(&mut self, form: Form) -> Result<(), Failure> {
        match form {
            Form::Ssa if !self.context.is_ssa => self.run_on_all(SSA),
            Form::Plain if !self.is_plain() => self.run_on_all(OUT_OF_SSA),
            _ => Ok(()),
        }
    }

    /// Hand-written code may have block parameters and yet not be in SSA form.
    fn is_plain(&self) -> bool {
        !self.context.is_ssa && !self.program.functions.values().any(Function::has_block_params)
    }

    fn run_on_all(&mut self, pass: Pass) -> Result<(), Failure> {
        self.run(Job::Pass(pass, Reach::All))
    }

    fn run(&mut self, job: Job<'_>) -> Result<(), Failure> {
        let (turn, product) = describe(job);
        self.context.turn = turn;
        let verify_each = self.context.options.verify_each;
        let before = verify_each.then(|| self.program.clone());

        let start = Instant::now();
        // Two passes of a user's may share a name, and either may change what a function does.
        if !turn.is_built_in {
            self.context.refresh(self.program);
        }
        let has_changed = self.apply(job)?;
        let time = start.elapsed();

        self.last_product = product;
        match product {
            Product::SsaForm => self.context.is_ssa = true,
            Product::PlainForm => self.context.is_ssa = false,
            _ => {}
        }
        // Someone else's pass is always verified, since native code is only safe for valid IR.
        if verify_each || !turn.is_built_in {
            verify_result(self.program, &self.context)?;
        }
        if let Some(before) = before {
            verify_report(&before, self.program, has_changed, &self.context)?;
        }
        if !turn.is_built_in {
            self.context.refresh(self.program);
        }
        (self.watch)(Step {
            pass: turn.pass,
            program: self.program,
            has_changed,
            remarks: self.context.remarks.take(),
            time,
            own_program: self.program,
            product,
            context: &self.context,
        });
        Ok(())
    }

    /// Runs the pass itself, and tells whether it changed anything.
    fn apply(&mut self, job: Job<'_>) -> Result<bool, Failure> {
        let Manager { program, context, .. } = self;
        let has_changed = match job {
            Job::Pass(pass, _) => match pass.action {
                Action::EachFunction(run) => {
                    context.each_function(program, |func, cx| attempt(func, cx, run))?
                }
                Action::WholeProgram(run) => run(program, context)?,
                Action::Foreign(run) => {
                    context.each_function(program, |func, cx| Ok(run(func, cx)))?
                }
            },
            Job::ProgramPass(pass) => (pass.run)(program).map_err(|error| BrokenPass {
                pass: pass.name,
                message: error.to_string(),
                span: Span::default(),
                fault: Fault::Failed,
            })?,
        };
        Ok(has_changed)
    }

    /// Leaves the program in the form that its target takes.
    fn finish(&mut self) -> Result<(), Failure> {
        if self.context.is_native() {
            return self.finish_for_jit();
        }
        if !self.is_plain() {
            for pass in [OUT_OF_SSA, SIMPLIFY_CFG, LAYOUT] {
                self.run_on_all(pass)?;
            }
        }
        if self.program.dialect == Dialect::Bril && self.last_product != Product::PlacedConstants {
            self.run_on_all(PLACE_CONSTANTS)?;
        }
        Ok(())
    }

    fn finish_for_jit(&mut self) -> Result<(), Failure> {
        if self.context.is_ssa {
            // Sharing a value lengthens its live range, which the register allocator must follow.
            for func in self.program.functions.values() {
                check_live_ranges(func)?;
            }
        } else {
            self.run_on_all(SSA)?;
        }
        if self.context.options.audit {
            self.run_on_all(AUDIT)?;
        }
        // Should a pass ever confuse types, native code could forge a pointer.
        let last_pass = self.context.turn.pass;
        weir_ir::verify_machine(self.program).map_err(|errors| blame(last_pass, errors).into())
    }
}

fn describe(job: Job<'_>) -> (Turn, Product) {
    match job {
        Job::Pass(pass, reach) => {
            let is_built_in = !matches!(pass.action, Action::Foreign(_));
            (Turn { pass: pass.name, is_built_in, reach }, pass.product)
        }
        Job::ProgramPass(pass) => {
            (Turn { pass: pass.name, is_built_in: false, reach: Reach::All }, Product::SameForm)
        }
    }
}

/// Runs a pass on `func`, and undoes it if it makes a large function too large.
fn attempt(
    func: &mut Function,
    cx: &mut Context<'_>,
    run: fn(&mut Function, &Context<'_>) -> PassResult,
) -> PassResult {
    if !cx.is_ssa || Recourse::for_ssa_function(func) == Recourse::Refuse {
        return run(func, cx);
    }
    let original = func.clone();
    let earlier_remarks = cx.remarks.get_mut().len();
    cx.recourse = Recourse::Undo;
    let result = run(func, cx);
    cx.recourse = Recourse::Refuse;
    let Err(too_large) = result else { return result };

    *func = original;
    cx.remarks.get_mut().truncate(earlier_remarks);
    let reason = match too_large.excess {
        Excess::Live => "too many variables would be live for too long",
        Excess::Arguments => "too many variables would meet at joins",
    };
    cx.missed(func.span, || format!("undid this pass: {reason}"));
    Ok(false)
}
