//! The functions that native code calls. Each takes the runtime's address and 64-bit integers.

use corosensei::Yielder;
use weir_ir::{BinOp, Op, Program, Span, Table, TrapKind, UnOp};

use super::host_text::{self, Reply, Request};
use super::stack::Bounds;
use crate::runtime::{Element, Heap, Output};

/// Why the guest hands control back.
pub(super) enum Pause {
    Flush,
    Read(Request),
    Trap(TrapKind, Span),
    OutOfBounds { span: Span, length: u64, index: i64 },
}

/// Whether a block has run, and in whose code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Visit {
    Never,
    Cranelift,
    Kernel,
}

/// The state of one run. Native code reads the stack's limit, and allocates from the heap.
#[repr(C)]
pub(super) struct Runtime {
    pub(super) stack: Bounds,
    pub(super) heap: Heap,
    pub(super) output: Output,
    pub(super) yielder: *const Yielder<(), Pause>,
    tables: Vec<Table>,
    /// The address of its words is part of the code, so it never grows.
    pub(super) globals: Vec<u64>,
    pub(super) reply: Reply,
    /// If blocks are recorded, native code writes a [`Visit`] for each through `first_visit`.
    pub(super) visits: Vec<Visit>,
    pub(super) first_visit: *mut Visit,
}

impl Runtime {
    pub(super) fn new(program: &Program) -> Runtime {
        Runtime {
            stack: Bounds::default(),
            heap: Heap::new(0),
            output: Output::new(program),
            yielder: std::ptr::null(),
            tables: program.tables().cloned().collect(),
            globals: Vec::new(),
            reply: Reply::Bits(0),
            visits: Vec::new(),
            first_visit: std::ptr::null_mut(),
        }
    }
}

/// The traps that native code tests for itself. `OutOfBounds` stands for any failed access.
const TESTED: [TrapKind; 11] = [
    TrapKind::OutOfBounds,
    TrapKind::DivisionByZero,
    TrapKind::InvalidChar,
    TrapKind::AssertionFailed,
    TrapKind::RestrictViolated,
    TrapKind::MissingReturn,
    TrapKind::StackOverflow,
    TrapKind::AuditFailed,
    TrapKind::NullReference,
    TrapKind::UseAfterFree,
    TrapKind::InvalidFree,
];

/// The operations that the host computes for native code, which names them by their position here.
pub(super) const MATH: [Op; 7] = [
    Op::Unary(UnOp::Floor),
    Op::Unary(UnOp::Ceil),
    Op::Unary(UnOp::Sin),
    Op::Unary(UnOp::Cos),
    Op::Unary(UnOp::Exp),
    Op::Unary(UnOp::Ln),
    Op::Binary(BinOp::Pow),
];

/// A trap's kind and place in one immediate. Source offsets fit in 28 bits.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Site(u64);

impl Site {
    const BITS: u32 = 28;
    const MASK: u64 = (1 << Site::BITS) - 1;

    pub(super) fn new(kind: TrapKind, span: Span) -> Site {
        let kind = TESTED.iter().position(|&tested| tested == kind).unwrap_or_default() as u64;
        let [start, end] = [span.start, span.end].map(|offset| u64::from(offset).min(Site::MASK));
        Site((kind << Site::BITS | end) << Site::BITS | start)
    }

    /// The number that native code passes.
    pub(super) fn bits(self) -> i64 {
        self.0 as i64
    }

    fn kind(self) -> TrapKind {
        TESTED[(self.0 >> (2 * Site::BITS)) as usize]
    }

