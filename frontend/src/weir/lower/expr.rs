//! Lowers expressions. None assigns a local variable, so an operand can name one without a copy.

use weir_ir::{Block, Op, Operand, Span, Table, Terminator, Type, UnOp, Var};

use super::Lowering;
use crate::Read;
use crate::weir::ast::Junction;
use crate::weir::typed::{Expr, ExprKind};

impl Lowering<'_> {
    pub(super) fn value(&mut self, expr: &Expr) -> Operand {
        self.value_into(expr, None)
    }

    pub(super) fn values(&mut self, exprs: &[Expr]) -> Vec<Operand> {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

    pub(super) fn assign(&mut self, var: Var, expr: &Expr) {
        let value = self.value_into(expr, Some(var));
        if value != var.into() || matches!(expr.kind, ExprKind::Var(_)) {
            self.emit(Op::Copy, Some(var), &[value], expr.span);
        }
    }

    /// Computes `op args` into a new temporary.
    pub(super) fn compute(
        &mut self,
        op: impl Into<Op>,
        ty: Type,
        args: &[Operand],
        span: Span,
    ) -> Operand {
        let dest = self.func.add_var(None, ty);
        self.emit(op, Some(dest), args, span);
        dest.into()
    }

    /// Evaluates `expr`. Its last instruction may put the result straight into `dest`.
    fn value_into(&mut self, expr: &Expr, dest: Option<Var>) -> Operand {
        let (op, args, span) = match &expr.kind {
            ExprKind::Const(value) => return (*value).into(),
            ExprKind::Var(var) => {
                let block = self.here();
                self.reads.push(Read {
                    var: *var,
                    block,
                    index: self.func[block].insts.len(),
                    span: expr.span,
                });
                return (*var).into();
            }
            ExprKind::Logic(..) => return self.truth(expr),
            ExprKind::Array(elements) => return self.array(elements, expr, dest),
            ExprKind::Repeat { element, count } => return self.repeat(element, count, expr, dest),
            ExprKind::Text(text) => {
                (Op::Table(self.program.add_table(Table::of_text(text))), Vec::new(), expr.span)
            }
            ExprKind::Duplicate(array) => return self.duplicate(array, expr),
            ExprKind::Construct(name, fields) => {
                (Op::Construct(*name), self.fields(fields), expr.span)
            }
            ExprKind::Apply(op, args) => (*op, self.values(args), expr.span),
            ExprKind::Chain(first, links) => {
                let mut left = self.value(first);
                let Some(((op, at, last), links)) = links.split_last() else { return left };
                for (op, at, right) in links {
                    let right = self.value(right);
                    let ty = if op.is_comparison() { Type::BOOL } else { self.func.type_of(left) };
                    left = self.compute(*op, ty, &[left, right], *at);
                }
                ((*op).into(), vec![left, self.value(last)], *at)
            }
        };
        let dest = dest.unwrap_or_else(|| self.func.add_var(None, expr.ty));
        self.emit(op, Some(dest), &args, span);
        dest.into()
    }

    /// Evaluates the fields in the order of the text, and gives them in that of the declaration.
    fn fields(&mut self, fields: &[(usize, Expr)]) -> Vec<Operand> {
        let mut values = vec![Operand::int(0); fields.len()];
        for (position, field) in fields {
            values[*position] = self.value(field);
        }
        values
    }

    /// Goes to `yes` or `no`, evaluating no more of `condition` than it must.
    pub(super) fn branch(&mut self, condition: &Expr, yes: Block, no: Block) {
        match &condition.kind {
            ExprKind::Apply(Op::Unary(UnOp::Not), operand) => self.branch(&operand[0], no, yes),
            ExprKind::Logic(junction, operands) => {
                let Some((last, operands)) = operands.split_last() else { return };
                for operand in operands {
                    let next =
                        self.new_block(if *junction == Junction::All { "and" } else { "or" });
                    match junction {
                        Junction::All => self.branch(operand, next, no),
                        Junction::Any => self.branch(operand, yes, next),
                    }
                    self.start(next);
                }
                self.branch(last, yes, no);
            }
            _ => {
                let mut terminator =
                    Terminator::Branch(self.value(condition), [yes.into(), no.into()]);
                terminator.fold();
                self.end(terminator, condition.span);
            }
        }
    }

    fn truth(&mut self, condition: &Expr) -> Operand {
        let result = self.func.add_var(None, Type::BOOL);
        let [yes, no, done] = ["holds", "fails", "decided"].map(|label| self.new_block(label));
        self.branch(condition, yes, no);
        for (block, value) in [(yes, true), (no, false)] {
            self.start(block);
            self.emit(Op::Copy, Some(result), &[Operand::bool(value)], condition.span);
            self.jump(done);
        }
        self.start(done);
        result.into()
    }
}
