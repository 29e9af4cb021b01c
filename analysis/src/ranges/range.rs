//! Intervals of integers. A result that might wrap around is the full range.

use weir_ir::{BinOp, Op, UnOp};

/// No address space holds a longer region.
const LONGEST_REGION: i64 = 1 << 56;

/// The integers from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

impl Default for Range {
    fn default() -> Range {
        Range::FULL
    }
}

impl Range {
    pub const FULL: Range = Range { low: i64::MIN, high: i64::MAX };
    /// What the length of a region may be.
    pub const LENGTH: Range = Range { low: 0, high: LONGEST_REGION };

    pub fn exactly(value: i64) -> Range {
        Range { low: value, high: value }
    }

    /// The range of some exact results, unless one of them does not fit.
    pub fn spanning(values: impl IntoIterator<Item = i128>) -> Range {
        let exact = values
            .into_iter()
            .map(|value| i64::try_from(value).map_or(Range::FULL, Range::exactly));
        exact.reduce(Range::union).unwrap_or_default()
    }

    pub fn union(self, other: Range) -> Range {
        Range { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// What both allow. If that is nothing the code cannot run, and either range will do.
    pub fn intersection(self, other: Range) -> Range {
        let both = Range { low: self.low.max(other.low), high: self.high.min(other.high) };
        if both.low <= both.high { both } else { self }
    }

    pub fn contains(self, value: i64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    /// The range of an integer result, given a function for the ranges of the operands.
    pub fn of(op: Op, operand: impl Fn(usize) -> Range) -> Range {
        match op {
            Op::Copy => operand(0),
            Op::Len => Range::LENGTH,
            Op::Unary(UnOp::Neg) => Range::binary(BinOp::Sub, Range::exactly(0), operand(0)),
            Op::Unary(UnOp::Abs) if operand(0).low > i64::MIN => {
                Range { low: 0, high: operand(0).magnitude() }
            }
            Op::Unary(UnOp::BoolToInt) => Range { low: 0, high: 1 },
            Op::Unary(UnOp::CharToInt) => Range { low: 0, high: u32::from(char::MAX).into() },
            Op::Binary(op) => Range::binary(op, operand(0), operand(1)),
            _ => Range::FULL,
        }
    }

    fn magnitude(self) -> i64 {
        self.low.saturating_abs().max(self.high.saturating_abs())
    }

    fn binary(op: BinOp, a: Range, b: Range) -> Range {
        let corners = |exact: fn(i128, i128) -> i128| {
            Range::spanning(
                [(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)]
                    .map(|(x, y)| exact(x.into(), y.into())),
            )
        };
        let natural = a.low >= 0 && b.low >= 0;
        let is_shift = b.low >= 0 && b.high < 64;
        match op {
            BinOp::Add => corners(|x, y| x + y),
            BinOp::Sub => corners(|x, y| x - y),
            BinOp::Mul => corners(|x, y| x * y),
            BinOp::Min => corners(i128::min),
            BinOp::Max => corners(i128::max),
            BinOp::Shl if is_shift => corners(|x, y| x << y),
            BinOp::Shr if is_shift => corners(|x, y| x >> y),
            BinOp::Div if !b.contains(0) => corners(|x, y| x / y),
            BinOp::UDiv if natural && b.low > 0 => corners(|x, y| x / y),
            BinOp::Div | BinOp::UDiv if natural => Range { low: 0, high: a.high },
            BinOp::Rem | BinOp::URem if (op == BinOp::Rem || natural) && b.low > i64::MIN => {
                let most = (b.magnitude() - 1).max(0);
                Range { low: a.low.clamp(-most, 0), high: a.high.clamp(0, most) }
            }
            BinOp::And if natural => Range { low: 0, high: a.high.min(b.high) },
            BinOp::And if a.low >= 0 || b.low >= 0 => {
                Range { low: 0, high: if a.low >= 0 { a.high } else { b.high } }
            }
            BinOp::Or | BinOp::Xor if natural => {
                Range { low: 0, high: i64::MAX >> ((a.high | b.high).leading_zeros() - 1) }
            }
            _ => Range::FULL,
        }
    }

    /// The outcome of comparing any value of this range with any of `other`, if it is always the
    /// same.
    pub fn compare(self, op: BinOp, other: Range) -> Option<bool> {
        let decide = |always: bool, never: bool| (always || never).then_some(always);
        match op {
            BinOp::Lt => decide(self.high < other.low, self.low >= other.high),
            BinOp::Le => decide(self.high <= other.low, self.low > other.high),
            BinOp::Gt | BinOp::Ge => other.compare(op.swapped()?, self),
            BinOp::Eq => decide(
                self == other && self.low == self.high,
                self.high < other.low || other.high < self.low,
            ),
            BinOp::Ne => self.compare(BinOp::Eq, other).map(|equal| !equal),
            BinOp::Below if self.low >= 0 && other.low >= 0 => self.compare(BinOp::Lt, other),
            _ => None,
        }
    }

    /// This range, given that its value compares to one of `other` by `op`.
    pub fn refined(self, op: BinOp, other: Range) -> Range {
        self.intersection(match op {
            BinOp::Lt => Range { high: other.high.saturating_sub(1), ..self },
            BinOp::Le => Range { high: other.high, ..self },
            BinOp::Gt => Range { low: other.low.saturating_add(1), ..self },
            BinOp::Ge => Range { low: other.low, ..self },
            BinOp::Eq => other,
            BinOp::Ne if other == Range::exactly(self.low) => {
                Range { low: self.low.saturating_add(1), ..self }
            }
            BinOp::Ne if other == Range::exactly(self.high) => {
                Range { high: self.high.saturating_sub(1), ..self }
            }
            BinOp::Below if other.low >= 0 => Range { low: 0, high: other.high - 1 },
            _ => self,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_result_lies_in_its_range() {
        const EDGES: [i64; 13] =
            [i64::MIN, i64::MIN + 1, -64, -3, -1, 0, 1, 2, 7, 63, 1 << 32, i64::MAX - 1, i64::MAX];
        let names =
            "add sub mul div rem shl shr and or xor min max udiv urem eq ne lt le gt ge below";
        let mut rng = fastrand::Rng::with_seed(1);
        for op in names.split(' ').filter_map(BinOp::spelled) {
            for _ in 0..5000 {
                let mut pick = || {
                    let mut three = [0; 3].map(|_| EDGES[rng.usize(..EDGES.len())]);
                    three.sort();
                    (Range { low: three[0], high: three[2] }, three[1])
                };
                let ((a, x), (b, y)) = (pick(), pick());
                let Ok(result) = op.eval(x as u64, y as u64) else { continue };
                if op.is_comparison() {
                    assert_ne!(a.compare(op, b), Some(result == 0), "{op:?} {a:?} {b:?}");
                    assert!(result == 0 || a.refined(op, b).contains(x), "{op:?} {a:?} {b:?}");
                } else {
                    assert!(Range::binary(op, a, b).contains(result as i64), "{op:?} {a:?} {b:?}");
                }
            }
        }
    }
}
