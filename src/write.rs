//! Writing a program as Bril.

use weir_ir::Program;

use crate::Error;
use crate::error::verify;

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

fn prepared(program: &Program) -> Result<Program, Error> {
    verify(program)?;
    Ok(weir_opt::prepare_for_bril(program)?)
}
