//! Why a pipeline stops.

use std::fmt;

use weir_ir::Span;

use crate::limits::TooLarge;

/// Why a pipeline stopped.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    BrokenPass(#[from] BrokenPass),
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
}

/// A pass failed, or left a result that the verifier rejects.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("pass `{pass}` {fault}: {message}")]
#[non_exhaustive]
pub struct BrokenPass {
    pub pass: &'static str,
    pub message: String,
    pub span: Span,
    pub(crate) fault: Fault,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    InvalidIr,
    UnreportedChange,
    /// The pass itself returned an error.
    Failed,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Fault::InvalidIr => "broke the IR",
            Fault::UnreportedChange => "reported no change",
            Fault::Failed => "failed",
        })
    }
}
