//! Weir is an optimizing compiler for learning, teaching and prototyping compiler optimization.
//!
//! ```
//! use weir::{Level, Limits, Optimizer, Source};
//!
//! let source = Source::new("square.weir", "fn main(n: int) { print(n * n); }");
//! let program = weir::compile(&source)?;
//! let mut native = Optimizer::new(Level::O2).compile(&program)?;
//! let mut output = Vec::new();
//! native.run(&[12.into()], &Limits::default(), &mut output)?;
//! assert_eq!(output, b"144\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`ir`] is the program's representation, and [`analysis`] computes facts about it. A [`Pass`] of
//! your own can join any [`Pipeline`], and [`compare()`] finds out whether it is right. The library
//! neither prints nor exits: a guest's trap comes back as an error value.

#![warn(missing_docs)]

mod compare;
mod error;
mod optimizer;
mod read;
mod write;

pub use compare::{
    CompareOptions, Comparison, Culprit, Ending, Engine, Run, Saving, Verdict, compare,
};
pub use error::Error;
pub use optimizer::{Executable, Optimizer, interpret, interpret_with};
pub use read::{compile, compile_with_warnings};
pub use weir_backend::{Console, Limits, Listing, RunError, Stage, VectorWidth};
pub use weir_frontend::{Diagnostic, Format, Position, Severity, Source};
pub use weir_generate::generate;
pub use weir_ir as ir;
pub use weir_opt::{
    BrokenPass, Context, Form, Level, Pass, Pipeline, ProgramPass, Remark, Step, Target,
};
pub use write::{to_bril, to_bril_json};

/// Graph algorithms and data-flow analyses.
pub mod analysis {
    pub use weir_analysis::{Shape, dataflow, graph};
}

/// Compiles and runs the Rust examples of the manual.
#[cfg(doctest)]
#[doc = include_str!("../docs/tour.md")]
#[doc = include_str!("../docs/analyses.md")]
struct Manual;
