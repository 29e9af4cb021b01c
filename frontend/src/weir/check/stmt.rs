//! Checks statements.

use rustc_hash::FxHashMap;
use weir_ir::{BinOp, Span, Type};

use super::{Checker, Returns, Role};
use crate::Diagnostic;
use crate::cursor::Word;
use crate::weir::ast;
use crate::weir::typed::{Block, Case, Expr, ExprKind, Stmt};

impl<'a> Checker<'a, '_> {
    pub(super) fn block(&mut self, stmts: &[(ast::Stmt<'a>, Span)]) -> Block<'a> {
        self.scoped(|checker| {
            let mut checked = Vec::with_capacity(stmts.len());
            for (stmt, span) in stmts {
                match checker.stmt(stmt, *span) {
                    Some(stmt) => checked.push((stmt, *span)),
                    None => checker.failures += 1,
                }
            }
            checked
        })
    }

    /// Each larger case is a function of its own, which keeps this recursive frame small.
    fn stmt(&mut self, stmt: &ast::Stmt<'a>, span: Span) -> Option<Stmt<'a>> {
        match stmt {
            ast::Stmt::Let(name, ty, value) => self.declaration(*name, *ty, value.as_ref()),
            ast::Stmt::Assign(place, op, value) => self.assignment(place, *op, value),
            ast::Stmt::Expr(expr) => self.effect(expr),
            ast::Stmt::Block(stmts) => Some(Stmt::Block(self.block(stmts))),
            ast::Stmt::If(arms, otherwise) => self.conditional(arms, otherwise.as_ref()),
            ast::Stmt::While(condition, body) => {
                self.repetition(condition, body).map(|(test, body)| Stmt::While(test, body))
            }
            ast::Stmt::DoWhile(body, condition) => {
                self.repetition(condition, body).map(|(test, body)| Stmt::DoWhile(body, test))
            }
            ast::Stmt::For(counter, from, to, body) => self.counted(*counter, from, to, body),
            ast::Stmt::Switch(subject, cases) => self.switch(subject, cases),
            ast::Stmt::Return(value) => self.exit(value.as_ref(), span),
            other => self.jump(other, span),
        }
    }

    fn jump(&mut self, stmt: &ast::Stmt<'a>, span: Span) -> Option<Stmt<'a>> {
        match *stmt {
            ast::Stmt::Break | ast::Stmt::Continue if self.frame.loop_depth == 0 => self.fail(
                Diagnostic::error(span, "this is outside of any loop")
                    .help("a `case` ends at its brace, without `break`"),
            ),
            ast::Stmt::Break => Some(Stmt::Break),
            ast::Stmt::Continue => Some(Stmt::Continue),
            ast::Stmt::Fallthrough => self.fail(Diagnostic::error(
                span,
                "`fallthrough` must end a case that another one follows",
            )),
            ast::Stmt::Label(Word { text, span }) => match self.frame.labels.insert(text, span) {
                Some(first) => self.fail(Diagnostic::duplicate("label", text, span, first)),
                None => Some(Stmt::Label(text)),
            },
            ast::Stmt::Goto(label) => {
                self.frame.gotos.push(label);
                Some(Stmt::Goto(label.text))
            }
            _ => None,
        }
    }

    fn declaration(
        &mut self,
        name: Word<'a>,
        ty: Option<ast::TypeName<'a>>,
        value: Option<&ast::Expr<'a>>,
    ) -> Option<Stmt<'a>> {
        if ty.is_none() && value.is_none() {
            let error =
                Diagnostic::error(name.span, format!("`{}` needs a type or a value", name.text));
            self.report(error.help(format!("write `let {}: int;`, for example", name.text)));
        }
        let stated = ty.and_then(|ty| self.ty(ty));
        let checked = value.and_then(|value| self.expect(value, stated));
        let ty = if ty.is_some() { stated } else { checked.as_ref().map(|value| value.ty) };
        let var = self.declare(name.text, ty, Role::Ordinary)?;
        match value {
            Some(_) => Some(Stmt::Assign(var, checked?)),
            None => Some(Stmt::Declare(var)),
        }
    }

    fn assignment(
        &mut self,
        place: &ast::Expr<'a>,
        op: Option<BinOp>,
        value: &ast::Expr<'a>,
    ) -> Option<Stmt<'a>> {
        let at = place.span;
        let refuse = |what: &str| Diagnostic::error(at, format!("cannot assign to {what}"));
        let target = match &*place.kind {
            ast::ExprKind::Name(name)
                if self.frame.locals.get(name).is_some_and(|local| local.role == Role::Counter) =>
            {
                self.fail(
                    refuse(&format!("`{name}`, the counter of a `for` loop"))
                        .help("use a `while` loop"),
                )
            }
            ast::ExprKind::Name(_) | ast::ExprKind::Index(..) => self.expr(place),
            _ => self
                .fail(refuse("this").help("only a variable or an element `a[i]` can be assigned")),
        };
        let value =
            self.expect(value, target.as_ref().filter(|_| op.is_none()).map(|target| target.ty));
        let (target, value) = target.zip(value)?;
        let op = match op {
            Some(op) => {
                let (resolved, _) = self.operator(op, target.ty, value.ty, at.to(value.span))?;
                Some(resolved)
            }
            None => None,
        };
        match (target.kind, op) {
            (ExprKind::Var(var), None) => Some(Stmt::Assign(var, value)),
            (ExprKind::Var(var), Some(op)) => {
                let ty = target.ty;
                let span = at.to(value.span);
                let old = Box::new(Expr { kind: ExprKind::Var(var), ty, span: at });
                Some(Stmt::Assign(
                    var,
                    Expr { kind: ExprKind::Chain(old, vec![(op, span, value)]), ty, span },
                ))
            }
            (ExprKind::Apply(_, cell), op) => {
                let [array, index] = cell.try_into().ok()?;
                Some(Stmt::Store { array, index, op, value, at })
            }
            _ => self.fail(refuse("a constant")),
        }
    }

    fn effect(&mut self, expr: &ast::Expr<'a>) -> Option<Stmt<'a>> {
        let ast::ExprKind::Call(callee, args) = &*expr.kind else {
            self.expr(expr)?;
            let error = Diagnostic::error(expr.span, "the value of this expression is not used");
            return self
                .fail(error.help("a statement assigns with `=` or `+=`, or calls a function"));
        };
        Some(match self.call(*callee, args)? {
            (op @ weir_ir::Op::Call(_), args, _) | (op, args, None) => Stmt::Effect(op, args),
            (op, args, Some(ty)) => {
                let unused = self.frame.func.add_var(None, ty);
                Stmt::Assign(unused, Expr { kind: ExprKind::Apply(op, args), ty, span: expr.span })
            }
        })
    }

    fn conditional(
        &mut self,
        arms: &[(ast::Expr<'a>, ast::Block<'a>)],
        otherwise: Option<&ast::Block<'a>>,
    ) -> Option<Stmt<'a>> {
        let mut checked = Vec::new();
        for (condition, body) in arms {
            let condition = self.expect(condition, Some(Type::BOOL));
            let body = self.block(body);
            if let Some(condition) = condition {
                checked.push((condition, body));
            }
        }
        Some(Stmt::If(checked, otherwise.map(|body| self.block(body))))
    }

    fn repetition(
        &mut self,
        condition: &ast::Expr<'a>,
        body: &ast::Block<'a>,
    ) -> Option<(Expr, Block<'a>)> {
        let condition = self.expect(condition, Some(Type::BOOL));
        let body = self.loop_body(body);
        Some((condition?, body))
    }

    fn counted(
        &mut self,
        counter: Word<'a>,
        from: &ast::Expr<'a>,
        to: &ast::Expr<'a>,
        body: &ast::Block<'a>,
    ) -> Option<Stmt<'a>> {
        let from = self.expect(from, Some(Type::INT));
        let to = self.expect(to, Some(Type::INT));
        let (var, body) = self.scoped(|checker| {
            let var = checker.declare(counter.text, Some(Type::INT), Role::Counter);
            (var, checker.loop_body(body))
        });
        Some(Stmt::For(var?, from?, to?, body))
    }

    fn loop_body(&mut self, body: &ast::Block<'a>) -> Block<'a> {
        self.frame.loop_depth += 1;
        let body = self.block(body);
        self.frame.loop_depth -= 1;
        body
    }

    fn switch(&mut self, subject: &ast::Expr<'a>, cases: &[ast::Case<'a>]) -> Option<Stmt<'a>> {
        let subject = self.expr(subject).and_then(|subject| match subject.ty {
            Type::INT | Type::CHAR => Some(subject),
            ty => self.fail(Diagnostic::error(
                subject.span,
                format!("`switch` takes `int` or `char`, not `{ty}`"),
            )),
        });
        let mut seen = FxHashMap::default();
        let mut checked = Vec::new();
        for (index, case) in cases.iter().enumerate() {
            let ty = subject.as_ref().map(|subject| subject.ty);
            let values: Vec<_> = case
                .values
                .iter()
                .filter_map(|expr| Some((self.constant(expr, ty)?, expr.span)))
                .collect();
            let default = case.values.is_empty().then_some((None, case.span));
            for (value, span) in
                values.iter().map(|&(value, span)| (Some(value), span)).chain(default)
            {
                if let Some(first) = seen.insert(value, span) {
                    let name = value.map_or("default".to_owned(), |value| value.to_string());
                    self.report(Diagnostic::duplicate("case", &name, span, first));
                }
            }
            let falls_through = index + 1 < cases.len()
                && matches!(case.body.last(), Some((ast::Stmt::Fallthrough, _)));
            let body = self.block(&case.body[..case.body.len() - usize::from(falls_through)]);
            checked.push(Case { values, body, falls_through });
        }
        Some(Stmt::Switch(subject?, checked))
    }

    fn exit(&mut self, value: Option<&ast::Expr<'a>>, span: Span) -> Option<Stmt<'a>> {
        let name = self.frame.func.name.clone();
        match (value, self.frame.result) {
            (None, Returns::Nothing) => Some(Stmt::Return(None)),
            (None, Returns::Unknown) => None,
            (None, Returns::Value(ty)) => {
                self.fail(Diagnostic::error(span, format!("`{name}` must return `{ty}`")))
            }
            (Some(value), result @ (Returns::Value(_) | Returns::Unknown)) => {
                Some(Stmt::Return(Some(self.expect(value, result.ty())?)))
            }
            (Some(value), Returns::Nothing) => {
                let ty = self.expr(value)?.ty;
                let error = Diagnostic::error(
                    value.span,
                    format!("`{name}` returns nothing, but this is `{ty}`"),
                );
                self.fail(error.help(format!("add `-> {ty}` after its parameters")))
            }
        }
    }
}
