//! Finds the stage of a chain that made a program wrong.

use weir_difftest::{Lead, Reference, Version};
use weir_frontend::listing::Listing;

use super::{Blame, Trial};
use crate::cli::chain::{Stage, Trail};

/// The first stage whose result differs from the reference, and what is known about its mistake.
pub(super) fn find<'a>(
    trial: &Trial<'a>,
    trail: &Trail,
    reference: &Reference,
) -> Option<(&'a Stage, Blame)> {
    let mut steps = trial.chain.stages.iter().zip(trail.versions.array_windows());
    let (stage, [before, after]) =
        steps.find(|(_, [_, after])| reference.differs_from(&reference.run(&after.listing)))?;
    if let Stage::Own(_) = stage
        && let Some(culprit) = &trial.compare_own_stage(before, reference).ok()?.culprit
    {
        return Some((stage, culprit.into()));
    }
    let Lead { function, diff, first_value } = lead(before, after, reference)?;
    let pass = stage.name().to_owned();
    let diff = format!("--- before\n+++ after {pass}\n{diff}");
    Some((stage, Blame { pass, function, diff, first_value }))
}

fn lead(before: &Version, after: &Version, reference: &Reference) -> Option<Lead> {
    if before.listing.notation == after.listing.notation {
        return Lead::find(&before.listing, &after.listing, reference);
    }
    let as_tac = |version: &Version| version.program.as_ref().ok().map(Listing::of);
    Lead::find(&as_tac(before)?, &as_tac(after)?, reference)
}
