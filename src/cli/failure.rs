//! How a command fails: an exit status, and what to say.

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use weir::ir::{Span, TrapKind};
use weir::{Diagnostic, Error, RunError, Source};

use super::stderr::note;

/// The most diagnostics shown at once, and roughly the most bytes.
const MOST_DIAGNOSTICS: usize = 20;
const MOST_BYTES: usize = 8000;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Status {
    /// Whoever reads the output has stopped reading, which is no error.
    Quiet = 0,
    Rejected = 1,
    Usage = 2,
    Trapped = 3,
    Different = 4,
}

pub(super) struct Failure {
    pub(super) status: Status,
    /// Ready to print. It is empty if the command's own output says it all.
    pub(super) text: String,
}

impl Failure {
    pub(super) fn new(status: Status, message: impl std::fmt::Display) -> Failure {
        Failure { status, text: format!("error: {message}\n") }
    }

    pub(super) fn usage(message: impl std::fmt::Display) -> Failure {
        Failure::new(Status::Usage, message)
    }

    /// A pass for the JIT was named where the result goes elsewhere.
    pub(super) fn needs_jit(pass: &str, help: &str) -> Failure {
        Failure::usage(format!("`{pass}` runs only on the way to the JIT\nhelp: {help}"))
    }

    pub(super) fn rejected(source: &Source, errors: &[Diagnostic]) -> Failure {
        Failure { status: Status::Rejected, text: render(source, errors) }
    }

    /// An access at `span` lost its check through the fault of `pass`.
    pub(super) fn audit(source: &Source, span: Span, pass: Option<&str>) -> Failure {
        let culprit = pass.map_or("a pass".to_owned(), |pass| format!("pass `{pass}`"));
        let error = Diagnostic::error(
            span,
            format!("audit failed: {culprit} let an access go out of bounds"),
        )
        .help("this is a fault in Weir; `-O1` removes no checks");
        Failure { status: Status::Different, text: render(source, &[error]) }
    }

    pub(super) fn trapped(source: &Source, kind: TrapKind, mut error: Diagnostic) -> Failure {
        if let Some(option) = limit_option(kind) {
            let unless = match kind {
                TrapKind::StepLimit => "",
                _ => ", unless the system grants less memory",
            };
            let advice = match kind {
                TrapKind::OutOfMemory => "arrays, text and structs stay until `free` ends them; ",
                _ => "",
            };
            error = error.help(format!("{advice}`{option}` sets this limit{unless}"));
        }
        Failure { status: Status::Trapped, text: render(source, &[error]) }
    }

    /// The command's own output has said it all.
    pub(super) fn silent(status: Status) -> Failure {
        Failure { status, text: String::new() }
    }

    pub(super) fn writing(what: impl std::fmt::Display, error: &io::Error) -> Failure {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::silent(Status::Quiet),
            _ => Failure::new(Status::Rejected, format!("cannot write {what}: {error}")),
        }
    }

    pub(super) fn of(source: &Source, error: impl Into<Error>) -> Failure {
        match error.into() {
            Error::Rejected(errors) => Failure::rejected(source, &errors),
            Error::BrokenPass(broken) => {
                Failure::rejected(source, &[Diagnostic::error(broken.span, broken.to_string())])
            }
            Error::Run(RunError::Output(error)) => Failure::writing("the output", &error),
            Error::Run(error @ RunError::Arguments(_)) => Failure::usage(error),
            Error::Run(RunError::Trap(trap)) => {
                Failure::trapped(source, trap.kind, Diagnostic::error(trap.span, trap.to_string()))
            }
            Error::Run(error @ RunError::Native(_)) => Failure::new(
                Status::Rejected,
                format!("{error}\nhelp: `weir run --engine interp` needs no native code"),
            ),
            other => {
                Failure::rejected(source, &[Diagnostic::error(Span::default(), other.to_string())])
            }
        }
    }

    /// Like [`Self::of`], for a run whose trap may come with a `detail`.
    pub(super) fn of_run(source: &Source, error: Error, detail: Option<&str>) -> Failure {
        match (error, detail) {
            (Error::Run(RunError::Trap(trap)), Some(detail)) => Failure::trapped(
                source,
                trap.kind,
                Diagnostic::error(trap.span, format!("{trap}: {detail}")),
            ),
            (error, _) => Failure::of(source, error),
        }
    }

    pub(super) fn report(self) -> ExitCode {
        note(&self.text);
        ExitCode::from(self.status as u8)
    }
}

/// The option that sets the limit behind a trap.
pub(super) fn limit_option(kind: TrapKind) -> Option<&'static str> {
    match kind {
        TrapKind::StackOverflow => Some("--max-stack"),
        TrapKind::OutOfMemory => Some("--max-heap"),
        TrapKind::StepLimit => Some("--max-steps"),
        _ => None,
    }
}

/// Ends the command when the system refuses memory to Weir itself. This allocates nothing.
pub(crate) fn out_of_memory() -> ! {
    note(
        "error: Weir ran out of memory\nhelp: a limit such as `ulimit -v` may be too low for this input\n",
    );
    std::process::exit(Status::Rejected as i32)
}

/// The first diagnostics, as stderr should show them.
pub(super) fn render(source: &Source, diagnostics: &[Diagnostic]) -> String {
    let mut text = String::new();
    for (shown, diagnostic) in diagnostics.iter().enumerate() {
        if shown == MOST_DIAGNOSTICS || text.len() > MOST_BYTES {
            return format!("{text}\n... and {} more\n", diagnostics.len() - shown);
        }
        let colour = io::stderr().is_terminal()
            && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        text += &format!(
            "{}{}\n",
            if shown > 0 { "\n" } else { "" },
            diagnostic.render(source, colour)
        );
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_of_the_jit_names_the_interpreter() {
        let error = RunError::Native("the system denies executable memory".to_owned());
        let failure = Failure::of(&Source::new("p.weir", ""), error);
        assert!(failure.status == Status::Rejected && failure.text.contains("--engine interp"));
    }
}
