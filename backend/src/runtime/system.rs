//! Living within the memory that the system grants, as under `ulimit -v`.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    /// Whether the code that is allocating on this thread copes with a refusal.
    static IS_FALLIBLE: Cell<bool> = const { Cell::new(false) };
}

/// Runs a `try_reserve`, whose failure an [`Allocator`] must then leave to the caller.
pub(crate) fn fallibly<T>(reserve: impl FnOnce() -> T) -> T {
    IS_FALLIBLE.set(true);
    let result = reserve();
    IS_FALLIBLE.set(false);
    result
}

/// The system's allocator, with a last resort. Rust aborts the process when a collection cannot
/// grow, and a command would rather say what happened.
pub struct Allocator {
    give_up: fn() -> !,
}

impl Allocator {
    /// `give_up` is called when memory is refused to the compiler itself. It must not allocate.
    /// Memory that is refused to a running program is a trap as always.
    pub const fn new(give_up: fn() -> !) -> Allocator {
        Allocator { give_up }
    }

    #[inline]
    fn checked(&self, memory: *mut u8) -> *mut u8 {
        if memory.is_null() && !IS_FALLIBLE.get() {
            self.last_resort();
        }
        memory
    }

    /// An allocator must not unwind, and a function with the C convention cannot.
    #[cold]
    extern "C" fn last_resort(&self) -> ! {
        (self.give_up)()
    }
}

// SAFETY: every request goes to `System` as it is, and nothing unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: passed on from the caller.
        self.checked(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: passed on from the caller.
        self.checked(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: passed on from the caller.
        self.checked(unsafe { System.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: passed on from the caller.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// The most bytes that this process may map, used or not, if the system sets a limit.
#[cfg(unix)]
pub(crate) fn address_space_limit() -> Option<usize> {
    let limit_on = |resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: `limit` is valid for writing. If the call fails, it stays infinite.
        unsafe { libc::getrlimit(resource, &mut limit) };
        (limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as usize)
    };
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().filter_map(limit_on).min()
}

#[cfg(not(unix))]
pub(crate) fn address_space_limit() -> Option<usize> {
    None
}

/// Makes room for `more` items. Doubling keeps growth cheap, but near the end of memory a smaller
/// step may be all that fits. The capacity never passes `most`.
pub(crate) fn grow<T>(items: &mut Vec<T>, more: usize, most: usize) -> Option<()> {
    if items.capacity() - items.len() >= more {
        return Some(());
    }
    let mut spare = items.len().min(most.checked_sub(items.len() + more)?);
    while fallibly(|| items.try_reserve_exact(more + spare)).is_err() {
        if spare == 0 {
            return None;
        }
        spare /= 2;
    }
    Some(())
}
