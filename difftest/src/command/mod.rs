//! A pass in another process: it reads a program on stdin, and writes one on stdout.

mod process;

use std::time::Duration;

use weir_frontend::listing::{Listing, Notation};
use weir_frontend::{Diagnostic, Format, Source};
use weir_ir::Type;

use crate::Version;
pub use process::stop_commands;
use process::{Ending, Finished};

/// These mean something to a shell, so whoever writes one alone expects a shell.
const SHELL_OPERATORS: [&str; 7] = ["|", "||", "&&", ";", "<", ">", "2>&1"];
/// The most errors shown of a command's output.
const MOST_ERRORS: usize = 3;
/// The most bytes of stderr in the record of a failure.
const STDERR_OF_FAILURE: usize = 16 << 10;

#[derive(Clone, Debug)]
pub struct Command {
    line: String,
    words: Vec<String>,
}

/// A command gave no program.
#[derive(Clone, Debug)]
pub struct PassFailure {
    pub kind: FailureKind,
    /// Goes on a sentence that starts with the command. It may have more lines.
    pub message: String,
    /// The end of what it wrote on stderr.
    pub stderr: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FailureKind {
    NotStarted,
    Crash,
    Timeout,
    InvalidOutput,
}

impl PassFailure {
    /// The failure of the command that made `version`, if that cannot become IR.
    pub fn unless_valid(version: &Version) -> Option<PassFailure> {
        let errors = no_valid_program(version.program.as_ref().err()?, &version.source);
        let message = format!(
            "{errors}\nhelp: Weir's passes and engines refuse this even in dead code; \
             `run --strict` and `compare` take it as it is written, unless you ask for passes"
        );
        Some(PassFailure { kind: FailureKind::InvalidOutput, message, stderr: String::new() })
    }
}

impl FailureKind {
    pub fn name(self) -> &'static str {
        match self {
            FailureKind::NotStarted => "not started",
            FailureKind::Crash => "crash",
            FailureKind::Timeout => "timeout",
            FailureKind::InvalidOutput => "invalid output",
        }
    }
}

impl Command {
    /// Splits `line` into words, with the quotes and backslashes of a POSIX shell.
    pub fn parse(line: &str) -> Result<Command, String> {
        // There a backslash separates folders.
        let escaped = if cfg!(windows) { line.replace('\\', "\\\\") } else { line.to_owned() };
        let words = shlex::split(&escaped).ok_or("a quote is not closed")?;
        let is_unquoted = |word: &str| line.split_whitespace().any(|piece| piece == word);
        let is_operator =
            |word: &&String| SHELL_OPERATORS.contains(&word.as_str()) && is_unquoted(word);
        if let Some(operator) = words.iter().find(is_operator) {
            return Err(format!(
                "no shell runs it, so `{operator}` means nothing; repeat `--with`, or use `sh -c`"
            ));
        }
        if words.is_empty() {
            return Err("the command is empty".to_owned());
        }
        Ok(Command { line: line.trim().to_owned(), words })
    }

    /// The command as it was given.
    pub fn line(&self) -> &str {
        &self.line
    }

    /// Hands over `input` as Bril JSON, or as `.tac` if that is its notation, and takes the same back.
    pub fn apply(&self, input: &Listing, timeout: Duration) -> Result<Version, PassFailure> {
        let (format, text) = match input.json() {
            Some(json) => ("bril-json", json),
            None => ("tac", input.text()),
        };
        let Finished { ending, stdout, stderr } = process::run(&self.words, format, text, timeout);
        let (kind, message) = match ending {
            Ending::Exited(status) if status.success() => match self.read_output(&stdout, input) {
                Ok((listing, source)) => {
                    return Ok(Version { stderr, ..Version::of_listing(listing, source) });
                }
                Err(message) => (FailureKind::InvalidOutput, message),
            },
            Ending::Exited(status) => (FailureKind::Crash, format!("crashed ({status})")),
            Ending::NotStarted(error) => {
                (FailureKind::NotStarted, format!("cannot start: {error}"))
            }
            Ending::TimedOut => {
                let seconds = timeout.as_secs_f64();
                (FailureKind::Timeout, format!("took over {seconds} s, which `--timeout` sets"))
            }
            Ending::WroteTooMuch => {
                let mebibytes = Source::MAX_SIZE >> 20;
                (FailureKind::InvalidOutput, format!("wrote over {mebibytes} MiB, the limit"))
            }
        };
        Err(PassFailure { kind, message, stderr: end_of(&stderr) })
    }

    fn read_output(&self, stdout: &[u8], input: &Listing) -> Result<(Listing, Source), String> {
        if stdout.trim_ascii().is_empty() {
            return Err("wrote nothing on stdout".to_owned());
        }
        let file = if input.notation == Notation::Bril { "stdout.json" } else { "stdout.tac" };
        let source = Source::new(file, stdout);
        let listing = Listing::read(&source)
            .map_err(|errors| no_valid_program(&errors, &source) + hint(&errors, &source))?;
        let untyped = Listing::needed_types(&source);
        if !untyped.is_empty() {
            return Err(no_valid_program(&untyped, &source));
        }
        if let Some(wanted) = parameters_of_main(input) {
            match parameters_of_main(&listing) {
                None => return Err("wrote a program without `main`".to_owned()),
                Some(found) if found != wanted => {
                    return Err("changed the parameters of `main`".to_owned());
                }
                Some(_) => {}
            }
        }
        let name = format!("(output of {})", self.line);
        // JSON tends to be one long line. Places are more use in the text form, where that can spell
        // the names, and otherwise in JSON with a line for each instruction.
        if let Some(json) = listing.json() {
            let source = Source::new(&name, listing.faithful_text().unwrap_or(json));
            if let Ok(again) = Listing::read(&source) {
                return Ok((again, source));
            }
        }
        Ok((listing, Source::new(name, source.text())))
    }
}

/// A traceback says last what went wrong.
fn end_of(stderr: &str) -> String {
    match stderr.len().checked_sub(STDERR_OF_FAILURE) {
        Some(excess @ 1..) => format!("[...] {}", &stderr[stderr.ceil_char_boundary(excess)..]),
        _ => stderr.to_owned(),
    }
}

fn parameters_of_main(listing: &Listing) -> Option<Vec<Type>> {
    Some(listing.functions[listing.find("main")?].params.iter().map(|&(_, ty)| ty).collect())
}

fn no_valid_program(errors: &[Diagnostic], source: &Source) -> String {
    let shown = errors.iter().take(MOST_ERRORS).map(|error| error.render(source, false));
    format!("wrote no valid program\n{}", shown.collect::<Vec<_>>().join("\n"))
}

/// The usual reason why a command's output cannot be read at this place.
fn hint(errors: &[Diagnostic], source: &Source) -> &'static str {
    let text = source.text().trim();
    let place = errors.first().map_or(0, |error| error.span.start as usize);
    let rest = source.text().get(place..).unwrap_or_default().trim_start_matches([' ', '-']);
    if rest.starts_with("NaN") || rest.starts_with("Infinity") {
        "\nhelp: Bril has no constants for `NaN` and the infinities, so leave those unfolded"
    } else if source.format() == Format::BrilJson && !looks_like_object(text) {
        "\nhelp: stdout is for the program alone, so print anything else on stderr"
    } else {
        ""
    }
}

/// A dictionary that Python has printed starts with `{'`.
fn looks_like_object(text: &str) -> bool {
    text.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'))
        && text.ends_with('}')
}
