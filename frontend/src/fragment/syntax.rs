//! A fragment after parsing: statements made of quadruples, with no types and no blocks yet.

use weir_ir::{Name, Op, Operand, PrimaryMap, Program, Span, Type, Var};

use crate::listing::Ident;

#[derive(Default)]
pub(super) struct Fragment {
    /// It holds only the string literals so far.
    pub(super) program: Program,
    /// The variables in the order of their first mention. Our temporaries have no name.
    pub(super) names: PrimaryMap<Var, Option<Name>>,
    /// The types that are written out, as in `x: float = 1`.
    pub(super) stated_types: Vec<(Var, Type)>,
    /// The pointers in `restrict` statements.
    pub(super) restricted: Vec<(Var, Span)>,
    pub(super) statements: Vec<Statement>,
}

pub(super) struct Statement {
    /// The labels and the number in front of it.
    pub(super) marks: Vec<Mark>,
    pub(super) quads: Vec<Quad>,
    pub(super) transfer: Transfer,
    /// Its text, without the marks.
    pub(super) span: Span,
}

/// A label or a statement number. A number has no leading zeros.
#[derive(Clone)]
pub(super) struct Mark(pub(super) Ident);

impl Mark {
    pub(super) fn number(&self) -> Option<u64> {
        let Mark(name) = self;
        name.text.parse().ok()
    }
}

/// `dest = action args`
pub(super) struct Quad {
    pub(super) action: Action,
    pub(super) dest: Option<Var>,
    pub(super) args: Vec<Operand>,
}

pub(super) enum Action {
    /// An operation that the types of its operands complete, such as `+`.
    Op(Op),
    /// Its operand as a `bool`: any number but zero is true.
    Truth,
    /// A call of a function that is not defined.
    Call(Name),
}

/// Where control goes after a statement.
pub(super) enum Transfer {
    Next,
    Goto(Target),
    /// To the first target if the condition holds, and else to the second.
    Branch(Operand, [Target; 2]),
    Return(Option<Operand>),
    /// To the end of the fragment, as by `halt`.
    Halt,
}

pub(super) enum Target {
    Next,
    Mark(Mark),
}

impl Transfer {
    pub(super) fn targets(&self) -> &[Target] {
        match self {
            Transfer::Goto(target) => std::slice::from_ref(target),
            Transfer::Branch(_, targets) => targets,
            Transfer::Next | Transfer::Return(_) | Transfer::Halt => &[],
        }
    }
}
