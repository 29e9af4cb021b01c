//! The input formats, and how to tell them apart.

use std::path::Path;

use crate::fragment;

/// A language that Weir reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The Weir language.
    Weir,
    /// Three-address code, the text of the IR.
    Tac,
    /// Bril's text form.
    Bril,
    /// Bril's JSON form.
    BrilJson,
    /// A bare flow graph in Graphviz's DOT language.
    Dot,
}

impl Format {
    /// The format that the extension of `path` stands for, in upper or lower case.
    pub fn from_extension(path: &Path) -> Option<Format> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "weir" => Some(Format::Weir),
            "tac" => Some(Format::Tac),
            "bril" => Some(Format::Bril),
            "json" => Some(Format::BrilJson),
            "dot" | "gv" => Some(Format::Dot),
            _ => None,
        }
    }

    /// Recognizes the format of a text that came without an extension.
    pub(crate) fn recognize(text: &str) -> Format {
        let code = skip_comments(text);
        let word = code.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
        let is_bare = !matches!(word, "fn" | "const" | "let") && fragment::starts_bare(text);
        match word.to_ascii_lowercase().as_str() {
            _ if is_bare && fragment::resembles(text) => Format::Tac,
            _ if code.starts_with('{') => Format::BrilJson,
            _ if code.starts_with('@') => Format::Bril,
            "from" => Format::Bril,
            "struct" if is_bril_struct(code) => Format::Bril,
            "global" if !is_bare => Format::Tac,
            "digraph" | "strict" | "graph" => Format::Dot,
            "dialect" | "extern" => Format::Tac,
            // Both languages start with these, so only their grammars tell them apart.
            "fn" | "struct" if crate::tac::resembles(text) && !crate::weir::resembles(text) => {
                Format::Tac
            }
            "fn" if has_no_statements(text) => Format::Tac,
            // It has mistakes, and the reader that it was meant for explains them best.
            _ if is_bare && (!code.contains('{') || fragment::refuse_foreign(text).is_some()) => {
                Format::Tac
            }
            _ => Format::Weir,
        }
    }
}

/// Bril has `struct name = {`, and our languages have no `=` there.
fn is_bril_struct(code: &str) -> bool {
    code.split('{').next().is_some_and(|head| head.contains('='))
}

fn skip_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        let end = match text {
            _ if text.starts_with('#') || text.starts_with("//") => "\n",
            _ if text.starts_with("/*") => "*/",
            _ => return text,
        };
        text = text.split_once(end).map_or("", |(_, rest)| rest);
    }
}

/// Whether a text of several lines has neither a semicolon nor an inner block, as Weir would.
fn has_no_statements(text: &str) -> bool {
    let is_flat = text.matches('{').count() <= text.matches("fn ").count();
    is_flat && !text.contains(';') && !text.contains("let ") && text.lines().count() > 3
}
