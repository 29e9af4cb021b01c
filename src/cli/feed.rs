//! What a program gets to read: a file, standard input, or its `IN:` comments.

use std::fs::File;
use std::io::{self, BufRead, IsTerminal, Read};
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use weir::Source;

use super::MIB;
use super::args::InputArgs;
use super::failure::{Failure, Status};
use super::stderr::note;

/// Input that several runs share is kept in memory, up to this size.
pub(super) const MOST_KEPT: usize = 256 * MIB;
/// How long a pipe may take to show that it holds input.
const PATIENCE: Duration = Duration::from_secs(3);
const STDIN: &str = "-";

/// The input of a single run, which takes it bit by bit.
pub(super) fn stream(args: &InputArgs) -> Result<Box<dyn Read>, Failure> {
    match args.path.as_deref() {
        Some(path) if path != Path::new(STDIN) => match File::open(path) {
            Ok(_) if path.is_dir() => Err(unreadable(path, &io::ErrorKind::IsADirectory.into())),
            Ok(file) => Ok(Box::new(file)),
            Err(error) => Err(unreadable(path, &error)),
        },
        _ => Ok(Box::new(io::stdin())),
    }
}

/// The whole input, for a program that reads some and is run several times. `--input` comes first,
/// then whatever is piped in, then the comments. A person is asked only if there is none of those.
pub(super) fn for_many_runs(args: &InputArgs, source: &Source) -> Result<Arc<[u8]>, Failure> {
    if args.path.is_some() {
        return whole(args);
    }
    let comments = in_comments(source);
    if io::stdin().is_terminal() {
        if !comments.is_empty() {
            return Ok(comments);
        }
        let end = if cfg!(windows) { "Ctrl-Z" } else { "Ctrl-D" };
        note(&format!("The program reads input. Type all of it, and then {end}.\n"));
    } else if is_stdin_silent() {
        if !comments.is_empty() {
            note("Standard input is silent, so the `IN:` comments count. `--input -` waits.\n");
            return Ok(comments);
        }
        note("The program reads input. Waiting for standard input to end.\n");
    }
    let bytes = whole(args)?;
    if bytes.is_empty() && comments.is_empty() {
        note("warning: the program reads input, but has none\n");
        note("help: pipe it in, or use `--input FILE` or `IN:` comments\n");
    }
    Ok(if bytes.is_empty() { comments } else { bytes })
}

/// Whether standard input neither gives anything nor ends for a while. An editor or a grading
/// script may leave a pipe open that nobody writes to.
fn is_stdin_silent() -> bool {
    let (sender, receiver) = mpsc::channel();
    let watcher = std::thread::Builder::new().spawn(move || {
        // This takes nothing out of the buffer, and the real read will meet any error again.
        let _ = io::stdin().lock().fill_buf();
        sender.send(())
    });
    watcher.is_ok() && receiver.recv_timeout(PATIENCE).is_err()
}

/// All of `--input`, or else of standard input.
pub(super) fn whole(args: &InputArgs) -> Result<Arc<[u8]>, Failure> {
    let path = args.path.as_deref().unwrap_or(Path::new("standard input"));
    let mut bytes = Vec::new();
    let mut limited = stream(args)?.take(MOST_KEPT as u64 + 1);
    if limited.read_to_end(&mut bytes).map_err(|error| unreadable(path, &error))? > MOST_KEPT {
        let message =
            format!("{} is larger than the limit of {} MiB", path.display(), MOST_KEPT / MIB);
        return Err(Failure::new(Status::Rejected, message));
    }
    Ok(bytes.into())
}

/// One line for each comment that starts with `IN:`.
pub(super) fn in_comments(source: &Source) -> Arc<[u8]> {
    let mut input = String::new();
    for line in source.text().lines() {
        if let Some((_, rest)) = line.split_once("// IN:").or(line.split_once("# IN:")) {
            input += rest.strip_prefix(' ').unwrap_or(rest);
            input.push('\n');
        }
    }
    input.as_bytes().into()
}

/// The comments that [`in_comments`] reads as `input`.
pub(super) fn as_comments(input: &[u8]) -> String {
    Source::new("", input).text().lines().map(|line| format!("// IN: {line}\n")).collect()
}

fn unreadable(path: &Path, error: &io::Error) -> Failure {
    Failure::new(Status::Rejected, format!("cannot read {}: {error}", path.display()))
}
