//! The typed tree: what the checker hands to lowering, with every name and operator resolved.

use weir_ir::{BinOp, Function, Inst, Op, Span, Type, Value, Var};

use super::ast::Junction;

pub(super) struct Body<'a> {
    /// The function with its variables, and no blocks yet.
    pub(super) func: Function,
    /// The `restrict` checks.
    pub(super) prologue: Vec<Inst>,
    pub(super) stmts: Block<'a>,
    pub(super) end: Span,
}

pub(super) type Block<'a> = Vec<(Stmt<'a>, Span)>;

pub(super) enum Stmt<'a> {
    /// `let x: T;`
    Declare(Var),
    Assign(Var, Expr),
    /// `array[index] op= value`
    Store {
        array: Expr,
        index: Expr,
        op: Option<BinOp>,
        value: Expr,
        at: Span,
    },
    /// A call whose result, if any, is not wanted.
    Effect(Op, Vec<Expr>),
    Block(Block<'a>),
    If(Vec<(Expr, Block<'a>)>, Option<Block<'a>>),
    While(Expr, Block<'a>),
    DoWhile(Block<'a>, Expr),
    For(Var, Expr, Expr, Block<'a>),
    Switch(Expr, Vec<Case<'a>>),
    Break,
    Continue,
    Return(Option<Expr>),
    Label(&'a str),
    Goto(&'a str),
}

pub(super) struct Case<'a> {
    /// Empty for `default`.
    pub(super) values: Vec<(Value, Span)>,
    pub(super) body: Block<'a>,
    pub(super) falls_through: bool,
}

pub(super) struct Expr {
    pub(super) kind: ExprKind,
    pub(super) ty: Type,
    pub(super) span: Span,
}

pub(super) enum ExprKind {
    Const(Value),
    Var(Var),
    /// Evaluates the operands in order, then applies one instruction to them.
    Apply(Op, Vec<Expr>),
    Chain(Box<Expr>, Vec<(BinOp, Span, Expr)>),
    Logic(Junction, Vec<Expr>),
    Array(Vec<Expr>),
    Repeat {
        element: Box<Expr>,
        count: Box<Expr>,
    },
}
