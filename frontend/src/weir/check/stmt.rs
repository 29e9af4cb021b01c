//! Checks statements.

use rustc_hash::FxHashMap;
use weir_ir::{BinOp, Span, Type};

use super::{Checker, Returns, Role};
use crate::Diagnostic;
use crate::cursor::Word;
use crate::weir::ast::{self, Sequence};
use crate::weir::typed::{Block, Case, Expr, ExprKind, Place, Stmt};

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
            ast::Stmt::Let(declaration) => self.declaration(declaration),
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
            ast::Stmt::For(name, sequence, body) => self.for_loop(*name, sequence, body),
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

    fn declaration(&mut self, declaration: &ast::Let<'a>) -> Option<Stmt<'a>> {
        let (ty, value) = self.type_and_value(declaration);
        let var = self.declare(declaration.name.text, ty, Role::Ordinary)?;
        match declaration.value {
            Some(_) => Some(Stmt::Assign(var, value?)),
            None => Some(Stmt::Declare(var)),
        }
    }

    /// What a `let` gives its variable. Either part is missing if it is wrong.
    pub(super) fn type_and_value(
        &mut self,
        declaration: &ast::Let<'a>,
    ) -> (Option<Type>, Option<Expr>) {
        let ast::Let { name, ty, value } = declaration;
        if ty.is_none() && value.is_none() {
            let error =
                Diagnostic::error(name.span, format!("`{}` needs a type or a value", name.text));
            self.report(error.help(format!("write `let {}: int;`, for example", name.text)));
        }
        let stated = ty.and_then(|ty| self.ty(ty));
        // If the stated type is wrong, `null` would only report that it has none.
        let is_type_wrong = ty.is_some() && stated.is_none();
        let value = value.as_ref().filter(|value| !(is_type_wrong && self.is_null(value)));
        let checked = value.and_then(|value| self.expect(value, stated));
        (if ty.is_some() { stated } else { checked.as_ref().map(|value| value.ty) }, checked)
    }

    /// Checks the left side of an assignment as if it were read.
    fn target(&mut self, place: &ast::Expr<'a>) -> Option<Expr> {
        let refuse = |what: &str| Diagnostic::error(place.span, format!("cannot assign to {what}"));
        let error = match &*place.kind {
            ast::ExprKind::Name(name) => {
                match self.frame.locals.get(name).map(|local| local.role) {
                    Some(Role::Counter) => {
                        refuse(&format!("`{name}`, the counter of a `for` loop"))
                            .help("use a `while` loop")
                    }
                    Some(Role::Element) => refuse(&format!("`{name}`, a copy of an element"))
                        .help("to change the array, write `for i in 0..len(a) { a[i] = ...; }`"),
                    _ => return self.expr(place),
                }
            }
            ast::ExprKind::Index(..) | ast::ExprKind::Field(..) => return self.expr(place),
            _ => refuse("this")
                .help("only a variable, an element `a[i]` or a field `p.x` can be assigned"),
        };
        self.fail(error)
    }

    fn assignment(
        &mut self,
        place: &ast::Expr<'a>,
        op: Option<BinOp>,
        value: &ast::Expr<'a>,
    ) -> Option<Stmt<'a>> {
        let at = place.span;
        let target = self.target(place);
        if target.is_none() && self.is_null(value) {
            return None;
        }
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
            (ExprKind::Apply(load, operands), op) => {
                let store = load.matching_store()?;
                Some(Stmt::Store { place: Place { load, store, operands, span: at }, op, value })
            }
            _ => self.fail(Diagnostic::error(at, "cannot assign to a constant")),
        }
    }

    fn effect(&mut self, expr: &ast::Expr<'a>) -> Option<Stmt<'a>> {
        let ast::ExprKind::Call(callee, args) = &*expr.kind else {
            self.expr(expr)?;
            let error = Diagnostic::error(expr.span, "the value of this expression is not used");
            return self
                .fail(error.help("a statement assigns with `=` or `+=`, or calls a function"));
        };
        self.call_for_effect(*callee, args, expr.span)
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

    fn for_loop(
        &mut self,
        name: Word<'a>,
        sequence: &Sequence<ast::Expr<'a>>,
        body: &ast::Block<'a>,
    ) -> Option<Stmt<'a>> {
        let mut bounds =
            |from, to| self.expect(from, Some(Type::INT)).zip(self.expect(to, Some(Type::INT)));
        let (sequence, ty, role) = match sequence {
            Sequence::Below(from, to) => (
                bounds(from, to).map(|(from, to)| Sequence::Below(from, to)),
                Some(Type::INT),
                Role::Counter,
            ),
            Sequence::Through(from, to) => (
                bounds(from, to).map(|(from, to)| Sequence::Through(from, to)),
                Some(Type::INT),
                Role::Counter,
            ),
            Sequence::Elements(array) => {
                let array = self.array_to_go_through(array);
                let ty = array.as_ref().and_then(|array| array.ty.element());
                (array.map(Sequence::Elements), ty, Role::Element)
            }
        };
        let (var, body) = self.scoped(|checker| {
            let var = checker.declare(name.text, ty, role);
            (var, checker.loop_body(body))
        });
        Some(Stmt::For(var?, sequence?, body))
    }

    fn array_to_go_through(&mut self, array: &ast::Expr<'a>) -> Option<Expr> {
        let array = self.expr(array)?;
        if array.ty.is_pointer() {
            return Some(array);
        }
        let message = format!("`for` takes a range or an array, not `{}`", array.ty);
        self.fail(
            Diagnostic::error(array.span, message)
                .help("a loop that counts is written `for i in 0..n { }`"),
        )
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
                // After a wrong subject, errors in the values would only repeat that one.
                .filter(|_| ty.is_some())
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
