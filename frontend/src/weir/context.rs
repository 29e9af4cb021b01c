//! The two tokens that depend on their context. Settling them first keeps the grammar LR(1).
//!
//! `struct` is a keyword only before a name, so older programs may still use it as one.
//!
//! A brace after a name may open the fields of a struct, as in `Point { x }`, or a block, as in
//! `if done { x(); }`. Like Rust, we take it for a block in the head of a statement, unless it stands
//! within brackets there.

use rustc_hash::FxHashSet;

use super::lexer::{Spanned, Token};

pub(super) fn settle(tokens: &mut [Spanned<'_>]) {
    let structs = mark_keywords(tokens);
    // For the file and each open bracket, whether a head within it is waiting for its block.
    let mut in_head = vec![false];
    for at in 0..tokens.len() {
        let depth = in_head.len() - 1;
        match tokens[at] {
            (_, Token::Fn | Token::Struct, _) => in_head[depth] = true,
            (_, Token::If | Token::While | Token::For | Token::Switch | Token::Case, _) => {
                in_head[depth] = true;
            }
            (_, Token::Semicolon, _) => in_head[depth] = false,
            (start, Token::OpenBrace, end) => {
                if !in_head[depth] && opens_fields(&tokens[..at], &structs) {
                    tokens[at] = (start, Token::OpenFields, end);
                }
                in_head[depth] = false;
                in_head.push(false);
            }
            (_, Token::OpenParen | Token::OpenBracket, _) => in_head.push(false),
            (_, Token::CloseParen | Token::CloseBracket | Token::CloseBrace, _) if depth > 0 => {
                in_head.pop();
            }
            _ => {}
        }
    }
}

/// Marks each `struct` that starts a declaration, and gives the names that are declared.
fn mark_keywords<'a>(tokens: &mut [Spanned<'a>]) -> FxHashSet<&'a str> {
    let mut names = FxHashSet::default();
    for at in 1..tokens.len() {
        if let [(_, keyword @ Token::Name("struct"), _), (_, Token::Name(name), _)] =
            &mut tokens[at - 1..=at]
        {
            *keyword = Token::Struct;
            names.insert(*name);
        }
    }
    names
}

/// Whether a brace after these tokens opens fields. A name that no struct has counts only where a
/// value is expected. So a misspelled struct and a `loop {` each get the error that suits them.
fn opens_fields(before: &[Spanned<'_>], structs: &FxHashSet<&str>) -> bool {
    use Token::*;
    match before {
        [.., (_, Name(name), _)] if structs.contains(name) => true,
        [.., (_, Name("loop"), _)] => false,
        // As in `p = Nod {` or `f(Nod {`.
        [.., (_, Assign | OpenParen | OpenBracket | Comma | Return, _), (_, Name(_), _)] => true,
        // The value of a field, as in `Node { next: Nod {`.
        [.., (_, OpenFields | Comma, _), _, (_, Colon, _), (_, Name(_), _)] => true,
        _ => false,
    }
}
