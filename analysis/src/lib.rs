//! Facts about code. Nothing here changes a program, and nothing recurses on its size.
//!
//! [`graph`] works on any flow graph, and [`dataflow`] solves problems over one. The rest serves
//! the optimizer.

pub mod dataflow;
pub mod graph;

mod alias;
mod calls;
mod coalescing;
mod frequency;
mod induction;
mod live_ranges;
mod polynomial;
mod range;
mod shape;
mod ssa;
mod unassigned_reads;

pub use alias::{Origin, Origins};
pub use calls::{CallGraph, Summaries};
pub use coalescing::{Classes, Coalescing, coalesce};
pub use frequency::Frequencies;
pub use induction::{Counter, Evolution, Induction, SimpleLoop};
pub use live_ranges::{LiveRanges, Occurrences};
pub use polynomial::Polynomial;
pub use range::Range;
pub use shape::Shape;
pub use ssa::{Definitions, Site, ssa_violations};
pub use unassigned_reads::{UnassignedReads, UndefCopy};
