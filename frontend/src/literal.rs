//! Number, character and string literals, as Weir and `.tac` spell them.

use weir_ir::Span;

use crate::Diagnostic;

/// A number literal, before any minus sign is applied to it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Number {
    Int(u64),
    /// Written in base 16, 8 or 2. It may set the sign bit.
    Bits(u64),
    Float(f64),
}

/// Whether a minus sign stands before a number.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sign {
    Plus,
    Minus,
}

impl Number {
    pub(crate) fn parse(text: &str, span: Span) -> Result<Number, Diagnostic> {
        let digits = text.replace('_', "");
        let invalid = || Diagnostic::error(span, format!("`{text}` is not a number"));
        let (radix, body) =
            match digits.split_at_checked(2).filter(|(prefix, _)| text.starts_with(prefix)) {
                Some(("0x", body)) => (16, body),
                Some(("0o", body)) => (8, body),
                Some(("0b", body)) => (2, body),
                _ if digits.contains(['.', 'e', 'E']) => {
                    return match digits.parse::<f64>().map_err(|_| invalid())? {
                        value if value.is_finite() => Ok(Number::Float(value)),
                        _ => Err(Diagnostic::error(span, "this number is too large for `float`")),
                    };
                }
                _ => (10, digits.as_str()),
            };
        let kind = if radix == 10 { Number::Int } else { Number::Bits };
        u64::from_str_radix(body, radix).map(kind).map_err(|error| match error.kind() {
            std::num::IntErrorKind::PosOverflow => out_of_range(span),
            _ => invalid(),
        })
    }

    pub(crate) fn value(self, sign: Sign, span: Span) -> Result<weir_ir::Value, Diagnostic> {
        let negative = sign == Sign::Minus;
        match self {
            Number::Float(value) => Ok(if negative { -value } else { value }.into()),
            Number::Bits(bits) => {
                Ok((if negative { bits.wrapping_neg() } else { bits } as i64).into())
            }
            Number::Int(magnitude) => {
                let value = if negative { -i128::from(magnitude) } else { magnitude.into() };
                i64::try_from(value).map(Into::into).map_err(|_| out_of_range(span))
            }
        }
    }
}

pub(crate) fn out_of_range(span: Span) -> Diagnostic {
    Diagnostic::error(span, "this number is too large for `int`").help(format!(
        "`int` holds {} to {}",
        i64::MIN,
        i64::MAX
    ))
}

/// The text between the quotes of `literal`, with Rust's escapes replaced.
pub(crate) fn string(literal: &str, span: Span) -> Result<String, Diagnostic> {
    let mut rest = &literal[1..literal.len() - 1];
    let mut text = String::new();
    while let Some((before, escape)) = rest.split_once('\\') {
        text += before;
        let Some((character, after)) = unescape(escape) else {
            return Err(Diagnostic::error(span, "this literal has an unknown escape")
                .help(r#"the escapes are \n \r \t \0 \\ \' \" \x00 to \x7f, and \u{3b1}"#));
        };
        text.push(character);
        rest = after;
    }
    Ok(text + rest)
}

pub(crate) fn character(literal: &str, span: Span) -> Result<char, Diagnostic> {
    string(literal, span)?.parse().map_err(|_| {
        Diagnostic::error(span, "a `char` literal holds exactly one character")
            .help("strings take double quotes")
    })
}

/// The character that an escape stands for, given the text after its backslash, and the rest.
fn unescape(text: &str) -> Option<(char, &str)> {
    let hex = |digits: &str| {
        let number = u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'));
        char::from_u32(number?)
    };
    let (letter, rest) = text.split_at_checked(1)?;
    match letter {
        "n" => Some(('\n', rest)),
        "r" => Some(('\r', rest)),
        "t" => Some(('\t', rest)),
        "0" => Some(('\0', rest)),
        "\\" | "'" | "\"" | "`" => Some((letter.chars().next()?, rest)),
        "x" => Some((hex(rest.get(..2)?).filter(char::is_ascii)?, &rest[2..])),
        "u" => {
            let (digits, rest) = rest.strip_prefix('{')?.split_once('}')?;
            Some((hex(&digits.replace('_', ""))?, rest))
        }
        _ => None,
    }
}
