//! Recognizes syntax from other languages at the place of a parse error.

use super::lexer::{Spanned, Token};

pub(super) const LABELLED_BREAK: &str = "`break` and `continue` take no label; to leave several loops, write `goto done;` and put `done:` after them";

/// How many tokens before the error are searched for the start of its statement.
const FARTHEST: isize = 12;

const GLOBAL: &str = "a global is written `let count = 0;`";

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
    let starts_line = |back: isize| matches!(word(back + 1), "" | ";" | "{" | "}");
    let opener =
        (1..=FARTHEST).map(word).take_while(|word| !matches!(*word, ";" | "{" | "}" | "")).last();
    let in_function = accepts("while");
    let hint = match (word(1), word(0), word(-1)) {
        _ if let Some(hint) = control_habit(&word, opener) => hint,
        _ if let Some(hint) = struct_habit(&word, accepts) => hint,
        _ if let Some(hint) = declaration_habit(&word, accepts) => hint,
        ("for", "(", _) => {
            "a loop is written `for i in 0..n { }`, `for x in a { }` or `while true { }`"
        }
        ("+", "+", _) | (_, "+", "+") => "there is no `++`; write `i += 1`",
        ("-", _, _) if word(2) == "-" => "there is no `--`; write `i -= 1`",
        ("*", "*", _) => "there is no `**`; multiply, or use `pow` on floats",
        ("mut", ..) => "every variable is mutable, so leave `mut` out",
        (_, "and", _) => "write `&&`",
        (_, "or", _) => "write `||`",
        ("not", ..) => "write `!`",
        (_, "elif", _) => "write `else if`",
        _ if opener == Some("elif") => "write `else if`",
        (_, "def" | "func" | "function", _) if starts_line(0) => "a function starts with `fn`",
        (_, "fn", _) if in_function => "a `}` is missing before this function",
        (_, "const", _) if in_function => "a constant stands outside functions; here, use `let`",
        (_, ":", _) if opener == Some("for") && accepts("..") => {
            "a loop is written `for i in 0..n { }` or `for x in a { }`"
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

/// Whether `word` is a type in C.
fn is_type(word: &str) -> bool {
    ["int", "float", "bool", "char", "long", "double", "void"].contains(&word)
}

/// Gives the text of a token by how far it stands before the error. So `word(0)` is the token that
/// was not expected, `word(1)` the one before it, and `word(-1)` the one after it.
type Words<'w, 'a> = &'w dyn Fn(isize) -> &'a str;

/// Rust's ways to branch and to loop. `opener` is the first word of the statement.
fn control_habit(word: Words<'_, '_>, opener: Option<&str>) -> Option<&'static str> {
    const MATCH: &str = "there is no `match`; write `switch x { case 1, 2 { } default { } }`";
    Some(match (word(1), word(0)) {
        ("match", _) => MATCH,
        // In `match (x) {`, the parser has taken the head for a call.
        (")", "{") if opener == Some("match") => MATCH,
        ("..", ".") => "a range is `a..b`, or `a..=b` if it includes `b`",
        (_, "..") if word(2) == "[" => "there are no slices; copy the elements in a loop",
        (_, ",") if word(2) == "for" => {
            "to have both, write `for i in 0..len(a) { let x = a[i]; }`"
        }
        ("in", "&") => "an array is a reference already, so leave `&` out",
        ("loop", "{") => "there is no `loop`; write `while true { }`",
        ("=" | "(" | "," | "[" | "return" | "+=" | "+" | "-" | "*" | ":", "if") => {
            "`if` gives no value; declare the variable first, and assign it in each branch"
        }
        ("break" | "continue", next)
            if next.starts_with(char::is_alphabetic) && word(-1) == ";" =>
        {
            LABELLED_BREAK
        }
        _ => return None,
    })
}

fn struct_habit(word: Words<'_, '_>, accepts: &dyn Fn(&str) -> bool) -> Option<&'static str> {
    let is_name = |text: &str| text.starts_with(char::is_alphabetic);
    Some(match (word(2), word(1), word(0)) {
        (".", _, "(") => "there are no methods; call a function, as in `len(a)`",
        (_, _, ".") if word(-1).starts_with(|c: char| c.is_ascii_digit()) && accepts("number") => {
            "a fraction starts with a digit, as in `0.5`"
        }
        (_, _, "->") if accepts(".") => "a field is written `p.next`",
        (_, _, "struct") if accepts("while") => "a struct is declared outside functions",
        (_, "new", name) if is_name(name) => {
            "there is no `new`; write `Node { key: 1 }` or `[0; n]`"
        }
        (_, _, "class" | "impl" | "enum") if accepts("fn") => {
            "a file holds only `fn`, `struct`, `let` and `const`"
        }
        (_, "}", ";") if accepts("fn") => "no `;` follows the closing brace",
        (":", _, ";") if accepts(",") && accepts("}") => "commas separate the fields",
        _ if has_struct_in_head(word) => {
            "here a brace opens the block, so put the struct in parentheses"
        }
        (_, "{", value)
            if value.starts_with(|c: char| c.is_ascii_digit()) && !accepts("number") =>
        {
            "a field gets its value as in `key: 1`"
        }
        ("{" | ",", _, "=") if accepts(":") && accepts("}") => {
            "a field gets its value as in `key: 1`"
        }
        _ => return None,
    })
}

/// Other ways to write a type, a field or a global.
fn declaration_habit(word: Words<'_, '_>, accepts: &dyn Fn(&str) -> bool) -> Option<&'static str> {
    let follows_type = matches!(word(2), ":" | "->") && !accepts("+");
    let is_top_level = accepts("fn");
    Some(match (word(1), word(0)) {
        (_, "<") if follows_type => {
            "there are no generic types; an array is `[int]`, and any struct may be `null`"
        }
        (_, "[") if follows_type => "the type of an array is written `[int]`",
        (_, ";") if word(2) == "[" && word(3) == ":" && !accepts("+") => {
            "the length is no part of the type, which is written `[int]`"
        }
        (":" | "->", "*" | "&") if !accepts("number") => {
            "arrays and structs are references already, so write only the type"
        }
        (":", "restrict") => "`restrict` stands before the name: `restrict a: [int]`",
        (ty, _) if is_type(ty) && is_in_struct(word) => "a field is written `key: int,`",
        (_, "static" | "global" | "var") if is_top_level => GLOBAL,
        (_, ty) if is_top_level && is_type(ty) && matches!(word(-2), "=" | ";") => GLOBAL,
        _ => return None,
    })
}

/// Whether the last brace before the error opens the declaration of a struct.
fn is_in_struct(word: Words<'_, '_>) -> bool {
    let brace = (1..=FARTHEST).find(|&back| matches!(word(back), "{" | "}"));
    brace.is_some_and(|back| word(back) == "{" && word(back + 2) == "struct")
}

/// Whether the error lies in something like `if p == Point { x: 1 }`, whose fields were taken for a
/// label and a statement.
fn has_struct_in_head(word: Words<'_, '_>) -> bool {
    let mut before = (1..=FARTHEST).take_while(|&back| !matches!(word(back), ";" | "}"));
    let brace = before.find(|&back| word(back) == "{");
    matches!(word(0), "," | "}")
        && brace.is_some_and(|back| {
            word(back + 1).starts_with(char::is_uppercase) && word(back - 2) == ":"
        })
}
