//! Writing to stdout.

use std::io::{self, Write};

use super::failure::Failure;

pub(super) fn print(text: &str) -> Result<(), Failure> {
    let mut stdout = io::stdout().lock();
    stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
        .map_err(|error| Failure::writing("the output", &error))
}
