//! The native engine: Cranelift compiles the IR, and the result runs on a stack of its own.
//!
//! Native code never faults. It tests for every trap and calls the host, which switches back to
//! the caller's stack and abandons the guest's. The host also switches back to write output and
//! to read input, so the caller's streams never run on top of native frames.

mod compile;
#[cfg(target_arch = "x86_64")]
mod disassembly;
mod host;
mod host_text;
mod isa;
mod kernel;
mod layout;
mod listing;
mod placement;
mod stack;
#[cfg(test)]
mod tests;
mod translate;
mod unit;
#[cfg(target_arch = "x86_64")]
mod wide;

use std::io::Write;
use std::ptr::NonNull;

use corosensei::{Coroutine, CoroutineResult};
use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::{Linkage, Module, default_libcall_names};
use weir_ir::{Program, Trap, TrapKind, Type, Value};
use weir_opt::Lowered;

pub use host::Visit;
pub use isa::{Codegen, Effort, VectorWidth};
pub use listing::{Listing, Stage, listings, lowered_listings};

use crate::runtime::{Console, Heap};
use crate::{Limits, RunError};
use compile::Compiled;
use host::{Helper, Pause, Runtime};
use placement::CACHE_LINE;
use stack::GuestStack;
use translate::Data;
use unit::Unit;

/// Spare bytes in the arena for code, which cover its rounding to whole pages.
const ARENA_SLACK: usize = 1 << 20;

/// A program in native code. Dropping it frees the code.
pub struct Executable {
    module: Option<JITModule>,
    /// Owned. Its address is part of the code.
    runtime: NonNull<Runtime>,
    entry: unsafe extern "C" fn(args: *const u64),
    params: Vec<Type>,
    first_globals: Vec<u64>,
    /// Only recursive functions check the stack. Between two checks no function is called twice,
    /// so the sum of all frames is enough room below the limit.
    all_frames: usize,
    is_recursive: bool,
}

// SAFETY: the code and the runtime belong to this value alone, and running takes `&mut self`.
unsafe impl Send for Executable {}

impl Executable {
    /// Verifies a program, and compiles what `main` reaches.
    pub fn new(program: &Program, codegen: Codegen) -> Result<Executable, RunError> {
        Executable::from_lowered(&crate::lower(program)?, codegen)
    }

    /// Like [`Self::new`], for what the optimizer has made for the JIT.
    pub fn from_lowered(lowered: &Lowered, codegen: Codegen) -> Result<Executable, RunError> {
        Executable::from_trusted(lowered.program(), codegen)
    }

    fn from_trusted(program: &Program, codegen: Codegen) -> Result<Executable, RunError> {
        let (_, params) = crate::entry_point(program)?;
        let unit = Unit::new(program, codegen)?;
        let functions = unit.compile_all()?;
        let mut runtime = Box::new(Runtime::new(program));
        runtime.globals = unit.layouts.first_globals.clone();
        if codegen.records_blocks {
            let blocks = program.functions.values().map(|func| func.blocks.len()).sum();
            runtime.visits = vec![Visit::Never; blocks];
            runtime.first_visit = runtime.visits.as_mut_ptr();
        }
        let runtime = NonNull::from(Box::leak(runtime));
        let mut executable = Executable {
            module: None,
            runtime,
            entry: never_linked,
            params,
            first_globals: unit.layouts.first_globals.clone(),
            all_frames: functions.iter().map(|function| function.frame_size).sum(),
            is_recursive: unit.has_recursion(),
        };
        executable.link(&unit, &functions).map_err(|error| RunError::Native(error.to_string()))?;
        Ok(executable)
    }

    /// Declares everything in the order in which [`Unit`] numbers it, and resolves the references.
    fn link(
        &mut self,
        unit: &Unit<'_>,
        functions: &[Compiled],
    ) -> Result<(), Box<dyn std::error::Error>> {
        let mut builder = JITBuilder::with_isa(unit.isa().clone(), default_libcall_names());
        builder.symbols(Helper::ALL.map(|helper| (helper.name(), helper.address())));
        builder.symbol(Data::Runtime.name(), self.runtime.as_ptr().cast());
        // SAFETY: no guest is running, so nothing else refers to the runtime.
        let globals = unsafe { self.runtime.as_mut().globals.as_mut_ptr() };
        builder.symbol(Data::Globals.name(), globals.cast());
        // One arena keeps every call within the reach of a relative offset. The factor leaves
        // room for the veneers that some targets append.
        let size: usize =
            functions.iter().map(|function| 2 * (function.code.len() + CACHE_LINE)).sum();
        let size = size + ARENA_SLACK;
        try_executable_memory(size)?;
        builder.memory_provider(Box::new(ArenaMemoryProvider::new_with_size(size)?));
        let module = self.module.insert(JITModule::new(builder));
        let is_writable = true;
        let is_thread_local = false;
        for data in Data::ALL {
            module.declare_data(data.name(), Linkage::Import, is_writable, is_thread_local)?;
        }
        // The module never looks at a signature when it is given finished code.
        let signature = module.make_signature();
        for helper in Helper::ALL {
            module.declare_function(helper.name(), Linkage::Import, &signature)?;
        }
        let ids = functions
            .iter()
            .map(|_| module.declare_anonymous_function(&signature).map_err(Box::new))
            .collect::<Result<Vec<_>, _>>()?;
        for (&id, function) in ids.iter().zip(functions) {
            // The arena is filled in order, so a filler that starts a cache line sets the offset.
            if function.offset > 0 {
                let filler = module.declare_anonymous_function(&signature)?;
                module.define_function_bytes(
                    filler,
                    CACHE_LINE as u64,
                    &[0; CACHE_LINE][..function.offset],
                    &[],
                )?;
            }
            let alignment = if function.offset > 0 { placement::alignment() } else { CACHE_LINE };
            module.define_function_bytes(
                id,
                alignment as u64,
                &function.code,
                &function.relocations,
            )?;
        }
        module.finalize_definitions()?;
        let entry = module.get_finalized_function(*ids.last().ok_or("there is no entry")?);
        // SAFETY: the last function is the entry, which has this signature in the host's
        // convention.
        self.entry =
            unsafe { std::mem::transmute::<*const u8, unsafe extern "C" fn(*const u64)>(entry) };
        Ok(())
    }

