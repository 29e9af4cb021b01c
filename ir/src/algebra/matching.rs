//! Finds the rules whose left side fits an operation, and builds their right side.
//!
//! This works on any kind of value `V`: the variables of a function, or the numbers of value
//! numbering. [`Values`] is all that it needs to know about them.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::rule::{Purpose, Rule, Term, Variable};
use super::rules::RULES;
use crate::{Function, Op, Operand, Type, Value, Var};

/// What is known about the operands of an operation.
pub trait Values<V> {
    fn type_of(&self, operand: Operand<V>) -> Type;

    /// The operation that computed `value`, and its operands.
    fn definition(&self, value: V) -> Option<(Op, &[Operand<V>])>;

    /// The constant that `operand` is known to equal.
    fn constant(&self, operand: Operand<V>) -> Option<Value> {
        operand.constant()
    }
}

/// The variables of a function, of which only the types are known.
pub struct Opaque<'a>(&'a Function);

impl<'a> Opaque<'a> {
    pub fn new(func: &'a Function) -> Self {
        Opaque(func)
    }
}

impl Values<Var> for Opaque<'_> {
    fn type_of(&self, operand: Operand) -> Type {
        self.0.type_of(operand)
    }

    fn definition(&self, _: Var) -> Option<(Op, &[Operand])> {
        None
    }
}

/// What a rule puts in the place of an operation.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rewrite<V> {
    Value(Operand<V>),
    Operation(Op, SmallVec<[Operand<V>; 3]>),
}

/// A rule that fits, with the operand that each of its variables stands for.
#[derive(Clone, Copy, Debug)]
pub struct Match<V> {
    rule: &'static Rule,
    bindings: [Option<Operand<V>>; Variable::COUNT],
    /// The values whose definitions the left side looks through, outermost first.
    inner: [Option<V>; MOST_INNER],
}

/// No left side has more operations below its outermost one.
const MOST_INNER: usize = 2;

/// The rules by their purpose and their outermost operation, each list in the table's order.
static INDEX: LazyLock<FxHashMap<(Purpose, Op), Vec<&'static Rule>>> = LazyLock::new(|| {
    let mut index = FxHashMap::<_, Vec<_>>::default();
    for rule in RULES {
        if let Term::Operation(op, _) = rule.left {
            index.entry((rule.purpose, op)).or_default().push(rule);
        }
    }
    index
});

/// The rules for `purpose` that fit `op` on `operands`, best first. None is about vectors.
pub fn matches<V: Copy + Eq>(
    purpose: Purpose,
    op: Op,
    operands: &[Operand<V>],
    values: &impl Values<V>,
) -> impl Iterator<Item = Match<V>> {
    let is_vector = |&operand: &Operand<V>| values.type_of(operand).is_vector();
    let candidates = match INDEX.get(&(purpose, op)) {
        Some(rules) if !operands.last().is_some_and(is_vector) => rules.as_slice(),
        _ => &[],
    };
    let mut outlines = [Outline::default(); MOST_OPERANDS];
    if !candidates.is_empty() {
        for (outline, &operand) in outlines.iter_mut().zip(operands) {
            outline.constant = values.constant(operand);
            outline.op = operand.var().and_then(|value| values.definition(value)).map(|(op, _)| op);
        }
    }
    let likely = candidates.iter().filter(move |rule| may_fit(rule, &outlines));
    likely.filter_map(move |rule| Match::new(rule, op, operands, values))
}

/// The most operands of an operation in a rule.
const MOST_OPERANDS: usize = 3;

/// What can be seen of an operand at a glance.
#[derive(Clone, Copy, Default)]
struct Outline {
    constant: Option<Value>,
    /// The operation that computed it.
    op: Option<Op>,
}

/// A quick test that spares most rules the real one. A constant or an operation that the rule asks
/// for must be among the operands.
fn may_fit(rule: &Rule, outlines: &[Outline]) -> bool {
    let Term::Operation(_, terms) = rule.left else { return false };
    terms.iter().all(|&term| match term {
        Term::Variable(_) => true,
        Term::Operation(op, _) => outlines.iter().any(|outline| outline.op == Some(op)),
        _ => outlines.iter().any(|outline| outline.constant == term.literal()),
    })
}

