//! How often a loop runs. Every answer here comes from one symbolic quantity, the *distance* that
//! the counter still has to go after the first test:
//!
//! ```text
//! i = 0; do { ..; i = i + 1 } while i < n         distance = n - 1
//! i = n; do { ..; i = i - 2 } while i >= 0        distance = n - 1
//! ```
//!
//! Unless the counter wraps around, the back edge is taken `distance / |step|` times, rounded up,
//! and not at all if the distance is negative. The trip count is one more.

use weir_ir::{BinOp, Function, Operand, Var};

use crate::polynomial::Polynomial;
use crate::predicate::InBounds;
use crate::ssa::Definitions;

/// A symbolic answer holds for distances below this. The product with a stride that is no larger
/// is then at most 2^62, so it cannot overflow.
pub(crate) const MOST_ITERATIONS: i64 = 1 << 31;

/// A limit within this of zero is so far from the ends of `int` that no counter steps over them.
const MODEST_LIMIT: i64 = 1 << 61;

/// The latch goes round again while `var + offset` compares to `limit` by `test`.
#[derive(Clone, Debug)]
pub struct Counter {
    pub var: Var,
    pub position: usize,
    pub init: Operand,
    pub step: i64,
    pub offset: i64,
    /// `Lt` or `Le` with a positive step, `Gt` or `Ge` with a negative one, or `Ne` with 1 or -1.
    pub test: BinOp,
    pub limit: Operand,
}

/// How far a value moves between the first iteration and the last.
pub(crate) struct Span {
    /// The value stays between its start, and its start plus this.
    pub(crate) length: Polynomial,
    /// What must hold for that to be true.
    pub(crate) provided: Vec<InBounds>,
}

impl Counter {
    /// Larger steps and offsets are rare, and ruling them out keeps overflow easy to reason about.
    pub(super) const LARGEST_STEP: u64 = 1 << 20;

    /// The distance is `direction * (limit - init) + bias`.
    fn bias(&self) -> i64 {
        let is_inclusive = matches!(self.test, BinOp::Le | BinOp::Ge);
        i64::from(is_inclusive) - self.direction() * self.offset
    }

    fn direction(&self) -> i64 {
        self.step.signum()
    }

    /// The distance, in terms of values from before the loop.
    pub fn distance(&self, func: &Function, defs: &Definitions) -> Polynomial {
        let way =
            Polynomial::of(func, defs, self.limit).minus(&Polynomial::of(func, defs, self.init));
        way.scaled(self.direction()).plus(&Polynomial::constant(self.bias()))
    }

    /// Whether the latch's test must fail in the end, because the counter cannot step over its
    /// limit.
    pub fn is_finite(&self) -> bool {
        let meets_limit = self.step.abs() == 1 && !matches!(self.test, BinOp::Le | BinOp::Ge);
        meets_limit
            || self.limit.as_int().is_some_and(|limit| limit.checked_add(self.step).is_some())
    }

    /// How many times the body runs if the latch is the only exit, when constants decide that.
    pub fn trip_count(&self) -> Option<u64> {
        let first_tested = i128::from(self.init.as_int()?.wrapping_add(self.offset));
        let init = first_tested - i128::from(self.offset);
        let way = i128::from(self.limit.as_int()?) - init;
        let distance = i128::from(self.direction()) * way + i128::from(self.bias());
        if distance < 0 && self.test == BinOp::Ne {
            // The counter starts past its limit, and meets it only by wrapping around.
            return None;
        }
        let stride = i128::from(self.step.abs());
        let back_edges = (distance.max(0) + stride - 1) / stride;
        let last_tested = first_tested + back_edges * i128::from(self.step);
        i64::try_from(last_tested).ok()?;
        u64::try_from(back_edges + 1).ok()
    }

    /// The farthest that the back edge can take the counter, given the value of its limit.
    pub(crate) fn farthest(&self, limit: i64) -> i128 {
        // The last back edge is taken with a distance of at least 1 to go.
        i128::from(limit) + i128::from(self.direction() * (self.bias() + self.step.abs() - 1))
    }

    /// What to subtract from the limit for a test that looks ahead. A counter that compares by
    /// `test` to the difference has at least `back_edges` more back edges to take.
    pub fn lookahead(&self, back_edges: i64) -> i64 {
        self.offset + (back_edges - 1) * self.step
    }

    /// The span of a value that grows by `stride` in each iteration. It is only claimed for a
    /// stride within `largest_stride` of zero, which must be at most [`MOST_ITERATIONS`].
    pub(crate) fn span(
        &self,
        func: &Function,
        defs: &Definitions,
        stride: &Polynomial,
        largest_stride: i64,
    ) -> Option<Span> {
        let distance = self.distance(func, defs);
        let step = self.step.abs();
        let length = match stride.as_constant() {
            _ if step == 1 => stride.times(&distance),
            // With a larger step the last iteration takes a division to find. A value that moves by
            // a multiple of the step gets no farther than the counter's limit would take it,
            // though.
            Some(stride) if stride % step == 0 => {
                distance.plus(&Polynomial::constant(step - 1)).scaled(stride / step)
            }
            _ => return None,
        };
        let mut provided = vec![
            InBounds { index: distance, length: Operand::int(MOST_ITERATIONS) },
            InBounds::near_zero(stride, largest_stride),
        ];
        if step > 1 || !self.is_finite() {
            let limit = Polynomial::of(func, defs, self.limit);
            provided.push(InBounds::near_zero(&limit, MODEST_LIMIT));
        }
        Some(Span { length, provided })
    }
}
