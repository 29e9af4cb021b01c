//! Passes that look across calls.

pub(crate) mod args;
pub(crate) mod inline;
pub(crate) mod tail_rec;
