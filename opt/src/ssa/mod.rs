//! Into SSA form and out of it. Where the textbooks write a φ, a block here takes a parameter.

pub(crate) mod construct;
pub(crate) mod destruct;
mod placement;

pub(crate) use construct::{repair, restore};
