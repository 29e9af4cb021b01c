//! The reference engine. A program is flattened into register code, whose frames live in one
//! vector, so guest calls take no host stack.

mod code;
mod machine;
mod text;

use std::io::Write;

use weir_ir::{Profile, Program, Value};

use crate::{Console, Limits, RunError};

/// What the interpreter counted, whether or not the run ended well.
#[derive(Clone, Debug, Default)]
pub struct Counts {
    /// Executed instructions. Falling through and passing block arguments are free.
    pub steps: u64,
    /// Set this to `Some` before the run to have edges counted too.
    pub profile: Option<Profile>,
}

/// Runs `main` of a program that the verifier accepts, with no input.
pub fn interpret(
    program: &Program,
    args: &[Value],
    limits: &Limits,
    writer: &mut dyn Write,
    counts: &mut Counts,
) -> Result<(), RunError> {
    interpret_with(program, args, limits, &mut Console::new(&mut std::io::empty(), writer), counts)
}

/// Like [`interpret`], with the input and the output of `console`.
pub fn interpret_with(
    program: &Program,
    args: &[Value],
    limits: &Limits,
    console: &mut Console<'_>,
    counts: &mut Counts,
) -> Result<(), RunError> {
    crate::verify(program)?;
    let (main, params) = crate::entry_point(program)?;
    let args = crate::argument_bits(&params, args)?;
    let code = code::Code::new(program, counts.profile.is_some());
    let mut machine = machine::Machine::new(program, &code, limits, console);
    let result = machine.run(main, &args);
    counts.steps = limits.max_steps - machine.fuel;
    if let Some(profile) = &mut counts.profile {
        for (&(func, block, edge), &count) in code.counters.iter().zip(&machine.counters) {
            profile[func][block][edge] = count;
        }
    }
    result
}
