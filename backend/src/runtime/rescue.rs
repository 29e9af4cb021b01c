//! Output that waits in a buffer is lost if the process is stopped, and an autograder stops every
//! program that hangs. Native code cannot be asked to pause, so a signal handler writes the buffer.
//!
//! The handler runs on the thread that it interrupts, possibly in the middle of a `print`. A flag
//! tells it when the buffer is in use. That is all the locking needed, and it costs two stores.

use std::cell::{Cell, UnsafeCell};
use std::io::{self, Write};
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

/// Calls `run`, which runs one program and writes its output to the writer that it is given.
///
/// On Unix, what that program prints reaches standard output within a moment, and in full if a
/// signal then stops the process. This takes over signals and a timer, so it is for commands.
pub fn with_rescued_stdout<T>(run: impl FnOnce(&mut dyn Write) -> T) -> T {
    let rescue = Rescue(Arc::default());
    UNCLAIMED.set(Some(rescue.0.clone()));
    RESCUED.set(Arc::as_ptr(&rescue.0));
    #[cfg(unix)]
    let _handlers = super::signals::Handlers::install();
    run(&mut io::stdout().lock())
}

/// Keeps the rescued buffer alive for as long as the handler can find it.
struct Rescue(Arc<Waiting>);

impl Drop for Rescue {
    fn drop(&mut self) {
        RESCUED.set(std::ptr::null());
        UNCLAIMED.take();
        compiler_fence(SeqCst);
    }
}
