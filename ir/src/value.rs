//! Constants.

use std::fmt;

use crate::Type;

/// A constant: a type and 64 bits. Equality compares bits, so `NaN` equals itself here, and `0.0`
/// differs from `-0.0`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value {
    ty: Type,
    bits: u64,
}

impl Value {
    /// The value of type `ty` with these bits. The verifier rejects bits that the type forbids.
    pub fn from_bits(ty: Type, bits: u64) -> Value {
        Value { ty, bits }
    }

    /// What an unassigned variable or an unwritten cell holds. For a reference that is null.
    pub fn zero(ty: Type) -> Value {
        Value { ty, bits: 0 }
    }

    /// Reads a command-line argument as a scalar of type `ty`.
    pub fn parse(ty: Type, text: &str) -> Option<Value> {
        match ty {
            Type::INT => text.parse::<i64>().ok().map(Value::from),
            Type::FLOAT => text.parse::<f64>().ok().map(Value::from),
            Type::BOOL => text.parse::<bool>().ok().map(Value::from),
            Type::CHAR => text.parse::<char>().ok().map(Value::from),
            _ => None,
        }
    }

    pub fn ty(self) -> Type {
        self.ty
    }

    pub fn bits(self) -> u64 {
        self.bits
    }

    /// Whether this is a scalar, with bits that its type allows.
    pub(crate) fn is_valid_scalar(self) -> bool {
        matches!(self.ty, Type::INT | Type::FLOAT)
            || self.as_bool().is_some()
            || self.as_char().is_some()
    }

    pub fn as_int(self) -> Option<i64> {
        (self.ty == Type::INT).then_some(self.bits as i64)
    }

    pub fn as_float(self) -> Option<f64> {
        (self.ty == Type::FLOAT).then_some(f64::from_bits(self.bits))
    }

    pub fn as_bool(self) -> Option<bool> {
        (self.ty == Type::BOOL && self.bits < 2).then_some(self.bits == 1)
    }

    pub fn as_char(self) -> Option<char> {
        char::from_u32(u32::try_from(self.bits).ok()?).filter(|_| self.ty == Type::CHAR)
    }
}

impl From<i64> for Value {
    fn from(value: i64) -> Value {
        Value { ty: Type::INT, bits: value as u64 }
    }
}

impl From<f64> for Value {
    fn from(value: f64) -> Value {
        Value { ty: Type::FLOAT, bits: value.to_bits() }
    }
}

impl From<bool> for Value {
    fn from(value: bool) -> Value {
        Value { ty: Type::BOOL, bits: value.into() }
    }
}

impl From<char> for Value {
    fn from(value: char) -> Value {
        Value { ty: Type::CHAR, bits: value.into() }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.ty {
            Type::INT => write!(f, "{}", self.bits as i64),
            Type::FLOAT => write!(f, "{:?}", f64::from_bits(self.bits)),
            Type::BOOL => write!(f, "{}", self.bits != 0),
            Type::CHAR => write!(f, "{:?}", self.as_char().unwrap_or(char::REPLACEMENT_CHARACTER)),
            Type::STR => write!(f, "string#{}", self.bits),
            ty => write!(f, "null({ty})"),
        }
    }
}
