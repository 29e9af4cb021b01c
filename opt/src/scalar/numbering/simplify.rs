//! One step of simplification: folding, the facts of the path, or an algebraic rule.

use smallvec::smallvec;
use weir_analysis::PathFacts;
use weir_ir::algebra::{self, Purpose, Rewrite, Values};
use weir_ir::{Op, Operand, Type, Value};

use super::table::{Expression, Number, Numbered, Table};
use crate::context::Context;

/// The values of the table, as they are on the current path.
pub(super) struct OnPath<'a> {
    pub(super) table: &'a Table,
    pub(super) facts: &'a PathFacts<Number>,
}

impl Values<Number> for OnPath<'_> {
    fn type_of(&self, value: Numbered) -> Type {
        self.table.type_of(value)
    }

    fn definition(&self, number: Number) -> Option<(Op, &[Numbered])> {
        self.table.definition(number)
    }

    fn constant(&self, value: Numbered) -> Option<Value> {
        self.facts.constant(value, self.type_of(value))
    }
}

impl OnPath<'_> {
    /// The value of `expression`, or a simpler expression for it.
    pub(super) fn simplify(
        &self,
        expression: &Expression,
        cx: &Context<'_>,
    ) -> Option<Rewrite<Number>> {
        let is_usable = |rewrite: &Rewrite<Number>| match rewrite {
            Rewrite::Operation(op, operands) => cx.may_use(*op, self.type_of(operands[0])),
            _ => true,
        };
        let constant = |value: Value| Rewrite::Value(value.into());
        match (expression.op, expression.operands.as_slice()) {
            (_, &[operand, ..]) if self.type_of(operand).is_vector() => return None,
            (Op::Unary(op), &[operand]) => {
                if let Some(operand) = self.constant(operand) {
                    return op.fold(operand).map(constant);
                }
            }
            (Op::Binary(op), &[left, right]) => {
                if let (Some(left), Some(right)) = (self.constant(left), self.constant(right)) {
                    // An operation that traps has no result, and stays as it is.
                    return op.fold(left, right).map(constant);
                }
                // Later passes look for a constant on the right only.
                if let (Operand::Const(_), Some(swapped)) = (left, op.swapped()) {
                    let rewrite = Rewrite::Operation(swapped.into(), smallvec![right, left]);
                    return Some(rewrite).filter(is_usable);
                }
                if op.is_comparison()
                    && let Some(outcome) = self.facts.compare(op, left, right)
                {
                    return Some(constant(outcome.into()));
                }
            }
            _ => {}
        }
        algebra::matches(Purpose::Simplify, expression.op, &expression.operands, self)
            .filter_map(|found| found.rewrite())
            .find(is_usable)
    }
}
