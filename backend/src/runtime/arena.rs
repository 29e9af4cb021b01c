//! Memory for the arrays that are never freed, and for [structs](super::structs). Only native code
//! has such memory.
//!
//! ```text
//! | length | cell 0 | cell 1 | .. | length | cell 0 | .. |          unused          |
//!          ^ a pointer                                   ^ next                     ^ end
//! ```
//!
//! A pointer is the address of the first cell, so an access takes one load and one comparison.
//! Allocating moves `next` along a chunk of zeroed memory.

use std::ptr::NonNull;

use super::cells::{CACHE_LINE, Cells, WORTH_ALIGNING};
use super::structs::is_addressable;
use super::system::grow;

/// The length before the cells. Every array takes a multiple of this size.
pub(crate) const HEADER: usize = 8;
/// Each chunk is as large as all before it, within these bounds.
const SMALLEST_CHUNK: usize = 32 << 10;
const LARGEST_CHUNK: usize = 32 << 20;
/// From this much memory on, chunks are large enough for huge pages.
const BUSY: usize = 128 << 10;
const HUGE_CHUNK: usize = (2 << 20) - (16 << 10);
/// The unused part of a chunk counts against the heap's limit. So a chunk takes at most one part in
/// this many of what is left, and an array that would take more of a chunk gets its own.
const SHARE: usize = 16;

/// The length of the array that null stands for. Its pointer is the address just past this.
static NO_CELLS: u64 = 0;

/// Native code moves `next` up to `end` by itself.
#[repr(C)]
#[derive(Default)]
pub(crate) struct Arena {
    pub(crate) next: usize,
    pub(crate) end: usize,
    chunks: Vec<Chunk>,
    total: usize,
}

struct Chunk {
    start: NonNull<u8>,
    size: usize,
}

impl Arena {
    /// The null pointer. It is not 0, so that its length can be loaded like any other.
    pub(crate) fn null() -> usize {
        std::ptr::from_ref(&NO_CELLS).expose_provenance() + HEADER
    }

    /// The address of `size` zeroed bytes with room for a header before them. New chunks are taken
    /// out of `available`.
    pub(super) fn allocate(
        &mut self,
        size: usize,
        cells: &mut Cells,
        available: &mut usize,
    ) -> Option<usize> {
        let alignment = if size >= WORTH_ALIGNING { CACHE_LINE } else { HEADER };
        let first_cell = |start: usize| (start + HEADER).next_multiple_of(alignment);
        let size = size.checked_next_multiple_of(HEADER)?;
        let needed = size.checked_add(alignment)?;
        if needed > self.end - self.next {
            let is_busy = self.total.saturating_add(needed) >= BUSY;
            let least = if is_busy { HUGE_CHUNK } else { SMALLEST_CHUNK };
            let chunk_size = self.total.clamp(least, LARGEST_CHUNK).min(*available / SHARE);
            // In the first huge chunks little can be wasted, and an array is quicker there.
            let parts =
                if chunk_size >= HUGE_CHUNK && self.total < LARGEST_CHUNK { 2 } else { SHARE };
            let is_small = needed <= chunk_size / parts;
            // If the system refuses a whole chunk, it may still grant this one array.
            match is_small.then(|| self.add_chunk(chunk_size, cells, available)).flatten() {
                Some(start) => (self.next, self.end) = (start, start + chunk_size),
                None => return self.add_chunk(needed, cells, available).map(first_cell),
            }
        }
        let address = first_cell(self.next);
        self.next = address + size;
        Some(address)
    }

    fn add_chunk(
        &mut self,
        size: usize,
        cells: &mut Cells,
        available: &mut usize,
    ) -> Option<usize> {
        let left = available.checked_sub(size.checked_add(Cells::OVERHEAD)?)?;
        grow(&mut self.chunks, 1, usize::MAX)?;
        let start = cells.obtain(size, self.chunks.len())?;
        self.chunks.push(Chunk { start, size });
        self.total += size;
        *available = left;
        Some(start.as_ptr().expose_provenance()).filter(|&start| is_addressable(start, size))
    }

    /// Returns all memory to the system. No pointer may be used afterwards.
    pub(super) fn clear(&mut self, cells: &mut Cells) {
        for Chunk { start, size } in std::mem::take(self).chunks {
            // SAFETY: the chunk came from `obtain` with this size, and has just been forgotten.
            unsafe { cells.release(start.as_ptr(), size) };
        }
    }
}
