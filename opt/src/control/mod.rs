//! Passes that reshape the CFG.

pub(crate) mod layout;
pub(crate) mod simplify;
pub(crate) mod split_nodes;
pub(crate) mod tail_dup;
pub(crate) mod thread;
