//! Judges what has been made of a program: does it behave as the original, and if not, who is to blame?
//!
//! Two kinds of run take part. What someone else has made is run as it is written, beside the
//! original. Then both engines run the two ends of the chain, which tests Weir's own passes and gives
//! the times.

mod account;
mod blame;
mod judgement;

use weir::ir::Dialect;
use weir::{CompareOptions, Comparison, Limits, Verdict};
use weir_difftest::{Behaviour, Given, Reference, Version};

use super::args::LimitArgs;
use super::chain::{Breakdown, Chain, Stage, Trail};
use super::failure::Failure;
use super::input::program_of;
pub(super) use judgement::{Blame, Judgement, Outcome, Saving, Tally};

/// Unless `--max-steps` is given, what a command has made counts as endless once it has run this many
/// times as long as the original, and this many steps more.
const PATIENCE_FACTOR: u64 = 100;
const PATIENCE_STEPS: u64 = 10_000_000;

/// The chain, and the terms on which its results are run.
#[derive(Clone)]
pub(super) struct Trial<'a> {
    pub(super) chain: &'a Chain,
    pub(super) limits: Limits,
    /// Whether a run may take all the steps that `limits` allow.
    is_patient: bool,
    pub(super) per_pass: bool,
}

impl<'a> Trial<'a> {
    pub(super) fn new(chain: &'a Chain, limits: &LimitArgs) -> Trial<'a> {
        Trial {
            chain,
            limits: limits.apply(CompareOptions::default().limits),
            is_patient: limits.max_steps.is_some() || !chain.has_commands(),
            per_pass: false,
        }
    }

    pub(super) fn reference(&self, original: &Version, given: &Given) -> Reference {
        let max_output = CompareOptions::default().max_output;
        self.with_patience(Reference::new(&original.listing, given, self.limits, max_output))
    }

    pub(super) fn with_patience(&self, mut reference: Reference) -> Reference {
        reference.limits = self.limits;
        if !self.is_patient {
            reference.limit_patience(PATIENCE_FACTOR, PATIENCE_STEPS);
        }
        reference
    }

    pub(super) fn judge(&self, trail: &Trail, given: &Given) -> Result<Judgement, Failure> {
        let original = trail.original();
        if let Some(breakdown) = &trail.breakdown {
            return Ok(self.judge_breakdown(trail, breakdown, given));
        }
        if self.chain.stages.is_empty() {
            let comparison = self.run_engines(original, None, given, self.limits)?;
            return Ok(Judgement::of_comparison(&comparison, [&original.source; 2]));
        }

        let last = trail.last();
        // Without Bril's rules or a command, the engines can tell all there is unless they differ.
        let is_needed = original.listing.dialect == Dialect::Bril || self.chain.has_commands();
        let reference = (is_needed || self.per_pass).then(|| self.reference(original, given));
        let limits = reference.as_ref().map_or(self.limits, |reference| reference.limits);
        let are_valid = original.program.is_ok() && last.program.is_ok();
        let engines = if are_valid || self.chain.closes_with_passes {
            let comparison = self.run_engines(original, Some(last), given, limits)?;
            let judgement = Judgement::of_comparison(&comparison, [&original.source, &last.source]);
            if reference.is_none() && comparison.verdict == Verdict::Agree {
                return Ok(judgement);
            }
            Some(judgement)
        } else {
            None
        };

        let reference = reference.unwrap_or_else(|| self.reference(original, given));
        let behaviour = reference.run(&last.listing);
        let mut judgement = match engines {
            // Run as written, a program needs more stack and heap than in either engine.
            Some(engines) if behaviour.is_limit() && engines.outcome == Outcome::Agree => engines,
            engines => self.judge_as_written(trail, &reference, &behaviour, engines),
        };
        if judgement.outcome == Outcome::Agree {
            judgement.account.extend(account::laxity(&reference, &behaviour, original));
        }
        if self.per_pass {
            judgement.savings.splice(..0, self.savings(trail, &reference)?);
        }
        Ok(judgement)
    }

    /// A command may well have failed on what an earlier one got wrong.
    fn judge_breakdown(&self, trail: &Trail, breakdown: &Breakdown, given: &Given) -> Judgement {
        let mut judgement = Judgement::of_breakdown(breakdown.clone());
        if trail.versions.len() > 1
            && let Some((stage, blame)) =
                blame::find(self, trail, &self.reference(trail.original(), given))
            && stage.name() != breakdown.command
        {
            judgement.account += &account::blame(&blame, Some(stage));
        }
        judgement
    }

    /// Runs `original` beside what Weir's closing passes make of `other`, or of itself.
    pub(super) fn run_engines(
        &self,
        original: &Version,
        other: Option<&Version>,
        given: &Given,
        limits: Limits,
    ) -> Result<Comparison, Failure> {
        let mut options = CompareOptions::default();
        options.limits = limits;
        options.against = other.map(program_of).transpose()?;
        options.per_pass = self.per_pass;
        options.input = &given.input;
        weir::compare(program_of(original)?, &self.chain.closing, &given.args, &options)
            .map_err(|error| Failure::of(&other.unwrap_or(original).source, error))
    }

    /// `behaviour` is that of the last version, and `engines` what they made of it if they could run it.
    fn judge_as_written(
        &self,
        trail: &Trail,
        reference: &Reference,
        behaviour: &Behaviour,
        engines: Option<Judgement>,
    ) -> Judgement {
        let versions = [trail.original(), trail.last()];
        let mut judgement =
            engines.unwrap_or_else(|| Judgement::of_runs(reference, behaviour, versions));
        // The IR has its own way with `phi`, and the user's figures are those of the text.
        judgement.before =
            Some(Tally::of(trail.original(), &reference.behaviour, judgement.before));
        if !self.chain.closes_with_passes {
            judgement.after = Some(Tally::of(trail.last(), behaviour, judgement.after));
        }
        if reference.differs_from(behaviour) {
            judgement.outcome = Outcome::Differ;
            judgement.account = account::difference_as_written(reference, behaviour, versions);
            judgement.blame = None;
            if let Some((stage, blame)) = blame::find(self, trail, reference) {
                judgement.account += &account::blame(&blame, Some(stage));
                // A pass is to blame only where there is one.
                judgement.blame = Some(blame).filter(|_| !matches!(stage, Stage::Against(_)));
            }
        }
        judgement
    }

    /// What Weir's passes do where they stand between two other stages.
    fn compare_own_stage(
        &self,
        before: &Version,
        reference: &Reference,
    ) -> Result<Comparison, Failure> {
        let mut options = CompareOptions::default();
        options.limits = reference.limits;
        options.per_pass = self.per_pass;
        options.input = &reference.given.input;
        weir::compare(program_of(before)?, &self.chain.own, &reference.given.args, &options)
            .map_err(|error| Failure::of(&before.source, error))
    }

    /// The figures after each stage.
    fn savings(&self, trail: &Trail, reference: &Reference) -> Result<Vec<Saving>, Failure> {
        let mut savings = Vec::new();
        for (stage, [before, after]) in self.chain.stages.iter().zip(trail.versions.array_windows())
        {
            if let Stage::Own(_) = stage {
                savings.extend(
                    self.compare_own_stage(before, reference)?.savings.iter().map(Saving::from),
                );
            } else if let Some(steps) = reference.run(&after.listing).steps {
                let tally = Tally { size: after.size(), steps };
                savings.push(Saving { pass: stage.name().to_owned(), tally });
            }
        }
        Ok(savings)
    }
}
