//! What one run of the best case did at each item. Edits that agree with it are the likeliest to keep
//! the bug.

use weir_ir::Value;

use super::Case;
use crate::Reference;
use crate::strict::{Datum, Place, Watch};

/// For each function, for each item and for its end.
pub(super) struct Record(Vec<Vec<Seen>>);

#[derive(Clone, Copy, Default)]
pub(super) struct Seen {
    pub(super) is_reached: bool,
    /// The first and the last value that the item assigned, if a constant can stand for that.
    pub(super) first: Option<Value>,
    pub(super) last: Option<Value>,
    /// The last operand that it read, likewise.
    pub(super) last_read: Option<Value>,
}

impl Record {
    pub(super) fn of(case: &Case, reference: &Reference) -> Record {
        let functions = case.listing.functions.iter();
        let mut record = Record(
            functions.map(|routine| vec![Seen::default(); routine.items.len() + 1]).collect(),
        );
        reference.watch(&case.listing, u64::MAX, &mut record);
        record
    }

    pub(super) fn at(&self, place: Place) -> Seen {
        self.0[place.function][place.item]
    }

    fn at_mut(&mut self, place: Place) -> &mut Seen {
        &mut self.0[place.function][place.item]
    }
}

/// Bril has no constants for pointers, infinities and `NaN`.
fn constant(datum: Datum) -> Option<Value> {
    datum.scalar().filter(|value| value.as_float().is_none_or(f64::is_finite))
}

impl Watch for Record {
    fn reached(&mut self, place: Place) {
        self.at_mut(place).is_reached = true;
    }

    fn read(&mut self, place: Place, datum: Datum) {
        self.at_mut(place).last_read = constant(datum);
    }

    fn wrote(&mut self, place: Place, datum: Datum) {
        let seen = self.at_mut(place);
        seen.last = constant(datum);
        seen.first = seen.first.or(seen.last);
    }
}
