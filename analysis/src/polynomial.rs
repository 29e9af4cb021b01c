//! Integer expressions as sums of products of variables. Arithmetic wraps, and the laws of a ring
//! hold for wrapping arithmetic, so equal polynomials always have equal values.

use smallvec::{SmallVec, smallvec};
use weir_ir::{BinOp, Function, Inst, Op, Operand, UnOp, Var};

use crate::ssa::Definitions;

/// Bounds on the work of expanding: how many definitions to look through, and the most terms and
/// factors worth having.
const MOST_DEFINITIONS: usize = 24;
const MOST_TERMS: usize = 8;
const MOST_FACTORS: usize = 3;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Term {
    /// Sorted variables, to be multiplied. The constant term has none.
    factors: SmallVec<[Var; 4]>,
    coefficient: i64,
}

/// A sum of terms. The default is zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Polynomial {
    /// Sorted by their factors, and none with a zero coefficient, so each sum has one spelling.
    terms: SmallVec<[Term; 2]>,
}

impl Polynomial {
    pub fn constant(value: i64) -> Self {
        Self::from_terms([Term { factors: SmallVec::new(), coefficient: value }])
    }

    /// An integer operand, taken as it stands.
    pub fn atom(operand: Operand) -> Self {
        match operand {
            Operand::Var(var) => {
                Self::from_terms([Term { factors: smallvec![var], coefficient: 1 }])
            }
            Operand::Const(value) => Self::constant(value.bits() as i64),
        }
    }

    /// An integer operand of a function in SSA form, looking through all the additions and
    /// multiplications that define it. Neighbouring indexes then differ by a constant.
    pub fn of(func: &Function, defs: &Definitions, operand: Operand) -> Self {
        let every_variable = |_: Var| true;
        Self::expand(func, defs, operand, &every_variable)
    }

    /// Like [`Self::of`], but looks only through the variables that `open` admits.
    pub fn expand(
        func: &Function,
        defs: &Definitions,
        operand: Operand,
        open: &impl Fn(Var) -> bool,
    ) -> Self {
        Expansion { func, defs, open, budget: MOST_DEFINITIONS }.operand(operand)
    }

    fn from_terms(terms: impl IntoIterator<Item = Term>) -> Self {
        let mut terms: SmallVec<[Term; 2]> = terms.into_iter().collect();
        terms.sort_unstable();
        terms.dedup_by(|next, kept| {
            let is_like = next.factors == kept.factors;
            if is_like {
                kept.coefficient = kept.coefficient.wrapping_add(next.coefficient);
            }
            is_like
        });
        terms.retain(|term| term.coefficient != 0);
        Polynomial { terms }
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self::from_terms(self.terms.iter().chain(&other.terms).cloned())
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&other.scaled(-1))
    }

    pub fn scaled(&self, factor: i64) -> Self {
        Self::from_terms(self.terms.iter().map(|term| Term {
            factors: term.factors.clone(),
            coefficient: term.coefficient.wrapping_mul(factor),
        }))
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut products = Vec::new();
        for left in &self.terms {
            for right in &other.terms {
                let mut factors = left.factors.clone();
                factors.extend_from_slice(&right.factors);
                factors.sort_unstable();
                let coefficient = left.coefficient.wrapping_mul(right.coefficient);
                products.push(Term { factors, coefficient });
            }
        }
        Self::from_terms(products)
    }

    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    pub fn as_constant(&self) -> Option<i64> {
        self.vars().next().is_none().then(|| self.constant_term())
    }

    pub fn constant_term(&self) -> i64 {
        self.coefficient(&[])
    }

    /// The coefficient of the term with just these factors, which must be sorted.
    pub(crate) fn coefficient(&self, factors: &[Var]) -> i64 {
        let term = self.terms.iter().find(|term| term.factors.as_slice() == factors);
        term.map_or(0, |term| term.coefficient)
    }

    /// The polynomial without its constant term.
    pub fn variable_part(&self) -> Self {
        Self::from_terms(self.terms.iter().filter(|term| !term.factors.is_empty()).cloned())
    }

    /// Each term's factors and coefficient.
    pub fn terms(&self) -> impl Iterator<Item = (&[Var], i64)> {
        self.terms.iter().map(|term| (term.factors.as_slice(), term.coefficient))
    }

    /// Every factor of every term.
    pub fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.terms.iter().flat_map(|term| term.factors.iter().copied())
    }

    /// The terms without `var`, and the other terms with one factor `var` taken out.
    pub fn split(&self, var: Var) -> (Self, Self) {
        let mut without = Vec::new();
        let mut with = Vec::new();
        for mut term in self.terms.iter().cloned() {
            match term.factors.iter().position(|&factor| factor == var) {
                Some(position) => {
                    term.factors.remove(position);
                    with.push(term);
                }
                None => without.push(term),
            }
        }
        (Self::from_terms(without), Self::from_terms(with))
    }

    /// The polynomial with each variable replaced at once, where `value_of` has something for it.
    pub fn substituted(&self, value_of: impl Fn(Var) -> Option<Self>) -> Self {
        let mut sum = Self::default();
        for term in &self.terms {
            let mut product = Self::constant(term.coefficient);
            for &factor in &term.factors {
                product =
                    product.times(&value_of(factor).unwrap_or_else(|| Self::atom(factor.into())));
            }
            sum = sum.plus(&product);
        }
        sum
    }

    /// The value, if `value_of` knows every variable.
    pub fn evaluate(&self, value_of: &impl Fn(Var) -> Option<i64>) -> Option<i64> {
        let mut sum: i64 = 0;
        for term in &self.terms {
            let mut product = term.coefficient;
            for &factor in &term.factors {
                product = product.wrapping_mul(value_of(factor)?);
            }
            sum = sum.wrapping_add(product);
        }
        Some(sum)
    }

    fn is_small(&self) -> bool {
        self.terms.len() <= MOST_TERMS
            && self.terms.iter().all(|term| term.factors.len() <= MOST_FACTORS)
    }
}

/// Replaces variables by the arithmetic that defines them. The budget also bounds the recursion.
struct Expansion<'a, F> {
    func: &'a Function,
    defs: &'a Definitions,
    open: &'a F,
    budget: usize,
}

impl<F: Fn(Var) -> bool> Expansion<'_, F> {
    fn operand(&mut self, operand: Operand) -> Polynomial {
        if self.budget > 0
            && operand.var().is_some_and(self.open)
            && let Some(inst) = self.defs.inst(self.func, operand)
        {
            self.budget -= 1;
            if let Some(expanded) = self.inst(inst).filter(Polynomial::is_small) {
                return expanded;
            }
        }
        Polynomial::atom(operand)
    }

    fn inst(&mut self, inst: &Inst) -> Option<Polynomial> {
        Some(match (inst.op, inst.args.as_slice()) {
            (Op::Copy, &[a]) => self.operand(a),
            (Op::Unary(UnOp::Neg), &[a]) => self.operand(a).scaled(-1),
            (Op::Binary(BinOp::Add), &[a, b]) => self.operand(a).plus(&self.operand(b)),
            (Op::Binary(BinOp::Sub), &[a, b]) => self.operand(a).minus(&self.operand(b)),
            (Op::Binary(BinOp::Mul), &[a, b]) => self.operand(a).times(&self.operand(b)),
            (Op::Binary(BinOp::Shl), &[a, count]) => {
                let factor = 1i64.wrapping_shl(count.as_int()? as u32);
                self.operand(a).scaled(factor)
            }
            _ => return None,
        })
    }
}
