//! What a rule is, and the notation in which the table is written.

use crate::{Op, Type, Value};

/// What a group of rules is for. Each client asks for its own group, since some undo each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Purpose {
    /// Gives a value that is at hand, or a single operation that is no dearer.
    Simplify,
    /// Turns a division that only serves to find a remainder into that remainder.
    FindRemainder,
    /// Computes a remainder from its quotient.
    ShareDivision,
    /// Tests for a multiple of a power of two by its low bits.
    MaskRemainder,
    /// Does without a constant.
    DropConstant,
    /// Uses the constant of the opposite sign.
    NegateConstant,
}

/// `left` may be replaced by `right`, if the condition holds.
#[derive(Debug)]
pub(super) struct Rule {
    pub(super) purpose: Purpose,
    pub(super) left: Term,
    pub(super) right: Term,
    pub(super) condition: Condition,
}

/// One side of a rule.
#[derive(Clone, Copy, Debug)]
pub(super) enum Term {
    Variable(Variable),
    Int(i64),
    Bool(bool),
    Float(f64),
    Operation(Op, &'static [Term]),
}

impl Term {
    /// The value of a term that is written as a number or a truth value.
    pub(super) fn literal(self) -> Option<Value> {
        match self {
            Term::Int(value) => Some(value.into()),
            Term::Bool(value) => Some(value.into()),
            Term::Float(value) => Some(value.into()),
            Term::Variable(_) | Term::Operation(..) => None,
        }
    }
}

/// `x` and `y` stand for any operand, and `c` and `d` for any constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Variable {
    X,
    Y,
    C,
    D,
}

impl Variable {
    pub(super) const COUNT: usize = 4;

    pub(super) fn is_constant(self) -> bool {
        matches!(self, Variable::C | Variable::D)
    }
}

/// What a rule asks of its variables, beyond their places on its left side.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Condition {
    Always,
    XIsInt,
    XIsBool,
    CIsPowerOfTwo,
    /// `1 / c` needs no rounding.
    CHasExactReciprocal,
}

impl Condition {
    pub(super) fn holds(self, type_of_x: Option<Type>, c: Option<Value>) -> bool {
        match self {
            Condition::Always => true,
            Condition::XIsInt => type_of_x == Some(Type::INT),
            Condition::XIsBool => type_of_x == Some(Type::BOOL),
            Condition::CIsPowerOfTwo => {
                c.and_then(Value::as_int).is_some_and(|c| c > 0 && c.count_ones() == 1)
            }
            Condition::CHasExactReciprocal => c
                .and_then(Value::as_float)
                .is_some_and(|c| is_power_of_two(c) && is_power_of_two(c.recip())),
        }
    }
}

fn is_power_of_two(value: f64) -> bool {
    const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    value.is_normal() && value.to_bits().trailing_zeros() >= FRACTION_BITS
}

/// Reads a term in prefix notation, such as `(Add x (Neg c))`. A negative number is in parentheses.
macro_rules! term {
    (x) => { Term::Variable(Variable::X) };
    (y) => { Term::Variable(Variable::Y) };
    (c) => { Term::Variable(Variable::C) };
    (d) => { Term::Variable(Variable::D) };
    (true) => { Term::Bool(true) };
    (false) => { Term::Bool(false) };
    ((float $value:literal)) => { Term::Float($value) };
    ((PtrAdd $($arg:tt)*)) => { Term::Operation(Op::PtrAdd, &[$(term!($arg)),*]) };
    ((Select $($arg:tt)*)) => { Term::Operation(Op::Machine(MachineOp::Select), &[$(term!($arg)),*]) };
    (($op:ident $a:tt)) => { Term::Operation(Op::Unary(UnOp::$op), &[term!($a)]) };
    (($op:ident $a:tt $b:tt)) => { Term::Operation(Op::Binary(BinOp::$op), &[term!($a), term!($b)]) };
    (($value:literal)) => { Term::Int($value) };
    ($value:literal) => { Term::Int($value) };
}

/// Reads groups of rules, each of the form `left => right;` or `left => right if Condition;`.
macro_rules! rules {
    (@condition) => { Condition::Always };
    (@condition $condition:ident) => { Condition::$condition };
    ($($purpose:ident { $($left:tt => $right:tt $(if $condition:ident)?;)* })*) => {
        &[$($(Rule {
            purpose: Purpose::$purpose,
            left: term!($left),
            right: term!($right),
            condition: rules!(@condition $($condition)?),
        },)*)*]
    };
}

pub(super) use {rules, term};
