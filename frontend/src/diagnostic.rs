//! Errors and warnings.

use weir_ir::Span;

use crate::{MAX_NESTING, encoding};

/// The most bytes of a message or of marked source that a report shows.
pub(crate) const LONGEST: usize = 300;

/// Whether a diagnostic stops the compilation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

/// Something to tell the author of a program, and its place.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Span,
    pub(crate) details: Vec<Detail>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Detail {
    Label(String),
    Related(Span, String),
    Help(String),
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            severity: Severity::Error,
            message: clipped(message),
            span,
            details: Vec::new(),
        }
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(span, message) }
    }

    /// Adds the words beside the caret.
    pub fn label(self, text: impl Into<String>) -> Diagnostic {
        self.with(Detail::Label(clipped(text)))
    }

    /// Adds advice below the source.
    pub fn help(self, text: impl Into<String>) -> Diagnostic {
        self.with(Detail::Help(clipped(text)))
    }

    /// Points at a second place.
    pub(crate) fn related(self, span: Span, text: impl Into<String>) -> Diagnostic {
        self.with(Detail::Related(span, clipped(text)))
    }

    /// "cannot find variable `x`", with the closest of `known` as a suggestion.
    pub(crate) fn unknown<'a>(
        kind: &str,
        name: &str,
        span: Span,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Diagnostic {
        let error = Diagnostic::error(span, format!("cannot find {kind} `{name}`"));
        match closest(name, known) {
            Some(similar) => error.help(format!("did you mean `{similar}`?")),
            None => error,
        }
    }

    pub(crate) fn duplicate(kind: &str, name: &str, span: Span, first: Span) -> Diagnostic {
        Diagnostic::error(span, format!("{kind} `{name}` is defined twice"))
            .related(first, "first defined here")
    }

    /// The first character of `text`, which stands at `span`, starts no token.
    pub(crate) fn stray(text: &str, span: Span) -> Diagnostic {
        let first = text.chars().next().unwrap_or_default();
        if matches!(first, '"' | '\'') {
            return Diagnostic::error(span, format!("this literal has no closing `{first}`"));
        }
        let (name, meant) = encoding::describe(first);
        let error = Diagnostic::error(span, format!("unexpected {name}"));
        match meant {
            Some(ascii) => error.help(format!("write the ASCII `{ascii}` instead")),
            None => error,
        }
    }

    pub(crate) fn too_deep(span: Span) -> Diagnostic {
        Diagnostic::error(span, format!("nesting is deeper than the limit of {MAX_NESTING} levels"))
    }

    pub(crate) fn type_too_deep(span: Span) -> Diagnostic {
        let limit = weir_ir::Type::MAX_DEPTH;
        Diagnostic::error(span, format!("type nesting is deeper than the limit of {limit} levels"))
    }

    fn with(mut self, detail: Detail) -> Diagnostic {
        self.details.push(detail);
        self
    }
}

/// The name in `known` that `name` is most likely a misspelling of.
pub fn closest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // These bounds keep a file with thousands of unknown names from taking quadratic time.
    const MOST_CANDIDATES: usize = 500;
    const LONGEST_NAME: usize = 64;
    let allowed = (name.len() + 1) / 3;
    let candidates = (known.into_iter().take(MOST_CANDIDATES))
        .filter(|other| name.len() <= LONGEST_NAME && other.len().abs_diff(name.len()) <= allowed);
    let distance = |other: &str| match other.eq_ignore_ascii_case(name) {
        true => 0,
        false => strsim::osa_distance(name, other),
    };
    let (distance, similar) = candidates.map(|other| (distance(other), other)).min()?;
    (distance <= allowed).then_some(similar)
}

fn clipped(text: impl Into<String>) -> String {
    let text = text.into();
    if text.len() <= LONGEST {
        return text;
    }
    let head = LONGEST / 2;
    let tail = text.len() - LONGEST / 2;
    format!(
        "{}...{}",
        &text[..text.floor_char_boundary(head)],
        &text[text.ceil_char_boundary(tail)..]
    )
}
