//! A stack that can give its far end back to the system while it is in use.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::{io, ptr};

use corosensei::stack::{Stack, StackPointer};
use libc::{MAP_ANON, MAP_FAILED, MAP_PRIVATE, PROT_NONE, PROT_READ, PROT_WRITE};

/// A mapping whose lowest page is a guard.
pub(in crate::jit) struct GuestStack {
    top: StackPointer,
    end: End,
}

/// The lowest address of a stack. The coroutine owns the stack, so the guest shares this.
#[derive(Clone, Default)]
pub(super) struct End(Arc<AtomicUsize>);

impl GuestStack {
    pub(super) fn new(size: usize) -> io::Result<GuestStack> {
        let length = size.next_multiple_of(page_size()) + page_size();
        let access = PROT_READ | PROT_WRITE;
        let kind = MAP_PRIVATE | MAP_ANON;
        // SAFETY: a new anonymous mapping overlaps nothing.
        let start = unsafe { libc::mmap(ptr::null_mut(), length, access, kind, -1, 0) };
        if start == MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        let end = End(Arc::new(AtomicUsize::new(start.addr())));
        let top = StackPointer::new(start.addr() + length).expect("a mapping is not at 0");
        let stack = GuestStack { top, end };
        // SAFETY: the page is part of the new mapping.
        match unsafe { libc::mprotect(start, page_size(), PROT_NONE) } {
            0 => Ok(stack),
            _ => Err(io::Error::last_os_error()),
        }
    }

    pub(super) fn end(&self) -> End {
        self.end.clone()
    }
}

impl End {
    pub(super) fn address(&self) -> usize {
        self.0.load(Relaxed)
    }

    /// Unmaps up to `bytes` at this end, and gives how many it did.
    ///
    /// # Safety
    /// Those bytes and the page above them must be part of the stack, and unused.
    pub(super) unsafe fn cut(&self, bytes: usize) -> usize {
        let old = self.address();
        let bytes = bytes / page_size() * page_size();
        // SAFETY: passed on from the caller. The new guard stands before the old one goes.
        let is_cut = unsafe {
            bytes > 0
                && libc::mprotect((old + bytes) as *mut _, page_size(), PROT_NONE) == 0
                && libc::munmap(old as *mut _, bytes) == 0
        };
        if !is_cut {
            return 0;
        }
        self.0.store(old + bytes, Relaxed);
        bytes
    }
}

impl Drop for GuestStack {
    fn drop(&mut self) {
        let end = self.end.address();
        // SAFETY: this is what is left of the mapping, and no guest runs on it any more.
        unsafe { libc::munmap(end as *mut _, self.top.get() - end) };
    }
}

// SAFETY: the memory is this value's own, is aligned to pages, and ends in a guard page.
unsafe impl Stack for GuestStack {
    fn base(&self) -> StackPointer {
        self.top
    }

    fn limit(&self) -> StackPointer {
        StackPointer::new(self.end.address()).expect("a mapping is not at 0")
    }
}

fn page_size() -> usize {
    // SAFETY: asking for a setting touches no memory.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}
