//! Dependence analysis: may two accesses in a loop nest touch the same cell, and how many
//! iterations apart? (Allen and Kennedy, "Optimizing Compilers for Modern Architectures",
//! chapters 2 and 3.)
//!
//! ```text
//! for i { for j { a[i * n + j] = .. a[(i - 1) * n + j + 1] .. } }
//! ```
//!
//! Here the read finds the cell that the write stored one `i` earlier and one `j` later. The
//! *distance vector* from the write to the read is (1, -1), provided that no row reaches into
//! the next.
//!
//! A question is always about one loop, the *root*, with any nest of loops inside it. It names the
//! distances in the root that the asker cares about, which are those that its transformation would
//! reorder. To ask about an inner loop, make that the root.
//!
//! The analysis covers the unchecked accesses that `expose-checks` leaves, since only those name a
//! cell by a whole region and an index. It changes nothing, and emits nothing.

mod accesses;
mod equation;

use std::ops::RangeInclusive;

use weir_ir::Function;

use accesses::Nest;
pub use accesses::{Access, Stride, Subscript};
use equation::Equation;

use crate::loops::SimpleLoop;
use crate::memory::Origins;
use crate::predicate::Predicate;

/// What is known about two accesses, at the distances that were asked about.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Dependence {
    /// They never touch the same cell, or both only read.
    Independent,
    /// If `provided` holds, they touch the same cell only at this distance. The vector has one
    /// entry for each loop around both, the root first. If every entry is exact and no other loop
    /// is around either, they do touch the same cell whenever they run that far apart.
    Distance { vector: Vec<Distance>, provided: Predicate },
    /// They never touch the same cell if the predicate holds before the root.
    IndependentIf(Predicate),
    /// They may touch the same cell, and no test that could succeed would rule that out.
    Unknown,
}

/// The iteration of the second access less that of the first, in one loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distance {
    Exactly(i64),
    Any,
}

impl Dependence {
    fn independent_if(predicate: Predicate) -> Dependence {
        match predicate.truth() {
            Some(true) => Dependence::Independent,
            Some(false) => Dependence::Unknown,
            None => Dependence::IndependentIf(predicate),
        }
    }
}

/// The accesses of a loop nest in SSA form, ready for questions.
pub struct Dependences<'a> {
    nest: Nest<'a>,
    origins: &'a Origins,
    accesses: Vec<Access>,
}

impl<'a> Dependences<'a> {
    pub fn new(func: &Function, root: SimpleLoop<'a>, origins: &'a Origins) -> Self {
        let nest = Nest::new(func, root);
        Dependences { accesses: nest.accesses(func), nest, origins }
    }

    /// In the order of the root's blocks, and within a block in the order of its instructions.
    pub fn accesses(&self) -> &[Access] {
        &self.accesses
    }

    /// Whether `second` may touch the cell of `first`, when its iteration of the root less that of
    /// `first` is in `window`.
    pub fn between(
        &self,
        func: &Function,
        first: &Access,
        second: &Access,
        window: RangeInclusive<i64>,
    ) -> Dependence {
        let both_read = !first.is_write && !second.is_write;
        if both_read || !self.origins.may_share_region(func, first.region, second.region) {
            return Dependence::Independent;
        }
        let root = self.nest.root();
        if !root.is_invariant(first.region) || !root.is_invariant(second.region) {
            return Dependence::Unknown;
        }
        let in_one_region = match Equation::new(func, &self.nest, first, second, window) {
            Some(equation) => equation.solve(),
            None => Dependence::Unknown,
        };
        if first.region == second.region {
            return in_one_region;
        }
        // Two names rarely mean one region, so the indexes are worth one comparison at most.
        let differ = Predicate::DifferentRegions(
            first.region.min(second.region),
            first.region.max(second.region),
        );
        match in_one_region {
            Dependence::Independent => Dependence::Independent,
            Dependence::IndependentIf(apart @ Predicate::ExcludesZero(_)) => {
                Dependence::IndependentIf(Predicate::any([differ, apart]))
            }
            _ => Dependence::IndependentIf(differ),
        }
    }
}
