//! Zeroed memory for the cells of regions, straight from the system.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr::NonNull;

use memmap2::MmapMut;
use rustc_hash::FxHashMap;

use super::system::{address_space_limit, fallibly};

/// From this size on, memory is mapped in huge pages. That saves nearly all page faults, and the
/// address translation that a walk down a matrix column spends most of its time on.
const LARGE: usize = 1 << 20;
const HUGE_PAGE: usize = 2 << 20;
/// What a mapping takes beyond its cells: up to a huge page at each end.
const PADDING: usize = 2 * HUGE_PAGE;
/// Padding does not count against the heap's limit, so it may add only one part in this many.
const PADDING_SHARE: usize = 16;
/// Large regions start at different multiples of this, so that equal indexes into them do not
/// compete for one cache set.
const STAGGER: usize = 9 * 64;
const STAGGER_STEPS: usize = 16;
const ALIGNMENT: usize = 16;
/// A wide vector that straddles two cache lines takes two accesses. So from this size on, cells
/// start a line.
pub(super) const WORTH_ALIGNING: usize = 512;
pub(super) const CACHE_LINE: usize = 64;

/// Hands out memory, and remembers which of it is mapped.
#[derive(Default)]
pub(crate) struct Cells {
    /// By the address of the first cell.
    mappings: FxHashMap<usize, MmapMut>,
    heap_limit: usize,
}

impl Cells {
    /// What a piece of memory counts against the limit besides its own size: our record of it, and
    /// what the system's allocator adds.
    pub(crate) const OVERHEAD: usize = 64;

    pub(super) fn new(heap_limit: usize) -> Cells {
        Cells { mappings: FxHashMap::default(), heap_limit }
    }

    /// At least `size` bytes, unless the system has none. `serial` differs between live regions.
    pub(super) fn obtain(&mut self, size: usize, serial: usize) -> Option<NonNull<u8>> {
        if size >= LARGE
            && self.affords_padding(size)
            && let Some(start) = self.map(size, serial)
        {
            return Some(start);
        }
        // SAFETY: the layout's size is not zero.
        NonNull::new(unsafe { System.alloc_zeroed(layout(size)?) })
    }

    /// # Safety
    /// `start` must have come from [`Self::obtain`] with this size, and is not used again.
    pub(super) unsafe fn release(&mut self, start: *mut u8, size: usize) {
        let was_mapped = size >= LARGE && self.mappings.remove(&start.addr()).is_some();
        if !was_mapped && let Some(layout) = layout(size) {
            // SAFETY: what was not mapped came from the allocator, with this layout.
            unsafe { System.dealloc(start, layout) };
        }
    }

    /// Whether the padding is small beside this region, or that of all regions beside the limit.
    fn affords_padding(&self, size: usize) -> bool {
        let room = self.heap_limit.min(address_space_limit().unwrap_or(usize::MAX));
        PADDING <= size / PADDING_SHARE
            || (self.mappings.len() + 1) * PADDING <= room / PADDING_SHARE
    }

    fn map(&mut self, size: usize, serial: usize) -> Option<NonNull<u8>> {
        fallibly(|| self.mappings.try_reserve(1)).ok()?;
        let stagger = serial % STAGGER_STEPS * STAGGER;
        let length = size.checked_add(stagger + HUGE_PAGE)?.checked_next_multiple_of(HUGE_PAGE)?;
        let mut mapping = MmapMut::map_anon(length).ok()?;
        // The advice is only a hint, so its failure does not matter.
        #[cfg(target_os = "linux")]
        let _ = mapping.advise(memmap2::Advice::HugePage);
        let padding = mapping.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
        let start = NonNull::new(mapping[padding + stagger..].as_mut_ptr())?;
        self.mappings.insert(start.addr().get(), mapping);
        Some(start)
    }
}

fn layout(size: usize) -> Option<Layout> {
    Layout::from_size_align(size.max(1), ALIGNMENT).ok()
}
