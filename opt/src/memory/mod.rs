//! Passes on arrays, structs and globals.

pub(crate) mod dse;
pub(crate) mod globals;
pub(crate) mod promote;
pub(crate) mod sroa;
