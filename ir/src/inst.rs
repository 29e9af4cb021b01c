//! Instructions, their operands, and the terminators that end blocks.

use smallvec::SmallVec;

use crate::{Block, NativeOp, Op, Span, Value, Var};

/// A variable or a constant. Value numbering puts its numbers in the place of variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Operand<V = Var> {
    Var(V),
    Const(Value),
}

impl<V> Operand<V> {
    pub fn int(value: i64) -> Self {
        Operand::Const(value.into())
    }

    pub fn bool(value: bool) -> Self {
        Operand::Const(value.into())
    }

    pub fn var(self) -> Option<V> {
        match self {
            Operand::Var(var) => Some(var),
            Operand::Const(_) => None,
        }
    }

    pub fn constant(self) -> Option<Value> {
        match self {
            Operand::Var(_) => None,
            Operand::Const(value) => Some(value),
        }
    }

    pub fn as_int(self) -> Option<i64> {
        self.constant()?.as_int()
    }

    pub fn as_bool(self) -> Option<bool> {
        self.constant()?.as_bool()
    }
}

impl From<Var> for Operand {
    fn from(var: Var) -> Self {
        Operand::Var(var)
    }
}

impl<V> From<Value> for Operand<V> {
    fn from(value: Value) -> Self {
        Operand::Const(value)
    }
}

/// One instruction: `dest = op args`.
#[derive(Debug, PartialEq, Eq)]
pub struct Inst {
    pub op: Op,
    pub dest: Option<Var>,
    pub args: SmallVec<[Operand; 3]>,
    pub span: Span,
}

/// The derived version copies the operands one at a time, which shows in profiles.
impl Clone for Inst {
    fn clone(&self) -> Inst {
        Inst::new(self.op, self.dest, &self.args, self.span)
    }
}

impl Inst {
    pub fn new(op: impl Into<Op>, dest: Option<Var>, args: &[Operand], span: Span) -> Inst {
        Inst { op: op.into(), dest, args: SmallVec::from_slice(args), span }
    }

    /// `dest = source`
    pub fn copy(dest: Var, source: Operand, span: Span) -> Inst {
        Inst::new(Op::Copy, Some(dest), &[source], span)
    }

    /// Makes the instruction compute something else into the same destination.
    pub fn rewrite(&mut self, op: impl Into<Op>, args: &[Operand]) {
        *self = Inst::new(op, self.dest, args, self.span);
    }

    /// The variables that it reads.
    pub fn uses(&self) -> impl Iterator<Item = Var> + '_ {
        self.args.iter().filter_map(|arg| arg.var())
    }

    /// What it puts into a cell, a field or a global. That is always its last operand.
    pub fn stored_value(&self) -> Option<Operand> {
        let stores = self.op.is_store()
            || matches!(
                self.op,
                Op::StoreField(_) | Op::StoreGlobal(_) | Op::Native(NativeOp::WriteField(_))
            );
        self.args.last().copied().filter(|_| stores)
    }

    /// The result, if the operands' values as `known` gives them decide it and it does not trap.
    pub fn fold(&self, known: impl Fn(Var) -> Option<Value>) -> Option<Value> {
        let arg = |index: usize| match self.args[index] {
            Operand::Var(var) => known(var),
            Operand::Const(value) => Some(value),
        };
        match self.op {
            Op::Copy => arg(0),
            Op::Unary(op) => op.fold(arg(0)?),
            Op::Binary(op) => op.fold(arg(0)?, arg(1)?),
            _ => None,
        }
    }
}

/// A transfer of control, which assigns all of `args` to the target's parameters at once.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edge {
    pub to: Block,
    pub args: Vec<Operand>,
}

impl From<Block> for Edge {
    fn from(to: Block) -> Edge {
        Edge { to, args: Vec::new() }
    }
}

/// How a block ends.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Terminator {
    Jump(Edge),
    /// Takes the first edge if the condition holds, and the second if not.
    Branch(Operand, [Edge; 2]),
    Return(Option<Operand>),
    /// The end of a function that owes a result: the `missing return` trap.
    #[default]
    MissingReturn,
}

impl Terminator {
    pub fn jump(to: Block, args: Vec<Operand>) -> Terminator {
        Terminator::Jump(Edge { to, args })
    }

    pub fn edges(&self) -> &[Edge] {
        match self {
            Terminator::Jump(edge) => std::slice::from_ref(edge),
            Terminator::Branch(_, edges) => edges,
            Terminator::Return(_) | Terminator::MissingReturn => &[],
        }
    }

    pub fn edges_mut(&mut self) -> &mut [Edge] {
        let (_, edges) = self.parts_mut();
        edges
    }

    pub fn successors(&self) -> impl Iterator<Item = Block> + '_ {
        self.edges().iter().map(|edge| edge.to)
    }

    /// The condition or the returned value.
    pub fn operand(&self) -> Option<Operand> {
        match *self {
            Terminator::Branch(operand, _) | Terminator::Return(Some(operand)) => Some(operand),
            _ => None,
        }
    }

    /// Everything that it reads, the edges' arguments included.
    pub fn operands(&self) -> impl Iterator<Item = Operand> + '_ {
        let args = self.edges().iter().flat_map(|edge| edge.args.iter().copied());
        self.operand().into_iter().chain(args)
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Operand> {
        let (operand, edges) = self.parts_mut();
        operand.into_iter().chain(edges.iter_mut().flat_map(|edge| &mut edge.args))
    }

    /// The variables that it reads.
    pub fn uses(&self) -> impl Iterator<Item = Var> + '_ {
        self.operands().filter_map(Operand::var)
    }

    /// Turns a branch whose outcome does not matter or is known into a jump; tells if it did.
    pub fn fold(&mut self) -> bool {
        let Terminator::Branch(condition, edges) = self else { return false };
        let Some(holds) = condition.as_bool().or((edges[0] == edges[1]).then_some(true)) else {
            return false;
        };
        *self = Terminator::Jump(edges[usize::from(!holds)].clone());
        true
    }

    fn parts_mut(&mut self) -> (Option<&mut Operand>, &mut [Edge]) {
        match self {
            Terminator::Jump(edge) => (None, std::slice::from_mut(edge)),
            Terminator::Branch(condition, edges) => (Some(condition), edges),
            Terminator::Return(value) => (value.as_mut(), &mut []),
            Terminator::MissingReturn => (None, &mut []),
        }
    }
}
