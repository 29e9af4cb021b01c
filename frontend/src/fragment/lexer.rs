//! The tokens of a fragment, and the many ways to print each symbol.

use logos::Logos;

use crate::cursor;

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"[ \t\f\u{a0}\u{2000}-\u{200b}\u{202f}\u{205f}]+")]
#[logos(skip(r"(//|#)[^\n]*", allow_greedy = true))]
#[logos(skip r"/\*([^*]|\*+[^*/])*\*+/")]
// Accented and Greek letters count. The gaps in the ranges are `×` and `÷`.
#[logos(subpattern letter = r"[A-Za-z_$\u{c0}-\u{d6}\u{d8}-\u{f6}\u{f8}-\u{24f}\u{391}-\u{3d5}]")]
pub(super) enum Kind {
    #[regex(r"(?&letter)((?&letter)|[0-9.′₀-₉])*")]
    Word,
    #[regex(r"[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?")]
    #[regex(r"0x[0-9A-Fa-f]+")]
    Number,
    #[regex(r"'([^'\\\n]|\\.)*'")]
    Char,
    #[regex(r#""([^"\\\n]|\\.)*""#)]
    Text,
    #[regex(r"[-+*/%&|^~<>!=(){}\[\],:.?]|<<|>>|[<>=!:]=|<>|->|&&|\|\||\.\.\.")]
    #[regex("[←⟵≔×∗·⋅÷−–≤⩽≥⩾≠¬∧∨…⋯→⟶]|···")]
    Symbol,
    #[regex(r"[\n;]")]
    End,
}

pub(super) type Cursor<'a> = cursor::Cursor<'a, Kind>;

/// The one spelling of a symbol that the parser knows.
pub(super) fn plain(text: &str) -> &str {
    match text {
        "←" | "⟵" | "≔" => ":=",
        "×" | "∗" | "·" | "⋅" => "*",
        "÷" => "/",
        "−" | "–" => "-",
        "≤" | "⩽" => "<=",
        "≥" | "⩾" => ">=",
        "≠" | "<>" => "!=",
        "¬" => "!",
        "∧" => "&&",
        "∨" => "||",
        "…" | "⋯" | "···" | "?" => "...",
        "→" | "⟶" => "->",
        _ => text,
    }
}

/// The token `ahead` places after the next one, in its plain spelling and in lower case.
pub(super) fn word_at(input: &Cursor<'_>, ahead: usize) -> String {
    plain(input.look(ahead).text).to_ascii_lowercase()
}

/// Takes the next token if it is one of `words`, in any case or spelling.
pub(super) fn eat_any(input: &mut Cursor<'_>, words: &[&str]) -> bool {
    let next = plain(input.peek().text);
    let is_found = words.iter().any(|word| word.eq_ignore_ascii_case(next));
    if is_found {
        input.advance();
    }
    is_found
}

/// Whether the statement ends `ahead` places after the next token.
pub(super) fn ends_at(input: &Cursor<'_>, ahead: usize) -> bool {
    matches!(input.look(ahead).text, "" | "\n" | ";")
}
