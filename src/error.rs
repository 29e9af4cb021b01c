//! What can go wrong before a program runs.

use weir_opt::Failure;

use crate::{BrokenPass, Diagnostic, RunError};

/// Why a program could not be read, optimized, written or compiled.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is not a valid program, is past a limit, or does not fit the output format.
    #[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("; "))]
    Rejected(Vec<Diagnostic>),
    /// A pass produced invalid IR.
    #[error(transparent)]
    BrokenPass(#[from] BrokenPass),
    /// The program cannot be started.
    #[error(transparent)]
    Run(#[from] RunError),
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Error {
        match failure {
            Failure::BrokenPass(broken) => Error::BrokenPass(broken),
            Failure::TooLarge(error) => Error::Rejected(vec![
                Diagnostic::error(error.span, error.to_string())
                    .help("split the function, or interpret it at -O0 or -O1"),
            ]),
        }
    }
}

/// The library checks each program that it is given, since anyone may have edited it.
pub(crate) fn verify(program: &weir_ir::Program) -> Result<(), Error> {
    let diagnose = |error: weir_ir::VerifyError| Diagnostic::error(error.span, error.message);
    weir_ir::verify(program)
        .map_err(|errors| Error::Rejected(errors.into_iter().map(diagnose).collect()))
}
