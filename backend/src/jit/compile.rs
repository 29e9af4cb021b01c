//! Drives Cranelift over the functions of a program, in parallel.

use std::sync::atomic::{AtomicUsize, Ordering};

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::{CodegenError, Context};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_module::ModuleReloc;
use weir_analysis::Shape;
use weir_ir::{FuncId, Function};

use super::host::Helper;
use super::isa::{Allocator, Effort, host_isa};
use super::unit::Unit;
use super::{kernel, translate};
use crate::RunError;

/// Below this many instructions outside the largest function, a thread costs more than it saves.
const WORTH_A_THREAD: usize = 250;
/// Cranelift's optimizer and its better register allocator take superlinear time, so each is used
/// only up to so many of Cranelift's blocks. Every check makes two.
const MOST_BLOCKS_TO_OPTIMIZE: usize = 1_000;
const MOST_BLOCKS_TO_BACKTRACK: usize = 10_000;
/// The better allocator also takes memory in the square of the depth of loops. Only `goto` nests
/// them deeper than this.
const DEEPEST_LOOP: usize = 500;
/// A frame's return address and saved registers with those of a kernel, and the arguments that it
/// pushes per parameter.
const FRAME_EXTRA: usize = 256;
const BYTES_PER_PARAM: usize = 32;

fn has_deep_loops(func: &Function) -> bool {
    if func.blocks.len() <= DEEPEST_LOOP {
        return false;
    }
    let shape = Shape::new(func);
    shape.loops().loops().any(|id| shape.loops().depth(id) > DEEPEST_LOOP)
}

/// One function's machine code.
pub(super) struct Compiled {
    pub(super) code: Vec<u8>,
    pub(super) relocations: Vec<ModuleReloc>,
    pub(super) frame_size: usize,
    /// Where it should start within a cache line.
    pub(super) offset: usize,
}

/// A function to compile: its instructions, and its position in the unit.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Job {
    size: usize,
    index: usize,
}

impl Unit<'_> {
    /// The code of every function, and last that of the entry.
    pub(super) fn compile_all(&self) -> Result<Vec<Compiled>, RunError> {
        let sizes = self.functions.iter().map(|&id| self.program.functions[id].size()).chain([0]);
        let mut jobs: Vec<Job> =
            sizes.enumerate().map(|(index, size)| Job { size, index }).collect();
        // The largest go first, so that no thread is left with a long job at the end.
        jobs.sort_unstable_by(|a, b| b.cmp(a));
        let spare = jobs[1..].iter().map(|job| job.size).sum::<usize>() / WORTH_A_THREAD;
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        // The system's allocator sets a great deal of address space aside for each thread.
        let is_alone = spare == 0 || crate::runtime::address_space_limit().is_some();
        let helpers = if is_alone { 0 } else { spare.min(cores() - 1).min(jobs.len() - 2) };

        let next = AtomicUsize::new(0);
        let work = || {
            let mut context = Context::new();
            let mut scratch = FunctionBuilderContext::new();
            let mut done = Vec::new();
            while let Some(job) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
                done.push((job.index, self.compile_one(job.index, &mut context, &mut scratch)));
            }
            done
        };
        let mut done = std::thread::scope(|scope| {
            // If no thread can be started, this one does all the work.
            let threads: Vec<_> = (0..helpers)
                .filter_map(|_| std::thread::Builder::new().spawn_scoped(scope, work).ok())
                .collect();
            let mut done = work();
            for thread in threads {
                done.extend(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            done
        });
        done.sort_unstable_by_key(|&(index, _)| index);
        done.into_iter().map(|(_, compiled)| compiled).collect()
    }

    fn compile_one(
        &self,
        index: usize,
        context: &mut Context,
        scratch: &mut FunctionBuilderContext,
    ) -> Result<Compiled, RunError> {
        context.clear();
        let id = self.functions.get(index).copied();
        let mut kernels = Vec::new();
        match id {
            Some(id) => kernels = translate::function(self, id, &mut context.func, scratch),
            None => translate::entry(self, &mut context.func, scratch),
        }
        self.generate(id, context)?;
        let Some(compiled) = context.compiled_code() else {
            return Err(RunError::Native("no code".to_owned()));
        };
        let own = cranelift_module::FuncId::from_u32((Helper::ALL.len() + index) as u32);
        let frame =
            compiled.buffer.frame_layout().map_or(0, |layout| layout.frame_to_fp_offset as usize);
        let offset = super::placement::best_offset(compiled);
        let mut code = compiled.code_buffer().to_vec();
        let mut relocations = Vec::new();
        for relocation in compiled.buffer.relocs() {
            relocations.push(ModuleReloc::from_mach_reloc(relocation, &context.func, own));
        }
        kernel::append(&kernels, &mut code, offset, &mut relocations);
        let frame_size =
            frame + FRAME_EXTRA + BYTES_PER_PARAM * context.func.signature.params.len();
        Ok(Compiled { code, relocations, frame_size, offset })
    }

    /// Turns the Cranelift IR in `context` into machine code.
    pub(super) fn generate(
        &self,
        id: Option<FuncId>,
        context: &mut Context,
    ) -> Result<(), RunError> {
        let func = id.map(|id| &self.program.functions[id]);
        let is_huge = func.is_some_and(|func| func.is_huge() || has_deep_loops(func));
        let blocks = context.func.dfg.num_blocks();
        // Cranelift's optimizer would bring spilled variables back into values.
        let has_spilled = !context.func.sized_stack_slots.is_empty();
        let isa = if is_huge || blocks > MOST_BLOCKS_TO_BACKTRACK {
            host_isa(Effort::Plain, Allocator::SinglePass)?
        } else if has_spilled || blocks > MOST_BLOCKS_TO_OPTIMIZE {
            host_isa(Effort::Plain, Allocator::Backtracking)?
        } else {
            self.isa().clone()
        };
        let result = context.compile(&*isa, &mut ControlPlane::default());
        result.map(|_| ()).map_err(|error| match (error.inner, id) {
            (CodegenError::ImplLimitExceeded, Some(id)) => RunError::Native(format!(
                "`{}` needs a stack frame larger than Cranelift's limit",
                self.program.functions[id].name
            )),
            (other, _) => RunError::Native(format!("{other:?}")),
        })
    }
}
