//! The buffer of output that a running program shares with a signal handler.
//!
//! The handler runs on the thread that it interrupts, possibly in the middle of a `print`. A flag
//! tells it when the buffer is in use. That is all the locking needed, and it costs two stores.

use std::cell::{Cell, UnsafeCell};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, compiler_fence};

/// The bytes that a program has printed, and that are not yet written.
#[derive(Default)]
pub(super) struct Waiting {
    is_in_use: AtomicBool,
    bytes: UnsafeCell<Vec<u8>>,
}

// SAFETY: only one thread reaches the bytes: the one that claimed them for its run. If that run
// is rescued, it is also the only thread whose handler knows of them.
unsafe impl Sync for Waiting {}

impl Waiting {
    /// The buffer for a run that starts on this thread.
    pub(super) fn claim() -> Arc<Waiting> {
        UNCLAIMED.take().unwrap_or_default()
    }

    /// Lends the bytes to `action`.
    ///
    /// # Safety
    /// They must not be in use already.
    #[inline(always)]
    pub(super) unsafe fn lend<T>(&self, action: impl FnOnce(&mut Vec<u8>) -> T) -> T {
        // The fences keep the compiler from moving any access to the bytes past the flag.
        self.is_in_use.store(true, Relaxed);
        compiler_fence(SeqCst);
        // SAFETY: nothing else has the bytes now, and the flag keeps the handler away.
        let result = action(unsafe { &mut *self.bytes.get() });
        compiler_fence(SeqCst);
        self.is_in_use.store(false, Relaxed);
        result
    }

    /// Lends the bytes of this thread's rescued run to `action`, and tells whether it could.
    #[cfg(unix)]
    pub(super) fn lend_rescued(action: impl FnOnce(&mut Vec<u8>)) -> bool {
        // SAFETY: the pointer is null, or a `Rescue` on this thread keeps its target alive.
        let rescued = unsafe { RESCUED.get().as_ref() };
        let Some(waiting) = rescued.filter(|waiting| !waiting.is_in_use.load(Relaxed)) else {
            return false;
        };
        // SAFETY: the flag shows that the interrupted code is not using the bytes.
        unsafe { waiting.lend(action) };
        true
    }
}

thread_local! {
    /// The buffer that the next run on this thread will take.
    static UNCLAIMED: Cell<Option<Arc<Waiting>>> = const { Cell::new(None) };
    /// The same buffer, for the handler.
    static RESCUED: Cell<*const Waiting> = const { Cell::new(std::ptr::null()) };
}

/// Keeps the rescued buffer alive for as long as the handler can find it.
pub(super) struct Rescue {
    _waiting: Arc<Waiting>,
}

impl Rescue {
    /// Makes a buffer for the next run on this thread, and lets the handler find it.
    pub(super) fn begin() -> Rescue {
        let waiting = Arc::<Waiting>::default();
        UNCLAIMED.set(Some(waiting.clone()));
        RESCUED.set(Arc::as_ptr(&waiting));
        Rescue { _waiting: waiting }
    }
}

impl Drop for Rescue {
    fn drop(&mut self) {
        RESCUED.set(std::ptr::null());
        UNCLAIMED.take();
        compiler_fence(SeqCst);
    }
}
