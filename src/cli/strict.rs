//! `weir run --strict`.

use weir::{Level, RunError};
use weir_difftest::Version;
use weir_difftest::strict::{self, Rules};

use super::args::{Engine, Run};
use super::chain::{Chain, relay_stderr};
use super::failure::Failure;
use super::feed;
use super::input::{read_to_run, version_of};
use super::run::{limits, note_steps, with_console};
use super::signature::Signature;
use super::timings::Timings;

pub(super) fn run(args: &Run) -> Result<(), Failure> {
    if args.engine == Some(Engine::Jit) {
        return Err(Failure::usage("only the interpreter is strict, so leave out `--engine jit`"));
    }
    if let Some(pass) = args.pipeline.native_pass() {
        return Err(Failure::needs_jit(pass, "leave out `--strict`"));
    }
    let mut timings = Timings::start();
    let original = if args.with.commands.is_empty() {
        // No warning is shown, since what it warns of is a fault here.
        let source = read_to_run(&args.invocation.file)?;
        Version::read(source.clone()).map_err(|errors| Failure::rejected(&source, &errors))?
    } else {
        version_of(read_to_run(&args.invocation.file)?, &args.with)?
    };
    let values = Signature::of_version(&original)?.parse(&args.invocation.args)?;
    timings.end("read");
    let chain = Chain::new(&original, None, &args.with, &args.pipeline, Level::O0)?;
    let Version { listing, source, .. } =
        chain.finish(&chain.apply(original, &mut relay_stderr)?)?;
    timings.end("passes");
    let limits = limits(args);
    let (outcome, _) = with_console(&mut feed::stream(&args.invocation.input)?, |console| {
        strict::run(&listing, &values, Rules::Strict, &limits, console)
    });
    timings.end("run");
    if args.timings {
        timings.show();
    }
    let outcome = outcome.map_err(|error| Failure::of(&source, RunError::Output(error)))?;
    if let Some(fault) = outcome.fault {
        return Err(Failure::trapped(&source, fault.trap.kind, fault.diagnostic()));
    }
    note_steps(args, outcome.steps);
    Ok(())
}
