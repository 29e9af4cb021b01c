//! The figures of a comparison, and their means over many programs.

use std::time::Duration;

use crate::cli::trial::{Judgement, Outcome};

pub(super) const MEASURES: [&str; 4] = ["static", "executed", "interp_ms", "jit_ms"];
/// The executed instructions after each of the levels that a command is set beside.
pub(super) const YARDSTICKS: [&str; 2] = ["executed_O1", "executed_O2"];

/// One program's judgement, or the error that prevented it.
pub(super) struct Entry {
    pub(super) file: String,
    pub(super) judgement: Result<Judgement, String>,
    /// Each of [`YARDSTICKS`], if there are commands and its run ended.
    pub(super) yardsticks: [Option<u64>; 2],
}

impl Entry {
    pub(super) fn outcome(&self) -> Option<Outcome> {
        self.judgement.as_ref().ok().map(|judgement| judgement.outcome)
    }

    pub(super) fn status(&self) -> &'static str {
        match self.outcome() {
            Some(Outcome::Agree) => "agree",
            Some(Outcome::Unknown) => "unknown",
            Some(Outcome::Differ) => "differ",
            Some(Outcome::Failed) => "failed",
            None => "error",
        }
    }

    /// Each of [`MEASURES`] before and after.
    pub(super) fn measures(&self) -> [Option<[f64; 2]>; 4] {
        let Ok(judgement) = &self.judgement else { return [None; 4] };
        let tallies = judgement.before.zip(judgement.after).map(<[_; 2]>::from);
        let milliseconds = |times: [Duration; 2]| times.map(|time| time.as_nanos() as f64 / 1e6);
        [
            tallies.map(|tallies| tallies.map(|tally| tally.size as f64)),
            tallies.map(|tallies| tallies.map(|tally| tally.steps as f64)),
            judgement.interpreter_times.map(milliseconds),
            judgement.native_times.map(milliseconds),
        ]
    }

    /// The executed instructions before, and after each of [`YARDSTICKS`].
    pub(super) fn yardstick_measures(&self) -> [Option<[f64; 2]>; 2] {
        let before = self.judgement.as_ref().ok().and_then(|judgement| judgement.before);
        self.yardsticks.map(|steps| Some([before?.steps as f64, steps? as f64]))
    }
}

pub(super) fn ratio([before, after]: [f64; 2]) -> f64 {
    if before > 0.0 && after > 0.0 { after / before } else { after.max(1.0) / before.max(1.0) }
}

/// For each of the `measures`, over the programs that agree.
pub(super) fn geometric_means<const N: usize>(
    entries: &[Entry],
    measures: fn(&Entry) -> [Option<[f64; 2]>; N],
) -> [Option<f64>; N] {
    std::array::from_fn(|index| {
        let agreeing = entries.iter().filter(|entry| entry.outcome() == Some(Outcome::Agree));
        let logs: Vec<f64> = agreeing
            .filter_map(|entry| measures(entry)[index])
            .map(|pair| ratio(pair).ln())
            .collect();
        (!logs.is_empty()).then(|| (logs.iter().sum::<f64>() / logs.len() as f64).exp())
    })
}
