//! Whether a program shows a bug, and whether two programs show the same one.

use std::panic::{AssertUnwindSafe, catch_unwind};

use weir::Verdict;
use weir::ir::TrapKind;
use weir_difftest::{FailureKind, Reference, Version};

use crate::cli::chain::Trail;
use crate::cli::failure::{Failure, Status};
use crate::cli::trial::{Outcome, Trial};

/// A program on which something goes wrong.
pub(super) struct Finding {
    pub(super) symptom: Symptom,
    /// What the chain made of it, or the error of one of Weir's own passes.
    pub(super) trail: Result<Trail, Failure>,
}

/// A reduction keeps this the same. Otherwise it would slip to another bug, such as a crash on a
/// function that has become empty.
#[derive(Clone, PartialEq)]
pub(super) enum Symptom {
    Difference,
    /// The only difference is that the result runs into a limit, as an endless loop does.
    Runaway,
    Breakdown {
        command: String,
        kind: FailureKind,
        /// What a traceback ends in, such as `KeyError`.
        error: String,
    },
    /// One of Weir's own passes or engines failed or panicked.
    OwnError,
}

impl Symptom {
    /// A runaway may turn into a plain difference, which is quicker to test and easier to follow.
    pub(super) fn may_become(&self, other: &Symptom) -> bool {
        self == other || (self, other) == (&Symptom::Runaway, &Symptom::Difference)
    }
}

impl Finding {
    /// Takes `original`, whose run is `reference`, through the whole chain.
    pub(super) fn of(
        trial: &Trial<'_>,
        original: Version,
        reference: &Reference,
    ) -> Option<Finding> {
        let examine = || {
            let trail = trial.chain.apply(original, &mut |_| {})?;
            Ok(symptom(trial, &trail, reference)?
                .map(|symptom| Finding { symptom, trail: Ok(trail) }))
        };
        // Nothing that the closure changes outlives it.
        let result = catch_unwind(AssertUnwindSafe(examine))
            .unwrap_or_else(|_| Err(Failure::new(Status::Different, "Weir panicked")));
        result.unwrap_or_else(|failure| {
            Some(Finding { symptom: Symptom::OwnError, trail: Err(failure) })
        })
    }
}

fn symptom(
    trial: &Trial<'_>,
    trail: &Trail,
    reference: &Reference,
) -> Result<Option<Symptom>, Failure> {
    if let Some(breakdown) = &trail.breakdown {
        return Ok(Some(Symptom::Breakdown {
            command: breakdown.command.clone(),
            kind: breakdown.failure.kind,
            error: error_name(&breakdown.failure.stderr).to_owned(),
        }));
    }
    let last = trail.last();
    let has_stages = !trial.chain.stages.is_empty();
    if has_stages {
        let behaviour = reference.run(&last.listing);
        // Run as written, a program needs more memory than in the engines, which may excuse it.
        let lacks_memory =
            matches!(behaviour.trap_kind(), Some(TrapKind::StackOverflow | TrapKind::OutOfMemory));
        if reference.differs_from(&behaviour)
            && !(lacks_memory && trial.judge(trail, &reference.given)?.outcome == Outcome::Agree)
        {
            let is_runaway =
                behaviour.is_limit() && reference.behaviour.output.starts_with(&behaviour.output);
            return Ok(Some(if is_runaway { Symptom::Runaway } else { Symptom::Difference }));
        }
    }
    // Even at -O0, the two engines are there to be compared.
    if has_stages && !trial.chain.closes_with_passes {
        return Ok(None);
    }
    let comparison = trial.run_engines(last, None, &reference.given, reference.limits)?;
    Ok(matches!(comparison.verdict, Verdict::Differ(_)).then_some(Symptom::Difference))
}

/// The word before the colon on the last line, which is where Python and others name an exception.
/// The rest of the line changes with the program.
fn error_name(stderr: &str) -> &str {
    let last_line = stderr.trim_end().lines().last().unwrap_or_default();
    let name = last_line.split_once(':').map_or(last_line, |(name, _)| name);
    if name.ends_with("Error") || name.ends_with("Exception") { name } else { "" }
}
