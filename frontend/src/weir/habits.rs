//! Recognizes syntax from other languages at the place of a parse error.

use super::lexer::{Spanned, Token};

/// A hint, if the tokens around number `at` look like another language.
pub(super) fn habit(
    text: &str,
    tokens: &[Spanned<'_>],
    at: usize,
    accepts: &dyn Fn(&str) -> bool,
) -> Option<String> {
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
        (_, "fn", _) if accepts("let") => "a `}` is missing before this function",
        (_, "const", _) if accepts("let") => "a constant stands outside functions; here, use `let`",
        (_, "let", _) if accepts("fn") => "there are no global variables, only `const`",
        (_, "{" | ":", _) if opener == Some("for") && accepts("..") => {
            "a loop counts: `for i in 0..n { }` or `for i in 0..len(a) { }`"
        }
        ("println" | "print", "!", _) => "write `print(a, b)`",
        (_, ",", _) if accepts("]") => "write `a[i][j]`",
        (_, ")" | ",", _) if opener == Some("fn") && accepts(":") => {
            "a parameter has a type: `x: int`"
        }
        (")", ..) if is_type(word(2)) && word(3) == "(" => "a cast is written `x as int`",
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
        (_, "=", _) if matches!(opener, Some("if" | "while")) => "comparing takes `==`",
        _ if matches!(tokens.get(at), Some((_, Token::Comparison(_), _)))
            && !word(1).ends_with(['=', '(']) =>
        {
            "comparisons do not chain; join them with `&&`"
        }
        (_, found, _)
            if matches!(opener, Some("if" | "while" | "else" | "for" | "case"))
                && (is_name || found == ":")
                && !accepts(";") =>
        {
            "a body stands in braces: `{ ... }`"
        }
        _ if is_name && accepts("fn") => "statements stand inside `fn main() { ... }`",
        _ => return None,
    };
    Some(hint.to_owned())
}
