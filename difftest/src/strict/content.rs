//! What a variable holds during a strict run.

use weir_ir::{Type, Value};

#[derive(Clone, Copy, Debug)]
pub(super) enum Content {
    /// Even copying this is a fault.
    Unassigned,
    /// The result of `undef`. It may be copied, and nothing else.
    Undef,
    Datum(Datum),
}

/// A value, which knows its type.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Datum {
    pub(crate) ty: Type,
    /// The bits of a scalar, or the number of a pointer's allocation. Null has the number 0.
    pub(crate) bits: u64,
    /// How many cells a pointer lies past the start of its region.
    pub(crate) offset: i64,
}

impl Datum {
    pub(super) fn new(ty: Type, bits: u64) -> Datum {
        Datum { ty, bits, offset: 0 }
    }

    /// The same as a constant, unless it is a pointer.
    pub(crate) fn scalar(self) -> Option<Value> {
        self.ty.is_scalar().then(|| Value::from_bits(self.ty, self.bits))
    }
}

impl From<Value> for Datum {
    fn from(value: Value) -> Datum {
        Datum::new(value.ty(), value.bits())
    }
}

/// A type as Bril spells it.
pub(super) fn spell(ty: Type) -> String {
    match ty.element() {
        Some(element) => format!("ptr<{}>", spell(element)),
        None => ty.to_string(),
    }
}
