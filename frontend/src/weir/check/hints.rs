//! What to suggest when two types do not agree, or a name comes from another language.

use weir_ir::{BinOp, Span, Type};

use crate::Diagnostic;

const PARSING: &str =
    "`read_int()` reads a number from the input; to get one from text, loop over its digits";

pub(super) fn mismatch(span: Span, wanted: Type, found: Type) -> Diagnostic {
    let error = Diagnostic::error(span, format!("expected `{wanted}`, found `{found}`"));
    with_conversion_hint(error, wanted, found)
}

pub(super) fn with_conversion_hint(error: Diagnostic, wanted: Type, found: Type) -> Diagnostic {
    match (wanted, found) {
        (Type::INT, Type::FLOAT) => error.help("nothing converts by itself; write `as int`"),
        (Type::FLOAT, Type::INT) => {
            error.help("nothing converts by itself; write `as float`, or `2.0` for `2`")
        }
        (Type::INT | Type::FLOAT, Type::TEXT) => error.help(PARSING),
        (Type::BOOL, Type::INT) => error.help("compare it, as in `x != 0`"),
        (Type::BOOL, _) if found.is_struct() => error.help("compare it, as in `p != null`"),
        (Type::CHAR, Type::TEXT) => error.help("a `char` takes single quotes, as in `'a'`"),
        (Type::TEXT, _) if found.is_scalar() => {
            error.help("`text(x)` gives the characters of a value")
        }
        _ => error,
    }
}

pub(super) fn with_operator_hint(
    error: Diagnostic,
    op: BinOp,
    left: Type,
    right: Type,
) -> Diagnostic {
    match (left, right) {
        (Type::CHAR, Type::CHAR | Type::INT) | (Type::INT, Type::CHAR) => error.help(
            "a `char` is no number; convert it, as in `c as int - 'a' as int` or `n as char`",
        ),
        (Type::TEXT, _) | (_, Type::TEXT) if op == BinOp::Add => {
            error.help("text does not join with `+`; `write(a, b)` prints one after the other")
        }
        _ if left.is_pointer() && left == right && op.is_comparison() => {
            error.help("compare arrays and text element by element, in a loop")
        }
        (Type::INT, Type::FLOAT) | (Type::FLOAT, Type::INT) => {
            error.help("nothing converts by itself; write `as float` or `as int`, or `2.0` for `2`")
        }
        _ => with_conversion_hint(error, left, right),
    }
}

/// What to use for a function that other languages have under this name.
pub(super) fn counterpart(name: &str) -> Option<&'static str> {
    Some(match name {
        "range" => "a loop that counts is written `for i in 0..n { }`",
        "str" | "to_string" | "format" => "`text(x)` gives the characters of a value",
        "input" | "scanf" | "getchar" | "read_char" | "read" => {
            "input comes from `read_int()`, `read_float()` and `read_line()`"
        }
        "int" | "float" => "a number is converted as in `x as int`",
        "atoi" | "parse" | "parse_int" => PARSING,
        "log" => "the natural logarithm is `ln`",
        "round" => "`floor(x + 0.5)` rounds a `float`",
        "malloc" => "an array is made as in `[0; n]`, and a struct as in `Node { key: 1 }`",
        _ => return None,
    })
}
