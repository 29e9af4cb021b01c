//! What code does to memory.

mod accessed;
mod alias;
mod families;
mod holders;
mod lengths;
mod mod_ref;

pub use accessed::{Location, was_accessed};
pub use alias::{Origin, Origins};
pub use families::{Families, freed_structs};
pub(crate) use holders::HolderBits;
pub use holders::{Holder, Holders};
pub use lengths::{Lengths, lengths};
pub use mod_ref::{Extent, Footprint, ModRef};
