//! Loops with a counter, and claims that speak for all their iterations.

use weir_ir::Function;

use super::simple_loop::{Induction, SimpleLoop};
use super::trip_count::{Counter, MOST_ITERATIONS};
use crate::polynomial::Polynomial;
use crate::predicate::{InBounds, Predicate};

/// A loop whose latch tests a counter.
#[derive(Clone)]
#[non_exhaustive]
pub struct CountedLoop<'a> {
    pub simple: SimpleLoop<'a>,
    pub inductions: Vec<Induction>,
    pub counter: Counter,
}

impl<'a> CountedLoop<'a> {
    pub fn new(func: &Function, simple: SimpleLoop<'a>) -> Option<Self> {
        let inductions = simple.inductions(func);
        let counter = simple.counter(func, &inductions)?;
        Some(CountedLoop { simple, inductions, counter })
    }

    /// The values between which `value` stays, in terms of values from before the loop.
    ///
    /// A value that moves steadily lies between its first and its last, provided that nothing wraps
    /// around on the way.
    pub fn extremes(&self, func: &Function, value: &Polynomial) -> Option<Extremes> {
        let defs = self.simple.defs;
        let expand = |init| Polynomial::of(func, defs, init);
        let value = self.simple.recurrence(value, &self.inductions, expand)?;
        if value.stride.is_zero() {
            return Some(Extremes { values: vec![value.start], provided: Vec::new() });
        }
        let span = self.counter.span(func, defs, &value.stride, MOST_ITERATIONS)?;
        let last = value.start.plus(&span.length);
        Some(Extremes { values: vec![last, value.start], provided: span.provided })
    }

    /// Claims about values from before the loop, which imply `claim` in every iteration.
    pub fn lift(&self, func: &Function, claim: &InBounds) -> Option<Vec<InBounds>> {
        let length = claim.length;
        if !self.simple.is_invariant(length) {
            return None;
        }
        let Extremes { values, provided: mut claims } = self.extremes(func, &claim.index)?;
        claims.extend(values.into_iter().map(|index| InBounds { index, length }));
        Some(claims)
    }

    /// Like [`Self::lift`], but quicker to test where the index moves one cell at a time. If its
    /// highest value is in bounds and its lowest is no higher, then nothing has wrapped around.
    pub fn condition_for(&self, func: &Function, claim: &InBounds) -> Option<Predicate> {
        // The quicker test is a special case. It exists only where the general one does.
        let lifted = self.lift(func, claim)?;
        let defs = self.simple.defs;
        let index = self
            .simple
            .recurrence(&claim.index, &self.inductions, |init| Polynomial::of(func, defs, init))?;
        let is_unit =
            self.counter.step.abs() == 1 && matches!(index.stride.as_constant(), Some(1 | -1));
        if !is_unit || !self.counter.is_finite() {
            return Some(Predicate::all(lifted.into_iter().map(Predicate::InBounds)));
        }
        let last = index.start.plus(&index.stride.times(&self.counter.distance(func, defs)));
        let [low, high] = if index.stride.as_constant() == Some(1) {
            [index.start, last]
        } else {
            [last, index.start]
        };
        let fits = Predicate::InBounds(InBounds { index: high.clone(), length: claim.length });
        Some(if low.is_zero() {
            fits
        } else {
            Predicate::all([Predicate::Ordered([low, high]), fits])
        })
    }
}

/// If all of `provided` hold, a value never leaves the range from the least of `values` to the
/// greatest.
#[derive(Default)]
#[non_exhaustive]
pub struct Extremes {
    pub values: Vec<Polynomial>,
    pub provided: Vec<InBounds>,
}

impl Extremes {
    /// The condition under which the value is in bounds, given that for each of its extremes.
    pub fn all(self, in_bounds: impl Fn(Polynomial) -> Predicate) -> Predicate {
        let provided = self.provided.into_iter().map(Predicate::InBounds);
        Predicate::all(provided.chain(self.values.into_iter().map(in_bounds)))
    }
}
