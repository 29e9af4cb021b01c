//! `weir run`.

use std::io::{self, IsTerminal};

use weir::ir::TrapKind;
use weir::{Error, Level, Limits, RunError, Step};
use weir_backend::with_rescued_stdout;

use super::args::{Engine, Run};
use super::chain::{Chain, relay_stderr};
use super::failure::Failure;
use super::input::{Input, read_to_run, version_of};
use super::signature::Signature;
use super::stderr::note;
use super::timings::Timings;

pub(super) fn run(args: &Run) -> Result<(), Failure> {
    let counts_steps = args.profile || args.limits.max_steps.is_some();
    if args.engine == Some(Engine::Jit) && args.limits.max_steps.is_some() && !args.profile {
        return Err(Failure::usage(
            "native code does not count steps, so `--max-steps` needs `--engine interp`",
        ));
    }
    let interprets = counts_steps || args.engine == Some(Engine::Interp);
    if interprets && let Some(pass) = args.pipeline.native_pass() {
        return Err(Failure::needs_jit(
            pass,
            "leave out `--engine interp`, `-p` and `--max-steps`",
        ));
    }
    let mut timings = Timings::start();
    let (input, optimizer, values) = if args.with.commands.is_empty() {
        let input = Input::new(read_to_run(&args.invocation.file)?)?;
        let values = input.main()?.parse(&args.invocation.args)?;
        let optimizer = input.optimizer(&args.pipeline, Level::O2)?;
        timings.end("read");
        (input, optimizer, values)
    } else {
        let original = version_of(read_to_run(&args.invocation.file)?, &args.with)?;
        let values = Signature::of_version(&original)?.parse(&args.invocation.args)?;
        timings.end("read");
        let chain = Chain::new(&original, None, &args.with, &args.pipeline, Level::O0)?;
        let input = chain.input(chain.apply(original, &mut relay_stderr)?)?;
        timings.end("commands");
        (input, chain.closing, values)
    };
    let limits = limits(args);
    let watch = |step: Step<'_>| timings.end(step.pass);
    let result = if interprets {
        let program =
            optimizer.optimize_watched(&input.program, watch).map_err(|error| input.fail(error))?;
        with_rescued_stdout(|stdout| weir::interpret(&program, &values, &limits, stdout)).map(Some)
    } else {
        let mut native =
            optimizer.compile_watched(&input.program, watch).map_err(|error| input.fail(error))?;
        timings.end("cranelift");
        with_rescued_stdout(|stdout| native.run(&values, &limits, stdout))
            .map(|()| None)
            .map_err(Into::into)
    };
    timings.end("run");
    if args.timings {
        timings.show();
    }
    if let Err(Error::Run(RunError::Trap(trap))) = &result
        && trap.kind == TrapKind::AuditFailed
    {
        let culprit = optimizer.blame_audit(&input.program, &values, &limits);
        return Err(Failure::audit(&input.source, trap.span, culprit));
    }
    if let Some(steps) = result.map_err(|error| input.fail(error))? {
        note_steps(args, steps);
    }
    Ok(())
}

pub(super) fn limits(args: &Run) -> Limits {
    let mut limits = args.limits.apply(Limits::default());
    if io::stdout().is_terminal() {
        limits.output_buffer = 0;
    }
    limits
}

/// Says what Bril's reference interpreter would, if that was asked for.
pub(super) fn note_steps(args: &Run, steps: u64) {
    if args.profile {
        note(&format!("total_dyn_inst: {steps}\n"));
    }
}
