//! The guest's stack.
//!
//! Its pages cost nothing until they are touched, but they count in full against a limit such as
//! `ulimit -v`. Nobody knows beforehand whether a program needs that room for calls or for arrays.
//! So the stack starts large, and gives its unused end back whenever the heap runs out.

#[cfg(unix)]
mod shrinking;

use std::io;

use corosensei::stack::Stack;

#[cfg(not(unix))]
pub(super) use corosensei::stack::DefaultStack as GuestStack;
#[cfg(unix)]
pub(super) use shrinking::GuestStack;

/// Room for the host's own functions, and for a signal handler, on the guest's stack.
const HOST_STACK: usize = 256 << 10;
/// What a stack leaves of the address space, for whoever takes the output.
const BREATHING_ROOM: usize = 16 << 20;

/// What the running guest knows of its stack.
#[repr(C)]
#[derive(Default)]
pub(super) struct Bounds {
    /// A recursive function traps if it finds the stack pointer below this.
    pub(super) limit: usize,
    /// The bytes between the limit and the end of the stack.
    reserve: usize,
    #[cfg(unix)]
    end: shrinking::End,
}

/// A stack with up to `wanted` bytes above its limit, and room for `all_frames` below.
pub(super) fn allocate(wanted: usize, all_frames: usize) -> io::Result<(GuestStack, Bounds)> {
    let reserve = all_frames + HOST_STACK;
    let mut wanted = wanted.min(usize::MAX / 4);
    if let Some(room) = crate::runtime::address_space_limit() {
        wanted = wanted.min(room);
        while wanted > 0 && GuestStack::new(wanted + reserve + BREATHING_ROOM).is_err() {
            wanted = wanted / 8 * 7;
        }
    }
    let stack = loop {
        match GuestStack::new(wanted + reserve + HOST_STACK) {
            Err(_) if wanted > 0 => wanted /= 2,
            result => break result?,
        }
    };
    let bounds = Bounds {
        limit: stack.limit().get() + reserve,
        reserve,
        #[cfg(unix)]
        end: stack.end(),
    };
    Ok((stack, bounds))
}

impl Bounds {
    /// Gives back half of the stack that is still unused, and tells whether there was any.
    ///
    /// # Safety
    /// This must be called on the stack that these bounds describe.
    #[cfg(unix)]
    pub(super) unsafe fn shrink(&mut self) -> bool {
        let marker = 0u8;
        let unused = (&raw const marker).addr().saturating_sub(self.limit);
        // SAFETY: the new limit is still below the stack pointer, with the reserve below that.
        let freed = unsafe { self.end.cut(unused / 2) };
        self.limit = self.end.address() + self.reserve;
        freed > 0
    }

    #[cfg(not(unix))]
    pub(super) unsafe fn shrink(&mut self) -> bool {
        let _ = self.reserve;
        false
    }
}
