//! Constants: `const` items, which may refer to each other in any order, and `case` values.

use rustc_hash::{FxHashMap, FxHashSet};
use weir_ir::{Op, Span, TrapKind, Type, Value};

use super::Checker;
use crate::Diagnostic;
use crate::weir::ast::{self, Junction};
use crate::weir::typed::{Expr, ExprKind};

const USE_A_GLOBAL: &str = "a `let` outside functions makes a global";

/// A step of the depth-first walk over the constants.
enum Visit<'i, 'a> {
    Enter(&'i ast::Constant<'a>),
    /// All that the constant mentions has been evaluated.
    Leave(&'i ast::Constant<'a>),
}

impl<'a> Checker<'a, '_> {
    /// Evaluates each constant after those that it mentions.
    pub(super) fn define_constants(&mut self, items: &[ast::Constant<'a>]) {
        let mut by_name = FxHashMap::<&str, &ast::Constant<'a>>::default();
        for item in items {
            let first = by_name.entry(item.name.text).or_insert(item).name;
            if first.span != item.name.span {
                self.report(Diagnostic::duplicate(
                    "constant",
                    first.text,
                    item.name.span,
                    first.span,
                ));
            }
        }
        let mut entered = FxHashSet::default();
        let mut stack: Vec<_> =
            items.iter().rev().map(|item| Visit::Enter(by_name[item.name.text])).collect();
        while let Some(visit) = stack.pop() {
            match visit {
                Visit::Enter(item) if entered.insert(item.name.text) => {
                    stack.push(Visit::Leave(item));
                    let mut parts = vec![&item.value];
                    while let Some(part) = parts.pop() {
                        parts.extend(part.children());
                        if let ast::ExprKind::Name(name) = *part.kind
                            && let Some(&mentioned) = by_name.get(name)
                        {
                            stack.push(Visit::Enter(mentioned));
                        }
                    }
                }
                // A constant that was entered but not yet left is on a cycle of mentions.
                Visit::Enter(item) => {
                    let name = item.name.text;
                    if !self.constants.contains_key(name) {
                        self.constants.insert(name, None);
                        let message = format!("constant `{name}` depends on itself");
                        self.report(Diagnostic::error(item.name.span, message));
                    }
                }
                Visit::Leave(item) => {
                    let wanted = item.ty.and_then(|ty| self.ty(ty));
                    let value = self.constant(&item.value, wanted);
                    self.constants.insert(item.name.text, value);
                }
            }
        }
    }

    /// The value of an expression that must be known before the program runs.
    pub(super) fn constant(&mut self, expr: &ast::Expr<'a>, wanted: Option<Type>) -> Option<Value> {
        let expr = self.expect(expr, wanted)?;
        evaluate(&expr).map_err(|error| self.report(error)).ok()
    }
}

pub(in crate::weir) fn evaluate(expr: &Expr) -> Result<Value, Diagnostic> {
    let traps =
        |span: Span, kind: TrapKind| Diagnostic::error(span, format!("{kind} in a constant"));
    match &expr.kind {
        ExprKind::Text(_) => {
            Err(Diagnostic::error(expr.span, "text is an array, so it is not a constant")
                .help(USE_A_GLOBAL))
        }
        ExprKind::Const(value) if value.ty().is_scalar() => Ok(*value),
        ExprKind::Apply(Op::Unary(op), args) => {
            op.fold(evaluate(&args[0])?).ok_or_else(|| traps(expr.span, TrapKind::InvalidChar))
        }
        ExprKind::Apply(Op::Binary(op), args) => op
            .fold(evaluate(&args[0])?, evaluate(&args[1])?)
            .ok_or_else(|| traps(expr.span, TrapKind::DivisionByZero)),
        ExprKind::Chain(first, links) => {
            links.iter().try_fold(evaluate(first)?, |left, (op, span, right)| {
                op.fold(left, evaluate(right)?)
                    .ok_or_else(|| traps(*span, TrapKind::DivisionByZero))
            })
        }
        ExprKind::Logic(junction, operands) => {
            let decisive = *junction == Junction::Any;
            for operand in operands {
                if evaluate(operand)? == decisive.into() {
                    return Ok(decisive.into());
                }
            }
            Ok((!decisive).into())
        }
        _ if !expr.ty.is_scalar() => {
            Err(Diagnostic::error(expr.span, "a constant must be a scalar").help(USE_A_GLOBAL))
        }
        _ => Err(Diagnostic::error(expr.span, "this is not a constant").help(
            "a constant is made of literals, operators, functions on numbers and other constants",
        )),
    }
}
