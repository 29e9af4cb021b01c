//! Writing a program as Bril.

use weir_ir::{Dialect, Program};

use crate::error::verify;
use crate::{Error, Optimizer, Pass, Pipeline};

/// The program in Bril's text form, or an error that names what Bril cannot express.
pub fn to_bril(program: &Program) -> Result<String, Error> {
    weir_frontend::write_bril_text(&prepared(program)?)
        .map_err(|error| Error::Rejected(vec![error]))
}

/// Like [`to_bril`], in Bril's JSON form.
pub fn to_bril_json(program: &Program) -> Result<String, Error> {
    weir_frontend::write_bril_json(&prepared(program)?)
        .map_err(|error| Error::Rejected(vec![error]))
}

/// Bril has no tables, block parameters or constant operands, so those go first.
fn prepared(program: &Program) -> Result<Program, Error> {
    verify(program)?;
    let has_params = program.functions.values().any(|func| func.has_block_params());
    let pass =
        Pass::named("place-constants").filter(|_| has_params || program.dialect == Dialect::Weir);
    let mut program = program.clone();
    program.expand_tables();
    Optimizer::new(Pipeline::from_iter(pass)).optimize(&program)
}
