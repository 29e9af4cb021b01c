//! Lowers statements.

use weir_ir::{BinOp, Block, Op, Span, Terminator, Type};

use super::{LoopTargets, Lowering};
use crate::weir::typed::{self, Case, Expr, Place, Stmt};

impl<'a> Lowering<'a> {
    pub(super) fn block(&mut self, stmts: &typed::Block<'a>) {
        let outer = self.span;
        for (stmt, span) in stmts {
            self.span = *span;
            self.stmt(stmt, *span);
        }
        self.span = outer;
    }

    fn stmt(&mut self, stmt: &Stmt<'a>, span: Span) {
        match stmt {
            Stmt::Declare(var) => self.emit(Op::Undef, Some(*var), &[], span),
            Stmt::Assign(var, value) => self.assign(*var, value),
            Stmt::Store { place, op, value } => self.store(place, *op, value),
            Stmt::PrintText(args) => self.print_text(args),
            Stmt::Write(args) => self.write(args),
            Stmt::Effect(op, args) => {
                let args = self.values(args);
                self.emit(*op, None, &args, span);
            }
            Stmt::Block(stmts) => self.block(stmts),
            Stmt::If(arms, otherwise) => self.conditional(arms, otherwise.as_ref()),
            Stmt::While(condition, body) => self.while_loop(condition, body),
            Stmt::DoWhile(body, condition) => self.do_loop(body, condition),
            Stmt::For(var, sequence, body) => self.for_loop(*var, sequence, body),
            Stmt::Switch(subject, cases) => self.switch(subject, cases),
            Stmt::Break | Stmt::Continue | Stmt::Goto(_) => {
                if let Some(target) = self.destination(stmt) {
                    self.jump(target);
                }
            }
            Stmt::Return(value) => {
                let value = value.as_ref().map(|value| self.value(value));
                self.end(Terminator::Return(value), span);
            }
            Stmt::Label(name) => self.label(name),
        }
    }

    /// Where `stmt` goes, if it is nothing but a jump.
    fn destination(&mut self, stmt: &Stmt<'a>) -> Option<Block> {
        match stmt {
            Stmt::Continue => Some(self.loops.last()?.next),
            Stmt::Break => Some(self.loops.last()?.exit),
            Stmt::Goto(name) => Some(self.labelled(name)),
            _ => None,
        }
    }

    fn store(&mut self, place: &Place, op: Option<BinOp>, value: &Expr) {
        let mut operands = self.values(&place.operands);
        let value = match op {
            Some(op) => {
                let old = self.compute(place.load, value.ty, &operands, place.span);
                let operand = self.value(value);
                self.compute(op, value.ty, &[old, operand], place.span.to(value.span))
            }
            None => self.value(value),
        };
        operands.push(value);
        self.emit(place.store, None, &operands, place.span);
    }

    fn conditional(
        &mut self,
        arms: &[(Expr, typed::Block<'a>)],
        otherwise: Option<&typed::Block<'a>>,
    ) {
        let done = self.new_block("endif");
        for (index, (condition, body)) in arms.iter().enumerate() {
            let has_more = index + 1 < arms.len() || otherwise.is_some();
            let next = if has_more { self.new_block("otherwise") } else { done };
            if let [(only, _)] = body.as_slice()
                && let Some(target) = self.destination(only)
            {
                self.branch(condition, target, next);
            } else {
                let then = self.new_block("then");
                self.branch(condition, then, next);
                self.start(then);
                self.block(body);
                self.jump(done);
            }
            if has_more {
                self.start(next);
            }
        }
        if let Some(body) = otherwise {
            self.block(body);
            self.jump(done);
        }
        self.join(done);
    }

    fn while_loop(&mut self, condition: &Expr, body: &typed::Block<'a>) {
        let [header, first, exit] =
            ["while", "while.body", "while.end"].map(|label| self.new_block(label));
        self.start(header);
        self.branch(condition, first, exit);
        self.start(first);
        self.loop_body(body, header, exit);
        self.jump(header);
        self.join(exit);
    }

    fn do_loop(&mut self, body: &typed::Block<'a>, condition: &Expr) {
        let [header, test, exit] = ["do", "do.test", "do.end"].map(|label| self.new_block(label));
        self.start(header);
        self.loop_body(body, test, exit);
        self.join(test);
        self.branch(condition, header, exit);
        self.join(exit);
    }

    pub(super) fn loop_body(&mut self, body: &typed::Block<'a>, next: Block, exit: Block) {
        self.loops.push(LoopTargets { next, exit });
        self.block(body);
        self.loops.pop();
    }

    /// Tests the values one after another. The JIT turns a long run of tests into a jump table.
    fn switch(&mut self, subject: &Expr, cases: &[Case<'a>]) {
        let subject = self.value(subject);
        let label = |case: &Case<'_>| if case.values.is_empty() { "default" } else { "case" };
        let bodies: Vec<Block> = cases.iter().map(|case| self.new_block(label(case))).collect();
        let done = self.new_block("switch.end");
        let fallback = cases
            .iter()
            .position(|case| case.values.is_empty())
            .map_or(done, |index| bodies[index]);
        let tests = cases
            .iter()
            .zip(&bodies)
            .flat_map(|(case, &body)| case.values.iter().map(move |test| (test, body)));
        let mut tests = tests.peekable();
        while let Some((&(value, span), body)) = tests.next() {
            let matches = self.compute(BinOp::Eq, Type::BOOL, &[subject, value.into()], span);
            let next = if tests.peek().is_some() { self.new_block("switch") } else { fallback };
            self.end(Terminator::Branch(matches, [body.into(), next.into()]), span);
            if next != fallback {
                self.start(next);
            }
        }
        self.jump(fallback);
        for (case, &body) in cases.iter().zip(&bodies) {
            self.start(body);
            self.block(&case.body);
            if !case.falls_through {
                self.jump(done);
            }
        }
        self.join(done);
    }

    /// A label names the block that is being filled if that is still empty, or starts a new one.
    fn label(&mut self, name: &'a str) {
        let target = self.labelled(name);
        match self
            .current
            .filter(|&block| self.func[block].insts.is_empty() && !self.is_labelled[block])
        {
            Some(block) => {
                self.same_as[target] = Some(block);
                self.func[block].label = Some(name.into());
                self.is_labelled[block] = true;
            }
            None => self.start(target),
        }
    }

    fn labelled(&mut self, name: &'a str) -> Block {
        if let Some(&block) = self.labels.get(name) {
            return block;
        }
        let block = self.new_block(name);
        self.is_labelled[block] = true;
        self.labels.insert(name, block);
        block
    }
}
