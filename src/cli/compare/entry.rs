//! The figures of a comparison, and their means over many programs.

use weir::{Comparison, Engine, Run, Verdict};

pub(super) const MEASURES: [&str; 4] = ["static", "executed", "interp_ms", "jit_ms"];

/// One program's comparison with its account, or the error that prevented it.
pub(super) struct Entry {
    pub(super) file: String,
    pub(super) outcome: Result<(Comparison, String), String>,
}

impl Entry {
    pub(super) fn status(&self) -> &'static str {
        match self.outcome.as_ref().map(|(comparison, _)| &comparison.verdict) {
            Ok(Verdict::Agree) => "agree",
            Ok(Verdict::Unknown) => "unknown",
            Ok(Verdict::Differ(_)) => "differ",
            Err(_) => "error",
        }
    }

    /// Each of [`MEASURES`] before and after.
    pub(super) fn measures(&self) -> [Option<[f64; 2]>; 4] {
        let Ok((comparison, _)) = &self.outcome else { return [None; 4] };
        let both = |engine: Engine, measure: fn(&Run) -> f64| {
            let runs = comparison.runs.iter().filter(|run| run.engine == engine);
            runs.map(measure).collect::<Vec<_>>().try_into().ok()
        };
        let milliseconds = |run: &Run| run.time.as_nanos() as f64 / 1e6;
        let steps = both(Engine::Interpreter, |run| run.steps.unwrap_or_default() as f64);
        [
            Some(comparison.sizes.map(|size| size as f64)),
            steps,
            both(Engine::Interpreter, milliseconds),
            both(Engine::Jit, milliseconds),
        ]
    }
}

pub(super) fn ratio([before, after]: [f64; 2]) -> f64 {
    if before > 0.0 && after > 0.0 { after / before } else { after.max(1.0) / before.max(1.0) }
}

pub(super) fn geometric_means(entries: &[Entry]) -> [Option<f64>; 4] {
    std::array::from_fn(|index| {
        let agreeing = entries.iter().filter(|entry| entry.status() == "agree");
        let logs: Vec<f64> = agreeing
            .filter_map(|entry| entry.measures()[index])
            .map(|pair| ratio(pair).ln())
            .collect();
        (!logs.is_empty()).then(|| (logs.iter().sum::<f64>() / logs.len() as f64).exp())
    })
}
