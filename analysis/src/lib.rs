//! Facts about code. Nothing here changes a program, and nothing recurses on its size.
//!
//! [`graph`] works on any flow graph, and [`dataflow`] solves problems over one. The rest serves
//! the optimizer, and each question that a pass may ask has one home:
//!
//! | Question | Answer |
//! | --- | --- |
//! | What holds on this path, and in what range is this integer? | [`PathFacts`], [`walk_ranges`] |
//! | How often does this loop run? | [`Counter`] |
//! | How does this value move from one iteration to the next? | [`AddRecurrence`] |
//! | What memory may this code read or write? | [`ModRef`] |
//! | Which pointers of the whole program can meet, and can they be freed? | [`Families`] |
//! | Can this struct be null here? | [`NonNull`] |
//! | May two accesses in a loop nest touch the same cell? | [`Dependences`] |
//! | May this instruction run earlier than written? | [`GuaranteedToExecute`], [`was_accessed`] |

pub mod dataflow;
pub mod graph;

mod calls;
mod coalescing;
mod dependence;
mod deprecated;
mod frequency;
mod live_ranges;
mod loops;
mod memory;
mod non_null;
mod phi_placement;
mod polynomial;
mod predicate;
mod ranges;
mod scoped_map;
mod shape;
mod ssa;
mod unassigned_reads;

pub use calls::{CallGraph, Summaries};
pub use coalescing::{Classes, Coalescing, coalesce};
pub use dependence::{Access, Dependence, Dependences, Distance, Stride, Subscript};
pub use deprecated::*;
pub use frequency::Frequencies;
pub use graph::union_find::UnionFind;
pub use live_ranges::{LiveRanges, Occurrences};
pub use loops::{
    AddRecurrence, CountedLoop, Counter, Extremes, GuaranteedToExecute, Induction, Reduction,
    SimpleLoop, UniformNest,
};
pub use memory::{
    Extent, Families, Footprint, Holder, Holders, Lengths, Location, ModRef, Origin, Origins,
    freed_structs, lengths, was_accessed,
};
pub use non_null::NonNull;
pub use polynomial::Polynomial;
pub use predicate::{InBounds, Interval, Predicate};
pub use ranges::{PathFacts, Range, walk_ranges};
pub use scoped_map::{DenseScopedMap, ScopedMap, Storage};
pub use shape::Shape;
pub use ssa::{Definitions, Place, Site, ssa_violations};
pub use unassigned_reads::{UnassignedReads, UndefCopy};

/// The algorithms in the forms that show their steps, for `weir analyze --trace`.
pub mod working {
    pub use crate::dataflow::iterative::{Seed, round_robin_from, worklist_from};
    pub use crate::dataflow::paths::meet_over_paths_watched;
    pub use crate::graph::components::{TarjanStep, second_walk, tarjan_watched, trees};
    pub use crate::graph::connectedness::most_connected_path;
    pub use crate::graph::kernels::reduce_kernels;
    pub use crate::phi_placement::{PlacementStep, Pruning, place_phis};
}
