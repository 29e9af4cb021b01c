//! Differential testing of anyone's optimizer (McKeeman, "Differential Testing for Software", 1998).
//!
//! Everything here works on a [`Listing`](weir_frontend::listing::Listing), which is a program as it
//! was written. Making IR of it would already mend some of the faults that we look for.
//!
//! - [`strict`] runs a program by the rules of Bril's reference interpreter.
//! - [`Command`] hands a program to a pass in another process.
//! - [`Reference`] tells whether the result behaves as the original did.
//! - [`Lead`] shows where the two part.
//! - [`reduce()`] shrinks a program on which a pass fails.

mod behaviour;
mod command;
mod lead;
mod reduce;
pub mod strict;
mod version;

pub use behaviour::{Behaviour, Capture, Given, Reference};
pub use command::{Command, FailureKind, PassFailure, stop_commands};
pub use lead::{FirstValue, Lead, Observation, carry_places};
pub use reduce::{Answer, Case, reduce};
pub use version::{Version, bril_listing};
