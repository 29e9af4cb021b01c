//! The optimizer: one file for each pass, one table that lists them, one loop that runs them.
//!
//! Every pass keeps what a program prints and how it ends: normally, or with the same kind of trap
//! at the same source line. Each asks `weir_analysis` for facts, decides, and only then rewrites.
//!
//! Start with `passes.rs`, the table, and `phases.rs`, which orders it into levels.

mod bril;
mod calls;
mod context;
mod control;
mod edit;
mod failure;
mod limits;
mod loops;
mod lowered;
mod manager;
mod memory;
mod native;
mod options;
mod pass;
mod passes;
mod phases;
mod pipeline;
mod scalar;
mod ssa;
mod verify;

pub use bril::prepare_for_bril;
pub use context::{Context, Remark};
pub use failure::{BrokenPass, Failure};
pub use limits::TooLarge;
pub use lowered::Lowered;
pub use manager::{Step, optimize};
pub use options::{Options, Target};
pub use pass::{Form, Pass, ProgramPass};
pub use phases::{Level, Phase, phases};
pub use pipeline::Pipeline;
pub use scalar::numbering::{NumberedBlock, NumberedInst, NumberingScope, number_values};
