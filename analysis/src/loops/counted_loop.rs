//! Loops with a counter, and claims that speak for all their iterations.

use weir_ir::Function;

use super::simple_loop::{Induction, SimpleLoop};
use super::trip_count::{Counter, MOST_ITERATIONS};
use crate::polynomial::Polynomial;
use crate::predicate::InBounds;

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

    /// Claims about values from before the loop, which imply `claim` in every iteration.
    ///
    /// An index that moves steadily lies between its first and its last value, provided that
    /// nothing wraps around on the way.
    pub fn lift(&self, func: &Function, claim: &InBounds) -> Option<Vec<InBounds>> {
        let defs = self.simple.defs;
        let length = claim.length;
        if !self.simple.is_invariant(length) {
            return None;
        }
        let expand = |init| Polynomial::of(func, defs, init);
        let index = self.simple.recurrence(&claim.index, &self.inductions, expand)?;
        let mut claims = Vec::new();
        if !index.stride.is_zero() {
            let span = self.counter.span(func, defs, &index.stride, MOST_ITERATIONS)?;
            claims = span.provided;
            claims.push(InBounds { index: index.start.plus(&span.length), length });
        }
        claims.push(InBounds { index: index.start, length });
        Some(claims)
    }
}
