//! The functions that native code calls for text and input. The rules of `host.rs` hold here too.

use weir_ir::{Op, Span, TrapKind};

use super::host::{Pause, Runtime, Site, flush_if_full, pause, stop};
use crate::RunError;
use crate::runtime::{self, Answer, Character, Console, HEADER, Heap, Output};

/// The input operations, which native code names by their position here.
pub(super) const READS: [Op; 4] = [Op::ReadInt, Op::ReadFloat, Op::ReadLine, Op::Eof];

/// The kind of an array's pointer. Native code passes it as a number.
#[derive(Clone, Copy)]
#[repr(u64)]
pub(super) enum Pointer {
    Freeable,
    Permanent,
}

/// An input operation that the guest wants done.
pub(super) struct Request {
    op: Op,
    span: Span,
}

/// The result of the latest request.
#[derive(Clone, Copy)]
pub(super) enum Reply {
    Bits(u64),
    /// It lies in the console's buffer, until the next request.
    Line(*const str),
}

impl Runtime {
    /// Serves a request on the caller's stack, and leaves the reply for the guest.
    pub(super) fn read(
        &mut self,
        Request { op, span }: Request,
        console: &mut Console<'_>,
    ) -> Result<(), RunError> {
        let answer = runtime::read(console, &mut self.output, op, span, self.heap.available)?;
        self.reply = match answer {
            Answer::Bits(bits) => Reply::Bits(bits),
            Answer::Line(line) => Reply::Line(line),
        };
        Ok(())
    }
}

fn allocate(
    heap: &mut Heap,
    text: &str,
    pointer: Pointer,
    make_room: &mut impl FnMut() -> bool,
) -> Result<u64, TrapKind> {
    match pointer {
        Pointer::Freeable => heap.allocate_text(text, make_room),
        Pointer::Permanent => heap.allocate_permanent_text(text, make_room),
    }
}

pub(super) unsafe extern "C" fn read(
    runtime: *mut Runtime,
    site: Site,
    number: usize,
    pointer: Pointer,
) -> u64 {
    // SAFETY: see `pause`. Nothing touches the console between the reply and its use here.
    unsafe {
        pause(runtime, Pause::Read(Request { op: READS[number], span: site.span() }));
        let Runtime { reply, heap, stack, .. } = &mut *runtime;
        match *reply {
            Reply::Bits(bits) => bits,
            // The array is made on the guest's stack, since only there can that stack shrink.
            Reply::Line(line) => allocate(heap, &*line, pointer, &mut || stack.shrink())
                .unwrap_or_else(|kind| stop(runtime, kind, site)),
        }
    }
}

/// `ty` is a position in [`Output::TYPES`].
pub(super) unsafe extern "C" fn put(runtime: *mut Runtime, bits: u64, ty: usize) {
    // SAFETY: see `pause`.
    unsafe {
        (*runtime).output.bare(Output::TYPES[ty], bits);
        flush_if_full(runtime);
    }
}

pub(super) unsafe extern "C" fn put_text(
    runtime: *mut Runtime,
    site: Site,
    array: u64,
    pointer: Pointer,
) {
    // SAFETY: see `pause`. The cells lie outside the runtime, and nothing frees them during a pause
    // from which the guest comes back. A permanent array has its length just before its cells.
    unsafe {
        let mut rest: &[Character] = match pointer {
            Pointer::Freeable => {
                let characters = (*runtime).heap.characters(array);
                characters.unwrap_or_else(|kind| stop(runtime, kind, site))
            }
            Pointer::Permanent => {
                let cells = std::ptr::with_exposed_provenance::<Character>(array as usize);
                std::slice::from_raw_parts(cells, cells.byte_sub(HEADER).cast::<usize>().read())
            }
        };
        while !rest.is_empty() {
            rest = (*runtime).output.some_of(rest);
            flush_if_full(runtime);
        }
    }
}

/// `ty` is a position in [`Output::TYPES`].
pub(super) unsafe extern "C" fn text(
    runtime: *mut Runtime,
    site: Site,
    bits: u64,
    ty: usize,
    pointer: Pointer,
) -> u64 {
    // SAFETY: see `pause`.
    unsafe {
        new_array(runtime, site, Ok((*runtime).output.text_of(Output::TYPES[ty], bits)), pointer)
    }
}

pub(super) unsafe extern "C" fn decimals(
    runtime: *mut Runtime,
    site: Site,
    bits: u64,
    digits: i64,
    pointer: Pointer,
) -> u64 {
    // SAFETY: see `pause`.
    unsafe { new_array(runtime, site, runtime::decimals(bits, digits), pointer) }
}

unsafe fn new_array(
    runtime: *mut Runtime,
    site: Site,
    text: Result<String, TrapKind>,
    pointer: Pointer,
) -> u64 {
    // SAFETY: see `pause`.
    unsafe {
        let Runtime { heap, stack, .. } = &mut *runtime;
        // The string is dropped before a trap abandons this frame.
        let array = text.and_then(|text| allocate(heap, &text, pointer, &mut || stack.shrink()));
        array.unwrap_or_else(|kind| stop(runtime, kind, site))
    }
}
