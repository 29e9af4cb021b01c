//! `weir run`.

use std::io::{self, IsTerminal, Read};

use weir::ir::TrapKind;
use weir::{Console, Error, Level, Limits, RunError, Step};
use weir_backend::with_rescued_stdout;

use super::args::{Engine, Run};
use super::chain::{Chain, relay_stderr};
use super::failure::Failure;
use super::feed;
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
    let mut stream = feed::stream(&args.invocation.input)?;
    // To find the pass behind a failed audit, the program runs again on what it has read.
    let mut reader = Recorder { source: &mut stream, copy: args.pipeline.audit.then(Vec::new) };
    let (result, detail) = if interprets {
        let program =
            optimizer.optimize_watched(&input.program, watch).map_err(|error| input.fail(error))?;
        with_console(&mut reader, |console| {
            weir::interpret_with(&program, &values, &limits, console).map(Some)
        })
    } else {
        let mut native =
            optimizer.compile_watched(&input.program, watch).map_err(|error| input.fail(error))?;
        timings.end("cranelift");
        with_console(&mut reader, |console| {
            Ok(native.run_with(&values, &limits, console).map(|()| None)?)
        })
    };
    timings.end("run");
    if args.timings {
        timings.show();
    }
    if let Err(Error::Run(RunError::Trap(trap))) = &result
        && trap.kind == TrapKind::AuditFailed
    {
        let optimizer = optimizer.input(reader.copy.unwrap_or_default());
        let culprit = optimizer.blame_audit(&input.program, &values, &limits);
        return Err(Failure::audit(&input.source, trap.span, culprit));
    }
    if let Some(steps) =
        result.map_err(|error| Failure::of_run(&input.source, error, detail.as_deref()))?
    {
        note_steps(args, steps);
    }
    Ok(())
}

/// Calls `run` with `input` and standard output. Also gives the detail of its trap, if it has one.
pub(super) fn with_console<T>(
    input: &mut dyn Read,
    run: impl FnOnce(&mut Console<'_>) -> T,
) -> (T, Option<String>) {
    with_rescued_stdout(|stdout| {
        let mut console = Console::new(input, stdout);
        (run(&mut console), console.trap_detail().map(str::to_owned))
    })
}

/// Hands on what it reads, and adds it to `copy` if there is one, up to a limit.
struct Recorder<'a> {
    source: &'a mut dyn Read,
    copy: Option<Vec<u8>>,
}

impl Read for Recorder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        if let Some(copy) = self.copy.as_mut().filter(|copy| copy.len() < feed::MOST_KEPT) {
            copy.extend_from_slice(&buffer[..count]);
        }
        Ok(count)
    }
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
