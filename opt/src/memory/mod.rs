//! Passes on arrays.

pub(crate) mod dse;
pub(crate) mod promote;
pub(crate) mod sroa;
