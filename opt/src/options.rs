//! How to run a pipeline, and what for.

use weir_ir::{Profile, Program};

/// What the optimized program is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Target {
    /// Printing, writing as Bril, or interpreting. What counts is executed instructions.
    #[default]
    Portable,
    /// The JIT. The result may hold machine operations, and is good for nothing else.
    Native,
}

/// How to run a pipeline.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Options<'a> {
    pub target: Target,
    /// After every pass, runs the verifier, and checks that "no change" means an equal function.
    pub verify_each: bool,
    /// Collects remarks.
    pub remarks: bool,
    /// For the JIT, checks even the accesses that have lost their checks.
    pub audit: bool,
    /// Runs a program and counts its edges, for `layout`.
    pub trainer: Option<&'a dyn Fn(&Program) -> Profile>,
}
