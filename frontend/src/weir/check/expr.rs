//! Checks expressions.

use weir_ir::{BinOp, Op, Span, Type, UnOp, Value};

use super::{Checker, Returns};
use crate::Diagnostic;
use crate::cursor::Word;
use crate::literal::{self, Sign};
use crate::weir::ast;
use crate::weir::typed::{Expr, ExprKind};

const BUILTINS: [&str; 8] = ["len", "free", "assert", "sqrt", "abs", "min", "max", "print"];

/// A checked call: the operation, its arguments, and the type of its result if it has one.
pub(super) type Call = (Op, Vec<Expr>, Option<Type>);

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
    fn each<'e>(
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
            ast::ExprKind::Text(_) => {
                self.fail(Diagnostic::error(span, "only `print` takes a string"))
            }
            ast::ExprKind::TooDeep => self.fail(Diagnostic::too_deep(span)),
        }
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
        }
        let known =
            self.frame.locals.keys().chain(self.constants.keys()).copied().chain(["true", "false"]);
        let error = Diagnostic::unknown("variable", name, span, known);
        self.fail(match self.signatures.contains_key(name) {
            true => error.help(format!("`{name}` is a function; call it with `{name}(...)`")),
            false => error,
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
        let first = self.expr(first);
        let mut ty = first.as_ref().map(|first| first.ty);
        let mut checked = Vec::with_capacity(links.len());
        for (op, at, right) in links {
            ty = ty.zip(self.expr(right)).and_then(|(left, right)| {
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
                self.fail(with_conversion_hint(error, left, right))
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

    fn call_for_value(
        &mut self,
        callee: Word<'a>,
        args: &[ast::Expr<'a>],
        span: Span,
    ) -> Option<(ExprKind, Type)> {
        match self.call(callee, args)? {
            (op, args, Some(ty)) => Some((ExprKind::Apply(op, args), ty)),
            _ => self.fail(Diagnostic::error(span, format!("`{}` gives no value", callee.text))),
        }
    }

    /// A function of the program hides a built-in one of the same name.
    pub(super) fn call(&mut self, callee: Word<'a>, args: &[ast::Expr<'a>]) -> Option<Call> {
        let Some(signature) = self.signatures.get(callee.text).cloned() else {
            return self.builtin(callee, args);
        };
        let checked = self
            .each(args.iter().zip(signature.params.iter().copied().chain(std::iter::repeat(None))));
        if args.len() != signature.params.len() {
            return self.fail(
                arity(callee, signature.params.len(), args.len())
                    .related(signature.span, "defined here"),
            );
        }
        let result = match signature.result {
            Returns::Nothing => None,
            Returns::Value(ty) => Some(ty),
            Returns::Unknown => return None,
        };
        Some((Op::Call(signature.id), checked?, result))
    }

    fn builtin(&mut self, callee: Word<'a>, args: &[ast::Expr<'a>]) -> Option<Call> {
        let Word { text: name, span } = callee;
        if name == "print" {
            let args: Vec<_> = args.iter().map(|arg| self.printed(arg)).collect();
            return Some((Op::Print, args.into_iter().collect::<Option<_>>()?, None));
        } else if !BUILTINS.contains(&name) {
            let known = self.signatures.keys().copied().chain(BUILTINS);
            self.report(Diagnostic::unknown("function", name, span, known));
            self.each(
                args.iter()
                    .filter(|arg| !matches!(*arg.kind, ast::ExprKind::Text(_)))
                    .map(|arg| (arg, None)),
            );
            return None;
        }
        let args = self.each(args.iter().map(|arg| (arg, None)))?;
        let count = if matches!(name, "min" | "max") { 2 } else { 1 };
        if args.len() != count {
            return self.fail(arity(callee, count, args.len()));
        }
        let ty = args[0].ty;
        let is_number = matches!(ty, Type::INT | Type::FLOAT);
        let (op, result, fits, wanted): (Op, _, _, _) = match name {
            "len" => (Op::Len, Some(Type::INT), ty.is_pointer(), "an array"),
            "free" => (Op::Free, None, ty.is_pointer(), "an array"),
            "assert" => (Op::Assert, None, ty == Type::BOOL, "`bool`"),
            "sqrt" => (UnOp::Sqrt.into(), Some(ty), ty == Type::FLOAT, "`float`"),
            "abs" => (UnOp::Abs.overloaded(ty).into(), Some(ty), is_number, "`int` or `float`"),
            "min" => (BinOp::Min.overloaded(ty).into(), Some(ty), is_number, "`int` or `float`"),
            _ => (BinOp::Max.overloaded(ty).into(), Some(ty), is_number, "`int` or `float`"),
        };
        match args.get(1) {
            _ if !fits => self.fail(Diagnostic::error(
                args[0].span,
                format!("`{name}` takes {wanted}, not `{ty}`"),
            )),
            Some(second) if second.ty != ty => self.fail(mismatch(second.span, ty, second.ty)),
            _ => Some((op, args, result)),
        }
    }

    fn printed(&mut self, arg: &ast::Expr<'a>) -> Option<Expr> {
        if let ast::ExprKind::Text(literal) = *arg.kind {
            let text =
                literal::string(literal, arg.span).map_err(|error| self.report(error)).ok()?;
            return Some(Expr {
                kind: ExprKind::Const(self.program.add_string(&text)),
                ty: Type::STR,
                span: arg.span,
            });
        }
        match self.expr(arg)? {
            Expr { ty, span, .. } if ty.is_pointer() => self.fail(
                Diagnostic::error(span, format!("cannot print `{ty}`")).help("print its elements"),
            ),
            scalar => Some(scalar),
        }
    }
}

fn constant(value: Value) -> (ExprKind, Type) {
    (ExprKind::Const(value), value.ty())
}

fn arity(callee: Word<'_>, wanted: usize, given: usize) -> Diagnostic {
    let plural = if wanted == 1 { "" } else { "s" };
    Diagnostic::error(
        callee.span,
        format!("`{}` takes {wanted} argument{plural}, but is given {given}", callee.text),
    )
}

fn mismatch(span: Span, wanted: Type, found: Type) -> Diagnostic {
    with_conversion_hint(
        Diagnostic::error(span, format!("expected `{wanted}`, found `{found}`")),
        wanted,
        found,
    )
}

fn with_conversion_hint(error: Diagnostic, wanted: Type, found: Type) -> Diagnostic {
    match (wanted, found) {
        (Type::INT, Type::FLOAT) | (Type::FLOAT, Type::INT) => {
            error.help("nothing converts by itself; write `as float` or `as int`, or `2.0` for `2`")
        }
        (Type::BOOL, Type::INT) => error.help("compare it, as in `x != 0`"),
        _ => error,
    }
}
