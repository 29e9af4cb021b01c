//! Zeroed memory for one region.

use std::alloc::{Layout, alloc_zeroed, dealloc};
use std::ptr::NonNull;

use memmap2::MmapMut;

/// From this size on, memory is mapped in huge pages. That saves nearly all page faults, and the
/// address translation that a walk down a matrix column spends most of its time on.
const LARGE: usize = 1 << 20;
const HUGE_PAGE: usize = 2 << 20;
/// Large regions start at different multiples of this, so that equal indexes into them do not
/// compete for one cache set.
const STAGGER: usize = 9 * 64;
const STAGGER_STEPS: usize = 16;

pub(super) struct Cells {
    start: NonNull<u8>,
    owner: Owner,
}

enum Owner {
    Allocator(Layout),
    Mapping(#[expect(dead_code, reason = "held for its destructor")] MmapMut),
}

// SAFETY: `Cells` owns its memory alone, like a `Box`.
unsafe impl Send for Cells {}

impl Cells {
    /// At least `size` bytes, unless the system has none. `serial` differs between live regions.
    pub(super) fn new(size: usize, serial: usize) -> Option<Cells> {
        if size < LARGE {
            let layout = Layout::from_size_align(size.max(1), 16).ok()?;
            // SAFETY: the layout's size is not zero.
            let start = NonNull::new(unsafe { alloc_zeroed(layout) })?;
            return Some(Cells { start, owner: Owner::Allocator(layout) });
        }
        let stagger = serial % STAGGER_STEPS * STAGGER;
        let length = size.checked_add(stagger + HUGE_PAGE)?.checked_next_multiple_of(HUGE_PAGE)?;
        let mut mapping = MmapMut::map_anon(length).ok()?;
        // The advice is only a hint, so its failure does not matter.
        #[cfg(target_os = "linux")]
        let _ = mapping.advise(memmap2::Advice::HugePage);
        let padding = mapping.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
        let start = NonNull::new(mapping[padding + stagger..].as_mut_ptr())?;
        Some(Cells { start, owner: Owner::Mapping(mapping) })
    }

    pub(super) fn start(&self) -> *mut u8 {
        self.start.as_ptr()
    }
}

impl Drop for Cells {
    fn drop(&mut self) {
        if let Owner::Allocator(layout) = self.owner {
            // SAFETY: `start` came from the allocator with this layout, and is released only here.
            unsafe { dealloc(self.start.as_ptr(), layout) };
        }
    }
}
