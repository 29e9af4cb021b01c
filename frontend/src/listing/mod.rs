//! Instruction listings with names and optional types: what `.tac` and Bril have in common.

mod infer;
mod numeral;
mod resolve;
mod table;

use std::borrow::Cow;

use weir_ir::{Dialect, Op, Span, Type, Value};

pub(crate) use numeral::Numeral;
pub(crate) use resolve::resolve;
pub(crate) use table::Literal;

pub(crate) struct Listing<'a> {
    pub(crate) dialect: Dialect,
    pub(crate) functions: Vec<Routine<'a>>,
}

pub(crate) struct Routine<'a> {
    pub(crate) name: Ident<'a>,
    pub(crate) params: Vec<(Ident<'a>, Type)>,
    pub(crate) result: Option<Type>,
    pub(crate) items: Vec<(Item<'a>, Span)>,
    /// Where control falls off the end.
    pub(crate) end: Span,
}

#[derive(Clone)]
pub(crate) struct Ident<'a> {
    pub(crate) text: Cow<'a, str>,
    pub(crate) span: Span,
}

pub(crate) enum Item<'a> {
    Label(Ident<'a>, Vec<(Ident<'a>, Type)>),
    Declare(Ident<'a>, Type),
    Inst(Instruction<'a>),
    Jump(Target<'a>),
    /// Without a second target, a false condition falls through.
    Branch(Arg<'a>, Target<'a>, Option<Target<'a>>),
    Return(Option<Arg<'a>>),
    Trap,
}

pub(crate) struct Instruction<'a> {
    pub(crate) dest: Option<(Ident<'a>, Option<Type>)>,
    pub(crate) operation: Operation<'a>,
    pub(crate) args: Vec<Arg<'a>>,
}

pub(crate) enum Operation<'a> {
    /// An operation that the type of its first operand completes, such as `+`.
    Overloaded(Op),
    /// An operation under this name, whose operands must all have this type.
    Typed(Op, &'static str, Type),
    /// A copy that SSA bookkeeping makes, which may well move an undefined value.
    Shadow,
    /// A constant table.
    Table(Literal),
    /// A call. Bril insists that a result is assigned.
    Call { callee: Ident<'a>, may_discard: bool },
}

pub(crate) enum Arg<'a> {
    Name(Ident<'a>),
    Value(Value),
    Numeral(Numeral),
    Text(String),
}

pub(crate) struct Target<'a> {
    pub(crate) label: Ident<'a>,
    pub(crate) args: Vec<Arg<'a>>,
}

/// Whether `word` is a Bril operation without a result, which a missing `;` turns into an
/// argument.
pub(crate) fn starts_instruction(word: &str) -> bool {
    ["print", "ret", "jmp", "br", "call", "store", "free", "nop"].contains(&word)
}
