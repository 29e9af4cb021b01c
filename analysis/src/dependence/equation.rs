//! The dependence equation of two accesses to one region, and the two tests that decide it.
//!
//! The accesses meet if their indexes are equal. With the starts on one side, that reads
//!
//! ```text
//! stride₁ * steps₁ + stride₂ * steps₂ + .. = gap
//! ```
//!
//! where the steps in a loop around both accesses are their distance in that loop.
//!
//! The *range test* bounds the left side, and asks whether the gap lies outside those bounds.
//!
//! *Delinearization* reads the gap like a number in mixed radix, largest stride first. With strides
//! `n` and 1, the gap `n - 1` has the digits 1 and -1. A digit is the only one possible if its stride
//! dwarfs all that the smaller strides can add.

use std::ops::RangeInclusive;

use weir_ir::{Function, Var};

use super::accesses::{Access, Nest, Stride};
use super::{Dependence, Distance};
use crate::loops::MOST_ITERATIONS;
use crate::polynomial::Polynomial;
use crate::predicate::{InBounds, Interval, Predicate};

/// All but the shortest loops take this many steps. Accesses that close are taken to meet, since a
/// test at run time would only ever fail.
const FEW_STEPS: i64 = 31;

/// One summand of the equation.
struct Dimension {
    stride: Polynomial,
    /// What the summand can be.
    cells: Interval,
    /// The steps that it most likely can take.
    likely_steps: RangeInclusive<i64>,
    /// If the steps are the distance in one loop, that loop's position in the distance vector.
    level: Option<usize>,
}

pub(super) struct Equation {
    /// Largest stride first, as far as that can be told.
    dimensions: Vec<Dimension>,
    gap: Polynomial,
    /// How many loops are around both accesses.
    common_loops: usize,
    /// What keeps all sums from wrapping, so that they can be reasoned about as plain integers.
    no_overflow: Vec<Predicate>,
}

/// `gap` is the sum of each dimension's stride times its digit, plus the remainder.
struct Digits {
    digits: Vec<i64>,
    remainder: i64,
}

impl Equation {
    /// Gives nothing if an index or the length of a loop that moves it cannot be described.
    pub(super) fn new(
        func: &Function,
        nest: &Nest<'_>,
        first: &Access,
        second: &Access,
        window: RangeInclusive<i64>,
    ) -> Option<Equation> {
        let first = first.subscript.as_ref()?;
        let second = second.subscript.as_ref()?;
        if !is_modest(*window.start()) || !is_modest(*window.end()) {
            return None;
        }
        // Steps and digits are below 2^31 each, so all the summands together stay below 2^62.
        let summands = (first.strides.len() + second.strides.len()) as i64;
        let largest_stride = MOST_ITERATIONS / 2 / summands;
        let pairs = first.strides.iter().zip(&second.strides);
        let equation = Equation {
            dimensions: Vec::new(),
            gap: first.start.minus(&second.start),
            common_loops: pairs.take_while(|(a, b)| a.of_loop == b.of_loop).count(),
            no_overflow: Vec::new(),
        };
        let mut builder = EquationBuilder { func, nest, largest_stride, equation };
        // Inner loops go first, and so win ties. The range test covers the other order.
        for level in (0..first.strides.len().max(second.strides.len())).rev() {
            match (first.strides.get(level), second.strides.get(level)) {
                (Some(a), Some(b)) if a == b && level == 0 => builder.add_root(&a.cells, &window),
                (Some(a), Some(b)) if a == b => builder.add_common_loop(a, level)?,
                (a, b) => {
                    for (stride, sign) in [(a, -1), (b, 1)] {
                        if let Some(stride) = stride {
                            builder.add_own_loop(stride, sign)?;
                        }
                    }
                }
            }
        }
        let mut equation = builder.equation;
        equation.dimensions.sort_by_key(|dimension| {
            let (factors, coefficient) = leading_term(&dimension.stride);
            std::cmp::Reverse((factors.len(), coefficient.unsigned_abs()))
        });
        Some(equation)
    }

    pub(super) fn solve(&self) -> Dependence {
        let Some(solution) = self.delinearize() else {
            return self.independent_if(self.range_test());
        };
        // The root's steps lie in the window for certain, so a digit outside it is impossible.
        let mut pairs = self.dimensions.iter().zip(&solution.digits);
        let outside_window = pairs.clone().position(|(dimension, digit)| {
            dimension.level == Some(0) && !dimension.likely_steps.contains(digit)
        });
        let forced_digits = match outside_window {
            // The range test then says the same, and more.
            Some(0) => return self.independent_if(self.range_test()),
            Some(position) => self.forces(&solution, position + 1),
            None => self.forces(&solution, self.dimensions.len()),
        };
        if outside_window.is_some() || solution.remainder != 0 {
            return self.independent_if(Predicate::any([forced_digits, self.range_test()]));
        }
        let provided = self.without_overflow(forced_digits);
        let is_likely = pairs.all(|(dimension, digit)| dimension.likely_steps.contains(digit));
        if !is_likely || provided.truth() == Some(false) {
            return self.independent_if(self.range_test());
        }
        let mut vector = vec![Distance::Any; self.common_loops];
        for (dimension, &digit) in self.dimensions.iter().zip(&solution.digits) {
            if let Some(level) = dimension.level {
                vector[level] = Distance::Exactly(digit);
            }
        }
        Dependence::Distance { vector, provided }
    }

    fn range_test(&self) -> Predicate {
        let mut difference = Interval::point(self.gap.scaled(-1));
        for dimension in &self.dimensions {
            difference = difference.plus(&dimension.cells);
        }
        Predicate::ExcludesZero(difference)
    }

