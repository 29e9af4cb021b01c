//! The safe heap.
//!
//! A region is named by a handle: the position of its descriptor in the low half, and a generation
//! in the high half. Freeing moves the descriptor on to the next generation, so an old handle fails
//! every check even after the descriptor and its memory are reused. Handle 0 is null: a region of
//! no cells that is never freed. Handles cannot be forged, since no type converts to a pointer.
//!
//! Arrays that the optimizer has shown never to be freed need none of that. They are in the
//! [`Arena`].

use weir_ir::{Table, TrapKind};

use super::arena::Arena;
use super::cells::Cells;
use super::structs::FreeSlots;
use super::system::grow;
use super::text::Character;

/// One step of the generation, which is the high half of a handle.
pub(crate) const GENERATION: u64 = 1 << 32;
/// Small regions come in multiples of this size, and their memory is kept for reuse.
pub(crate) const GRANULE: usize = 16;
pub(crate) const SMALL_CLASSES: usize = 32;
/// How many freed regions of one size keep their memory.
pub(crate) const MOST_CACHED: usize = 1 << 12;

/// Native code reads descriptors, and takes them from and returns them to the cached lists.
#[repr(C)]
pub(crate) struct Descriptor {
    /// The one handle that is valid, or while the region is free, the next to be handed out.
    pub(crate) handle: u64,
    /// The number of cells, or while the region is free, the next descriptor on its free list.
    pub(crate) len: u64,
    /// The descriptor owns `size` bytes here, unless this is null.
    pub(crate) base: *mut u8,
    pub(crate) size: usize,
}

const _: () = assert!(size_of::<Descriptor>() == Descriptor::SIZE);

impl Descriptor {
    pub(crate) const SIZE: usize = 32;

    fn vacant(handle: u64) -> Descriptor {
        Descriptor { handle, len: 0, base: std::ptr::null_mut(), size: 0 }
    }
}

/// Free descriptors, linked through themselves, so that freeing never needs memory.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct FreeList {
    pub(crate) first: usize,
    pub(crate) count: usize,
}

impl FreeList {
    fn push(&mut self, descriptors: &mut [Descriptor], index: usize) {
        descriptors[index].len = self.first as u64;
        *self = FreeList { first: index, count: self.count + 1 };
    }

    fn pop(&mut self, descriptors: &[Descriptor]) -> Option<usize> {
        let index = self.first;
        let count = self.count.checked_sub(1)?;
        *self = FreeList { first: descriptors[index].len as usize, count };
        Some(index)
    }
}

#[repr(C)]
pub(crate) struct Heap {
    /// Where `descriptors` currently starts, for native code.
    pub(crate) table: *const Descriptor,
    descriptors: Vec<Descriptor>,
    pub(super) cells: Cells,
    /// Free descriptors without memory.
    vacant: FreeList,
    /// Free descriptors with memory, by its size in granules.
    pub(crate) cached: [FreeList; SMALL_CLASSES],
    /// What is left of the limit.
    pub(crate) available: usize,
    pub(crate) arena: Arena,
    pub(crate) free_slots: FreeSlots,
}

impl Heap {
    pub(crate) fn new(limit: usize) -> Heap {
        let descriptors = vec![Descriptor::vacant(0)];
        Heap {
            table: descriptors.as_ptr(),
            descriptors,
            cells: Cells::new(limit),
            vacant: FreeList::default(),
            cached: Default::default(),
            available: limit,
            arena: Arena::default(),
            free_slots: FreeSlots::default(),
        }
    }

