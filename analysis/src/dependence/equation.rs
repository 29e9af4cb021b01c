//! The dependence equation of two accesses to one region, and the two tests that decide it.
//!
//! The accesses meet if their indexes are equal. The *gap* is the start of the first index less
//! that of the second. The loops must make up for it:
//!
//! ```text
//! stride₁ * steps₁ + stride₂ * steps₂ + .. = gap
//! ```
//!
//! A loop that moves both accesses by the same stride gives one summand, whose steps are their
//! distance in that loop. Any other loop gives a summand for each access that it moves, whose steps
//! are that access's iteration.
//!
//! The *range test* bounds the left side, and asks whether the gap lies outside those bounds. It is
//! Banerjee's test, with bounds that may be computed at run time.
//!
//! *Delinearization* reads the gap like a number in mixed radix, largest stride first. With strides
//! `n` and 1, the gap `n - 1` has the digits 1 and -1. A digit is the only one possible if its
//! stride dwarfs all that the smaller strides can add.

use std::ops::RangeInclusive;

use weir_ir::{Function, Var};

use super::accesses::{Access, Nest, Stride};
use super::{Dependence, Distance};
use crate::loops::MOST_ITERATIONS;
use crate::polynomial::Polynomial;
use crate::predicate::{InBounds, Interval, Predicate};

/// All but the shortest loops take this many steps. Two accesses that are no farther apart are
/// taken to meet, since a test at run time would only ever fail.
const FEW_STEPS: i64 = 31;

/// The distances in the root that a question is about.
pub(super) enum Window {
    Between(RangeInclusive<i64>),
    /// From 1 to as many as the root has back edges.
    AllLater,
}

/// One summand of the equation.
struct Summand {
    stride: Polynomial,
    /// What the summand can be.
    cells: Interval,
    /// The steps that it most likely can take. This only guides the choice between sound answers.
    likely_steps: RangeInclusive<i64>,
    /// If the steps are the distance in one loop, that loop's position in the distance vector.
    level: Option<usize>,
}

pub(super) struct Equation {
    /// Largest stride first, as far as that can be told.
    summands: Vec<Summand>,
    gap: Polynomial,
    /// How many loops are around both accesses.
    common_loops: usize,
    /// The distances in the root that were asked about.
    window: RangeInclusive<i64>,
    /// What keeps all sums from wrapping, so that they can be reasoned about as plain integers.
    no_overflow: Vec<Predicate>,
}

