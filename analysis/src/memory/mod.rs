//! What code does to memory.

mod accessed;
mod alias;
mod families;
mod lengths;
mod mod_ref;

pub use accessed::{Location, was_accessed};
pub use alias::{Origin, Origins};
pub use families::Families;
pub use lengths::{Lengths, lengths};
pub use mod_ref::{Extent, Footprint, ModRef};
