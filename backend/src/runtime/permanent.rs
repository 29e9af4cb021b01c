//! Making permanent arrays: their lengths and first contents. Their memory is the [`Arena`]'s.

use weir_ir::{Table, TrapKind, Type};

use super::arena::{Arena, HEADER};
use super::heap::Heap;

/// What the cells of a permanent array hold. Native code passes it as a number.
#[derive(Clone, Copy, PartialEq)]
#[repr(u64)]
pub(crate) enum Element {
    Bool,
    Char,
    Number,
    Row,
}

impl Element {
    pub(crate) fn of(ty: Type) -> Element {
        match ty {
            Type::BOOL => Element::Bool,
            Type::CHAR => Element::Char,
            _ if ty.is_pointer() => Element::Row,
            _ => Element::Number,
        }
    }

    fn size(self) -> usize {
        match self {
            Element::Bool => 1,
            Element::Char => 4,
            Element::Number | Element::Row => 8,
        }
    }
}

impl Heap {
    /// Like [`Self::allocate`], but gives the address of a permanent array of `element`.
    pub(crate) fn allocate_permanent(
        &mut self,
        count: i64,
        element: Element,
        least: i64,
        make_room: &mut impl FnMut() -> bool,
    ) -> Result<usize, TrapKind> {
        if count < least {
            return Err(TrapKind::InvalidAllocationSize);
        }
        let count = count as usize;
        let size = count.checked_mul(element.size()).ok_or(TrapKind::OutOfMemory)?;
        let address = self.take_from_arena(size, make_room)?;
        let cells = std::ptr::with_exposed_provenance_mut::<usize>(address);
        // SAFETY: the arena has set aside the header and `count` cells here, suitably aligned.
        unsafe {
            cells.byte_sub(HEADER).write(count);
            if element == Element::Row {
                std::slice::from_raw_parts_mut(cells, count).fill(Arena::null());
            }
        }
        Ok(address)
    }

    /// The address of `size` zeroed bytes, with room for a header before them.
    pub(super) fn take_from_arena(
        &mut self,
        size: usize,
        make_room: &mut impl FnMut() -> bool,
    ) -> Result<usize, TrapKind> {
        loop {
            match self.arena.allocate(size, &mut self.cells, &mut self.available) {
                Some(address) => return Ok(address),
                None if make_room() => {}
                None => return Err(TrapKind::OutOfMemory),
            }
        }
    }

    /// Like [`Self::allocate_table`], for permanent arrays.
    pub(crate) fn allocate_permanent_table(
        &mut self,
        table: &Table,
        make_room: &mut impl FnMut() -> bool,
    ) -> Result<usize, TrapKind> {
        let element = Element::of(table.element());
        let address = self.allocate_permanent(table.len() as i64, element, 0, make_room)?;
        for index in 0..table.len() {
            let bits = match table.rows().get(index) {
                Some(row) => self.allocate_permanent_table(row, make_room)? as u64,
                None => table.scalars()[index].bits(),
            };
            let cell =
                std::ptr::with_exposed_provenance_mut::<u8>(address + index * element.size());
            // SAFETY: the new array has this cell, which is no larger than `bits`.
            unsafe { cell.copy_from_nonoverlapping(bits.to_le_bytes().as_ptr(), element.size()) };
        }
        Ok(address)
    }
}
