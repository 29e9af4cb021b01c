//! What each operation means, in the solver's language, SMT-LIB.

use super::*;
use crate::Value;

/// How 64-bit values are modelled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Theory {
    /// As bit vectors. This covers every operation, but the solver drowns in a 64-bit divider.
    Bits,
    /// As any integer that is congruent to the value modulo 2^64. This covers arithmetic alone.
    /// The variables range over the signed values.
    Signed,
    /// The same, with variables that range over the unsigned values.
    Unsigned,
}

pub(super) const PRELUDE: &str = "
    (define-fun bit ((b Bool)) (_ BitVec 64) (ite b (_ bv1 64) (_ bv0 64)))
    (define-fun is-char ((a (_ BitVec 64))) Bool
        (or (bvult a (_ bv55296 64)) (and (bvuge a (_ bv57344 64)) (bvult a (_ bv1114112 64)))))
    (define-fun unsigned ((a Int)) Int (mod a 18446744073709551616))
    (define-fun signed ((a Int)) Int (- (unsigned (+ a 9223372036854775808)) 9223372036854775808))
    (define-fun quotient ((a Int) (b Int)) Int (ite (>= a 0) (div a b) (- (div (- a) b))))
    (define-fun remainder ((a Int) (b Int)) Int (ite (>= a 0) (mod a b) (- (mod (- a) b))))
";

/// A term's value, and the condition under which computing it traps.
pub(super) struct Meaning {
    pub(super) value: String,
    pub(super) traps: String,
}

impl Theory {
    pub(super) fn constant(self, value: Value) -> String {
        let signed = value.bits() as i64;
        match self {
            Theory::Bits => format!("(_ bv{} 64)", value.bits()),
            Theory::Signed if signed < 0 => format!("(- {})", signed.unsigned_abs()),
            Theory::Signed | Theory::Unsigned => value.bits().to_string(),
        }
    }

    /// Declares a variable that may have any value of its type.
    pub(super) fn declare(self, name: &str, ty: Type) -> String {
        let (sort, range) = match (self, ty) {
            (Theory::Bits, Type::BOOL) => ("(_ BitVec 64)", "(bvule $ (_ bv1 64))"),
            (Theory::Bits, Type::CHAR) => ("(_ BitVec 64)", "(is-char $)"),
            (Theory::Bits, _) => ("(_ BitVec 64)", "true"),
            (Theory::Signed, _) => ("Int", "(<= (- 9223372036854775808) $ 9223372036854775807)"),
            (Theory::Unsigned, _) => ("Int", "(<= 0 $ 18446744073709551615)"),
        };
        format!("(declare-const {name} {sort}) (assert {})", range.replace('$', name))
    }

    pub(super) fn equal(self, a: &str, b: &str) -> String {
        match self {
            Theory::Bits => format!("(= {a} {b})"),
            Theory::Signed | Theory::Unsigned => format!("(= (unsigned (- {a} {b})) 0)"),
        }
    }

    /// The meaning of `op` alone, if this theory covers it.
    pub(super) fn operation(self, op: Op, operands: &[String]) -> Option<Meaning> {
        let mut value = match self {
            Theory::Bits => on_bits(op)?.to_owned(),
            Theory::Signed | Theory::Unsigned => on_integers(op)?.to_owned(),
        };
        // A variable is in range as it stands, and the solver does not see through reducing it.
        let reduced = if self == Theory::Signed { "signed" } else { "unsigned" };
        for (slot, operand) in ["$a", "$b", "$c"].into_iter().zip(operands) {
            if operand.chars().all(char::is_alphabetic) {
                value = value.replace(&format!("({reduced} {slot})"), slot);
            }
            value = value.replace(slot, operand);
        }
        let traps = match op {
            Op::Binary(op) if op.is_division() => {
                self.equal(&operands[1], &self.constant(0.into()))
            }
            Op::Unary(UnOp::IntToChar) => format!("(not (is-char {}))", operands[0]),
            _ => "false".to_owned(),
        };
        Some(Meaning { value, traps })
    }

