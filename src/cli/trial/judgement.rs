//! What a trial has found.

use std::time::Duration;

use weir::{Comparison, Culprit, Engine, Run, Source, Verdict};
use weir_difftest::{Behaviour, FirstValue, Reference, Version};
use weir_frontend::listing::Notation;

use super::account;
use crate::cli::chain::Breakdown;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::cli) enum Outcome {
    Agree,
    /// Every run hit a limit.
    Unknown,
    Differ,
    /// A command gave no program.
    Failed,
}

pub(in crate::cli) struct Judgement {
    pub(in crate::cli) outcome: Outcome,
    /// The outcome in words.
    pub(in crate::cli) account: String,
    pub(in crate::cli) before: Option<Tally>,
    pub(in crate::cli) after: Option<Tally>,
    /// Before and after, where an engine ran both.
    pub(in crate::cli) interpreter_times: Option<[Duration; 2]>,
    pub(in crate::cli) native_times: Option<[Duration; 2]>,
    /// Whether a limit ended the run before, and the run after.
    pub(in crate::cli) is_cut_short: [bool; 2],
    pub(in crate::cli) blame: Option<Blame>,
    pub(in crate::cli) breakdown: Option<Breakdown>,
    pub(in crate::cli) savings: Vec<Saving>,
}

/// The instructions in a program, and those that it executes.
#[derive(Clone, Copy)]
pub(in crate::cli) struct Tally {
    pub(in crate::cli) size: usize,
    pub(in crate::cli) steps: u64,
}

/// The program as it is after one pass or command.
pub(in crate::cli) struct Saving {
    pub(in crate::cli) pass: String,
    pub(in crate::cli) tally: Tally,
}

/// The first pass or command that changed the behaviour, and where.
pub(in crate::cli) struct Blame {
    pub(in crate::cli) pass: String,
    pub(in crate::cli) function: String,
    pub(in crate::cli) diff: String,
    pub(in crate::cli) first_value: Option<FirstValue>,
}

impl Judgement {
    fn new(outcome: Outcome, account: String) -> Judgement {
        Judgement {
            outcome,
            account,
            before: None,
            after: None,
            interpreter_times: None,
            native_times: None,
            is_cut_short: [false; 2],
            blame: None,
            breakdown: None,
            savings: Vec::new(),
        }
    }

    pub(super) fn of_breakdown(breakdown: Breakdown) -> Judgement {
        let account = format!("The pass failed: {}", breakdown.account());
        Judgement { breakdown: Some(breakdown), ..Judgement::new(Outcome::Failed, account) }
    }

    /// `sources` are those of the program before and after.
    pub(super) fn of_comparison(comparison: &Comparison, sources: [&Source; 2]) -> Judgement {
        let outcome = match comparison.verdict {
            Verdict::Agree => Outcome::Agree,
            Verdict::Unknown => Outcome::Unknown,
            Verdict::Differ(_) => Outcome::Differ,
        };
        let blame = comparison.culprit.as_ref().map(Blame::from);
        let mut account = account::of_comparison(comparison, sources);
        account.extend(blame.as_ref().map(|blame| account::blame(blame, None)));
        let runs = &comparison.runs;
        let tally = |side: usize| {
            Some(Tally {
                size: comparison.sizes[side],
                steps: runs[side].steps.unwrap_or_default(),
            })
        };
        let times = |engine: Engine| {
            let own = runs.iter().filter(|run| run.engine == engine);
            own.map(|run: &Run| run.time).collect::<Vec<_>>().try_into().ok()
        };
        Judgement {
            before: tally(0),
            after: tally(1),
            interpreter_times: times(Engine::Interpreter),
            native_times: times(Engine::Jit),
            is_cut_short: [runs[0].ending.is_limit(), runs[1].ending.is_limit()],
            blame,
            savings: comparison.savings.iter().map(Saving::from).collect(),
            ..Judgement::new(outcome, account)
        }
    }

    /// For two versions that no engine takes, unless they turn out to differ.
    pub(super) fn of_runs(
        reference: &Reference,
        after: &Behaviour,
        versions: [&Version; 2],
    ) -> Judgement {
        let outcome =
            if reference.behaviour.is_limit() { Outcome::Unknown } else { Outcome::Agree };
        Judgement {
            is_cut_short: [reference.behaviour.is_limit(), after.is_limit()],
            ..Judgement::new(outcome, account::agreement_as_written(reference, versions))
        }
    }
}

impl Tally {
    /// The figures of `version` as written. If its run was cut short, those of the `engines` stand.
    pub(super) fn of(version: &Version, behaviour: &Behaviour, engines: Option<Tally>) -> Tally {
        let as_written = Tally { size: version.size(), steps: behaviour.steps.unwrap_or_default() };
        let is_tac = version.listing.notation == Notation::Tac;
        engines.filter(|_| is_tac || behaviour.is_limit()).unwrap_or(as_written)
    }
}

impl From<&weir::Saving> for Saving {
    fn from(saving: &weir::Saving) -> Saving {
        Saving {
            pass: saving.pass.to_owned(),
            tally: Tally { size: saving.size, steps: saving.steps },
        }
    }
}

impl From<&Culprit> for Blame {
    fn from(culprit: &Culprit) -> Blame {
        Blame {
            pass: culprit.pass.to_owned(),
            function: culprit.function.clone(),
            diff: culprit.diff.clone(),
            first_value: None,
        }
    }
}