    /// What the runs so far have done with each block, function by function. It is empty unless
    /// [`Codegen::records_blocks`] was set.
    pub fn visits(&self) -> &[Visit] {
        // SAFETY: no guest is running, so nothing writes to the runtime.
        unsafe { &self.runtime.as_ref().visits }
    }

    /// Runs `main` with an empty heap, and no input.
    pub fn run(
        &mut self,
        args: &[Value],
        limits: &Limits,
        writer: &mut dyn Write,
    ) -> Result<(), RunError> {
        self.run_with(args, limits, &mut Console::new(&mut std::io::empty(), writer))
    }

    /// Like [`Self::run`], with the input and the output of `console`.
    pub fn run_with(
        &mut self,
        args: &[Value],
        limits: &Limits,
        console: &mut Console<'_>,
    ) -> Result<(), RunError> {
        let args = crate::argument_bits(&self.params, args)?;
        let wanted = if self.is_recursive { limits.max_stack } else { 0 };
        let (stack, bounds) = stack::allocate(wanted, self.all_frames).map_err(|error| {
            RunError::Native(format!("there is no memory for a stack: {error}"))
        })?;
        let runtime = self.runtime.as_ptr();
        let entry = self.entry;
        let first_arg = args.as_ptr();
        // SAFETY: no guest is running, so nothing else refers to the runtime.
        unsafe {
            (*runtime).stack = bounds;
            (*runtime).heap = Heap::new(limits.max_heap);
            (*runtime).globals.copy_from_slice(&self.first_globals);
            (*runtime).output.restart(limits.output_buffer);
        }
        let mut guest = Guest(Coroutine::with_stack(stack, move |yielder, ()| {
            // SAFETY: the yielder and the arguments outlive the call, and the arguments are valid.
            unsafe {
                (*runtime).yielder = yielder;
                entry(first_arg);
            }
        }));
        let (result, missed) = loop {
            let CoroutineResult::Yield(pause) = guest.resume() else { break (Ok(()), None) };
            // SAFETY: a paused guest holds no reference into the runtime.
            let runtime = unsafe { &mut *runtime };
            let result = match pause {
                Pause::Flush => runtime.output.flush(console.writer).map_err(RunError::from),
                Pause::Read(request) => runtime.read(request, console),
                Pause::Trap(kind, span) => Err(Trap { kind, span }.into()),
                Pause::OutOfBounds { span, length, index } => {
                    let trap = Trap { kind: TrapKind::OutOfBounds, span };
                    break (Err(trap.into()), Some((length, index)));
                }
            };
            if result.is_err() {
                break (result, None);
            }
        };
        // SAFETY: the guest has ended, or is never resumed.
        let Runtime { heap, output, .. } = unsafe { &mut *runtime };
        // What follows may need some of the memory that the program has used up.
        heap.clear();
        if let Some((length, index)) = missed {
            console.note_out_of_bounds(length, index);
        }
        if !matches!(result, Err(RunError::Output(_))) {
            output.flush(console.writer)?;
        }
        result
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        // SAFETY: nothing is running, no pointer to the code is kept, and the runtime was boxed.
        unsafe {
            if let Some(module) = self.module.take() {
                module.free_memory();
            }
            drop(Box::from_raw(self.runtime.as_ptr()));
        }
    }
}

extern "C" fn never_linked(_: *const u64) {}

/// A run in progress. Dropping it abandons the guest's frames, even if the writer panics.
struct Guest(Coroutine<(), Pause, (), GuestStack>);

impl Guest {
    /// Runs the guest until it pauses or ends.
    fn resume(&mut self) -> CoroutineResult<Pause, ()> {
        self.0.resume(())
    }
}

impl Drop for Guest {
    fn drop(&mut self) {
        // SAFETY: neither native frames nor a helper that pauses hold anything with a destructor.
        unsafe { self.0.force_reset() };
    }
}

/// Cranelift panics if the system refuses it memory for code, as SELinux or a sandbox may. So this
/// asks for the same first.
fn try_executable_memory(size: usize) -> Result<(), String> {
    let memory = memmap2::MmapMut::map_anon(size)
        .map_err(|error| format!("there is no memory for the code: {error}"))?;
    match memory.make_exec() {
        Ok(_) => Ok(()),
        Err(error) => Err(format!("the system denies executable memory: {error}")),
    }
}