    pub(super) fn term(self, term: Term) -> Option<Meaning> {
        let (op, terms) = match term {
            Term::Operation(op, terms) => (op, terms),
            Term::Variable(variable) => {
                return Some(Meaning { value: format!("{variable:?}"), traps: "false".to_owned() });
            }
            _ => {
                let value = self.constant(term.literal()?);
                return Some(Meaning { value, traps: "false".to_owned() });
            }
        };
        let operands = terms.iter().map(|&term| self.term(term)).collect::<Option<Vec<_>>>()?;
        let (values, traps): (Vec<_>, Vec<_>) =
            operands.into_iter().map(|operand| (operand.value, operand.traps)).unzip();
        let own = self.operation(op, &values)?;
        Some(Meaning { value: own.value, traps: format!("(or {} {})", own.traps, traps.join(" ")) })
    }
}

fn on_bits(op: Op) -> Option<&'static str> {
    use BinOp::*;
    Some(match op {
        Op::Binary(Add) | Op::PtrAdd => "(bvadd $a $b)",
        Op::Binary(Sub) => "(bvsub $a $b)",
        Op::Binary(Mul) => "(bvmul $a $b)",
        Op::Binary(Div) => "(bvsdiv $a $b)",
        Op::Binary(Rem) => "(bvsrem $a $b)",
        Op::Binary(UDiv) => "(bvudiv $a $b)",
        Op::Binary(URem) => "(bvurem $a $b)",
        Op::Binary(Shl) => "(bvshl $a (bvand $b (_ bv63 64)))",
        Op::Binary(Shr) => "(bvashr $a (bvand $b (_ bv63 64)))",
        Op::Binary(And) => "(bvand $a $b)",
        Op::Binary(Or) => "(bvor $a $b)",
        Op::Binary(Xor) => "(bvxor $a $b)",
        Op::Binary(Min) => "(ite (bvslt $a $b) $a $b)",
        Op::Binary(Max) => "(ite (bvslt $a $b) $b $a)",
        Op::Binary(Eq) => "(bit (= $a $b))",
        Op::Binary(Ne) => "(bit (distinct $a $b))",
        Op::Binary(Lt) => "(bit (bvslt $a $b))",
        Op::Binary(Le) => "(bit (bvsle $a $b))",
        Op::Binary(Gt) => "(bit (bvsgt $a $b))",
        Op::Binary(Ge) => "(bit (bvsge $a $b))",
        Op::Binary(Below) => "(bit (bvult $a $b))",
        Op::Unary(UnOp::Neg) => "(bvneg $a)",
        Op::Unary(UnOp::Abs) => "(ite (bvslt $a (_ bv0 64)) (bvneg $a) $a)",
        Op::Unary(UnOp::Complement) => "(bvnot $a)",
        Op::Unary(UnOp::Not) => "(bvxor $a (_ bv1 64))",
        Op::Unary(UnOp::IntToChar | UnOp::CharToInt | UnOp::BoolToInt) => "$a",
        Op::Machine(MachineOp::Select) => "(ite (= $a (_ bv1 64)) $b $c)",
        _ => return None,
    })
}

fn on_integers(op: Op) -> Option<&'static str> {
    use BinOp::*;
    Some(match op {
        Op::Binary(Add) => "(+ $a $b)",
        Op::Binary(Sub) => "(- $a $b)",
        Op::Binary(Mul) => "(* $a $b)",
        Op::Binary(Div) => "(quotient (signed $a) (signed $b))",
        Op::Binary(Rem) => "(remainder (signed $a) (signed $b))",
        Op::Binary(UDiv) => "(div (unsigned $a) (unsigned $b))",
        Op::Binary(URem) => "(mod (unsigned $a) (unsigned $b))",
        Op::Binary(Eq) => "(ite (= (unsigned (- $a $b)) 0) 1 0)",
        Op::Binary(Ne) => "(ite (= (unsigned (- $a $b)) 0) 0 1)",
        Op::Unary(UnOp::Neg) => "(- $a)",
        _ => return None,
    })
}
