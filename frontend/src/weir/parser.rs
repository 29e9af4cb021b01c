//! Runs the generated parser, and says what went wrong in the user's words.

use lalrpop_util::{ParseError, lalrpop_mod};
use weir_ir::Span;

use super::ast::File;
use super::lexer::{Spanned, Token, lex};
use crate::Diagnostic;

lalrpop_mod!(
    #[allow(clippy::all, unreachable_pub)]
    grammar,
    "/weir/grammar.rs"
);

pub(super) fn parse(text: &str) -> Result<File<'_>, Vec<Diagnostic>> {
    let tokens = lex(text)?;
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
            ParseError::UnrecognizedToken { token, expected } => (token.0, expected),
            ParseError::UnrecognizedEof { expected, .. } => (text.len(), expected),
            _ => (text.len(), Vec::new()),
        };
        // Skipping may lose a brace or stop short, and the errors that follow from that mislead.
        let is_lost = offset == text.len() || expected.iter().any(|token| token == "\"fn\"");
        let is_same_line = || !text[last.min(offset)..offset].contains('\n');
        if errors.is_empty() || !(is_lost || is_same_line() || text[offset..].starts_with("else")) {
            let at = tokens.partition_point(|token| token.0 < offset);
            errors.push(explain(text, &tokens, at, &expected));
        }
        last = offset;
    }
    Err(errors)
}

/// The error for finding token number `at` where one of `expected` should stand.
fn explain(text: &str, tokens: &[Spanned<'_>], at: usize, expected: &[String]) -> Diagnostic {
    let accepts = |token: &str| expected.iter().any(|quoted| quoted.trim_matches('"') == token);
    let after_previous = at.checked_sub(1).map_or(0, |previous| tokens[previous].2);
    let (found, span) = match tokens.get(at) {
        Some(&(start, _, end)) => (format!("`{}`", &text[start..end]), Span::new(start, end)),
        None => ("the end of the file".to_owned(), Span::new(after_previous, after_previous)),
    };
    let gap = &text[after_previous..span.start as usize];
    let habit = habit(text, tokens, at);
    if habit.is_none()
        && accepts(";")
        && !accepts("number")
        && (gap.contains('\n') || found == "`}`")
    {
        let span = Span::new(after_previous, after_previous);
        return Diagnostic::error(span, format!("expected `;`, found {found}"))
            .help("end the statement with `;`");
    }
    let wanted = if accepts("let") {
        (if accepts("}") { "a statement or `}`" } else { "a statement" }).to_owned()
    } else if accepts("number") {
        "an expression".to_owned()
    } else if accepts("name") {
        (if accepts("[") { "a type" } else { "a name" }).to_owned()
    } else {
        // After an operand, what may continue the expression is summed up as "an operator".
        let continuations = ["comparison", "product", "shift", "compound", "as", "(", "["];
        let continues = |token: &str| {
            accepts("+")
                && (continuations.contains(&token)
                    || ["+", "-", "&", "^", "|", "&&", "||"].contains(&token))
        };
        let tokens = expected
            .iter()
            .map(|quoted| quoted.trim_matches('"'))
            .filter(|token| !continues(token));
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

/// A hint, if the tokens around number `at` look like another language.
fn habit(text: &str, tokens: &[Spanned<'_>], at: usize) -> Option<String> {
    let word = |back: isize| {
        let token = at.checked_add_signed(-back).and_then(|index| tokens.get(index));
        token.map_or("", |&(start, _, end)| &text[start..end])
    };
    let is_name = matches!(tokens.get(at), Some((_, Token::Name(_), _)));
    let is_type =
        |word: &str| ["int", "float", "bool", "char", "long", "double", "void"].contains(&word);
    let starts_line = |back: isize| matches!(word(back + 1), "" | ";" | "{" | "}");
    let opener =
        (1..=12).map(word).take_while(|word| !matches!(*word, ";" | "{" | "}" | "")).last();
    let hint = match (word(1), word(0), word(-1)) {
        ("for", "(", _) => {
            "a counted loop is written `for i in 0..n { }`, an endless one `while true { }`"
        }
        ("+", "+", _) | (_, "+", "+") => "there is no `++`; write `i += 1`",
        ("-", _, _) if word(2) == "-" => "there is no `--`; write `i -= 1`",
        ("*", "*", _) => "there is no `**`; multiply, or use `sqrt`",
        ("mut", ..) => "every variable is mutable, so leave `mut` out",
        ("loop", "{", _) => "write `while true { }`",
        ("..", "=", _) => "a range leaves its end out; write `a..b + 1`",
        (_, "and", _) => "write `&&`",
        (_, "or", _) => "write `||`",
        ("not", ..) => "write `!`",
        (_, "elif", _) => "write `else if`",
        _ if opener == Some("elif") => "write `else if`",
        (_, "def" | "func" | "function", _) if starts_line(0) => "a function starts with `fn`",
        (_, first, _) if is_type(first) && word(-2) == "(" => {
            "a function is written `fn name(x: int) -> int { }`"
        }
        (first, name, _) if is_name && is_type(first) && !starts_line(1) => {
            return Some(format!("the type follows the name: `{name}: {first}`"));
        }
        (first, name, _) if is_name && (is_type(first) || first == "var" || first == "auto") => {
            return Some(format!(
                "a variable is declared with `let {name} = ...;` or `let {name}: int;`"
            ));
        }
        _ if opener == Some("for") && (1..=12).any(|back| word(back) == "range") => {
            "write `for i in 0..n { }`"
        }
        (_, "=", _) if matches!(opener, Some("if" | "while")) => "comparing takes `==`",
        _ if matches!(tokens.get(at), Some((_, Token::Comparison(_), _)))
            && !word(1).ends_with(['=', '(']) =>
        {
            "comparisons do not chain; join them with `&&`"
        }
        (_, found, _)
            if matches!(opener, Some("if" | "while" | "else" | "for" | "case"))
                && (is_name || found == ":") =>
        {
            "a body stands in braces: `{ ... }`"
        }
        _ => return None,
    };
    Some(hint.to_owned())
}
