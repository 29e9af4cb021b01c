//! Arrays of characters, to and from Rust's strings.

use weir_ir::TrapKind;

use super::heap::Heap;
use super::permanent::Element;

/// A character as it lies in a cell.
pub(crate) type Character = [u8; 4];

/// No float has more decimals that are not zero.
const MOST_DIGITS: usize = 1074;

/// What `text(x, digits)` gives, for the bits of `x`.
pub fn decimals(bits: u64, digits: i64) -> Result<String, TrapKind> {
    let digits = usize::try_from(digits).ok().filter(|&digits| digits <= MOST_DIGITS);
    Ok(format!("{:.*}", digits.ok_or(TrapKind::InvalidDigits)?, f64::from_bits(bits)))
}

impl Heap {
    /// The handle of a new region with the characters of `text`.
    pub(crate) fn allocate_text(
        &mut self,
        text: &str,
        make_room: &mut impl FnMut() -> bool,
    ) -> Result<u64, TrapKind> {
        let count = text.chars().count() as i64;
        let handle = self.allocate(count, size_of::<Character>(), 0, make_room)?;
        for (offset, character) in (0..).zip(text.chars()) {
            *self.cell(handle, offset)? = u32::from(character).to_le_bytes();
        }
        Ok(handle)
    }

    /// Like [`Self::allocate_text`], but gives the address of a permanent array.
    pub(crate) fn allocate_permanent_text(
        &mut self,
        text: &str,
        make_room: &mut impl FnMut() -> bool,
    ) -> Result<u64, TrapKind> {
        let count = text.chars().count() as i64;
        let address = self.allocate_permanent(count, Element::Char, 0, make_room)?;
        let cells = std::ptr::with_exposed_provenance_mut::<u32>(address);
        for (offset, character) in text.chars().enumerate() {
            // SAFETY: the new array has a cell for each character.
            unsafe { cells.add(offset).write(character.into()) };
        }
        Ok(address as u64)
    }
}
