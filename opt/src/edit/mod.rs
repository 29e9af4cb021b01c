//! The edits that several passes make.
//!
//! Passes that copy code do so without renaming anything. That keeps the program's meaning, since
//! a variable may have many definitions, and `ssa::repair` then restores SSA form for all of them.

mod arithmetic;
mod blocks;
mod guard;
mod loop_form;
mod strip_mine;
mod substitution;

pub(crate) use arithmetic::emit_polynomial;
pub(crate) use blocks::{
    Copies, new_entry, remove_nops, remove_unreachable, retain_flagged, retain_params,
    size_of_blocks, split_edge,
};
pub(crate) use guard::emit_guard;
pub(crate) use loop_form::{add_fallback, add_induction, add_loop_param, simplify_loops};
pub(crate) use strip_mine::{StripLoop, StripMining};
pub(crate) use substitution::Substitution;