    /// A new region of `count` zeroed cells of `cell_size` bytes. `count` must be at least `least`.
    /// When the system refuses memory, `make_room` tells whether it is worth asking again.
    #[inline]
    pub(crate) fn allocate(
        &mut self,
        count: i64,
        cell_size: usize,
        least: i64,
        make_room: &mut impl FnMut() -> bool,
    ) -> Result<u64, TrapKind> {
        if count < least {
            return Err(TrapKind::InvalidAllocationSize);
        }
        let size = (count as usize)
            .checked_mul(cell_size)
            .and_then(|size| size.checked_next_multiple_of(GRANULE));
        let size = size.ok_or(TrapKind::OutOfMemory)?;
        let available = self
            .available
            .checked_sub(size.saturating_add(Cells::OVERHEAD))
            .ok_or(TrapKind::OutOfMemory)?;
        let cache = self.cached.get_mut(size / GRANULE);
        let index = match cache.and_then(|cache| cache.pop(&self.descriptors)) {
            Some(index) => {
                // SAFETY: a cached descriptor owns `size` bytes at `base`.
                unsafe { self.descriptors[index].base.write_bytes(0, size) };
                index
            }
            None => loop {
                match self.with_new_memory(size) {
                    Some(index) => break index,
                    None if make_room() => {}
                    None => return Err(TrapKind::OutOfMemory),
                }
            },
        };
        let descriptor = &mut self.descriptors[index];
        descriptor.len = count as u64;
        self.available = available;
        Ok(descriptor.handle)
    }

    /// The position of a descriptor that owns `size` fresh bytes.
    fn with_new_memory(&mut self, size: usize) -> Option<usize> {
        if self.vacant.count == 0 {
            let index = self.descriptors.len();
            grow(&mut self.descriptors, 1, GENERATION as usize)?;
            self.descriptors.push(Descriptor::vacant(index as u64));
            self.table = self.descriptors.as_ptr();
            self.vacant.push(&mut self.descriptors, index);
        }
        let base = self.cells.obtain(size, self.vacant.first)?;
        let index = self.vacant.pop(&self.descriptors)?;
        self.descriptors[index].base = base.as_ptr();
        self.descriptors[index].size = size;
        Some(index)
    }

    /// A new region with the cells of `table`, and a new region for each of its rows.
    pub(crate) fn allocate_table(
        &mut self,
        table: &Table,
        make_room: &mut impl FnMut() -> bool,
    ) -> Result<u64, TrapKind> {
        let cell_size = usize::from(table.element().size());
        let handle = self.allocate(table.len() as i64, cell_size, 0, make_room)?;
        for (offset, value) in (0..).zip(table.scalars()) {
            match cell_size {
                1 => *self.cell(handle, offset)? = [value.bits() as u8],
                4 => *self.cell(handle, offset)? = (value.bits() as u32).to_le_bytes(),
                _ => *self.cell(handle, offset)? = value.bits().to_le_bytes(),
            }
        }
        for (offset, row) in (0..).zip(table.rows()) {
            let row = self.allocate_table(row, make_room)?;
            *self.cell(handle, offset)? = u128::from(row).to_le_bytes();
        }
        Ok(handle)
    }

    #[inline]
    pub(crate) fn free(&mut self, handle: u64, offset: u64) -> Result<(), TrapKind> {
        let index = handle as u32 as usize;
        let descriptor = &mut self.descriptors[index];
        if descriptor.handle != handle || handle == 0 || offset != 0 {
            return Err(TrapKind::InvalidFree);
        }
        descriptor.handle += GENERATION;
        self.available += descriptor.size + Cells::OVERHEAD;
        // A descriptor that has used up its generations is retired.
        let is_reusable = descriptor.handle.checked_add(GENERATION).is_some();
        match self.cached.get_mut(descriptor.size / GRANULE) {
            Some(cache) if is_reusable && cache.count < MOST_CACHED => {
                cache.push(&mut self.descriptors, index)
            }
            _ => {
                self.release(index);
                if is_reusable {
                    self.vacant.push(&mut self.descriptors, index);
                }
            }
        }
        Ok(())
    }

    /// Returns a descriptor's memory to the system.
    fn release(&mut self, index: usize) {
        let descriptor = &mut self.descriptors[index];
        let base = std::mem::take(&mut descriptor.base);
        let size = std::mem::take(&mut descriptor.size);
        if !base.is_null() {
            // SAFETY: the descriptor owned this memory, and has just forgotten it.
            unsafe { self.cells.release(base, size) };
        }
    }

