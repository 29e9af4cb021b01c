//! Folding and algebraic identities. Each gives a known value, or one cheaper instruction.
//!
//! Integers wrap, so the laws of a ring hold for them. For floats almost none do: `x + 0.0`,
//! `x * 0.0` and `x - x` all depend on `x`.

use smallvec::smallvec;
use weir_ir::{BinOp, MachineOp, Op, Operand, Type, UnOp, Value};

use super::table::{Expr, Num, Table};
use crate::Context;

pub(super) enum Simplified {
    To(Num),
    Expr(Expr),
}

pub(super) fn simplify(table: &Table, expr: &Expr, cx: &Context<'_>) -> Option<Simplified> {
    let simplified = match (expr.op, expr.args.as_slice()) {
        (Op::Unary(op), &[a]) => unary(table, op, a),
        (Op::Binary(op), &[a, b]) if !table.type_of(a).is_vector() => binary(table, op, a, b),
        (Op::PtrAdd, &[pointer, cells]) => {
            match (table.operands(pointer, Op::PtrAdd), cells.as_int()?) {
                (_, 0) => to(pointer),
                (Some(&[base, first]), more) => {
                    rewrite(Op::PtrAdd, base, Operand::int(first.as_int()?.wrapping_add(more)))
                }
                _ => None,
            }
        }
        (Op::Machine(MachineOp::Select), &[condition, yes, no]) => {
            to(if yes == no || table.constant(condition)?.as_bool()? { yes } else { no })
        }
        _ => None,
    };
    simplified.filter(|simplified| match simplified {
        Simplified::To(_) => true,
        Simplified::Expr(simpler) => cx.may_use(simpler.op, table.type_of(simpler.args[0])),
    })
}

fn to(value: impl Into<Num>) -> Option<Simplified> {
    Some(Simplified::To(value.into()))
}

fn rewrite(op: impl Into<Op>, left: Num, right: Num) -> Option<Simplified> {
    Some(Simplified::Expr(Expr::binary(op, left, right)))
}

fn apply(op: UnOp, operand: Num) -> Option<Simplified> {
    Some(Simplified::Expr(Expr { op: op.into(), args: smallvec![operand] }))
}

fn unary(table: &Table, op: UnOp, a: Num) -> Option<Simplified> {
    use UnOp::*;
    if let Some(constant) = table.constant(a) {
        return to(op.fold(constant)?);
    }
    let inner = table.expr(a)?;
    match (op, inner.op) {
        (Not | Neg | FNeg | Complement, Op::Unary(same)) if same == op => to(inner.args[0]),
        (Abs | FAbs, Op::Unary(same)) if same == op => to(a),
        (CharToInt, Op::Unary(IntToChar)) | (IntToChar, Op::Unary(CharToInt)) => to(inner.args[0]),
        (Not, Op::Binary(comparison)) => {
            rewrite(comparison.negated()?, inner.args[0], inner.args[1])
        }
        _ => None,
    }
}

fn binary(table: &Table, op: BinOp, a: Num, b: Num) -> Option<Simplified> {
    if let (Some(left), Some(right)) = (table.constant(a), table.constant(b)) {
        return to(op.fold(left, right)?);
    } else if let (Some(_), Some(swapped)) = (a.constant(), op.swapped()) {
        return rewrite(swapped, b, a);
    } else if let Some(outcome) = table.implied(op, a, b) {
        return to(Value::from(outcome));
    }
    let with_constant = match b.constant() {
        Some(constant) if constant.ty() == Type::FLOAT => with_float(op, a, constant.as_float()?),
        Some(constant) if constant.ty() == Type::INT => with_int(table, op, a, constant.as_int()?),
        _ => table.constant(b).and_then(|constant| with_bool(op, a, constant.as_bool()?)),
    };
    with_constant.or_else(|| with_variable(table, op, a, b))
}

fn with_bool(op: BinOp, a: Num, b: bool) -> Option<Simplified> {
    use BinOp::*;
    match (op, b) {
        (And | Eq, true) | (Or | Xor | Ne, false) => to(a),
        (And, false) | (Or, true) => to(Value::from(b)),
        (Eq, false) | (Xor | Ne, true) => apply(UnOp::Not, a),
        _ => None,
    }
}

fn with_float(op: BinOp, a: Num, b: f64) -> Option<Simplified> {
    let is_power_of_two = |x: f64| x.is_normal() && x.to_bits() << 12 == 0;
    match op {
        BinOp::FMul | BinOp::FDiv if b == 1.0 => to(a),
        BinOp::FAdd | BinOp::FSub if b == 0.0 && b.is_sign_negative() == (op == BinOp::FAdd) => {
            to(a)
        }
        // Only then is the reciprocal exact.
        BinOp::FDiv if is_power_of_two(b) && is_power_of_two(b.recip()) => {
            rewrite(BinOp::FMul, a, Value::from(b.recip()).into())
        }
        _ => None,
    }
}

fn with_int(table: &Table, op: BinOp, a: Num, b: i64) -> Option<Simplified> {
    use BinOp::*;
    let inner = table.expr(a).and_then(|inner| match (inner.op, inner.args.as_slice()) {
        (Op::Binary(op), &[x, y]) => Some((op, x, y)),
        _ => None,
    });
    match (op, b, inner) {
        (Add | Sub | Or | Xor | Shl | Shr, 0, _) | (Mul | Div | UDiv, 1, _) | (And, -1, _) => to(a),
        (Mul | And, 0, _) | (Rem, 1 | -1, _) | (URem, 1, _) => to(Value::from(0)),
        (Or, -1, _) => to(Value::from(-1)),
        (Mul | Div, -1, _) => apply(UnOp::Neg, a),
        (Sub, _, Some((Add, x, y))) => rewrite(Add, x, Operand::int(y.as_int()?.wrapping_sub(b))),
        (_, _, Some((same, x, y))) if same == op && op.is_associative() => {
            rewrite(op, x, op.fold(y.constant()?, b.into())?.into())
        }
        (Eq | Ne, 0, Some((Sub | Xor, x, y))) => rewrite(op, x, y),
        _ => None,
    }
}

fn with_variable(table: &Table, op: BinOp, a: Num, b: Num) -> Option<Simplified> {
    use BinOp::*;
    let without = |sum: Num, term: Num| match *table.operands(sum, Add)? {
        [x, y] if y == term => Some(x),
        [x, y] if x == term => Some(y),
        _ => None,
    };
    let restored = |difference: Num, term: Num| {
        table.operands(difference, Sub).filter(|args| args[1] == term).map(|args| args[0])
    };
    match op {
        Sub | Xor if a == b => to(Value::zero(table.type_of(a))),
        And | Or | Min | Max if a == b => to(a),
        Sub => to(without(a, b)
            .or_else(|| table.operands(b, Sub).filter(|args| args[0] == a).map(|args| args[1]))?),
        Add => to(restored(a, b).or_else(|| restored(b, a))?),
        _ => None,
    }
}