impl<V: Copy + Eq> Match<V> {
    pub(super) fn new(
        rule: &'static Rule,
        op: Op,
        operands: &[Operand<V>],
        values: &impl Values<V>,
    ) -> Option<Self> {
        let mut found =
            Match { rule, bindings: [None; Variable::COUNT], inner: [None; MOST_INNER] };
        if !found.bind_operation(rule.left, op, operands, values) {
            return None;
        }
        let type_of_x = found.bindings[Variable::X as usize].map(|x| values.type_of(x));
        let c = found.bindings[Variable::C as usize].and_then(Operand::constant);
        rule.condition.holds(type_of_x, c).then_some(found)
    }

    /// The values whose definitions the left side looks through, outermost first.
    pub fn inner_values(&self) -> impl Iterator<Item = V> + use<V> {
        self.inner.into_iter().flatten()
    }

    /// The right side of the rule, unless that takes more than one operation.
    pub fn rewrite(&self) -> Option<Rewrite<V>> {
        self.build(self.rule.right, &mut |_, _| None)
    }

    /// The right side of the rule. `emit` computes each operation below the outermost one.
    pub fn rewrite_with(
        &self,
        mut emit: impl FnMut(Op, &[Operand<V>]) -> Operand<V>,
    ) -> Option<Rewrite<V>> {
        self.build(self.rule.right, &mut |op, operands| Some(emit(op, operands)))
    }

    fn bind(&mut self, term: Term, operand: Operand<V>, values: &impl Values<V>) -> bool {
        match term {
            Term::Variable(variable) if variable.is_constant() && operand.var().is_some() => false,
            // A variable that occurs twice stands for the same operand both times.
            Term::Variable(variable) => {
                *self.bindings[variable as usize].get_or_insert(operand) == operand
            }
            Term::Operation(..) => {
                let Operand::Var(value) = operand else { return false };
                let Some((op, operands)) = values.definition(value) else { return false };
                let Some(free) = self.inner.iter_mut().find(|slot| slot.is_none()) else {
                    return false;
                };
                *free = Some(value);
                self.bind_operation(term, op, operands, values)
            }
            Term::Int(_) | Term::Bool(_) | Term::Float(_) => {
                values.constant(operand) == term.literal()
            }
        }
    }

    fn bind_operation(
        &mut self,
        term: Term,
        op: Op,
        operands: &[Operand<V>],
        values: &impl Values<V>,
    ) -> bool {
        let Term::Operation(wanted, terms) = term else { return false };
        if op != wanted || terms.len() != operands.len() {
            return false;
        }
        let before = *self;
        if self.bind_each(terms, operands, values) {
            return true;
        }
        *self = before;
        let is_commutative = matches!(op, Op::Binary(op) if op.is_commutative());
        is_commutative && self.bind_each(terms, &[operands[1], operands[0]], values)
    }

    /// Leaves go first. In `(Sub (Add x y) y)`, `y` then tells which way round the sum fits.
    fn bind_each(
        &mut self,
        terms: &[Term],
        operands: &[Operand<V>],
        values: &impl Values<V>,
    ) -> bool {
        let pairs = || terms.iter().zip(operands);
        let leaves = pairs().filter(|(term, _)| !matches!(term, Term::Operation(..)));
        let operations = pairs().filter(|(term, _)| matches!(term, Term::Operation(..)));
        for (&term, &operand) in leaves.chain(operations) {
            if !self.bind(term, operand, values) {
                return false;
            }
        }
        true
    }

    fn build(&self, term: Term, emit: &mut Emit<'_, V>) -> Option<Rewrite<V>> {
        let (op, terms) = match term {
            Term::Operation(op, terms) => (op, terms),
            Term::Variable(variable) => {
                return self.bindings[variable as usize].map(Rewrite::Value);
            }
            _ => return Some(Rewrite::Value(term.literal()?.into())),
        };
        let mut operands = SmallVec::new();
        for &term in terms {
            operands.push(match self.build(term, emit)? {
                Rewrite::Value(value) => value,
                Rewrite::Operation(op, operands) => emit(op, &operands)?,
            });
        }
        let folded = match (op, operands.as_slice()) {
            (Op::Unary(op), &[Operand::Const(a)]) => op.fold(a),
            (Op::Binary(op), &[Operand::Const(a), Operand::Const(b)]) => op.fold(a, b),
            _ => None,
        };
        Some(match folded {
            Some(constant) => Rewrite::Value(constant.into()),
            None => Rewrite::Operation(op, operands),
        })
    }
}

/// Computes an operation, or refuses to.
type Emit<'a, V> = dyn FnMut(Op, &[Operand<V>]) -> Option<Operand<V>> + 'a;
