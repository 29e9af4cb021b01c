//! Brings a program as close to Bril as passes can.

use weir_ir::{Dialect, Program};

use crate::passes::PLACE_CONSTANTS;
use crate::{Failure, Options, Pipeline, optimize};

/// The program without tables, block parameters and constant operands, none of which Bril has.
pub fn prepare_for_bril(program: &Program) -> Result<Program, Failure> {
    let has_params = program.functions.values().any(|func| func.has_block_params());
    let pass = (has_params || program.dialect == Dialect::Weir).then_some(PLACE_CONSTANTS);
    let mut program = program.clone();
    program.expand_tables();
    optimize(&mut program, &Pipeline::from_iter(pass), &Options::default(), &mut |_| {})?;
    Ok(program)
}
