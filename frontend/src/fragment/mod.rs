//! Reads a *fragment*: three-address code with no `fn` around it, as books and slides print it.
//!
//! ```text
//! (1) k = lo - 1                   fn fragment(lo: int, a: [int]) {
//! (2) k = k + 1                    B1:    k = lo - 1
//! (3) if a[k] goto (2)       =>    B2:    k = k + 1; t1 = a[k]; t2 = t1 != 0
//!                                         if t2 goto B2 else exit
//!                                  exit:  print("k =", k)
//!                                  }
//! ```
//!
//! A fragment says much less than the IR needs, and each file here makes up for one thing. `parser`
//! and `expression` break statements into quadruples, `blocks` finds the leaders, `types` infers the
//! types, `lower` writes the function, and `inputs` gives it parameters. Our temporaries have no
//! names, and every instruction has the span of its whole statement, so that reports can show the
//! statements as they were typed.

mod blocks;
mod expression;
mod foreign;
mod inputs;
mod lexer;
mod lower;
mod parser;
mod syntax;
mod types;

use weir_ir::{Program, Span};

pub(crate) use foreign::refuse_foreign;

use crate::cursor::Cursor;
use crate::{Diagnostic, Source};

/// What a fragment is read for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose<'a> {
    /// Nothing is added to it.
    Analysis,
    /// It prints the variables that are live at its end, so that no pass may lose them. Unless they
    /// are named here, those are all but the temporaries.
    Optimization { live_out: Option<&'a [String]> },
}

pub(crate) fn read(text: &str, purpose: Purpose<'_>) -> Result<Program, Vec<Diagnostic>> {
    let fragment = parser::parse(text)?;
    let layout = blocks::Layout::of(&fragment.statements)?;
    lower::lower(fragment, &layout, purpose)
}

/// The label such as `d1` that stands right before a statement of a fragment, and names it.
pub fn statement_name(source: &Source, statement: Span) -> Option<&str> {
    let is_blank = |character: char| character.is_whitespace() && character != '\n';
    let before = source.text()[..statement.start as usize].trim_end_matches(is_blank);
    let before = before.strip_suffix(':')?.trim_end_matches(is_blank);
    let is_in_name = |character: char| character.is_alphanumeric() || "_$.".contains(character);
    let label = &before[before.trim_end_matches(is_in_name).len()..];
    blocks::names_a_statement(label).then_some(label)
}

/// Whether `text` follows this grammar.
pub(crate) fn resembles(text: &str) -> bool {
    parser::parse(text).is_ok()
}

/// Whether `text` has code, and does not start as a file of functions does.
pub(crate) fn starts_bare(text: &str) -> bool {
    let mut input = Cursor::<lexer::Kind>::new(first_code(text));
    while input.take(lexer::Kind::End).is_some() {}
    let is_assigned = matches!(lexer::plain(input.look(1).text), "=" | ":=");
    let opens_function = matches!(input.peek().text, "fn" | "dialect" | "extern") && !is_assigned;
    !input.is_done() && !opens_function && !starts_with_declaration(&input)
}

/// Whether `struct Name` or `global name` comes next. Either word may also be a variable.
fn starts_with_declaration(input: &Cursor<'_, lexer::Kind>) -> bool {
    let is_name = |word: &str| word.starts_with(|c: char| c.is_alphabetic() || "_`".contains(c));
    matches!(input.peek().text, "struct" | "global") && is_name(input.look(1).text)
}

/// The first line that is more than a comment, so that a large file is not lexed twice.
fn first_code(text: &str) -> &str {
    let is_code =
        |line: &&str| !(line.is_empty() || line.starts_with("//") || line.starts_with('#'));
    let mut lines = text.lines().map(|line| line.trim_matches([' ', '\t', ';']).trim());
    match lines.find(is_code) {
        Some(line) if line.starts_with("/*") => text,
        line => line.unwrap_or_default(),
    }
}