    /// Gives nothing unless the strides explain the gap, but for a modest constant.
    fn delinearize(&self) -> Option<Digits> {
        let mut rest = self.gap.clone();
        let mut digits = Vec::new();
        for dimension in &self.dimensions {
            let (factors, coefficient) = leading_term(&dimension.stride);
            let digit = nearest_quotient(rest.coefficient(factors), coefficient)?;
            rest = rest.minus(&dimension.stride.scaled(digit));
            digits.push(digit);
        }
        let remainder = rest.as_constant().filter(|&remainder| is_modest(remainder))?;
        Some(Digits { digits, remainder })
    }

    /// The condition under which the first `count` dimensions can take no steps but their digits.
    /// One step more or less would be a whole stride, which the later ones cannot make up for.
    fn forces(&self, solution: &Digits, count: usize) -> Predicate {
        let mut slack = Interval::point(Polynomial::constant(-solution.remainder));
        let mut conditions = Vec::new();
        for (position, dimension) in self.dimensions.iter().enumerate().rev() {
            let stride = &dimension.stride;
            if position < count {
                conditions
                    .push(Predicate::Dwarfs { stride: stride.clone(), interval: slack.clone() });
            }
            let expected = Interval::point(stride.scaled(-solution.digits[position]));
            slack = slack.plus(&dimension.cells).plus(&expected);
        }
        Predicate::all(conditions)
    }

    fn without_overflow(&self, predicate: Predicate) -> Predicate {
        Predicate::all(self.no_overflow.iter().cloned().chain([predicate]))
    }

    fn independent_if(&self, predicate: Predicate) -> Dependence {
        Dependence::independent_if(self.without_overflow(predicate))
    }
}

struct EquationBuilder<'a> {
    func: &'a Function,
    nest: &'a Nest<'a>,
    largest_stride: i64,
    equation: Equation,
}

impl EquationBuilder<'_> {
    /// The root moves both accesses alike, so only their distance matters, which is in the window.
    fn add_root(&mut self, stride: &Polynomial, window: &RangeInclusive<i64>) {
        let bound = InBounds::near_zero(stride, self.largest_stride);
        self.equation.no_overflow.push(Predicate::InBounds(bound));
        let start = stride.scaled(*window.start());
        let cells = Interval { start, spans: vec![stride.scaled(window.end() - window.start())] };
        let likely_steps = window.clone();
        self.add(Dimension { stride: stride.clone(), cells, likely_steps, level: Some(0) });
    }

    /// An inner loop moves both accesses alike, and either may be ahead by all its length.
    fn add_common_loop(&mut self, stride: &Stride, level: usize) -> Option<()> {
        let span = self.span(stride)?;
        let cells = Interval { start: Polynomial::default(), spans: vec![span.scaled(-1), span] };
        let likely_steps = -FEW_STEPS..=FEW_STEPS;
        self.add(Dimension {
            stride: stride.cells.clone(),
            cells,
            likely_steps,
            level: Some(level),
        });
        Some(())
    }

    /// A loop moves one access in a way of its own. `sign` is -1 for the first, and 1 for the second.
    fn add_own_loop(&mut self, stride: &Stride, sign: i64) -> Option<()> {
        let spans = vec![self.span(stride)?.scaled(sign)];
        let cells = Interval { start: Polynomial::default(), spans };
        let stride = stride.cells.scaled(sign);
        self.add(Dimension { stride, cells, likely_steps: 0..=FEW_STEPS, level: None });
        Some(())
    }

    /// How far its loop moves an index in all, if that is known before the root.
    fn span(&mut self, stride: &Stride) -> Option<Polynomial> {
        if stride.cells.is_zero() {
            return Some(Polynomial::default());
        }
        let root = self.nest.root();
        let counter = self.nest.counter(stride.of_loop)?;
        let span = counter.span(self.func, root.defs, &stride.cells, self.largest_stride)?;
        let provided = Predicate::all(span.provided.into_iter().map(Predicate::InBounds));
        if !span.length.vars().chain(provided.vars()).all(|var| root.is_invariant(var)) {
            return None;
        }
        self.equation.no_overflow.push(provided);
        Some(span.length)
    }

    /// Loops with strides of one size cannot be told apart, so they share a dimension.
    fn add(&mut self, new: Dimension) {
        if new.stride.is_zero() {
            return;
        }
        let (low, high) = (*new.likely_steps.start(), *new.likely_steps.end());
        for old in &mut self.equation.dimensions {
            let (low, high) = if old.stride == new.stride {
                (low, high)
            } else if old.stride == new.stride.scaled(-1) {
                (-high, -low)
            } else {
                continue;
            };
            old.cells = old.cells.plus(&new.cells);
            old.likely_steps = old.likely_steps.start() + low..=old.likely_steps.end() + high;
            old.level = None;
            return;
        }
        self.equation.dimensions.push(new);
    }
}

fn is_modest(value: i64) -> bool {
    value.unsigned_abs() < MOST_ITERATIONS.unsigned_abs()
}

/// The factors and coefficient of the term with the most factors.
fn leading_term(polynomial: &Polynomial) -> (&[Var], i64) {
    polynomial.terms().max_by_key(|(factors, _)| factors.len()).unwrap_or_default()
}

/// The integer nearest to `dividend / divisor`, if it is modest.
fn nearest_quotient(dividend: i64, divisor: i64) -> Option<i64> {
    let (dividend, divisor) = (i128::from(dividend), i128::from(divisor));
    let half = dividend.signum() * ((divisor.abs() - 1) / 2);
    i64::try_from((dividend + half) / divisor).ok().filter(|&quotient| is_modest(quotient))
}
