//! The optimizer: one file for each pass, one table that lists them, one loop that runs them.
//!
//! Every pass keeps what a program prints and how it ends: normally, or with the same kind of trap
//! at the same source line.

mod calls;
mod context;
mod control;
mod edit;
mod loops;
mod lowered;
mod manager;
mod memory;
mod native;
mod pass;
mod scalar;
mod ssa;
mod table;

pub use context::{Context, Remark};
pub use lowered::Lowered;
pub use manager::{BrokenPass, Failure, Options, Step, optimize};
pub use pass::{Form, Pass, Target};
pub use scalar::numbering::{NumberedInst, number_values};
pub use ssa::limits::TooLarge;
pub use table::{Level, Pipeline};
