//! Checks expressions.

use weir_ir::{BinOp, Op, Span, Type, UnOp, Value};

use super::Checker;
use super::calls::is_builtin;
use super::hints::{mismatch, with_conversion_hint, with_operator_hint};
use crate::Diagnostic;
use crate::literal::{self, Sign};
use crate::weir::ast;
use crate::weir::typed::{Expr, ExprKind};

impl<'a> Checker<'a, '_> {
    /// Checks `expr`, which must have the type `wanted` if that is given.
    pub(super) fn expect(&mut self, expr: &ast::Expr<'a>, wanted: Option<Type>) -> Option<Expr> {
        let Some((kind, ty)) = self.infer(expr, wanted) else {
            self.failures += 1;
            return None;
        };
        match wanted {
            Some(wanted) if wanted != ty => self.fail(mismatch(expr.span, wanted, ty)),
            _ => Some(Expr { kind, ty, span: expr.span }),
        }
    }

    pub(super) fn expr(&mut self, expr: &ast::Expr<'a>) -> Option<Expr> {
        self.expect(expr, None)
    }

    /// Checks every one of `exprs`, even after one has failed.
    pub(super) fn each<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = (&'e ast::Expr<'a>, Option<Type>)>,
    ) -> Option<Vec<Expr>>
    where
        'a: 'e,
    {
        let checked: Vec<_> =
            exprs.into_iter().map(|(expr, wanted)| self.expect(expr, wanted)).collect();
        checked.into_iter().collect()
    }

    /// Each case is a function of its own, which keeps this recursive frame small.
    fn infer(&mut self, expr: &ast::Expr<'a>, hint: Option<Type>) -> Option<(ExprKind, Type)> {
        let span = expr.span;
        match &*expr.kind {
            ast::ExprKind::Literal(value) => Some(constant(*value)),
            ast::ExprKind::Number(number) => self.number(*number, Sign::Plus, span),
            ast::ExprKind::Unary(UnOp::Neg, operand)
                if let ast::ExprKind::Number(number) = *operand.kind =>
            {
                self.number(number, Sign::Minus, span)
            }
            ast::ExprKind::Name(_) if self.is_null(expr) => self.null(hint, span),
            ast::ExprKind::Name(name) => self.name(name, span),
            ast::ExprKind::Unary(op, operand) => self.unary(*op, operand, span),
            ast::ExprKind::Chain(first, links) => self.chain(first, links),
            ast::ExprKind::Logic(junction, operands) => {
                let operands =
                    self.each(operands.iter().map(|operand| (operand, Some(Type::BOOL))))?;
                Some((ExprKind::Logic(*junction, operands), Type::BOOL))
            }
            ast::ExprKind::Cast(operand, ty) => self.cast(operand, *ty, span),
            ast::ExprKind::Index(array, index) => self
                .cell(array, index)
                .map(|(cell, ty)| (ExprKind::Apply(Op::Load, cell.into()), ty)),
            ast::ExprKind::Call(callee, args) => self.call_for_value(*callee, args, span),
            ast::ExprKind::Array(elements) => self.array(elements, hint, span),
            ast::ExprKind::Repeat(element, count) => self.repeat(element, count, hint),
            ast::ExprKind::Field(object, name) => self.field(object, *name),
            ast::ExprKind::Construct(name, fields, values) => self.construct(*name, fields, values),
            ast::ExprKind::Text(literal) => self.text(literal, span),
            ast::ExprKind::TooDeep => self.fail(Diagnostic::too_deep(span)),
        }
    }

    fn text(&mut self, literal: &str, span: Span) -> Option<(ExprKind, Type)> {
        let text = literal::string(literal, span).map_err(|error| self.report(error)).ok()?;
        Some((ExprKind::Text(text), Type::TEXT))
    }

    fn number(
        &mut self,
        number: literal::Number,
        sign: Sign,
        span: Span,
    ) -> Option<(ExprKind, Type)> {
        number.value(sign, span).map(constant).map_err(|error| self.report(error)).ok()
    }

    pub(super) fn name(&mut self, name: &str, span: Span) -> Option<(ExprKind, Type)> {
        if let Some(local) = self.frame.locals.get(name) {
            return local.var.map(|var| (ExprKind::Var(var), self.frame.func.type_of(var)));
        } else if let Some(value) = self.constants.get(name) {
            return value.map(constant);
        } else if self.globals.contains_key(name) {
            return self.global(name, span);
        }
        let declared =
            self.frame.locals.keys().chain(self.constants.keys()).chain(self.globals.keys());
        let known = declared.copied().chain(["true", "false", "null"]);
        let error = Diagnostic::unknown("variable", name, span, known);
        self.fail(if self.signatures.contains_key(name) || is_builtin(name) {
            error.help(format!("`{name}` is a function; call it with `{name}(...)`"))
        } else if matches!(name, "None" | "nil" | "nullptr") {
            error.help("the reference to no struct is `null`")
        } else {
            error
        })
    }

    fn unary(&mut self, op: UnOp, operand: &ast::Expr<'a>, span: Span) -> Option<(ExprKind, Type)> {
        let operand = self.expr(operand)?;
        let ty = operand.ty;
        let resolved = op.overloaded(operand.ty);
        if resolved.operand() != ty {
            let symbol = if op == UnOp::Neg { "-" } else { "!" };
            return self
                .fail(Diagnostic::error(span, format!("cannot apply `{symbol}` to `{ty}`")));
        }
        Some((ExprKind::Apply(resolved.into(), vec![operand]), ty))
    }

    fn chain(
        &mut self,
        first: &ast::Expr<'a>,
        links: &[(BinOp, Span, ast::Expr<'a>)],
    ) -> Option<(ExprKind, Type)> {
        if let [(op, at, right)] = links
            && self.is_null(first)
        {
            // In `null == p`, the right side has to tell the type.
            let right = self.expr(right)?;
            let first = self.expect(first, Some(right.ty))?;
            let (op, ty) = self.operator(*op, first.ty, right.ty, *at)?;
            return Some((ExprKind::Chain(Box::new(first), vec![(op, *at, right)]), ty));
        }
        let first = self.expr(first);
        let mut ty = first.as_ref().map(|first| first.ty);
        let mut checked = Vec::with_capacity(links.len());
        for (op, at, right) in links {
            let right = match self.is_null(right) {
                true => self.expect(right, Some(ty?)),
                false => self.expr(right),
            };
            ty = ty.zip(right).and_then(|(left, right)| {
                let (op, result) = self.operator(*op, left, right.ty, *at)?;
                checked.push((op, *at, right));
                Some(result)
            });
        }
        Some((ExprKind::Chain(Box::new(first?), checked), ty?))
    }

    /// The operation that `op` means for these operands, and its result type.
    pub(super) fn operator(
        &mut self,
        op: BinOp,
        left: Type,
        right: Type,
        at: Span,
    ) -> Option<(BinOp, Type)> {
        let resolved = op.overloaded(left);
        let symbol = op.symbol().unwrap_or(op.name());
        match resolved.result(left) {
            Some(result) if left == right => Some((resolved, result)),
            _ => {
                let error = Diagnostic::error(
                    at,
                    format!("cannot apply `{symbol}` to `{left}` and `{right}`"),
                );
                self.fail(with_operator_hint(error, op, left, right))
            }
        }
    }

    fn cast(
        &mut self,
        operand: &ast::Expr<'a>,
        ty: ast::TypeName<'a>,
        span: Span,
    ) -> Option<(ExprKind, Type)> {
        let (operand, to) = self.expr(operand).zip(self.ty(ty))?;
        let op = match (operand.ty, to) {
            (from, _) if from == to => return Some((operand.kind, to)),
            (Type::INT, Type::FLOAT) => UnOp::IntToFloat,
            (Type::FLOAT, Type::INT) => UnOp::FloatToInt,
            (Type::INT, Type::CHAR) => UnOp::IntToChar,
            (Type::CHAR, Type::INT) => UnOp::CharToInt,
            (Type::BOOL, Type::INT) => UnOp::BoolToInt,
            (from, _) => {
                let error = Diagnostic::error(span, format!("cannot convert `{from}` to `{to}`"));
                return self.fail(with_conversion_hint(error, to, from));
            }
        };
        Some((ExprKind::Apply(op.into(), vec![operand]), to))
    }

    /// The array and index of `array[index]`, and the type of that cell.
    pub(super) fn cell(
        &mut self,
        array: &ast::Expr<'a>,
        index: &ast::Expr<'a>,
    ) -> Option<([Expr; 2], Type)> {
        let array = self.expr(array);
        let index = self.expect(index, Some(Type::INT));
        let array = array?;
        match array.ty.element() {
            Some(element) => Some(([array, index?], element)),
            None => self
                .fail(Diagnostic::error(array.span, format!("cannot index into `{}`", array.ty))),
        }
    }

    fn array(
        &mut self,
        elements: &[ast::Expr<'a>],
        hint: Option<Type>,
        span: Span,
    ) -> Option<(ExprKind, Type)> {
        let mut element = hint.and_then(Type::element);
        let mut checked = Vec::new();
        for expr in elements {
            let expr = self.expect(expr, element);
            element = element.or(expr.as_ref().map(|expr| expr.ty));
            checked.push(expr);
        }
        let checked = checked.into_iter().collect::<Option<_>>()?;
        let Some(element) = element else {
            let error = Diagnostic::error(span, "cannot infer the type of an empty array");
            return self.fail(error.help("state it, as in `let a: [int] = [];`"));
        };
        Some((ExprKind::Array(checked), self.array_of(element, span)?))
    }

    fn repeat(
        &mut self,
        element: &ast::Expr<'a>,
        count: &ast::Expr<'a>,
        hint: Option<Type>,
    ) -> Option<(ExprKind, Type)> {
        let element = self.expect(element, hint.and_then(Type::element));
        let (element, count) = element.zip(self.expect(count, Some(Type::INT)))?;
        let ty = self.array_of(element.ty, element.span)?;
        Some((ExprKind::Repeat { element: Box::new(element), count: Box::new(count) }, ty))
    }
}

fn constant(value: Value) -> (ExprKind, Type) {
    (ExprKind::Const(value), value.ty())
}
