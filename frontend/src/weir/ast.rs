//! The syntax tree. Its depth is bounded, and what is flat in the text is flat here: a long sum
//! or a chain of `else if` is one node with a list.

use weir_ir::{BinOp, Span, UnOp, Value};

use crate::MAX_NESTING;
use crate::cursor::Word;
use crate::literal::Number;

#[derive(Default)]
pub(super) struct File<'a> {
    pub(super) constants: Vec<Constant<'a>>,
    pub(super) structs: Vec<Struct<'a>>,
    pub(super) globals: Vec<Let<'a>>,
    pub(super) functions: Vec<Function<'a>>,
}

pub(super) struct Struct<'a> {
    pub(super) name: Word<'a>,
    pub(super) fields: Vec<(Word<'a>, TypeName<'a>)>,
}

/// The declaration of a local or a global variable.
pub(super) struct Let<'a> {
    pub(super) name: Word<'a>,
    pub(super) ty: Option<TypeName<'a>>,
    pub(super) value: Option<Expr<'a>>,
}

pub(super) struct Constant<'a> {
    pub(super) name: Word<'a>,
    pub(super) ty: Option<TypeName<'a>>,
    pub(super) value: Expr<'a>,
}

pub(super) struct Function<'a> {
    pub(super) name: Word<'a>,
    pub(super) params: Vec<Param<'a>>,
    pub(super) result: Option<TypeName<'a>>,
    pub(super) body: Block<'a>,
    /// The closing brace.
    pub(super) end: Span,
}

pub(super) struct Param<'a> {
    pub(super) restrict: Option<Span>,
    pub(super) name: Word<'a>,
    pub(super) ty: TypeName<'a>,
}

/// The name of a scalar or a struct inside `depth` pairs of brackets.
#[derive(Clone, Copy)]
pub(super) struct TypeName<'a> {
    pub(super) innermost: Word<'a>,
    pub(super) depth: usize,
}

pub(super) type Block<'a> = Vec<(Stmt<'a>, Span)>;

pub(super) enum Stmt<'a> {
    Let(Let<'a>),
    Assign(Expr<'a>, Option<BinOp>, Expr<'a>),
    Expr(Expr<'a>),
    Block(Block<'a>),
    If(Vec<(Expr<'a>, Block<'a>)>, Option<Block<'a>>),
    While(Expr<'a>, Block<'a>),
    DoWhile(Block<'a>, Expr<'a>),
    For(Word<'a>, Sequence<Expr<'a>>, Block<'a>),
    Switch(Expr<'a>, Vec<Case<'a>>),
    Break,
    Continue,
    Fallthrough,
    Return(Option<Expr<'a>>),
    Label(Word<'a>),
    Goto(Word<'a>),
    /// What the parser skipped after an error.
    Invalid,
}

/// What a `for` loop goes through.
pub(super) enum Sequence<E> {
    /// `a..b`
    Below(E, E),
    /// `a..=b`
    Through(E, E),
    Elements(E),
}

pub(super) struct Case<'a> {
    /// Empty for `default`.
    pub(super) values: Vec<Expr<'a>>,
    pub(super) body: Block<'a>,
    pub(super) span: Span,
}

/// `&&` or `||`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Junction {
    All,
    Any,
}

pub(super) struct Expr<'a> {
    pub(super) kind: Box<ExprKind<'a>>,
    pub(super) span: Span,
    depth: usize,
}

pub(super) enum ExprKind<'a> {
    Number(Number),
    Literal(Value),
    Text(&'a str),
    Name(&'a str),
    Unary(UnOp, Expr<'a>),
    /// A first operand, then operators with their places and right operands, applied in turn.
    Chain(Expr<'a>, Vec<(BinOp, Span, Expr<'a>)>),
    Logic(Junction, Vec<Expr<'a>>),
    Cast(Expr<'a>, TypeName<'a>),
    Index(Expr<'a>, Expr<'a>),
    Field(Expr<'a>, Word<'a>),
    Call(Word<'a>, Vec<Expr<'a>>),
    /// The name of a struct, the names of its fields as they are written, and their values.
    Construct(Word<'a>, Vec<Word<'a>>, Vec<Expr<'a>>),
    Array(Vec<Expr<'a>>),
    Repeat(Expr<'a>, Expr<'a>),
    /// Stands in for an expression that nests too deep.
    TooDeep,
}

impl<'a> Expr<'a> {
    pub(super) fn new(start: usize, kind: ExprKind<'a>, end: usize) -> Self {
        let mut expr = Expr { kind: Box::new(kind), span: Span::new(start, end), depth: 0 };
        let deepest = expr.children().map(|child| child.depth).max();
        expr.enclose(deepest.unwrap_or(0));
        expr
    }

    /// `self op right`
    pub(super) fn chain(mut self, (op, at): (BinOp, Span), right: Expr<'a>) -> Self {
        let span = self.span.to(right.span);
        let depth = right.depth;
        let ExprKind::Chain(_, links) = &mut *self.kind else {
            return Expr::new(
                span.start as usize,
                ExprKind::Chain(self, vec![(op, at, right)]),
                span.end as usize,
            );
        };
        links.push((op, at, right));
        self.span = span;
        self.enclose(depth);
        self
    }

    /// The operands of a run of `&&` or of `||`.
    pub(super) fn logic(junction: Junction, mut operands: Vec<Expr<'a>>) -> Self {
        match operands.as_slice() {
            [first, .., last] => {
                let span = first.span.to(last.span);
                Expr::new(
                    span.start as usize,
                    ExprKind::Logic(junction, operands),
                    span.end as usize,
                )
            }
            _ => operands.remove(0),
        }
    }

    pub(super) fn children(&self) -> impl Iterator<Item = &Expr<'a>> {
        let (single, list, links): (_, &[Expr<'a>], &[(BinOp, Span, Expr<'a>)]) = match &*self.kind
        {
            ExprKind::Unary(_, only) | ExprKind::Cast(only, _) | ExprKind::Field(only, _) => {
                ([Some(only), None], &[], &[])
            }
            ExprKind::Index(a, b) | ExprKind::Repeat(a, b) => ([Some(a), Some(b)], &[], &[]),
            ExprKind::Logic(_, list)
            | ExprKind::Call(_, list)
            | ExprKind::Construct(_, _, list)
            | ExprKind::Array(list) => ([None; 2], list, &[]),
            ExprKind::Chain(first, links) => ([Some(first), None], &[], links),
            _ => ([None; 2], &[], &[]),
        };
        single.into_iter().flatten().chain(list).chain(links.iter().map(|(_, _, right)| right))
    }

    /// Accounts for a child of this depth. Past the limit the tree is cut, so none is ever deep.
    fn enclose(&mut self, child_depth: usize) {
        self.depth = self.depth.max(child_depth + 1);
        if self.depth > MAX_NESTING {
            *self.kind = ExprKind::TooDeep;
        }
    }
}
