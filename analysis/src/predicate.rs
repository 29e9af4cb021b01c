//! Conditions that an analysis cannot prove, but that a pass can test before a loop.
//!
//! A predicate is plain data. So a pass can see that one never holds, and give up, before it has
//! emitted a single instruction.

use weir_ir::{Operand, Var};

use crate::polynomial::Polynomial;

/// A condition on values that are known before a loop starts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Predicate {
    InBounds(InBounds),
    /// Without a sign, the first is at most the second.
    Ordered([Polynomial; 2]),
    /// The index names a cell of the region.
    InRegion {
        index: Polynomial,
        region: Operand,
    },
    /// `rows` has all the rows from one of `ends` to the other, and the index names a cell of each.
    InRows {
        index: Polynomial,
        rows: Operand,
        ends: [Polynomial; 2],
    },
    /// Zero is not in the interval.
    ExcludesZero(Interval),
    /// Every value in the interval is nearer to zero than `stride` is.
    Dwarfs {
        stride: Polynomial,
        interval: Interval,
    },
    /// The two pointers lead into different regions.
    DifferentRegions(Operand, Operand),
    All(Vec<Predicate>),
    Any(Vec<Predicate>),
}

/// The claim `0 <= index < length`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct InBounds {
    pub index: Polynomial,
    pub length: Operand,
}

/// The values of `start` plus any part of each span. The sign of a span need not be known.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Interval {
    pub start: Polynomial,
    pub spans: Vec<Polynomial>,
}

impl Predicate {
    /// The conjunction, without the parts that constants decide.
    pub fn all(parts: impl IntoIterator<Item = Predicate>) -> Predicate {
        let mut open = Vec::new();
        for part in parts {
            match (part.truth(), part) {
                (Some(true), _) => {}
                (Some(false), _) => return Predicate::Any(Vec::new()),
                (None, Predicate::All(inner)) => open.extend(inner),
                (None, part) => open.push(part),
            }
        }
        if open.len() == 1 { open.remove(0) } else { Predicate::All(open) }
    }

    /// The disjunction, without the parts that constants decide.
    pub fn any(parts: impl IntoIterator<Item = Predicate>) -> Predicate {
        let mut open = Vec::new();
        for part in parts {
            match part.truth() {
                Some(true) => return Predicate::All(Vec::new()),
                Some(false) => {}
                None => open.push(part),
            }
        }
        if open.len() == 1 { open.remove(0) } else { Predicate::Any(open) }
    }

    /// Whether it holds, if constants alone decide that.
    pub fn truth(&self) -> Option<bool> {
        self.evaluate(&|_| None)
    }

    /// Whether it holds, if the variables that `value_of` knows decide that. The value of a pointer
    /// is any number that names its region.
    pub fn evaluate(&self, value_of: &impl Fn(Var) -> Option<i64>) -> Option<bool> {
        let operand = |operand: Operand| Polynomial::atom(operand).evaluate(value_of);
        match self {
            Predicate::InBounds(InBounds { index, length }) => {
                Some(index.evaluate(value_of)?.cast_unsigned() < operand(*length)?.cast_unsigned())
            }
            Predicate::Ordered([low, high]) => Some(
                low.evaluate(value_of)?.cast_unsigned() <= high.evaluate(value_of)?.cast_unsigned(),
            ),
            // These depend on memory.
            Predicate::InRegion { .. } | Predicate::InRows { .. } => None,
            Predicate::ExcludesZero(interval) => {
                let (low, width) = interval.evaluate(value_of)?;
                Some(width.cast_unsigned() < low.wrapping_neg().cast_unsigned())
            }
            Predicate::Dwarfs { stride, interval } => {
                let (low, width) = interval.evaluate(value_of)?;
                let farthest = low.wrapping_neg().max(low.wrapping_add(width));
                Some(stride.evaluate(value_of)?.wrapping_abs() > farthest)
            }
            Predicate::DifferentRegions(a, b) => Some(a != b && operand(*a)? != operand(*b)?),
            Predicate::All(parts) | Predicate::Any(parts) => {
                // One false part decides a conjunction, and one true part a disjunction.
                let decisive = matches!(self, Predicate::Any(_));
                let mut outcome = Some(!decisive);
                for part in parts {
                    match part.evaluate(value_of) {
                        Some(value) if value == decisive => return Some(decisive),
                        Some(_) => {}
                        None => outcome = None,
                    }
                }
                outcome
            }
        }
    }

    /// The variables that it mentions.
    pub fn vars(&self) -> Vec<Var> {
        match self {
            Predicate::InBounds(claim) => claim.index.vars().chain(claim.length.var()).collect(),
            Predicate::Ordered(ends) => ends.iter().flat_map(Polynomial::vars).collect(),
            Predicate::InRegion { index, region } => index.vars().chain(region.var()).collect(),
            Predicate::InRows { index, rows, ends } => {
                let ends = ends.iter().flat_map(Polynomial::vars);
                index.vars().chain(rows.var()).chain(ends).collect()
            }
            Predicate::ExcludesZero(interval) => interval.vars().collect(),
            Predicate::Dwarfs { stride, interval } => {
                stride.vars().chain(interval.vars()).collect()
            }
            Predicate::DifferentRegions(a, b) => a.var().into_iter().chain(b.var()).collect(),
            Predicate::All(parts) | Predicate::Any(parts) => {
                parts.iter().flat_map(Predicate::vars).collect()
            }
        }
    }
}

impl InBounds {
    /// The claim `-radius <= value < radius`.
    pub(crate) fn near_zero(value: &Polynomial, radius: i64) -> InBounds {
        let index = value.plus(&Polynomial::constant(radius));
        InBounds { index, length: Operand::int(2 * radius) }
    }
}

impl Interval {
    pub(crate) fn point(start: Polynomial) -> Interval {
        Interval { start, spans: Vec::new() }
    }

    /// Every sum of a value of this interval and one of `other`.
    pub(crate) fn plus(&self, other: &Interval) -> Interval {
        let spans = self.spans.iter().chain(&other.spans).filter(|span| !span.is_zero());
        Interval { start: self.start.plus(&other.start), spans: spans.cloned().collect() }
    }

    pub(crate) fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.start.vars().chain(self.spans.iter().flat_map(Polynomial::vars))
    }

    /// The least value, and how far the greatest lies above it.
    fn evaluate(&self, value_of: &impl Fn(Var) -> Option<i64>) -> Option<(i64, i64)> {
        let mut low = self.start.evaluate(value_of)?;
        let mut width: i64 = 0;
        for span in &self.spans {
            let span = span.evaluate(value_of)?;
            low = low.wrapping_add(span.min(0));
            width = width.wrapping_add(span.wrapping_abs());
        }
        Some((low, width))
    }
}
