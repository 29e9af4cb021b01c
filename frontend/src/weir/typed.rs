//! The typed tree: what the checker hands to lowering, with every name and operator resolved.

use weir_ir::{BinOp, Function, Inst, Op, Span, Symbol, Type, Value, Var};

use super::ast::{Junction, Sequence};

pub(super) struct Body<'a> {
    /// The function with its variables, and no blocks yet.
    pub(super) func: Function,
    /// The `restrict` checks, or in `main`, the call that initializes the globals.
    pub(super) prologue: Vec<Inst>,
    pub(super) stmts: Block<'a>,
    pub(super) end: Span,
}

pub(super) type Block<'a> = Vec<(Stmt<'a>, Span)>;

pub(super) enum Stmt<'a> {
    /// `let x: T;`
    Declare(Var),
    Assign(Var, Expr),
    /// `place op= value`, where the place is a cell, a field or a global.
    Store {
        place: Place,
        op: Option<BinOp>,
        value: Expr,
    },
    /// `print(args)`, where an argument is an array of characters.
    PrintText(Vec<Expr>),
    /// `write(args)`
    Write(Vec<Expr>),
    /// A call whose result, if any, is not wanted.
    Effect(Op, Vec<Expr>),
    Block(Block<'a>),
    If(Vec<(Expr, Block<'a>)>, Option<Block<'a>>),
    While(Expr, Block<'a>),
    DoWhile(Block<'a>, Expr),
    For(Var, Sequence<Expr>, Block<'a>),
    Switch(Expr, Vec<Case<'a>>),
    Break,
    Continue,
    Return(Option<Expr>),
    Label(&'a str),
    Goto(&'a str),
}

/// A part of memory that can be assigned.
pub(super) struct Place {
    pub(super) load: Op,
    pub(super) store: Op,
    /// What both operations take first: an array and an index, a struct, or nothing.
    pub(super) operands: Vec<Expr>,
    pub(super) span: Span,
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
    /// The fields in the order of the text, each with its position in the declaration.
    Construct(Symbol, Vec<(usize, Expr)>),
    /// A string literal that makes an array.
    Text(String),
    /// A new array with the elements of another.
    Duplicate(Box<Expr>),
    Array(Vec<Expr>),
    Repeat {
        element: Box<Expr>,
        count: Box<Expr>,
    },
}
