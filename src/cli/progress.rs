//! Says on stderr how far a long search has come.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::stderr::note;

/// How often a line is written where stderr is no terminal.
const INTERVAL: Duration = Duration::from_secs(5);

/// On a terminal this is one line, which changes.
pub(super) struct Progress {
    bar: ProgressBar,
    last_line: Mutex<Instant>,
}

impl Progress {
    pub(super) fn new() -> Progress {
        let style = ProgressStyle::with_template("{spinner} {wide_msg}");
        let bar = ProgressBar::new_spinner().with_style(style.expect("the template is valid"));
        Progress { bar, last_line: Mutex::new(Instant::now()) }
    }

    pub(super) fn show(&self, state: String) {
        if !self.bar.is_hidden() {
            return self.bar.set_message(state);
        }
        let mut last_line = self.last_line.lock().unwrap_or_else(PoisonError::into_inner);
        if last_line.elapsed() >= INTERVAL {
            *last_line = Instant::now();
            note(&format!("progress: {state}\n"));
        }
    }

    pub(super) fn clear(&self) {
        self.bar.finish_and_clear();
    }
}
