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
use equation::{Equation, Window};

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
        self.ask(func, first, second, Window::Between(window))
    }

    /// Whether `second` may touch the cell of `first` in any later iteration of the root.
    pub fn carried(&self, func: &Function, first: &Access, second: &Access) -> Dependence {
        self.ask(func, first, second, Window::AllLater)
    }

    /// The condition under which the two never touch one cell, unless there is none to be had.
    pub fn never_meet(&self, func: &Function, a: &Access, b: &Access) -> Option<Predicate> {
        let answers =
            [self.between(func, a, b, 0..=0), self.carried(func, a, b), self.carried(func, b, a)];
        let condition = |answer| match answer {
            Dependence::Independent => Some(Predicate::all([])),
            Dependence::IndependentIf(condition) => Some(condition),
            Dependence::Distance { .. } | Dependence::Unknown => None,
        };
        Some(Predicate::all(answers.into_iter().map(condition).collect::<Option<Vec<_>>>()?))
    }

    fn ask(&self, func: &Function, first: &Access, second: &Access, window: Window) -> Dependence {
        let both_read = !first.is_write && !second.is_write;
        if both_read || !self.origins.may_share_region(func, first.region, second.region) {
            return Dependence::Independent;
        }
        let in_one_region = match Equation::new(func, &self.nest, first, second, window) {
            Some(equation) => equation.solve(),
            None => Dependence::Unknown,
        };
        let root = self.nest.root();
        if !root.is_invariant(first.region) || !root.is_invariant(second.region) {
            // Any two rows may be one, but different indexes are different cells all the same.
            let is_met = matches!(in_one_region, Dependence::Distance { .. });
            return if is_met { Dependence::Unknown } else { in_one_region };
        }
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