/// `gap` is the sum of each summand's stride times its digit, plus the remainder.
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
        asked: Window,
    ) -> Option<Equation> {
        let window = match &asked {
            Window::Between(window) => window.clone(),
            Window::AllLater => 1..=MOST_ITERATIONS - 1,
        };
        let first = first.subscript.as_ref()?;
        let second = second.subscript.as_ref()?;
        if !is_small(*window.start()) || !is_small(*window.end()) {
            return None;
        }
        // Steps and digits are below 2^31 each, so all the summands together stay below 2^62.
        let most_summands = (first.strides.len() + second.strides.len()) as i64;
        let largest_stride = MOST_ITERATIONS / 2 / most_summands;
        let pairs = first.strides.iter().zip(&second.strides);
        let equation = Equation {
            summands: Vec::new(),
            gap: first.start.minus(&second.start),
            common_loops: pairs.take_while(|(a, b)| a.of_loop == b.of_loop).count(),
            window: window.clone(),
            no_overflow: Vec::new(),
        };
        let mut builder = EquationBuilder { func, nest, largest_stride, equation };
        // Of two strides such as `n` and `m`, either may be the larger. Inner loops are added
        // first, so delinearization bets on the inner one. The range test succeeds if the root's is
        // larger.
        for level in (0..first.strides.len().max(second.strides.len())).rev() {
            match (first.strides.get(level), second.strides.get(level)) {
                (Some(a), Some(b)) if a == b && level == 0 => match asked {
                    Window::Between(_) => builder.add_root(&a.cells, &window),
                    Window::AllLater => builder.add_whole_root(a)?,
                },
                (Some(a), Some(b)) if a == b => builder.add_common_loop(a, level)?,
                (a, b) => {
                    if let Some(stride) = a {
                        builder.add_own_loop(stride, Side::First)?;
                    }
                    if let Some(stride) = b {
                        builder.add_own_loop(stride, Side::Second)?;
                    }
                }
            }
        }
        let mut equation = builder.equation;
        equation.summands.sort_by_key(|summand| {
            let (factors, coefficient) = leading_term(&summand.stride);
            std::cmp::Reverse((factors.len(), coefficient.unsigned_abs()))
        });
        Some(equation)
    }

    pub(super) fn solve(&self) -> Dependence {
        let by_ranges = self.range_test();
        let Some(solution) = self.delinearize() else { return self.independent_if(by_ranges) };
        // Case 1: the digits are no solution. If they are the only candidate, there is none at all.
        if let Some(by_digits) = self.refutation(&solution) {
            return self.independent_if(Predicate::any([by_digits, by_ranges]));
        }
        // Case 2: the digits are a solution that the loops will most likely reach.
        if let Some(distance) = self.distance(&solution) {
            return distance;
        }
        // Case 3: the loops may well end before they get that far, which the range test finds out.
        self.independent_if(by_ranges)
    }

    /// If the digits are no solution, the condition under which nothing else is one either.
    fn refutation(&self, solution: &Digits) -> Option<Predicate> {
        let root = self.summands.iter().position(|summand| summand.level == Some(0));
        match root.filter(|&position| !self.window.contains(&solution.digits[position])) {
            // With the root's stride the largest, the range test holds whenever this would.
            Some(0) => Some(Predicate::any([])),
            // As in `a[j * n + i]` and itself, for 1 to 3 steps of `i`: the root's digit is 0.
            Some(position) => Some(self.forces(solution, position + 1)),
            // As in `a[2 * i]` and `a[2 * i + 1]`: the strides cannot add up to the gap.
            None if solution.remainder != 0 => Some(self.forces(solution, self.summands.len())),
            None => None,
        }
    }

    /// The distance vector that the digits stand for, unless that is unlikely to be of use.
    fn distance(&self, solution: &Digits) -> Option<Dependence> {
        let mut vector = vec![Distance::Any; self.common_loops];
        for (summand, &digit) in self.summands.iter().zip(&solution.digits) {
            if !summand.likely_steps.contains(&digit) {
                return None;
            }
            if let Some(level) = summand.level {
                vector[level] = Distance::Exactly(digit);
            }
        }
        let provided = self.without_overflow(self.forces(solution, self.summands.len()));
        (provided.truth() != Some(false)).then_some(Dependence::Distance { vector, provided })
    }

    fn range_test(&self) -> Predicate {
        let mut difference = Interval::point(self.gap.scaled(-1));
        for summand in &self.summands {
            difference = difference.plus(&summand.cells);
        }
        Predicate::ExcludesZero(difference)
    }

    /// Gives nothing unless the strides explain the gap, but for a small constant.
    fn delinearize(&self) -> Option<Digits> {
        let mut rest = self.gap.clone();
        let mut digits = Vec::new();
        for summand in &self.summands {
            let (factors, coefficient) = leading_term(&summand.stride);
            let digit = nearest_quotient(rest.coefficient(factors), coefficient)?;
            rest = rest.minus(&summand.stride.scaled(digit));
            digits.push(digit);
        }
        let remainder = rest.as_constant().filter(|&remainder| is_small(remainder))?;
        Some(Digits { digits, remainder })
    }

    /// The condition under which the first `count` summands can take no steps but their digits.
    /// One step more or less would be a whole stride, which the later ones cannot make up for.
    fn forces(&self, solution: &Digits, count: usize) -> Predicate {
        let mut slack = Interval::point(Polynomial::constant(-solution.remainder));
        let mut conditions = Vec::new();
        for (position, summand) in self.summands.iter().enumerate().rev() {
            let stride = &summand.stride;
            if position < count {
                conditions
                    .push(Predicate::Dwarfs { stride: stride.clone(), interval: slack.clone() });
            }
            let expected = Interval::point(stride.scaled(-solution.digits[position]));
            slack = slack.plus(&summand.cells).plus(&expected);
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

/// One of the two accesses.
enum Side {
    First,
    Second,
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
        self.add(Summand { stride: stride.clone(), cells, likely_steps, level: Some(0) });
    }

    /// The same, for a distance from one step to all the way.
    fn add_whole_root(&mut self, stride: &Stride) -> Option<()> {
        let spans = vec![self.span(stride)?.minus(&stride.cells)];
        let cells = Interval { start: stride.cells.clone(), spans };
        self.add(Summand {
            stride: stride.cells.clone(),
            cells,
            likely_steps: 1..=FEW_STEPS,
            level: Some(0),
        });
        Some(())
    }

    /// An inner loop moves both accesses alike, and either may be ahead by all its length.
    fn add_common_loop(&mut self, stride: &Stride, level: usize) -> Option<()> {
        let span = self.span(stride)?;
        let cells = Interval { start: Polynomial::default(), spans: vec![span.scaled(-1), span] };
        let likely_steps = -FEW_STEPS..=FEW_STEPS;
        self.add(Summand { stride: stride.cells.clone(), cells, likely_steps, level: Some(level) });
        Some(())
    }

    /// A loop moves one access in a way of its own.
    fn add_own_loop(&mut self, stride: &Stride, side: Side) -> Option<()> {
        // Moving the first access widens the gap, and moving the second closes it.
        let sign = match side {
            Side::First => -1,
            Side::Second => 1,
        };
        let spans = vec![self.span(stride)?.scaled(sign)];
        let cells = Interval { start: Polynomial::default(), spans };
        let stride = stride.cells.scaled(sign);
        self.add(Summand { stride, cells, likely_steps: 0..=FEW_STEPS, level: None });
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

    /// Loops with strides of one size cannot be told apart, so they share a summand.
    fn add(&mut self, new: Summand) {
        if new.stride.is_zero() {
            return;
        }
        let (low, high) = (*new.likely_steps.start(), *new.likely_steps.end());
        for old in &mut self.equation.summands {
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
        self.equation.summands.push(new);
    }
}

/// Whether `value` is below 2^31 in size, as the argument against overflow assumes.
fn is_small(value: i64) -> bool {
    value.unsigned_abs() < MOST_ITERATIONS.unsigned_abs()
}

/// The factors and coefficient of the term with the most factors.
fn leading_term(polynomial: &Polynomial) -> (&[Var], i64) {
    polynomial.terms().max_by_key(|(factors, _)| factors.len()).unwrap_or_default()
}

/// The integer nearest to `dividend / divisor`, if it is small.
fn nearest_quotient(dividend: i64, divisor: i64) -> Option<i64> {
    let (dividend, divisor) = (i128::from(dividend), i128::from(divisor));
    let half = dividend.signum() * ((divisor.abs() - 1) / 2);
    i64::try_from((dividend + half) / divisor).ok().filter(|&quotient| is_small(quotient))
}
