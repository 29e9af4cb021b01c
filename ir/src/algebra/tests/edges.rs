//! Tries each rule on edge values, through the matcher that the compiler uses.

use super::*;
use crate::algebra::{Match, Rewrite, Values, matches};
use crate::{Operand, TrapKind, Value};

pub(super) fn edge_values(ty: Type) -> Vec<Value> {
    let ints = [i64::MIN, i64::MIN + 1, -7, -2, -1, 0, 1, 2, 3, 63, 64, 0xd800, 1 << 62, i64::MAX];
    let small = [f64::MIN_POSITIVE, 5e-324, 0.0, -0.0, 0.1, 1.0, -2.0, 3.0];
    let large = [2f64.powi(1023), f64::MAX, f64::INFINITY, f64::NEG_INFINITY, f64::NAN];
    match ty {
        Type::BOOL => vec![false.into(), true.into()],
        Type::CHAR => ['\0', 'a', '\u{d7ff}', char::MAX].map(Value::from).to_vec(),
        Type::FLOAT => small.into_iter().chain(large).map(Value::from).collect(),
        _ => ints.map(|int| Value::from_bits(ty, int as u64)).to_vec(),
    }
}

/// A pointer is modelled by its offset.
pub(super) fn evaluate(op: Op, operands: &[Value]) -> Result<Value, TrapKind> {
    match (op, operands) {
        (Op::Unary(op), [a]) => Ok(Value::from_bits(op.result(), op.eval(a.bits())?)),
        (Op::Binary(op), [a, b]) => {
            Ok(Value::from_bits(op.result(a.ty()).unwrap(), op.eval(a.bits(), b.bits())?))
        }
        (Op::PtrAdd, [a, b]) => Ok(Value::from_bits(a.ty(), a.bits().wrapping_add(b.bits()))),
        (Op::Machine(MachineOp::Select), &[test, a, b]) => Ok([b, a][test.bits() as usize]),
        _ => panic!("{op:?} has no meaning here"),
    }
}

struct Node {
    result: Result<Value, TrapKind>,
    ty: Type,
    definition: Option<(Op, Vec<Operand<usize>>)>,
}

/// Straight-line code that runs as it is built. After a trap, what depends on it traps too.
#[derive(Default)]
struct Code(Vec<Node>);

impl Code {
    fn result(&self, operand: Operand<usize>) -> Result<Value, TrapKind> {
        match operand {
            Operand::Var(node) => self.0[node].result,
            Operand::Const(value) => Ok(value),
        }
    }

    fn push(&mut self, node: Node) -> Operand<usize> {
        self.0.push(node);
        Operand::Var(self.0.len() - 1)
    }

    fn compute(&mut self, op: Op, operands: &[Operand<usize>]) -> Operand<usize> {
        let types: Vec<Type> = operands.iter().map(|&operand| self.type_of(operand)).collect();
        let ty = result_type(op, &types).unwrap_or(types[types.len() - 1]);
        let values: Result<Vec<_>, _> = operands.iter().map(|&arg| self.result(arg)).collect();
        let result = values.and_then(|values| evaluate(op, &values));
        self.push(Node { result, ty, definition: Some((op, operands.to_vec())) })
    }

    /// Bit `n` of `swaps` tells whether the `n`th commutative operation is written backwards.
    fn write(&mut self, term: Term, inputs: &Inputs, swaps: &mut u32) -> Operand<usize> {
        let (op, terms) = match term {
            Term::Variable(variable) => return inputs[&variable],
            Term::Operation(op, terms) => (op, terms),
            _ => return term.literal().unwrap().into(),
        };
        let mut operands: Vec<_> = terms.iter().map(|&t| self.write(t, inputs, swaps)).collect();
        if matches!(op, Op::Binary(op) if op.is_commutative()) {
            operands.rotate_left(*swaps as usize % 2);
            *swaps /= 2;
        }
        self.compute(op, &operands)
    }
}

type Inputs = BTreeMap<Variable, Operand<usize>>;

impl Values<usize> for Code {
    fn type_of(&self, operand: Operand<usize>) -> Type {
        operand.var().map_or_else(|| operand.constant().unwrap().ty(), |node| self.0[node].ty)
    }

    fn definition(&self, node: usize) -> Option<(Op, &[Operand<usize>])> {
        self.0[node].definition.as_ref().map(|(op, operands)| (*op, &operands[..]))
    }
}

/// Whether the two sides agree on these values. Gives nothing if the rule does not apply.
fn agrees(rule: &'static Rule, values: &[(Variable, Value)], mut swaps: u32) -> Option<bool> {
    let mut code = Code::default();
    let mut inputs = Inputs::new();
    for &(variable, value) in values {
        let unknown = code.push(Node { result: Ok(value), ty: value.ty(), definition: None });
        inputs.insert(variable, if variable.is_constant() { value.into() } else { unknown });
    }
    let left = code.write(rule.left, &inputs, &mut swaps);
    let (op, operands) = code.definition(left.var()?).map(|(op, args)| (op, args.to_vec()))?;
    if keeps_operands(rule) && operands.iter().any(|&operand| code.result(operand).is_err()) {
        return None;
    }
    let found = Match::new(rule, op, &operands, &code)?;
    if RULES.as_ptr_range().contains(&std::ptr::from_ref(rule)) {
        assert!(
            matches(rule.purpose, op, &operands, &code).next().is_some(),
            "{rule:?} is passed over"
        );
    }
    assert!(!keeps_operands(rule) || found.rewrite().is_some(), "{rule:?} is no simpler");
    let right = match found.rewrite_with(|op, operands| code.compute(op, operands))? {
        Rewrite::Value(value) => value,
        Rewrite::Operation(op, operands) => code.compute(op, &operands),
    };
    // No program can tell one NaN from another.
    let seen = |operand| code.result(operand).map(|value| value.to_string());
    Some(seen(left) == seen(right))
}

fn counterexample(rule: &'static Rule) -> Option<Vec<(Variable, Value)>> {
    for typing in typings(rule) {
        let mut cases = vec![Vec::new()];
        for (&variable, &ty) in &typing {
            let extended = |case: Vec<_>| {
                let values = edge_values(ty).into_iter();
                values.map(move |value| [&case[..], &[(variable, value)]].concat())
            };
            cases = cases.into_iter().flat_map(extended).collect();
        }
        for swaps in 0..4 {
            let outcomes: Vec<_> = cases.iter().map(|case| agrees(rule, case, swaps)).collect();
            assert!(outcomes.iter().any(Option::is_some), "{rule:?} does not match itself");
            if let Some(position) = outcomes.iter().position(|&outcome| outcome == Some(false)) {
                return Some(cases.swap_remove(position));
            }
        }
    }
    None
}

#[test]
fn every_rule_holds_on_edge_values() {
    for rule in RULES {
        assert_eq!(counterexample(rule), None, "{rule:?}");
    }
}

#[test]
fn wrong_rules_fail_on_edge_values() {
    static WRONG_FOR_FLOATS: &[Rule] = rules! {
        Simplify {
            (FAdd x (float 0.0)) => x;
            (FMul x (float 0.0)) => (float 0.0);
            (Not (FLt x y)) => (FGe x y);
            (FDiv x c) => (FMul x (FDiv (float 1.0) c));
        }
    };
    for rule in WRONG.iter().chain(WRONG_FOR_FLOATS) {
        assert!(counterexample(rule).is_some(), "{rule:?}");
    }
}
