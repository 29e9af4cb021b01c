//! Every algebraic identity that the compiler uses.
//!
//! `x` and `y` stand for any operand, and `c` and `d` for any constant. A commutative operation
//! matches in either order. An operation on constants on the right side is folded at once. The
//! first rule that fits is taken.
//!
//! Integers wrap, so the laws of a ring hold for them. For floats almost none do: `x + 0.0`,
//! `x * 0.0` and `x - x` all depend on `x`.

use super::rule::{Condition, Purpose, Rule, Term, Variable, rules, term};
use crate::{BinOp, MachineOp, Op, UnOp};

pub(super) static RULES: &[Rule] = rules! {
    Simplify {
        // Identity elements.
        (Add x 0) => x;
        (Sub x 0) => x;
        (Mul x 1) => x;
        (Div x 1) => x;
        (UDiv x 1) => x;
        (Shl x 0) => x;
        (Shr x 0) => x;
        (And x (-1)) => x;
        (Or x 0) => x;
        (Xor x 0) => x;

        // Constants that decide the result.
        (Mul x 0) => 0;
        (And x 0) => 0;
        (Or x (-1)) => (-1);
        (Rem x 1) => 0;
        (Rem x (-1)) => 0;
        (URem x 1) => 0;

        // Negation. The least integer is its own negative, in a division too.
        (Mul x (-1)) => (Neg x);
        (Div x (-1)) => (Neg x);

        // Two constants meet.
        (Add (Add x c) d) => (Add x (Add c d));
        (Sub (Add x c) d) => (Add x (Sub c d));
        (Mul (Mul x c) d) => (Mul x (Mul c d));
        (And (And x c) d) => (And x (And c d));
        (Or (Or x c) d) => (Or x (Or c d));
        (Xor (Xor x c) d) => (Xor x (Xor c d));
        (Min (Min x c) d) => (Min x (Min c d));
        (Max (Max x c) d) => (Max x (Max c d));

        // The same operand twice.
        (Sub x x) => 0;
        (Xor x x) => 0 if XIsInt;
        (Xor x x) => false if XIsBool;
        (And x x) => x;
        (Or x x) => x;
        (Min x x) => x;
        (Max x x) => x;

        // An operation undoes another.
        (Sub (Add x y) y) => x;
        (Sub x (Sub x y)) => y;
        (Add (Sub x y) y) => x;
        (Neg (Neg x)) => x;
        (Complement (Complement x)) => x;
        (Not (Not x)) => x;
        (CharToInt (IntToChar x)) => x;
        (IntToChar (CharToInt x)) => x;
        (Abs (Abs x)) => (Abs x);

        // A difference is zero just if its operands are equal. Wrapping forbids the same for `<`.
        (Eq (Sub x y) 0) => (Eq x y);
        (Ne (Sub x y) 0) => (Ne x y);
        (Eq (Xor x y) 0) => (Eq x y);
        (Ne (Xor x y) 0) => (Ne x y);

        // Truth values.
        (And x true) => x;
        (And x false) => false;
        (Or x false) => x;
        (Or x true) => true;
        (Xor x false) => x;
        (Xor x true) => (Not x);
        (Eq x true) => x;
        (Eq x false) => (Not x);
        (Ne x false) => x;
        (Ne x true) => (Not x);

        // The opposite comparison. Those that order floats have none, because of NaN.
        (Not (Eq x y)) => (Ne x y);
        (Not (Ne x y)) => (Eq x y);
        (Not (Lt x y)) => (Ge x y);
        (Not (Le x y)) => (Gt x y);
        (Not (Gt x y)) => (Le x y);
        (Not (Ge x y)) => (Lt x y);
        (Not (FEq x y)) => (FNe x y);
        (Not (FNe x y)) => (FEq x y);

        // Floats. Only these zeros leave `-0.0` as it is.
        (FAdd x (float -0.0)) => x;
        (FSub x (float 0.0)) => x;
        (FMul x (float 1.0)) => x;
        (FDiv x (float 1.0)) => x;
        (FDiv x c) => (FMul x (FDiv (float 1.0) c)) if CHasExactReciprocal;
        (FNeg (FNeg x)) => x;
        (FAbs (FAbs x)) => (FAbs x);

        // Pointers and selects.
        (PtrAdd x 0) => x;
        (PtrAdd (PtrAdd x c) d) => (PtrAdd x (Add c d));
        (Select true x y) => x;
        (Select false x y) => y;
        (Select y x x) => x;
    }

    FindRemainder {
        (Sub x (Mul (Div x y) y)) => (Rem x y);
        (Eq x (Mul (Div x y) y)) => (Eq (Rem x y) 0);
        (Ne x (Mul (Div x y) y)) => (Ne (Rem x y) 0);
        (Sub x (Mul (UDiv x y) y)) => (URem x y);
        (Eq x (Mul (UDiv x y) y)) => (Eq (URem x y) 0);
        (Ne x (Mul (UDiv x y) y)) => (Ne (URem x y) 0);
    }

    ShareDivision {
        (Rem x y) => (Sub x (Mul (Div x y) y));
        (URem x y) => (Sub x (Mul (UDiv x y) y));
    }

    // The remainder of a negative number is not its low bits, but the two are zero together.
    MaskRemainder {
        (Eq (Rem x c) 0) => (Eq (And x (Sub c 1)) 0) if CIsPowerOfTwo;
        (Ne (Rem x c) 0) => (Ne (And x (Sub c 1)) 0) if CIsPowerOfTwo;
    }

    DropConstant {
        (Mul x 2) => (Add x x);
        (FMul x (float 2.0)) => (FAdd x x);
    }

    NegateConstant {
        (Add x c) => (Sub x (Neg c));
        (Sub x c) => (Add x (Neg c));
    }
};
