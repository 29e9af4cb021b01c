//! Writing to stdout and stderr.

use std::io::{self, Write};

use super::failure::Failure;

/// Writes to stderr. If even that fails, there is nobody left to tell.
pub(super) fn note(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

pub(super) fn print(text: &str) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
        .map_err(|error| Failure::writing("the output", &error))
}
