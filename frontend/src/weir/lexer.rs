//! The tokens of the Weir language.

use logos::{FilterResult, Lexer, Logos};
use weir_ir::{BinOp, Span};

use super::habits::LABELLED_BREAK;
use crate::literal::{self, Number};
use crate::{Diagnostic, MAX_NESTING};

/// A token between its start and end offsets, as the parser takes it.
pub(super) type Spanned<'a> = (usize, Token<'a>, usize);

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(error = Option<Diagnostic>)]
#[logos(skip r"\s+")]
#[logos(skip(r"//[^\n]*", allow_greedy = true))]
#[rustfmt::skip]
pub(super) enum Token<'a> {
    #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*")] Name(&'a str),
    #[regex("[0-9]", number)] Number(Number),
    #[regex(r"'([^'\\\n]|\\.)*'", |lexer| literal::character(lexer.slice(), lexer.span().into()))] Char(char),
    #[regex(r#""([^"\\\n]|\\.)*""#)] Text(&'a str),
    #[regex(r"([-+*/%&|^]|<<|>>)=", |lexer| BinOp::spelled(lexer.slice().trim_end_matches('=')))] Compound(BinOp),
    #[regex("[<>=!]=|[<>]", |lexer| BinOp::spelled(lexer.slice()))] Comparison(BinOp),
    #[regex("[*/%]", |lexer| BinOp::spelled(lexer.slice()))] Product(BinOp),
    #[regex("<<|>>", |lexer| BinOp::spelled(lexer.slice()))] Shift(BinOp),
    #[token("/*", comment)] Comment,

    #[token("as")] As,
    #[token("break")] Break,
    #[token("case")] Case,
    #[token("const")] Const,
    #[token("continue")] Continue,
    #[token("default")] Default,
    #[token("do")] Do,
    #[token("else")] Else,
    #[token("fallthrough")] Fallthrough,
    #[token("false")] False,
    #[token("fn")] Fn,
    #[token("for")] For,
    #[token("goto")] Goto,
    #[token("if")] If,
    #[token("in")] In,
    #[token("let")] Let,
    #[token("restrict")] Restrict,
    #[token("return")] Return,
    #[token("switch")] Switch,
    #[token("true")] True,
    #[token("while")] While,

    #[token("(")] OpenParen,
    #[token(")")] CloseParen,
    #[token("[")] OpenBracket,
    #[token("]")] CloseBracket,
    #[token("{")] OpenBrace,
    #[token("}")] CloseBrace,
    #[token(",")] Comma,
    #[token(":")] Colon,
    #[token(";")] Semicolon,
    #[token(".")] Dot,
    #[token("..")] Range,
    #[token("..=")] InclusiveRange,
    #[token("->")] Arrow,
    #[token("=")] Assign,
    #[token("+")] Plus,
    #[token("-")] Minus,
    #[token("!")] Bang,
    #[token("&")] Ampersand,
    #[token("^")] Caret,
    #[token("|")] Bar,
    #[token("&&")] And,
    #[token("||")] Or,

    // The lexer gives a name and a brace for these two. Only their context tells them apart.
    Struct,
    OpenFields,
}

/// All tokens of `text`, or every place where there is none.
pub(super) fn lex(text: &str) -> Result<Vec<Spanned<'_>>, Vec<Diagnostic>> {
    let mut tokens = Vec::new();
    let mut errors = Vec::new();
    let mut depth = 0usize;
    let mut lexer = Token::lexer(text);
    while let Some(token) = lexer.next() {
        let span = lexer.span();
        match token {
            Ok(Token::OpenParen | Token::OpenBracket | Token::OpenBrace) => depth += 1,
            Ok(Token::CloseParen | Token::CloseBracket | Token::CloseBrace) => {
                depth = depth.saturating_sub(1)
            }
            _ => {}
        }
        match token {
            Ok(_) if depth > MAX_NESTING => return Err(vec![Diagnostic::too_deep(span.into())]),
            Ok(token) => tokens.push((span.start, token, span.end)),
            Err(_) if let Some(label) = loop_label(lexer.slice()) => {
                let span = Span::new(span.start, span.start + label.len());
                let error = Diagnostic::error(span, format!("unexpected loop label `{label}`"));
                return Err(vec![error.help(LABELLED_BREAK)]);
            }
            Err(Some(error)) => errors.push(error),
            Err(None) => {
                errors.push(stray(lexer.slice(), lexer.remainder(), span.into()));
                // The rest of the line is likely more of the same.
                lexer.bump(lexer.remainder().find('\n').unwrap_or(lexer.remainder().len()));
            }
        }
    }
    if errors.is_empty() { Ok(tokens) } else { Err(errors) }
}

fn stray(text: &str, rest: &str, span: Span) -> Diagnostic {
    let error = Diagnostic::stray(text, span);
    match text {
        "#" if rest.starts_with("include") => {
            error.help("a program is one file, and needs no headers")
        }
        "#" => error.help("comments start with `//`"),
        "?" => error.help("there is no `?:` operator; use `if` and `else`"),
        "~" => error.help("`!` flips the bits of an `int`"),
        _ => error,
    }
}

/// The label that `text` starts with, if that is written as in Rust: `'outer: while`.
fn loop_label(text: &str) -> Option<&str> {
    let (label, rest) = text.split_once(':')?;
    let name = label.strip_prefix('\'')?;
    let is_name = name.chars().all(|c| c.is_alphanumeric() || c == '_');
    let has_loop = ["for", "while", "loop"].iter().any(|word| rest.trim_start().starts_with(word));
    (is_name && has_loop).then_some(label)
}

/// Extends a first digit to the whole number. `1.` is a float, but `1..n` starts a range.
fn number<'a>(lexer: &mut Lexer<'a, Token<'a>>) -> Result<Number, Diagnostic> {
    let rest = lexer.remainder().as_bytes();
    let is_hex = lexer.slice() == "0" && rest.first() == Some(&b'x');
    let goes_on = |at: usize| match rest[at] {
        b'.' => !rest.get(at + 1).is_some_and(|next| *next == b'.' || next.is_ascii_alphabetic()),
        b'+' | b'-' => !is_hex && at > 0 && rest[at - 1].eq_ignore_ascii_case(&b'e'),
        byte => byte == b'_' || byte.is_ascii_alphanumeric(),
    };
    lexer.bump((0..rest.len()).take_while(|&at| goes_on(at)).count());
    Number::parse(lexer.slice(), lexer.span().into())
}

/// Skips a block comment. As in Rust, they nest.
fn comment<'a>(lexer: &mut Lexer<'a, Token<'a>>) -> FilterResult<(), Diagnostic> {
    let rest = lexer.remainder().as_bytes();
    let opening = lexer.span();
    let mut at = 0;
    let mut depth = 1;
    while depth > 0 && at < rest.len() {
        match rest[at..] {
            [b'/', b'*', ..] => (at, depth) = (at + 2, depth + 1),
            [b'*', b'/', ..] => (at, depth) = (at + 2, depth - 1),
            _ => at += 1,
        }
    }
    lexer.bump(at);
    match depth {
        0 => FilterResult::Skip,
        _ => FilterResult::Error(Diagnostic::error(
            opening.into(),
            "this comment has no closing `*/`",
        )),
    }
}
