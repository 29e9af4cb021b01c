//! `weir explain`.

use weir::{Level, Limits};

use super::args::Explain;
use super::destination::Destination;
use super::failure::Failure;
use super::input::Input;

/// The page runs the program several times, and should still be written in a moment.
const DEFAULT_STEPS: u64 = 20_000_000;

pub(super) fn explain(args: &Explain) -> Result<(), Failure> {
    let destination = Destination::new(args.output.as_deref(), &args.invocation.file)?;
    destination.format(None, &[("html", ()), ("htm", ())])?;
    let (input, words) = (Input::load(&args.invocation.file)?, &args.invocation.args);
    let can_run = !words.is_empty() || input.main().is_ok_and(|main| main.params.is_empty());
    let values = can_run.then(|| input.arguments(words)).transpose()?;
    let mut limits = Limits::default();
    limits.max_steps = DEFAULT_STEPS;
    let optimizer = input.optimizer(&args.pipeline, Level::O2)?;
    let page = crate::explain::page(
        &input.source,
        &input.program,
        &optimizer,
        values.as_deref(),
        args.limits.apply(limits),
    );
    destination.write(&page.map_err(|error| input.fail(error))?)
}
