//! The ways in which a running program can fail.

use crate::Span;

/// Why a program stopped early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum TrapKind {
    #[error("division by zero")]
    DivisionByZero,
    #[error("out of bounds")]
    OutOfBounds,
    #[error("use after free")]
    UseAfterFree,
    #[error("invalid free")]
    InvalidFree,
    #[error("invalid allocation size")]
    InvalidAllocationSize,
    #[error("invalid char")]
    InvalidChar,
    #[error("assertion failed")]
    AssertionFailed,
    #[error("restrict violated")]
    RestrictViolated,
    #[error("missing return")]
    MissingReturn,
    #[error("stack overflow")]
    StackOverflow,
    #[error("out of memory")]
    OutOfMemory,
    #[error("step limit")]
    StepLimit,
    /// In an audited run, an access that lost its check was out of bounds. That is a fault in Weir.
    #[error("audit failed")]
    AuditFailed,
    /// This kind and the next four come only from a strict run.
    #[error("read of an unassigned variable")]
    UnassignedVariable,
    #[error("read of an `undef`")]
    UndefinedValue,
    #[error("read of an unwritten cell")]
    UnwrittenCell,
    #[error("memory leak")]
    Leak,
    /// A wrong type, a missing label or the like, which any other run would have refused at once.
    #[error("invalid instruction")]
    InvalidInstruction,
    #[error("null reference")]
    NullReference,
    #[error("bad input")]
    BadInput,
    #[error("invalid number of digits")]
    InvalidDigits,
}

impl TrapKind {
    /// Whether a resource ran out. These are the only traps that optimization may add or remove.
    pub fn is_limit(self) -> bool {
        matches!(self, Self::StackOverflow | Self::OutOfMemory | Self::StepLimit)
    }
}

/// A failure of the running program, and the place in its source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{kind}")]
pub struct Trap {
    pub kind: TrapKind,
    pub span: Span,
}
