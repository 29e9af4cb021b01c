//! Lowers the three kinds of `for` loop.

use weir_ir::{BinOp, Block, Op, Operand, Span, Terminator, Type, Var};

use super::Lowering;
use crate::weir::ast::Sequence;
use crate::weir::typed::{self, Expr, ExprKind};

impl<'a> Lowering<'a> {
    pub(super) fn for_loop(
        &mut self,
        var: Var,
        sequence: &Sequence<Expr>,
        body: &typed::Block<'a>,
    ) {
        let (from, to) = match sequence {
            Sequence::Elements(array) => return self.for_elements(var, array, body),
            Sequence::Below(from, to) | Sequence::Through(from, to) => (from, to),
        };
        self.assign(var, from);
        let mut limit = self.fixed(to);
        let span = from.span.to(to.span);
        if let Sequence::Through(..) = sequence {
            match limit.as_int().and_then(|last| last.checked_add(1)) {
                Some(next) => limit = Operand::int(next),
                None => return self.count_through(var, limit, span, body),
            }
        }
        self.count("for", var, limit, span, |lowering, next, exit| {
            lowering.loop_body(body, next, exit)
        });
    }

    /// The value of `expr`, where the body of the loop cannot change it.
    fn fixed(&mut self, expr: &Expr) -> Operand {
        let value = self.value(expr);
        match expr.kind {
            ExprKind::Var(_) => self.compute(Op::Copy, expr.ty, &[value], expr.span),
            _ => value,
        }
    }

    fn for_elements(&mut self, element: Var, array: &Expr, body: &typed::Block<'a>) {
        let span = array.span;
        let array = self.fixed(array);
        let length = self.compute(Op::Len, Type::INT, &[array], span);
        let index = self.new_counter(span);
        self.count("for", index, length, span, |lowering, next, exit| {
            lowering.emit(Op::Load, Some(element), &[array, index.into()], span);
            lowering.loop_body(body, next, exit);
        });
    }

    /// Counts up to and including `last`. That may be the greatest `int`, which no counter can
    /// pass, so the loop asks whether another round is due before it adds one.
    fn count_through(&mut self, counter: Var, last: Operand, span: Span, body: &typed::Block<'a>) {
        let [first, latch, exit] =
            ["for.body", "for.next", "for.end"].map(|label| self.new_block(label));
        let starts = self.compute(BinOp::Le, Type::BOOL, &[counter.into(), last], span);
        self.end(Terminator::Branch(starts, [first.into(), exit.into()]), span);
        self.start(first);
        self.loop_body(body, latch, exit);
        self.join(latch);
        if self.current.is_some() {
            let goes_on = self.compute(BinOp::Lt, Type::BOOL, &[counter.into(), last], span);
            self.emit(BinOp::Add, Some(counter), &[counter.into(), Operand::int(1)], span);
            self.end(Terminator::Branch(goes_on, [first.into(), exit.into()]), span);
        }
        self.start(exit);
    }

    /// A new variable that holds 0.
    pub(super) fn new_counter(&mut self, span: Span) -> Var {
        let counter = self.func.add_var(None, Type::INT);
        self.emit(Op::Copy, Some(counter), &[Operand::int(0)], span);
        counter
    }

    /// Runs `body` while `counter` is below `limit`, adding one each time. The body is told where
    /// `continue` and `break` go.
    pub(super) fn count(
        &mut self,
        label: &str,
        counter: Var,
        limit: Operand,
        span: Span,
        body: impl FnOnce(&mut Self, Block, Block),
    ) {
        let [header, first, latch, exit] =
            ["", ".body", ".next", ".end"].map(|part| self.new_block(&format!("{label}{part}")));
        self.start(header);
        let goes_on = self.compute(BinOp::Lt, Type::BOOL, &[counter.into(), limit], span);
        self.end(Terminator::Branch(goes_on, [first.into(), exit.into()]), span);
        self.start(first);
        body(self, latch, exit);
        self.join(latch);
        if self.current.is_some() {
            self.emit(BinOp::Add, Some(counter), &[counter.into(), Operand::int(1)], span);
            self.end(Terminator::Jump(header.into()), span);
        }
        self.start(exit);
    }
}
