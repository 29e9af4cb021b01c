//! Released names of items that go by another name.

use weir_ir::Operand;

use crate::loops::{AddRecurrence, Induction, SimpleLoop};
use crate::polynomial::Polynomial;

#[deprecated(note = "use `AddRecurrence`")]
pub type Evolution = AddRecurrence;

impl SimpleLoop<'_> {
    #[deprecated(note = "use `recurrence`")]
    pub fn evolution(
        &self,
        value: &Polynomial,
        inductions: &[Induction],
        expand: impl Fn(Operand) -> Polynomial,
    ) -> Option<AddRecurrence> {
        self.recurrence(value, inductions, expand)
    }
}
