//! The safe heap.
//!
//! A region is named by a handle: the position of its descriptor in the low half, and a generation
//! in the high half. Freeing moves the descriptor on to the next generation, so an old handle fails
//! every check even after the descriptor and its memory are reused. Handle 0 is null: a region of
//! no cells that is never freed. Handles cannot be forged, since no type converts to a pointer.

use weir_ir::TrapKind;

use super::cells::Cells;

const GENERATION: u64 = 1 << 32;
/// Small regions come in multiples of this size, and their memory is kept for reuse.
const GRANULE: usize = 16;
const SMALL_CLASSES: usize = 32;
/// How many freed regions of one size keep their memory.
const MOST_CACHED: usize = 1 << 12;
/// What a region counts against the limit besides its cells.
const OVERHEAD: usize = size_of::<Descriptor>();

/// Native code reads the first three fields.
#[repr(C, align(64))]
pub(crate) struct Descriptor {
    /// The one handle that is valid, or while the region is free, the next to be handed out.
    pub(crate) handle: u64,
    pub(crate) len: u64,
    pub(crate) base: *mut u8,
    size: usize,
    cells: Option<Cells>,
}

const _: () = assert!(size_of::<Descriptor>() == Descriptor::SIZE);

impl Descriptor {
    pub(crate) const SIZE: usize = 64;

    fn vacant(handle: u64) -> Descriptor {
        Descriptor { handle, len: 0, base: std::ptr::null_mut(), size: 0, cells: None }
    }
}

#[repr(C)]
pub(crate) struct Heap {
    /// Where `descriptors` currently starts, for native code.
    pub(crate) table: *const Descriptor,
    descriptors: Vec<Descriptor>,
    /// Free descriptors without memory.
    vacant: Vec<u32>,
    /// Free descriptors with memory, by its size in granules.
    cached: [Vec<u32>; SMALL_CLASSES],
    /// What is left of the limit.
    available: usize,
}

impl Heap {
    pub(crate) fn new(limit: usize) -> Heap {
        let descriptors = vec![Descriptor::vacant(0)];
        Heap {
            table: descriptors.as_ptr(),
            descriptors,
            vacant: Vec::new(),
            cached: Default::default(),
            available: limit,
        }
    }

    /// A new region of `count` zeroed cells of `cell_size` bytes. `count` must be at least `least`.
    #[inline]
    pub(crate) fn allocate(
        &mut self,
        count: i64,
        cell_size: usize,
        least: i64,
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
            .checked_sub(size.saturating_add(OVERHEAD))
            .ok_or(TrapKind::OutOfMemory)?;
        let descriptor = match self.cached.get_mut(size / GRANULE).and_then(Vec::pop) {
            Some(index) => {
                let descriptor = &mut self.descriptors[index as usize];
                // SAFETY: a cached descriptor owns `size` bytes at `base`.
                unsafe { descriptor.base.write_bytes(0, size) };
                descriptor
            }
            None => self.with_new_memory(size).ok_or(TrapKind::OutOfMemory)?,
        };
        descriptor.len = count as u64;
        let handle = descriptor.handle;
        self.available = available;
        Ok(handle)
    }

    fn with_new_memory(&mut self, size: usize) -> Option<&mut Descriptor> {
        if self.vacant.is_empty() {
            let index = u32::try_from(self.descriptors.len()).ok()?;
            self.descriptors.try_reserve(1).ok()?;
            self.descriptors.push(Descriptor::vacant(index.into()));
            self.table = self.descriptors.as_ptr();
            self.vacant.push(index);
        }
        let cells = Cells::new(size, *self.vacant.last()? as usize)?;
        let descriptor = &mut self.descriptors[self.vacant.pop()? as usize];
        (descriptor.base, descriptor.size, descriptor.cells) = (cells.start(), size, Some(cells));
        Some(descriptor)
    }

    #[inline]
    pub(crate) fn free(&mut self, handle: u64, offset: u64) -> Result<(), TrapKind> {
        let index = handle as u32;
        let descriptor = &mut self.descriptors[index as usize];
        if descriptor.handle != handle || handle == 0 || offset != 0 {
            return Err(TrapKind::InvalidFree);
        }
        (descriptor.handle, descriptor.len) = (handle + GENERATION, 0);
        self.available += descriptor.size + OVERHEAD;
        // A descriptor that has used up its generations is retired.
        let is_reusable = descriptor.handle.checked_add(GENERATION).is_some();
        match self.cached.get_mut(descriptor.size / GRANULE) {
            Some(cache) if is_reusable && cache.len() < MOST_CACHED => cache.push(index),
            _ => {
                descriptor.cells = None;
                self.vacant.extend(is_reusable.then_some(index));
            }
        }
        Ok(())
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn allocating_and_freeing_takes_constant_space() {
        let mut heap = Heap::new(1 << 20);
        let stale = heap.allocate(4, 8, 0).unwrap();
        heap.free(stale, 0).unwrap();
        for count in (0..200_000).map(|round| round % 100) {
            let handle = heap.allocate(count, 8, 0).unwrap();
            heap.free(handle, 0).unwrap();
        }
        assert!(heap.descriptors.len() <= SMALL_CLASSES + 2);
        assert_eq!(heap.cell::<8>(stale, 0), Err(TrapKind::UseAfterFree));
    }

    #[test]
    fn reused_memory_is_zeroed() {
        let mut heap = Heap::new(1 << 20);
        let first = heap.allocate(3, 8, 0).unwrap();
        *heap.cell(first, 2).unwrap() = [7; 8];
        heap.free(first, 0).unwrap();
        let second = heap.allocate(3, 8, 0).unwrap();
        assert_eq!((first as u32, heap.cell(second, 2).copied()), (second as u32, Ok([0; 8])));
    }

    #[test]
    fn a_descriptor_is_retired_before_its_generation_wraps() {
        let mut heap = Heap::new(1 << 20);
        let index = heap.allocate(1, 8, 0).unwrap();
        let last = index + (u64::from(u32::MAX) - 1) * GENERATION;
        heap.descriptors[index as usize].handle = last;
        heap.free(last, 0).unwrap();
        assert_ne!(heap.allocate(1, 8, 0).unwrap() as u32, index as u32);
    }
}