    pub(super) fn span(self) -> Span {
        Span {
            start: (self.0 & Site::MASK) as u32,
            end: (self.0 >> Site::BITS & Site::MASK) as u32,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Helper {
    Trap,
    Allocate,
    AllocateTable,
    AllocatePermanent,
    AllocatePermanentTable,
    Free,
    PrintInt,
    Print,
    PrintPointer,
    AllocateStruct,
    Math,
    Put,
    PutText,
    Text,
    Decimals,
    Read,
}

impl Helper {
    pub(super) const ALL: [Helper; 16] = [
        Helper::Trap,
        Helper::Allocate,
        Helper::AllocateTable,
        Helper::AllocatePermanent,
        Helper::AllocatePermanentTable,
        Helper::Free,
        Helper::PrintInt,
        Helper::Print,
        Helper::PrintPointer,
        Helper::AllocateStruct,
        Helper::Math,
        Helper::Put,
        Helper::PutText,
        Helper::Text,
        Helper::Decimals,
        Helper::Read,
    ];

    pub(super) fn name(self) -> &'static str {
        match self {
            Helper::Trap => "trap",
            Helper::Allocate => "allocate",
            Helper::AllocateTable => "allocate_table",
            Helper::AllocatePermanent => "allocate_permanent",
            Helper::AllocatePermanentTable => "allocate_permanent_table",
            Helper::Free => "free",
            Helper::PrintInt => "print_int",
            Helper::Print => "print",
            Helper::PrintPointer => "print_pointer",
            Helper::AllocateStruct => "allocate_struct",
            Helper::Math => "math",
            Helper::Put => "put",
            Helper::PutText => "put_text",
            Helper::Text => "text",
            Helper::Decimals => "decimals",
            Helper::Read => "read",
        }
    }

    /// Whether it returns 64 bits. The others return nothing.
    pub(super) fn has_result(self) -> bool {
        use Helper::*;
        !matches!(self, Trap | Free | PrintInt | Print | PrintPointer | Put | PutText)
    }

    pub(super) fn address(self) -> *const u8 {
        match self {
            Helper::Trap => trap as *const u8,
            Helper::Allocate => allocate as *const u8,
            Helper::AllocateTable => allocate_table as *const u8,
            Helper::AllocatePermanent => allocate_permanent as *const u8,
            Helper::AllocatePermanentTable => allocate_permanent_table as *const u8,
            Helper::Free => free as *const u8,
            Helper::PrintInt => print_int as *const u8,
            Helper::Print => print as *const u8,
            Helper::PrintPointer => print_pointer as *const u8,
            Helper::AllocateStruct => allocate_struct as *const u8,
            Helper::Math => math as *const u8,
            Helper::Put => host_text::put as *const u8,
            Helper::PutText => host_text::put_text as *const u8,
            Helper::Text => host_text::text as *const u8,
            Helper::Decimals => host_text::decimals as *const u8,
            Helper::Read => host_text::read as *const u8,
        }
    }
}

/// # Safety
/// Like every function below, this must be called on the stack of the guest that `runtime` is
/// running, with no reference into the runtime alive.
#[cold]
#[inline(never)]
pub(super) unsafe fn pause(runtime: *mut Runtime, reason: Pause) {
    // SAFETY: the yielder was set when this guest started, and lives as long as its stack.
    unsafe { (*(*runtime).yielder).suspend(reason) }
}

#[cold]
pub(super) unsafe fn stop(runtime: *mut Runtime, kind: TrapKind, site: Site) -> ! {
    loop {
        // SAFETY: passed on from the caller. A guest that has trapped is never resumed.
        unsafe { pause(runtime, Pause::Trap(kind, site.span())) }
    }
}

/// `handle` tells a failed access from one after `free`. For a permanent array it is 0, which is
/// never freed.
unsafe extern "C" fn trap(
    runtime: *mut Runtime,
    site: Site,
    handle: u64,
    length: u64,
    index: i64,
) -> ! {
    // SAFETY: see `pause`.
    unsafe {
        let mut kind = site.kind();
        if kind == TrapKind::OutOfBounds {
            kind = (*runtime).heap.fault(handle);
        }
        if kind == TrapKind::OutOfBounds {
            pause(runtime, Pause::OutOfBounds { span: site.span(), length, index });
        }
        stop(runtime, kind, site)
    }
}

/// `number` is a position in [`MATH`], and the floats go as their bits.
extern "C" fn math(_: *mut Runtime, number: usize, first: u64, second: u64) -> u64 {
    let result = match MATH[number] {
        Op::Unary(op) => op.eval(first),
        _ => BinOp::Pow.eval(first, second),
    };
    // None of them traps.
    result.unwrap_or_default()
}

unsafe extern "C" fn allocate_struct(runtime: *mut Runtime, site: Site, size: usize) -> usize {
    // SAFETY: see `pause`.
    unsafe {
        let Runtime { heap, stack, .. } = &mut *runtime;
        let address = heap.allocate_struct(size, &mut || stack.shrink());
        address.unwrap_or_else(|kind| stop(runtime, kind, site))
    }
}

unsafe extern "C" fn allocate(
    runtime: *mut Runtime,
    site: Site,
    count: i64,
    cell_size: usize,
    least: i64,
) -> u64 {
    // SAFETY: see `pause`.
    unsafe {
        let Runtime { heap, stack, .. } = &mut *runtime;
        let handle = heap.allocate(count, cell_size, least, &mut || stack.shrink());
        handle.unwrap_or_else(|kind| stop(runtime, kind, site))
    }
}

unsafe extern "C" fn allocate_table(runtime: *mut Runtime, site: Site, table: usize) -> u64 {
    // SAFETY: see `pause`.
    unsafe {
        let Runtime { heap, stack, tables, .. } = &mut *runtime;
        let handle = heap.allocate_table(&tables[table], &mut || stack.shrink());
        handle.unwrap_or_else(|kind| stop(runtime, kind, site))
    }
}

unsafe extern "C" fn allocate_permanent(
    runtime: *mut Runtime,
    site: Site,
    count: i64,
    element: Element,
    least: i64,
) -> usize {
    // SAFETY: see `pause`.
    unsafe {
        let Runtime { heap, stack, .. } = &mut *runtime;
        let address = heap.allocate_permanent(count, element, least, &mut || stack.shrink());
        address.unwrap_or_else(|kind| stop(runtime, kind, site))
    }
}

unsafe extern "C" fn allocate_permanent_table(
    runtime: *mut Runtime,
    site: Site,
    table: usize,
) -> usize {
    // SAFETY: see `pause`.
    unsafe {
        let Runtime { heap, stack, tables, .. } = &mut *runtime;
        let address = heap.allocate_permanent_table(&tables[table], &mut || stack.shrink());
        address.unwrap_or_else(|kind| stop(runtime, kind, site))
    }
}

unsafe extern "C" fn free(runtime: *mut Runtime, site: Site, handle: u64, offset: u64) {
    // SAFETY: see `pause`.
    unsafe { (*runtime).heap.free(handle, offset).unwrap_or_else(|kind| stop(runtime, kind, site)) }
}

unsafe extern "C" fn print_int(runtime: *mut Runtime, value: i64, separator: u64) {
    // SAFETY: see `pause`.
    unsafe {
        (*runtime).output.int(value, separator as u8);
        flush_if_full(runtime);
    }
}

/// `ty` is a position in [`Output::TYPES`]. Past its end, the line is empty.
unsafe extern "C" fn print(runtime: *mut Runtime, bits: u64, separator: u64, ty: usize) {
    // SAFETY: see `pause`.
    unsafe {
        match Output::TYPES.get(ty) {
            Some(&ty) => (*runtime).output.value(ty, bits, separator as u8),
            None => (*runtime).output.empty_line(),
        }
        flush_if_full(runtime);
    }
}

unsafe extern "C" fn print_pointer(runtime: *mut Runtime, separator: u64) {
    // SAFETY: see `pause`.
    unsafe {
        (*runtime).output.pointer(separator as u8);
        flush_if_full(runtime);
    }
}

#[inline(always)]
pub(super) unsafe fn flush_if_full(runtime: *mut Runtime) {
    // SAFETY: see `pause`.
    unsafe {
        if (*runtime).output.is_full() {
            pause(runtime, Pause::Flush);
        }
    }
}
