//! Passes that only suit machine code. They run last, and their result goes to the JIT alone.

pub(crate) mod addresses;
pub(crate) mod carry;
pub(crate) mod divide;
pub(crate) mod expose_checks;
mod guard;
pub(crate) mod jam;
mod lanes;
mod nest;
pub(crate) mod peel_calls;
pub(crate) mod select;
mod sums;
pub(crate) mod vectorize;
pub(crate) mod version;
