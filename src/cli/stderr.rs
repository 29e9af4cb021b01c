//! Writing to stderr.

use std::io::{self, Write};

/// Writes to stderr. If even that fails, there is nobody left to tell.
pub(super) fn note(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}
