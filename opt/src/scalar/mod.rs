//! Passes that simplify, share, move and remove computations.

pub(crate) mod adce;
pub(crate) mod dce;
pub(crate) mod fold;
pub(crate) mod gcse;
pub(crate) mod hoist;
pub(crate) mod numbering;
pub(crate) mod place_constants;
pub(crate) mod pre;
pub(crate) mod ranges;
pub(crate) mod reassociate;
pub(crate) mod sccp;
pub(crate) mod sink;
mod usefulness;

/// The most bits, blocks times facts, that a pass spends on a dense data-flow problem: 8 MiB.
const DENSE_BUDGET: usize = 1 << 26;
