//! Passes on arrays, and the questions about memory that they share with `licm`.

pub(crate) mod dse;
mod footprint;
pub(crate) mod promote;
mod safety;
pub(crate) mod sroa;

pub(crate) use footprint::Footprint;
pub(crate) use safety::{Opening, was_accessed};
