//! Where the time of a run goes, for `--timings`.

use std::time::{Duration, Instant};

use indexmap::IndexMap;
use weir_report::Table;

use super::stderr::note;

/// In MiB, where the system tells it.
fn peak_memory() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let (_, rest) = status.split_once("VmHWM:")?;
    let kibibytes: f64 = rest.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes / 1024.0)
}

pub(super) struct Timings {
    start: Instant,
    last: Instant,
    phases: IndexMap<&'static str, Duration>,
}

impl Timings {
    pub(super) fn start() -> Timings {
        Timings { start: Instant::now(), last: Instant::now(), phases: IndexMap::new() }
    }

    pub(super) fn show(&self) {
        note(&self.table().to_string());
        if let Some(mebibytes) = peak_memory() {
            note(&format!("peak memory: {mebibytes:.1} MiB\n"));
        }
    }

    /// Gives `phase` the time since the last phase ended.
    pub(super) fn end(&mut self, phase: &'static str) {
        let now = Instant::now();
        *self.phases.entry(phase).or_default() += now - std::mem::replace(&mut self.last, now);
    }

    fn table(&self) -> Table {
        let phases = self
            .phases
            .iter()
            .map(|(&phase, &time)| (phase, time))
            .chain([("total", self.last - self.start)]);
        Table::new(
            ["phase", "ms"],
            phases.map(|(phase, time)| {
                vec![phase.to_owned(), format!("{:.3}", time.as_secs_f64() * 1e3)]
            }),
        )
    }
}
