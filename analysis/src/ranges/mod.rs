//! What branches and arithmetic reveal about values.

mod path_facts;
mod range;
mod walk;

pub use path_facts::PathFacts;
pub use range::Range;
pub use walk::walk_ranges;
