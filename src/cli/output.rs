//! Writing results. A file is replaced whole or not at all, and is never the input.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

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

/// Writes to `path`, or without one to stdout.
pub(super) fn deliver(text: &str, path: Option<&Path>, input: &Path) -> Result<(), Failure> {
    let Some(path) = path.filter(|&path| path != Path::new("-")) else { return print(text) };
    let is_input = match input == Path::new("-") {
        true => same_file::Handle::stdin().is_ok_and(|stdin| {
            path.is_file() && same_file::Handle::from_path(path).is_ok_and(|file| file == stdin)
        }),
        false => path.is_file() && same_file::is_same_file(path, input).unwrap_or(false),
    };
    if is_input {
        return Err(Failure::usage(format!(
            "{} is the input, and will not be overwritten",
            path.display()
        )));
    }
    replace(path, text).map_err(|error| Failure::writing(path.display(), &error))
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    // A device or a pipe cannot be swapped for a file.
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return fs::write(path, text);
    }
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let create = |path: &Path| fs::OpenOptions::new().write(true).create_new(true).open(path);
    let mut draft = tempfile::Builder::new()
        .prefix(".weir")
        .make_in(target.parent().unwrap_or(&target), create)
        .map_err(|error| match error.kind() {
            // The error itself names the draft, which the user never asked for.
            io::ErrorKind::NotFound => io::Error::other("its folder does not exist"),
            kind => kind.into(),
        })?;
    draft.as_file_mut().write_all(text.as_bytes())?;
    existing.map(|metadata| draft.as_file().set_permissions(metadata.permissions())).transpose()?;
    draft.as_file().sync_all()?;
    draft.persist(target).map(|_| ()).map_err(|error| error.error)
}

/// The extension of the file to write, in lower case.
pub(super) fn extension(path: Option<&Path>) -> String {
    path.and_then(Path::extension).unwrap_or_default().to_string_lossy().to_lowercase()
}
