//! Seeded generators of programs for testing optimizers: one writes the Weir language, and one Bril.

mod bril;
mod draw;
mod pointers;
mod weir;

pub use bril::{Extension, generate_bril};
pub use pointers::address_through_pointers;
pub use weir::generate;
