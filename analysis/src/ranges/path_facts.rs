//! The one table of what is known on the way to a block.
//!
//! ```text
//! if a < b {              a and b can only stand in the order "less"
//!     if b <= 10 {        b is at most 10
//!         a != b          is true, by the order
//!         b > 20          is false, by the range
//! ```
//!
//! The table holds a range for each value, and for pairs of values the orders in which they may
//! still stand. A truth value is the range of just 0 or just 1. The values `V` are SSA variables
//! for range analysis, and value numbers for value numbering. Both never change, so a fact holds
//! until the walk leaves the scope in which it was learned.

use std::hash::Hash;

use smallvec::{SmallVec, smallvec};
use weir_ir::algebra::Values;
use weir_ir::{BinOp, EntityRef, Op, Operand, SecondaryMap, Type, UnOp, Value};

use super::range::Range;
use crate::scoped_map::{DenseScopedMap, ScopedMap};

/// How many parts of one condition are taken note of.
const MOST_PARTS: usize = 8;

/// Ranges and orders, in nested scopes.
pub struct PathFacts<V: EntityRef> {
    /// What a value's definition shows. That holds wherever the value is used.
    defined: SecondaryMap<V, Range>,
    /// What branches add to that.
    narrowed: DenseScopedMap<V, Range>,
    /// By pairs of operands, the lesser operand first.
    orders: ScopedMap<[Operand<V>; 2], Orders>,
}

impl<V: EntityRef> Default for PathFacts<V> {
    fn default() -> Self {
        PathFacts {
            defined: SecondaryMap::new(),
            narrowed: ScopedMap::default(),
            orders: ScopedMap::default(),
        }
    }
}

impl<V: EntityRef + Ord + Hash> PathFacts<V> {
    pub fn enter_scope(&mut self) {
        self.narrowed.enter_scope();
        self.orders.enter_scope();
    }

    pub fn leave_scope(&mut self) {
        self.narrowed.leave_scope();
        self.orders.leave_scope();
    }

    /// The range of an integer, a truth value or a character.
    pub fn range(&self, operand: Operand<V>) -> Range {
        match operand {
            Operand::Var(value) => *self.narrowed.get(&value).unwrap_or(&self.defined[value]),
            Operand::Const(constant) => Range::exactly(constant.bits() as i64),
        }
    }

    /// The constant that `operand`, which has type `ty`, must be.
    pub fn constant(&self, operand: Operand<V>, ty: Type) -> Option<Value> {
        let Range { low, high } = self.range(operand);
        let value = Value::from_bits(ty, low as u64);
        // On a path that cannot run, the facts may leave a number that its type forbids.
        let is_valid = match ty {
            Type::CHAR => value.as_char().is_some(),
            _ => !ty.is_struct() || low == 0,
        };
        (low == high && is_valid).then_some(value)
    }

    /// The outcome of a comparison, if the facts decide it. They never decide one of floats.
    pub fn compare(&self, op: BinOp, left: Operand<V>, right: Operand<V>) -> Option<bool> {
        if let Some(outcome) = self.range(left).compare(op, self.range(right)) {
            return Some(outcome);
        }
        if op == BinOp::Below {
            let is_inside = self.range(left).low >= 0 && self.orders(left, right) == Orders::LESS;
            return is_inside.then_some(true);
        }
        let accepted = Orders::accepted_by(op)?;
        let possible = self.orders(left, right);
        if !possible.intersects(accepted) {
            Some(false)
        } else {
            accepted.contains(possible).then_some(true)
        }
    }

    /// Takes note of the range that the definition of `value` gives it.
    pub(super) fn define(&mut self, value: V, range: Range) {
        self.defined[value] = range;
    }

    /// Takes note that a branch on `condition` has had this outcome.
    pub fn assume(&mut self, condition: Operand<V>, outcome: bool, values: &impl Values<V>) {
        let mut pending: SmallVec<[(Operand<V>, bool); 4]> = smallvec![(condition, outcome)];
        for _ in 0..MOST_PARTS {
            let Some((part, holds)) = pending.pop() else { return };
            let Operand::Var(part) = part else { continue };
            self.narrowed.insert(part, Range::exactly(holds.into()));
            match values.definition(part) {
                Some((Op::Unary(UnOp::Not), &[operand])) => pending.push((operand, !holds)),
                Some((Op::Binary(BinOp::And), &[a, b])) if holds => {
                    pending.extend([(a, holds), (b, holds)]);
                }
                Some((Op::Binary(BinOp::Or), &[a, b])) if !holds => {
                    pending.extend([(a, holds), (b, holds)]);
                }
                Some((Op::Binary(op), &[left, right])) if op.is_comparison() && !op.is_float() => {
                    if let Some(op) = if holds { Some(op) } else { op.negated() } {
                        self.relate(op, left, right);
                    }
                }
                _ => {}
            }
        }
    }

    /// Takes note that `left op right` holds.
    pub fn relate(&mut self, op: BinOp, left: Operand<V>, right: Operand<V>) {
        self.narrow(left, op, right);
        if let Some(swapped) = op.swapped() {
            self.narrow(right, swapped, left);
        }
        if let Some(accepted) = Orders::accepted_by(op) {
            let possible = self.orders(left, right) & accepted;
            if left < right {
                self.orders.insert([left, right], possible);
            } else {
                self.orders.insert([right, left], possible.mirrored());
            }
        }
    }

    fn narrow(&mut self, operand: Operand<V>, op: BinOp, other: Operand<V>) {
        if let Operand::Var(value) = operand {
            self.narrowed.insert(value, self.range(operand).refined(op, self.range(other)));
        }
    }

    /// How `left` may compare to `right`.
    fn orders(&self, left: Operand<V>, right: Operand<V>) -> Orders {
        let known = |pair| self.orders.get(&pair).copied().unwrap_or(Orders::all());
        match left.cmp(&right) {
            std::cmp::Ordering::Less => known([left, right]),
            std::cmp::Ordering::Equal => Orders::EQUAL,
            std::cmp::Ordering::Greater => known([right, left]).mirrored(),
        }
    }
}

bitflags::bitflags! {
    /// The orders in which one value may stand to another.
    #[derive(Clone, Copy, PartialEq, Eq)]
    struct Orders: u8 {
        const LESS = 0b001;
        const EQUAL = 0b010;
        const GREATER = 0b100;
    }
}

impl Orders {
    /// The orders for which a signed comparison is true.
    fn accepted_by(op: BinOp) -> Option<Orders> {
        Some(match op {
            BinOp::Lt => Orders::LESS,
            BinOp::Le => Orders::LESS | Orders::EQUAL,
            BinOp::Eq => Orders::EQUAL,
            BinOp::Ne => Orders::LESS | Orders::GREATER,
            BinOp::Ge => Orders::GREATER | Orders::EQUAL,
            BinOp::Gt => Orders::GREATER,
            _ => return None,
        })
    }

    /// The same orders, seen from the other value.
    fn mirrored(self) -> Orders {
        let mut mirrored = self & Orders::EQUAL;
        mirrored.set(Orders::LESS, self.contains(Orders::GREATER));
        mirrored.set(Orders::GREATER, self.contains(Orders::LESS));
        mirrored
    }
}
