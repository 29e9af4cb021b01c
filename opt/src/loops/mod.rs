//! Passes on natural loops.

pub(crate) mod closed_form;
pub(crate) mod indvars;
pub(crate) mod licm;
pub(crate) mod rotate;
pub(crate) mod unroll;
