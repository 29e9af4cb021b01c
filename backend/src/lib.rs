//! The two engines, and the runtime that they share.
//!
//! The interpreter is the reference and counts instructions. The JIT compiles for the host CPU with
//! Cranelift. Both verify the programs that they are given, and both hand a trap back as a value.

mod interp;
#[allow(unsafe_code)]
mod jit;
#[allow(unsafe_code)]
mod runtime;

pub use interp::{Counts, interpret, interpret_with};
pub use jit::{
    Codegen, Effort, Executable, Listing, Stage, VectorWidth, Visit, listings, lowered_listings,
};
pub use runtime::{Allocator, Answer, Console, Output, decimals, read, with_rescued_stdout};
#[cfg(unix)]
pub use runtime::{ignore_file_size_signal, is_ignored};

use weir_ir::{FuncId, Program, Trap, Value, VerifyError};
use weir_opt::{Level, Lowered, Options};

const KIB: usize = 1 << 10;
const GIB: usize = 1 << 30;

/// What a run may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Executed instructions. Only the interpreter counts them.
    pub max_steps: u64,
    /// Bytes in live arrays and structs.
    pub max_heap: usize,
    /// Bytes of call frames.
    pub max_stack: usize,
    /// Bytes of output that may wait before they are written. 0 writes each value at once.
    pub output_buffer: usize,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits { max_steps: u64::MAX, max_heap: 4 * GIB, max_stack: GIB, output_buffer: 16 * KIB }
    }
}

/// Why a run did not reach the end of `main`.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
    /// The program failed. Its output up to then has been written.
    #[error(transparent)]
    Trap(#[from] Trap),
    /// The writer failed.
    #[error("cannot write the output: {0}")]
    Output(#[from] std::io::Error),
    #[error("the program has no `main` function")]
    NoMain,
    /// The arguments do not fit the parameters of `main`.
    #[error("{0}")]
    Arguments(String),
    /// This machine cannot run native code, or lacks the memory for it.
    #[error("cannot run native code: {0}")]
    Native(String),
    /// The program breaks a rule of the IR.
    #[error("the program is invalid: {0}")]
    Invalid(VerifyError),
}

fn verify(program: &Program) -> Result<(), RunError> {
    weir_ir::verify(program).map_err(|mut errors| RunError::Invalid(errors.swap_remove(0)))
}

/// A program from anywhere, checked and brought into the form that the JIT takes.
fn lower(program: &Program) -> Result<Lowered, RunError> {
    verify(program)?;
    Lowered::new(program, &Level::O0.into(), &Options::default(), &mut |_| {})
        .map_err(|failure| RunError::Native(failure.to_string()))
}

/// The function to start at, and the types of its parameters.
fn entry_point(program: &Program) -> Result<(FuncId, Vec<weir_ir::Type>), RunError> {
    let id = program.main().ok_or(RunError::NoMain)?;
    let main = &program.functions[id];
    Ok((id, main.params.iter().map(|&param| main.type_of(param)).collect()))
}

/// The bits of `args`, if they are valid values of the types `wanted`.
fn argument_bits(wanted: &[weir_ir::Type], args: &[Value]) -> Result<Vec<u64>, RunError> {
    let is_valid = |arg: &Value| {
        arg.as_int().is_some()
            || arg.as_float().is_some()
            || arg.as_bool().is_some()
            || arg.as_char().is_some()
    };
    if !args.iter().map(|arg| arg.ty()).eq(wanted.iter().copied()) || !args.iter().all(is_valid) {
        let wanted: Vec<String> = wanted.iter().map(ToString::to_string).collect();
        return Err(RunError::Arguments(format!("`main` takes ({})", wanted.join(", "))));
    }
    Ok(args.iter().map(|arg| arg.bits()).collect())
}
