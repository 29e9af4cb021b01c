//! The edits that several passes make.
//!
//! Passes that copy code do so without renaming anything. That keeps the program's meaning, since
//! a variable may have many definitions, and `ssa::repair` then restores SSA form for all of them.

mod arithmetic;
mod blocks;
mod loop_form;
mod substitution;
mod widen;

pub(crate) use arithmetic::emit;
pub(crate) use blocks::{
    Copies, remove_unreachable, retain_flagged, retain_params, size_of_blocks, split_edge,
};
pub(crate) use loop_form::{add_induction, simplify_loops};
pub(crate) use substitution::Substitution;
pub(crate) use widen::Widening;
