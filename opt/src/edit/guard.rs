//! Tests made before a loop that speak for all its iterations.
//!
//! An index that grows steadily lies between its first and its last value, provided that nothing
//! wraps around on the way. So every claim comes with the conditions that the stride and the number
//! of iterations are below 2^31, which keeps their product far from overflow.

use indexmap::IndexSet;
use weir_analysis::{Polynomial, SimpleLoop};
use weir_ir::{BinOp, Builder, Function, MachineOp, Operand, Type};

use super::nest::Counted;
use crate::edit::emit;

const SMALL: i64 = 1 << 31;

/// The claim `0 <= value < bound`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Below(pub(super) Polynomial, pub(super) Operand);

impl Below {
    /// The claim that `value` is less than `radius` away from zero.
    fn near_zero(value: &Polynomial, radius: i64) -> Below {
        Below(
            value.plus(&Polynomial::constant(radius)),
            Operand::int(i64::saturating_mul(radius, 2)),
        )
    }

    /// Claims about values from before the loop, which imply this one for every iteration.
    pub(super) fn lift(&self, func: &Function, counted: &Counted<'_>) -> Option<Vec<Below>> {
        let mut claims = Vec::new();
        let ends = ends(func, counted, &self.0, &mut claims)
            .filter(|_| counted.it.is_invariant(self.1))?;
        claims.extend(ends.into_iter().map(|end| Below(end, self.1)));
        Some(claims)
    }
}

/// The values between which `value` stays throughout the loop, if `claims` hold.
pub(super) fn ends(
    func: &Function,
    counted: &Counted<'_>,
    value: &Polynomial,
    claims: &mut Vec<Below>,
) -> Option<Vec<Polynomial>> {
    let evolution = counted.evolution(func, value)?;
    if evolution.stride.as_constant() == Some(0) {
        return Some(vec![evolution.start]);
    }
    let (distance, step) = (counted.distance(func), counted.counter.step.abs());
    claims.extend([
        Below(distance.clone(), Operand::int(SMALL)),
        Below::near_zero(&evolution.stride, SMALL),
    ]);
    if step > 1 || !counted.counter.is_finite() {
        claims.push(Below::near_zero(&counted.expand(func, counted.counter.limit), 1 << 61));
    }
    // With a larger step the last iteration takes a division to find. An index that moves by a
    // multiple of the step gets no farther than the counter's limit would take it, though.
    let span = match evolution.stride.as_constant() {
        _ if step == 1 => evolution.stride.times(&distance),
        Some(stride) if stride % step == 0 => {
            distance.plus(&Polynomial::constant(step - 1)).scaled(stride / step)
        }
        _ => return None,
    };
    Some(vec![evolution.start.plus(&span), evolution.start])
}

/// Builds one condition out of many, at the end of a preheader.
pub(super) struct Guard<'a> {
    pub(super) builder: Builder<'a>,
    pub(super) holds: Operand,
    it: SimpleLoop<'a>,
}

impl<'a> Guard<'a> {
    pub(super) fn new(
        func: &'a mut Function,
        it: SimpleLoop<'a>,
        claims: impl IntoIterator<Item = Below>,
    ) -> Self {
        let mut claims: IndexSet<_, rustc_hash::FxBuildHasher> = claims.into_iter().collect();
        // The claims that an outer loop does not affect then leave it as one condition.
        claims.sort_by_cached_key(|Below(value, bound)| it.rank(value.vars().chain(bound.var())));
        let mut guard =
            Guard { builder: Builder::new(func, it.preheader), holds: Operand::bool(true), it };
        for Below(value, bound) in claims {
            let value = guard.value(&value);
            let is_below = guard.builder.binary(BinOp::Below, value, bound);
            guard.require(is_below);
        }
        guard
    }

    pub(super) fn value(&mut self, value: &Polynomial) -> Operand {
        emit(&mut self.builder, &self.it, value)
    }

    pub(super) fn require(&mut self, condition: Operand) {
        self.holds = self.builder.binary(BinOp::And, self.holds, condition);
    }

    /// Requires that two regions differ, or else `condition`.
    pub(super) fn require_if_same(&mut self, regions: [Operand; 2], condition: Operand) {
        let mut differ = Operand::bool(false);
        if regions[0] != regions[1] && condition != Operand::bool(true) {
            let [a, b] =
                regions.map(|region| self.builder.compute(MachineOp::Base, Type::INT, &[region]));
            differ = self.builder.binary(BinOp::Ne, a, b);
        }
        let either = self.builder.binary(BinOp::Or, differ, condition);
        self.require(either);
    }

    /// Requires that two accesses, whose indexes stay between these ends, share no cell.
    pub(super) fn require_apart(&mut self, regions: [Operand; 2], ends: [&[Polynomial]; 2]) {
        // Two regions are rarely the same, and then not worth the longer test.
        let apart = if regions[0] != regions[1] {
            Operand::bool(false)
        } else {
            let [(low_a, high_a), (low_b, high_b)] =
                ends.map(|ends| (self.extreme(BinOp::Min, ends), self.extreme(BinOp::Max, ends)));
            let (before, after) = (
                self.builder.binary(BinOp::Lt, high_a, low_b),
                self.builder.binary(BinOp::Lt, high_b, low_a),
            );
            self.builder.binary(BinOp::Or, before, after)
        };
        self.require_if_same(regions, apart);
    }

    fn extreme(&mut self, op: BinOp, values: &[Polynomial]) -> Operand {
        let values: Vec<Operand> = values.iter().map(|value| self.value(value)).collect();
        values.into_iter().reduce(|a, b| self.builder.binary(op, a, b)).unwrap_or(Operand::int(0))
    }
}
