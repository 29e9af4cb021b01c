//! No rule is wrong. Z3 proves those on integers, booleans, characters and pointer offsets, and
//! every rule is tried on edge values.

mod edges;
mod proofs;
mod smt;

use std::collections::BTreeMap;

use super::rule::{Condition, Purpose, Rule, Term, Variable, rules, term};
use super::rules::RULES;
use crate::{BinOp, MachineOp, Op, Type, UnOp, result_type};

/// Rules that look right, and are not. Both tests must reject each of them.
static WRONG: &[Rule] = rules! {
    Simplify {
        // Rounds the other way for a negative number.
        (Div x 2) => (Shr x 1);
        // Wrong where the difference wraps.
        (Lt (Sub x y) 0) => (Lt x y);
        // Right in value, but loses the trap.
        (Div x x) => 1;
        (Rem 0 x) => 0;
        // Traps where the left side does not.
        (Mul x 0) => (Rem 0 x);
        (And x y) => x;
    }
    FindRemainder {
        (Sub x (Mul (Div x y) y)) => (URem x y);
        (Mul (Div x y) 0) => 0;
    }
    MaskRemainder {
        (Rem x c) => (And x (Sub c 1)) if CIsPowerOfTwo;
    }
};

/// A type for each variable of a rule.
type Typing = BTreeMap<Variable, Type>;

fn subterms(term: Term) -> Vec<Term> {
    let mut all = vec![term];
    if let Term::Operation(_, terms) = term {
        all.extend(terms.iter().flat_map(|&term| subterms(term)));
    }
    all
}

fn type_of(term: Term, typing: &Typing) -> Option<Type> {
    match term {
        Term::Variable(variable) => Some(typing[&variable]),
        Term::Operation(op, terms) => {
            let types = terms.iter().map(|&term| type_of(term, typing));
            match (op, &types.collect::<Option<Vec<_>>>()?[..]) {
                (Op::Machine(MachineOp::Select), &[Type::BOOL, a, b]) if a == b => Some(a),
                (_, types) => result_type(op, types),
            }
        }
        _ => Some(term.literal()?.ty()),
    }
}

/// Every way to type the variables under which the rule can apply.
fn typings(rule: &Rule) -> Vec<Typing> {
    let types = [Type::INT, Type::BOOL, Type::CHAR, Type::FLOAT, Type::INT.pointer().unwrap()];
    let mut typings = vec![Typing::new()];
    for term in subterms(rule.left) {
        if let Term::Variable(variable) = term
            && !typings[0].contains_key(&variable)
        {
            let extended = |typing: &Typing| {
                types.map(|ty| typing.clone().into_iter().chain([(variable, ty)]).collect())
            };
            typings = typings.iter().flat_map(extended).collect();
        }
    }
    typings.retain(|typing| type_of(rule.left, typing).is_some());
    if matches!(rule.condition, Condition::XIsInt | Condition::XIsBool) {
        typings.retain(|typing| rule.condition.holds(Some(typing[&Variable::X]), None));
    }
    typings
}

/// A simplification leaves the instructions that compute its operands in place, traps and all.
/// Other rules may replace the whole tree.
fn keeps_operands(rule: &Rule) -> bool {
    rule.purpose == Purpose::Simplify
}

#[test]
fn both_sides_of_every_rule_have_one_type() {
    for rule in RULES {
        assert!(!typings(rule).is_empty(), "{rule:?} never applies");
        for typing in typings(rule) {
            assert_eq!(type_of(rule.left, &typing), type_of(rule.right, &typing), "{rule:?}");
        }
    }
}