    /// Returns all memory to the system at the end of a run, so that there is some to report how
    /// it ended. No handle may be used afterwards.
    pub(crate) fn clear(&mut self) {
        for index in 0..self.descriptors.len() {
            self.release(index);
        }
        self.descriptors = Vec::new();
        self.arena.clear(&mut self.cells);
    }

    /// The cells in the region, or 0 if it was freed.
    #[inline]
    pub(crate) fn len(&self, handle: u64) -> u64 {
        let descriptor = &self.descriptors[handle as u32 as usize];
        if descriptor.handle == handle { descriptor.len } else { 0 }
    }

    /// Why an access to this region failed its check.
    pub(crate) fn fault(&self, handle: u64) -> TrapKind {
        let is_live = self.descriptors[handle as u32 as usize].handle == handle;
        if is_live { TrapKind::OutOfBounds } else { TrapKind::UseAfterFree }
    }

    /// All the cells of a region of characters, unless it was freed.
    pub(crate) fn characters(&self, handle: u64) -> Result<&[Character], TrapKind> {
        let descriptor = &self.descriptors[handle as u32 as usize];
        if descriptor.handle != handle {
            return Err(TrapKind::UseAfterFree);
        }
        let count = (descriptor.len as usize).min(descriptor.size / size_of::<Character>());
        if count == 0 {
            return Ok(&[]);
        }
        // SAFETY: the region is live, so it owns `size` initialized bytes, and these are within.
        Ok(unsafe { std::slice::from_raw_parts(descriptor.base.cast(), count) })
    }

    /// The bytes of one cell, in a region whose cells have `SIZE` bytes.
    #[inline]
    pub(crate) fn cell<const SIZE: usize>(
        &mut self,
        handle: u64,
        offset: u64,
    ) -> Result<&mut [u8; SIZE], TrapKind> {
        let descriptor = &self.descriptors[handle as u32 as usize];
        if offset >= self.len(handle) || offset as usize >= descriptor.size / SIZE {
            return Err(self.fault(handle));
        }
        // SAFETY: the region is live, so it owns `size` initialized bytes, and the cell is within.
        Ok(unsafe { &mut *descriptor.base.cast::<[u8; SIZE]>().add(offset as usize) })
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        self.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: usize = 1 << 20;

    fn ints(heap: &mut Heap, count: i64) -> u64 {
        heap.allocate(count, 8, 0, &mut || false).unwrap()
    }

    #[test]
    fn allocating_and_freeing_takes_constant_space() {
        let mut heap = Heap::new(MIB);
        let stale = ints(&mut heap, 4);
        heap.free(stale, 0).unwrap();
        for count in (0..200_000).map(|round| round % 100) {
            let handle = ints(&mut heap, count);
            heap.free(handle, 0).unwrap();
        }
        assert!(heap.descriptors.len() <= SMALL_CLASSES + 2);
        assert_eq!(heap.cell::<8>(stale, 0), Err(TrapKind::UseAfterFree));
    }

    #[test]
    fn reused_memory_is_zeroed() {
        let mut heap = Heap::new(MIB);
        let first = ints(&mut heap, 3);
        *heap.cell(first, 2).unwrap() = [7; 8];
        heap.free(first, 0).unwrap();
        let second = ints(&mut heap, 3);
        assert_eq!((first as u32, heap.cell(second, 2).copied()), (second as u32, Ok([0; 8])));
    }

    #[test]
    fn a_descriptor_is_retired_before_its_generation_wraps() {
        let mut heap = Heap::new(MIB);
        let index = ints(&mut heap, 1);
        let last = index + (u64::from(u32::MAX) - 1) * GENERATION;
        heap.descriptors[index as usize].handle = last;
        heap.free(last, 0).unwrap();
        assert_ne!(ints(&mut heap, 1) as u32, index as u32);
    }
}
