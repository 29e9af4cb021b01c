//! Integer expressions as sums of products of variables. Arithmetic wraps, and the laws of a ring
//! hold for wrapping arithmetic, so equal polynomials always have equal values.

use smallvec::{SmallVec, smallvec};
use weir_ir::{BinOp, Function, Op, Operand, UnOp, Var};

use crate::Definitions;

/// Bounds on the work of expanding: how many definitions to look through, and the most terms and
/// factors worth having.
const MOST_DEFINITIONS: usize = 24;
const MOST_TERMS: usize = 8;
const MOST_FACTORS: usize = 3;

/// Sorted variables, to be multiplied. The empty product is the constant term.
type Factors = SmallVec<[Var; 4]>;

/// A sum of terms, sorted by their factors, none with a zero coefficient.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Polynomial(SmallVec<[(Factors, i64); 2]>);

impl Polynomial {
    pub fn constant(value: i64) -> Self {
        Self::from_terms([(Factors::new(), value)])
    }

    /// An integer operand, taken as it stands.
    pub fn atom(operand: Operand) -> Self {
        match operand {
            Operand::Var(var) => Polynomial(smallvec![(smallvec![var], 1)]),
            Operand::Const(value) => Self::constant(value.bits() as i64),
        }
    }

    /// An integer operand of a function in SSA form, looking through the additions and
    /// multiplications that define those variables which `open` admits.
    pub fn expand(
        func: &Function,
        defs: &Definitions,
        operand: Operand,
        open: &impl Fn(Var) -> bool,
    ) -> Self {
        Self::expand_within(func, defs, operand, open, &mut { MOST_DEFINITIONS })
    }

    fn expand_within(
        func: &Function,
        defs: &Definitions,
        operand: Operand,
        open: &impl Fn(Var) -> bool,
        budget: &mut usize,
    ) -> Self {
        let inst =
            defs.inst(func, operand).filter(|inst| *budget > 0 && inst.dest.is_some_and(open));
        let expanded = inst.and_then(|inst| {
            *budget -= 1;
            let mut arg =
                |index: usize| Self::expand_within(func, defs, inst.args[index], open, budget);
            Some(match inst.op {
                Op::Copy => arg(0),
                Op::Unary(UnOp::Neg) => arg(0).scaled(-1),
                Op::Binary(BinOp::Add) => arg(0).plus(&arg(1)),
                Op::Binary(BinOp::Sub) => arg(0).minus(&arg(1)),
                Op::Binary(BinOp::Mul) => arg(0).times(&arg(1)),
                Op::Binary(BinOp::Shl) => {
                    let count = inst.args[1].as_int()?;
                    arg(0).scaled(1i64.wrapping_shl(count as u32))
                }
                _ => return None,
            })
        });
        let is_small = |it: &Self| {
            it.0.len() <= MOST_TERMS && it.0.iter().all(|term| term.0.len() <= MOST_FACTORS)
        };
        expanded.filter(is_small).unwrap_or_else(|| Self::atom(operand))
    }

    fn from_terms(terms: impl IntoIterator<Item = (Factors, i64)>) -> Self {
        let mut terms: SmallVec<[(Factors, i64); 2]> = terms.into_iter().collect();
        terms.sort_unstable();
        terms.dedup_by(|next, kept| {
            let is_like = next.0 == kept.0;
            kept.1 = kept.1.wrapping_add(if is_like { next.1 } else { 0 });
            is_like
        });
        terms.retain(|term| term.1 != 0);
        Polynomial(terms)
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self::from_terms(self.0.iter().chain(&other.0).cloned())
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&other.scaled(-1))
    }

    pub fn scaled(&self, factor: i64) -> Self {
        Self::from_terms(
            self.0
                .iter()
                .map(|(factors, coefficient)| (factors.clone(), coefficient.wrapping_mul(factor))),
        )
    }

    pub fn times(&self, other: &Self) -> Self {
        Self::from_terms(self.0.iter().flat_map(|(mine, a)| {
            other.0.iter().map(move |(theirs, b)| {
                let mut factors: Factors = mine.iter().chain(theirs).copied().collect();
                factors.sort_unstable();
                (factors, a.wrapping_mul(*b))
            })
        }))
    }

    pub fn as_constant(&self) -> Option<i64> {
        self.vars().next().is_none().then(|| self.constant_term())
    }

    pub fn constant_term(&self) -> i64 {
        self.0.first().filter(|term| term.0.is_empty()).map_or(0, |term| term.1)
    }

    /// The polynomial without its constant term.
    pub fn variable_part(&self) -> Self {
        Polynomial(self.0.iter().filter(|term| !term.0.is_empty()).cloned().collect())
    }

    /// Each term's factors and coefficient.
    pub fn terms(&self) -> impl Iterator<Item = (&[Var], i64)> {
        self.0.iter().map(|(factors, coefficient)| (factors.as_slice(), *coefficient))
    }

    /// Every factor of every term.
    pub fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.0.iter().flat_map(|term| term.0.iter().copied())
    }

    /// The terms without `var`, and the other terms with one factor `var` taken out.
    pub fn split(&self, var: Var) -> (Self, Self) {
        let with = self.0.iter().filter_map(|(factors, coefficient)| {
            let mut rest = factors.clone();
            rest.remove(factors.iter().position(|&factor| factor == var)?);
            Some((rest, *coefficient))
        });
        (
            Polynomial(self.0.iter().filter(|term| !term.0.contains(&var)).cloned().collect()),
            Self::from_terms(with),
        )
    }
}
