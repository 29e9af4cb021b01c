//! Runs the generated parser, and says what went wrong in the user's words.

use lalrpop_util::{ParseError, lalrpop_mod};
use weir_ir::Span;

use super::ast::File;
use super::context;
use super::habits::habit;
use super::lexer::{Spanned, Token, lex};
use crate::Diagnostic;

lalrpop_mod!(
    #[allow(clippy::all, clippy::too_many_lines, unreachable_pub)]
    grammar,
    "/weir/grammar.rs"
);

pub(super) fn parse(text: &str) -> Result<File<'_>, Vec<Diagnostic>> {
    let mut tokens = lex(text)?;
    context::settle(&mut tokens);
    let mut recovered = Vec::new();
    let parsed = grammar::FileParser::new().parse(&mut recovered, tokens.iter().copied().map(Ok));
    let fatal = match parsed {
        Ok(file) if recovered.is_empty() => return Ok(file),
        other => other.err(),
    };
    let mut errors: Vec<Diagnostic> = Vec::new();
    let mut last = 0;
    for error in recovered.into_iter().map(|recovery| recovery.error).chain(fatal) {
        let (offset, expected) = match error {
            ParseError::UnrecognizedToken { token: (start, ..), expected } => (start, expected),
            ParseError::UnrecognizedEof { expected, .. } => (text.len(), expected),
            _ => (text.len(), Vec::new()),
        };
        // Skipping may lose a brace or stop short, and the errors that follow from that mislead.
        let is_lost = offset == text.len() || expected.iter().any(|token| token == "\"fn\"");
        let is_same_line = || !text[last.min(offset)..offset].contains('\n');
        if errors.is_empty() || !(is_lost || is_same_line() || text[offset..].starts_with("else")) {
            let at = tokens.partition_point(|&(start, ..)| start < offset);
            errors.push(explain(text, &tokens, at, &expected));
        }
        last = offset;
    }
    Err(errors)
}

/// The error for finding token number `at` where one of `expected` should stand.
fn explain(text: &str, tokens: &[Spanned<'_>], at: usize, expected: &[String]) -> Diagnostic {
    let accepts = |token: &str| expected.iter().any(|quoted| quoted.trim_matches('"') == token);
    let after_previous = tokens[..at].last().map_or(0, |&(.., end)| end);
    let (found, span) = match tokens.get(at) {
        Some(&(start, _, end)) => (format!("`{}`", &text[start..end]), Span::new(start, end)),
        None => ("the end of the file".to_owned(), Span::new(after_previous, after_previous)),
    };
    let gap = &text[after_previous..span.start as usize];
    let habit = habit(text, tokens, at, &accepts);
    if habit.is_none()
        && accepts(";")
        && !accepts("number")
        && (gap.contains('\n') || found == "`}`")
    {
        let span = Span::new(after_previous, after_previous);
        let ends_function =
            found == "`}`" && matches!(tokens.get(at + 1), None | Some((_, Token::Fn, _)));
        let help = match gap.lines().next().unwrap_or_default().trim() {
            comment if comment.starts_with("//") && comment.ends_with(';') => {
                "`//` starts a comment, and `/` divides"
            }
            _ if ends_function => "end the statement with `;`, and give a result with `return`",
            _ => "end the statement with `;`",
        };
        return Diagnostic::error(span, format!("expected `;`, found {found}")).help(help);
    }
    let wanted = if accepts("fn") {
        "`fn`, `struct`, `let` or `const`".to_owned()
    } else if accepts("let") {
        (if accepts("}") { "a statement or `}`" } else { "a statement" }).to_owned()
    } else if accepts("number") {
        "an expression".to_owned()
    } else if accepts("name") {
        (if accepts("[") { "a type" } else { "a name" }).to_owned()
    } else {
        // After an operand, what may continue the expression is summed up as "an operator".
        let continuations =
            ["comparison", "product", "shift", "compound", "as", "(", "[", ".", "fields"];
        let continues = |token: &str| {
            accepts("+")
                && (continuations.contains(&token)
                    || ["+", "-", "&", "^", "|", "&&", "||"].contains(&token))
        };
        let tokens = expected
            .iter()
            .map(|quoted| quoted.trim_matches('"'))
            .filter(|token| !continues(token))
            .map(example_of);
        let operator = accepts("+").then(|| "an operator".to_owned());
        let mut choices: Vec<String> =
            tokens.map(|token| format!("`{token}`")).chain(operator).collect();
        let last = choices.pop().unwrap_or_else(|| "something else".to_owned());
        if choices.is_empty() { last } else { format!("{} or {last}", choices.join(", ")) }
    };
    let error = Diagnostic::error(span, format!("expected {wanted}, found {found}"));
    match habit {
        Some(hint) => error.help(hint),
        None => error,
    }
}

/// The grammar has one name for each class of tokens, which would mean nothing to a user.
fn example_of(token: &str) -> &str {
    match token {
        "compound" => "+=",
        "comparison" => "==",
        "product" => "*",
        "shift" => "<<",
        "fields" => "{",
        _ => token,
    }
}
