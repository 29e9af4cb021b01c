//! Appending instructions to a block.

use crate::algebra::{self, Opaque, Purpose, Rewrite};
use crate::{BinOp, Block, Function, Inst, Op, Operand, Span, Type, UnOp, Var};

/// Appends instructions to the end of one block, before its terminator.
pub struct Builder<'a> {
    pub func: &'a mut Function,
    pub block: Block,
    /// The place given to new instructions.
    pub span: Span,
}

impl<'a> Builder<'a> {
    pub fn new(func: &'a mut Function, block: Block) -> Self {
        Builder { span: func[block].span, func, block }
    }

    pub fn push(&mut self, op: impl Into<Op>, dest: Option<Var>, args: &[Operand]) {
        self.func[self.block].insts.push(Inst::new(op, dest, args, self.span));
    }

    /// Computes into a new temporary of type `ty`.
    pub fn compute(&mut self, op: impl Into<Op>, ty: Type, args: &[Operand]) -> Operand {
        let dest = self.func.add_var(None, ty);
        self.push(op, Some(dest), args);
        dest.into()
    }

    /// Computes `left op right`, with no instruction if constants or an identity give the result.
    pub fn binary(&mut self, op: BinOp, left: Operand, right: Operand) -> Operand {
        if let (Operand::Const(a), Operand::Const(b)) = (left, right)
            && let Some(value) = op.fold(a, b)
        {
            return value.into();
        }
        let (operands, values) = ([left, right], Opaque::new(self.func));
        for found in algebra::matches(Purpose::Simplify, op.into(), &operands, &values) {
            if let Some(Rewrite::Value(value)) = found.rewrite() {
                return value;
            }
        }
        let ty = if op.is_comparison() { Type::BOOL } else { self.func.type_of(left) };
        self.compute(op, ty, &operands)
    }

    /// Computes `op operand`, with no instruction if the operand is a constant.
    pub fn unary(&mut self, op: UnOp, operand: Operand) -> Operand {
        match operand.constant().and_then(|value| op.fold(value)) {
            Some(value) => value.into(),
            None => self.compute(op, op.result(), &[operand]),
        }
    }
}
