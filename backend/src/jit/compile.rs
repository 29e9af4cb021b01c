//! Drives Cranelift: its settings, the numbering of functions, and compiling them in parallel.

use std::sync::atomic::{AtomicUsize, Ordering};

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{CodegenError, Context, ir};
use cranelift_entity::SecondaryMap;
use cranelift_frontend::FunctionBuilderContext;
use cranelift_module::ModuleReloc;
use weir_analysis::{CallGraph, Shape};
use weir_ir::{FuncId, Function, Op, Program};

use super::host::Helper;
use super::translate;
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
/// A frame's return address and saved registers, and the arguments that it pushes per parameter.
const FRAME_EXTRA: usize = 256;
const BYTES_PER_PARAM: usize = 32;

/// How hard Cranelift tries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codegen {
    /// Cranelift's own optimizer is off.
    Plain,
    /// Cranelift's best speed setting.
    Speed,
}

/// Cranelift's register allocators.
#[derive(Clone, Copy, PartialEq)]
enum Allocator {
    Backtracking,
    SinglePass,
}

fn host_isa(codegen: Codegen, allocator: Allocator) -> Result<OwnedTargetIsa, RunError> {
    let native = |error: &dyn std::fmt::Display| RunError::Native(error.to_string());
    let switch = |is_on: bool| if is_on { "true" } else { "false" };
    let mut flags = settings::builder();
    for (name, value) in [
        ("opt_level", if codegen == Codegen::Speed { "speed" } else { "none" }),
        (
            "regalloc_algorithm",
            if allocator == Allocator::SinglePass { "single_pass" } else { "backtracking" },
        ),
        ("enable_verifier", switch(cfg!(debug_assertions))),
        ("unwind_info", "false"),
        ("machine_code_cfg_info", "true"),
        // Windows commits a stack page by page, so there a large frame must touch each in turn.
        ("enable_probestack", switch(cfg!(windows))),
        ("probestack_strategy", "inline"),
    ] {
        flags.set(name, value).map_err(|error| native(&error))?;
    }
    let host = cranelift_native::builder().map_err(|reason| native(&reason))?;
    host.finish(settings::Flags::new(flags)).map_err(|error| native(&error))
}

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

/// A program being compiled. Cranelift's function numbers are the helpers, then `functions`, then
/// the entry that the host calls.
pub(super) struct Unit<'a> {
    pub(super) program: &'a Program,
    pub(super) calls: CallGraph,
    pub(super) functions: Vec<FuncId>,
    pub(super) numbers: SecondaryMap<FuncId, u32>,
    /// Without pointer arithmetic every offset is 0, and native code need not carry any.
    pub(super) has_offsets: bool,
    isa: OwnedTargetIsa,
}

impl<'a> Unit<'a> {
    pub(super) fn new(program: &'a Program, codegen: Codegen) -> Result<Self, RunError> {
        let calls = CallGraph::new(program);
        let functions: Vec<FuncId> =
            program.functions.keys().filter(|&id| calls.is_reachable(id)).collect();
        let mut numbers = SecondaryMap::new();
        (Helper::ALL.len() as u32..).zip(&functions).for_each(|(number, &id)| numbers[id] = number);
        Ok(Unit {
            has_offsets: functions
                .iter()
                .flat_map(|&id| program.functions[id].insts())
                .any(|inst| inst.op == Op::PtrAdd),
            isa: host_isa(codegen, Allocator::Backtracking)?,
            program,
            calls,
            functions,
            numbers,
        })
    }

    pub(super) fn isa(&self) -> &OwnedTargetIsa {
        &self.isa
    }

    pub(super) fn has_recursion(&self) -> bool {
        self.functions.iter().any(|&id| self.calls.is_recursive(id))
    }

    /// The code of every function, and last that of the entry.
    pub(super) fn compile_all(&self) -> Result<Vec<Compiled>, RunError> {
        let mut jobs: Vec<(usize, usize)> = self
            .functions
            .iter()
            .map(|&id| self.program.functions[id].size())
            .chain([0])
            .zip(0..)
            .collect();
        jobs.sort_unstable_by(|a, b| b.cmp(a));
        let spare = jobs[1..].iter().map(|job| job.0).sum::<usize>() / WORTH_A_THREAD;
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        // The system's allocator sets a great deal of address space aside for each thread.
        let is_alone = spare == 0 || crate::runtime::address_space_limit().is_some();
        let helpers = if is_alone { 0 } else { spare.min(cores() - 1).min(jobs.len() - 2) };

        let next = AtomicUsize::new(0);
        let work = || {
            let (mut context, mut scratch) = (Context::new(), FunctionBuilderContext::new());
            let taken = std::iter::from_fn(|| jobs.get(next.fetch_add(1, Ordering::Relaxed)));
            taken
                .map(|&(_, index)| (index, self.compile_one(index, &mut context, &mut scratch)))
                .collect::<Vec<_>>()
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
        done.sort_unstable_by_key(|job| job.0);
        done.into_iter().map(|job| job.1).collect()
    }

    fn compile_one(
        &self,
        index: usize,
        context: &mut Context,
        scratch: &mut FunctionBuilderContext,
    ) -> Result<Compiled, RunError> {
        context.clear();
        let id = self.functions.get(index).copied();
        match id {
            Some(id) => translate::function(self, id, &mut context.func, scratch),
            None => translate::entry(self, &mut context.func, scratch),
        }
        self.generate(id, context)?;
        let Some(compiled) = context.compiled_code() else {
            return Err(RunError::Native("no code".to_owned()));
        };
        let own = cranelift_module::FuncId::from_u32((Helper::ALL.len() + index) as u32);
        let frame =
            compiled.buffer.frame_layout().map_or(0, |layout| layout.frame_to_fp_offset as usize);
        Ok(Compiled {
            code: compiled.code_buffer().to_vec(),
            offset: super::placement::best_offset(compiled),
            relocations: compiled
                .buffer
                .relocs()
                .iter()
                .map(|it| ModuleReloc::from_mach_reloc(it, &context.func, own))
                .collect(),
            frame_size: frame + FRAME_EXTRA + BYTES_PER_PARAM * context.func.signature.params.len(),
        })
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
            host_isa(Codegen::Plain, Allocator::SinglePass)?
        } else if has_spilled || blocks > MOST_BLOCKS_TO_OPTIMIZE {
            host_isa(Codegen::Plain, Allocator::Backtracking)?
        } else {
            self.isa.clone()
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

    /// The name behind a reference in Cranelift IR.
    pub(super) fn name(&self, name: &ir::UserExternalName) -> &str {
        let index = name.index as usize;
        match Helper::ALL.get(index) {
            _ if name.namespace != 0 => "runtime",
            Some(helper) => helper.name(),
            None => &self.program.functions[self.functions[index - Helper::ALL.len()]].name,
        }
    }
}
