//! Memory for structs in native code. The interpreter keeps its own in regions.
//!
//! If the program never frees a struct of some type, a reference is the address of its first field.
//! Otherwise a struct lives in a *slot*, and a reference is that slot's address and a generation:
//!
//! ```text
//! reference:  | address of the slot: 48 bits | generation: 16 bits |
//! slot:       | the one valid reference | field 0 | field 1 | .. |
//! free slot:  | the next reference to hand out | the next free slot of this size | .. |
//! ```
//!
//! A slot never goes back to the system or to another size, so even a stale reference leads to a
//! header, and fails to equal it. A slot that has used up its generations is retired, with a header
//! of 0. So a stale reference never equals a new one. Null is 0 in both forms.

use weir_ir::{Declarations, TrapKind};

use super::arena::HEADER;
use super::heap::Heap;

pub(crate) const GENERATION_BITS: i64 = 16;
pub(crate) const WORD: usize = 8;
/// A slot has a header, and a field takes at most two words.
const MOST_WORDS: usize = 1 + 2 * Declarations::MAX_FIELDS;

/// For each size in words, the reference that its first free slot will hand out, or 0.
#[repr(C)]
pub(crate) struct FreeSlots([u64; MOST_WORDS + 1]);

impl Default for FreeSlots {
    fn default() -> Self {
        FreeSlots([0; MOST_WORDS + 1])
    }
}

/// Whether every address in this memory fits into a reference. On no system that we know does a
/// process get any other without asking.
pub(super) fn is_addressable(start: usize, size: usize) -> bool {
    (start + size).leading_zeros() as i64 >= GENERATION_BITS
}

impl Heap {
    /// The address of `size` fresh bytes, for when native code finds its chunk of the arena full.
    pub(crate) fn allocate_struct(
        &mut self,
        size: usize,
        make_room: &mut impl FnMut() -> bool,
    ) -> Result<usize, TrapKind> {
        // The arena adds the header of an array, and the struct takes that over.
        Ok(self.take_from_arena(size - HEADER, make_room)? - HEADER)
    }
}
