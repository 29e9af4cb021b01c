//! Source files, and lines and columns within them.

use std::path::Path;
use std::sync::OnceLock;

use weir_ir::Span;

use crate::{Format, encoding};

/// A named text in one of the input formats.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
    format: Format,
    guessed_encoding: bool,
    live_out: Option<Vec<String>>,
    line_starts: OnceLock<Vec<usize>>,
}

/// A line and a column, both counted from 1. Columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

impl Source {
    /// The largest file that is read, in bytes.
    pub const MAX_SIZE: usize = 64 << 20;

    /// A source from UTF-8 or UTF-16 bytes. The extension of `name` picks the format; without a
    /// known one, the text does.
    pub fn new(name: impl Into<String>, bytes: impl AsRef<[u8]>) -> Source {
        let name = name.into();
        let encoding::Decoded { text, guessed: guessed_encoding } =
            encoding::decode(bytes.as_ref());
        let text = encoding::unify_line_ends(text);
        let format =
            Format::from_extension(Path::new(&name)).unwrap_or_else(|| Format::recognize(&text));
        Source {
            name,
            text,
            format,
            guessed_encoding,
            live_out: None,
            line_starts: OnceLock::new(),
        }
    }

    /// Names the variables that are live at the end of a fragment, which is three-address code with
    /// no `fn` around it. By default all are, but for temporaries such as `t1`.
    pub fn with_live_out(self, names: Vec<String>) -> Source {
        Source { live_out: Some(names), ..self }
    }

    pub(crate) fn live_out(&self) -> Option<&[String]> {
        self.live_out.as_deref()
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The decoded text, with `\n` for every line end. Spans index into this.
    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn format(&self) -> Format {
        self.format
    }

    /// Whether some bytes were not UTF-8 and were read as Windows-1252.
    pub fn guessed_encoding(&self) -> bool {
        self.guessed_encoding
    }

    /// The line on which `span` starts.
    pub fn line(&self, span: Span) -> usize {
        self.line_starts().partition_point(|&start| start <= span.start as usize)
    }

    /// Where `span` starts.
    pub fn position(&self, span: Span) -> Position {
        let line = self.line(span);
        let before = self.line_start(line)..self.text.floor_char_boundary(span.start as usize);
        Position { line, column: self.text[before].chars().count() + 1 }
    }

    /// `file:line:column`
    pub fn locate(&self, span: Span) -> String {
        let Position { line, column } = self.position(span);
        format!("{}:{line}:{column}", self.name)
    }

    pub(crate) fn line_start(&self, line: usize) -> usize {
        self.line_starts()[line - 1]
    }

    fn line_starts(&self) -> &[usize] {
        let ends = self.text.match_indices('\n').map(|(at, _)| at + 1);
        self.line_starts.get_or_init(|| [0].into_iter().chain(ends).collect())
    }
}
