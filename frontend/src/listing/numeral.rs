//! Bril's numbers. As in JSON, `2`, `2.0` and `0.2e1` are one number, and the type of the variable
//! that takes it says whether it is an `int` or a `float`.

use weir_ir::{Span, Type, Value};

use crate::Diagnostic;
use crate::cursor::Parse;
use crate::literal::out_of_range;

/// The most digits in an `int`.
const INT_DIGITS: i64 = 19;

#[derive(Clone, Debug)]
pub struct Numeral {
    pub(crate) text: String,
    pub(crate) span: Span,
}

impl Numeral {
    /// The type that its spelling suggests, for a variable that has no other.
    pub(super) fn natural_type(&self) -> Type {
        if self.text.contains(['.', 'e', 'E']) { Type::FLOAT } else { Type::INT }
    }

    /// Its value for a variable of type `wanted`. If that is no number, the verifier will say so.
    pub fn value(&self, wanted: Option<Type>) -> Result<Value, Diagnostic> {
        let ty = wanted.filter(|&ty| matches!(ty, Type::INT | Type::FLOAT));
        if ty.unwrap_or(self.natural_type()) == Type::INT {
            return self.whole().map(Value::from);
        }
        Value::parse(Type::FLOAT, &self.text).ok_or_else(|| self.error("is not a number"))
    }

    /// The number as JSON allows it, which has no `+1` or `.5`.
    pub(crate) fn normalized(&self, wanted: Option<Type>) -> String {
        match self.value(wanted) {
            Ok(value) if value.as_float().is_none_or(f64::is_finite) => value.to_string(),
            _ if serde_json::from_str::<serde::de::IgnoredAny>(&self.text).is_ok() => {
                self.text.clone()
            }
            _ => match self.text.parse::<f64>().unwrap_or_default() {
                number if number.is_finite() => format!("{number:?}"),
                // JSON has no infinity, but this is read as one.
                number => format!("{}e999", number.signum()),
            },
        }
    }

    /// Moves the decimal point in the text. Going through a `float` would round large numbers.
    fn whole(&self) -> Parse<i64> {
        let (mantissa, exponent) = self.text.split_once(['e', 'E']).unwrap_or((&self.text, "0"));
        let sign = if mantissa.starts_with('-') { "-" } else { "" };
        let unsigned = mantissa.trim_start_matches(['-', '+']);
        let (before, after) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let all_digits = format!("{before}{after}");
        let digits = all_digits.trim_end_matches('0');
        if digits.is_empty() {
            return Ok(0);
        }
        let far = if exponent.starts_with('-') { i32::MIN } else { i32::MAX };
        let exponent = i64::from(exponent.parse().unwrap_or(far));
        match exponent + before.len() as i64 - digits.len() as i64 {
            ..0 => Err(self.error("is not a whole number, so it is no `int`")),
            zeros @ 0..INT_DIGITS => format!("{sign}{digits}{}", "0".repeat(zeros as usize))
                .parse()
                .map_err(|_| out_of_range(self.span)),
            _ => Err(out_of_range(self.span)),
        }
    }

    fn error(&self, complaint: &str) -> Diagnostic {
        Diagnostic::error(self.span, format!("`{}` {complaint}", self.text))
    }
}
