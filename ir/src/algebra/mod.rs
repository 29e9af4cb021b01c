//! Algebraic identities, as data.
//!
//! `rules.rs` is the table, with one line for each rule. `matching.rs` finds the rules that fit an
//! operation. The tests prove each rule on integers and booleans with Z3, and try all on edge
//! values.

mod matching;
mod rule;
mod rules;
#[cfg(test)]
mod tests;

pub use matching::{Match, Opaque, Rewrite, Values, matches};
pub use rule::Purpose;
