//! The one definition of each scalar operation. The interpreter and every folder call `eval`.

use crate::{TrapKind, Type, Value};

/// An operation on two scalars of one type. Float operations are separate, since few of the laws
/// of integers hold for them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum BinOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Shl,
    Shr,
    And,
    Or,
    Xor,
    Min,
    Max,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    /// Unsigned `<`: one comparison for `0 <= a && a < b` when `b` is not negative.
    Below,
    /// Unsigned division.
    UDiv,
    /// Unsigned remainder.
    URem,
    FAdd,
    FSub,
    FMul,
    FDiv,
    FMin,
    FMax,
    FEq,
    FNe,
    FLt,
    FLe,
    FGt,
    FGe,
    Pow,
}

impl BinOp {
    /// Every operation with its name, and its infix symbol if it has one.
    const TABLE: [(BinOp, &'static str, Option<&'static str>); 34] = [
        (Self::Add, "add", Some("+")),
        (Self::Sub, "sub", Some("-")),
        (Self::Mul, "mul", Some("*")),
        (Self::Div, "div", Some("/")),
        (Self::Rem, "rem", Some("%")),
        (Self::Shl, "shl", Some("<<")),
        (Self::Shr, "shr", Some(">>")),
        (Self::And, "and", Some("&")),
        (Self::Or, "or", Some("|")),
        (Self::Xor, "xor", Some("^")),
        (Self::Min, "min", None),
        (Self::Max, "max", None),
        (Self::Eq, "eq", Some("==")),
        (Self::Ne, "ne", Some("!=")),
        (Self::Lt, "lt", Some("<")),
        (Self::Le, "le", Some("<=")),
        (Self::Gt, "gt", Some(">")),
        (Self::Ge, "ge", Some(">=")),
        (Self::Below, "below", None),
        (Self::UDiv, "udiv", None),
        (Self::URem, "urem", None),
        (Self::FAdd, "fadd", Some("+")),
        (Self::FSub, "fsub", Some("-")),
        (Self::FMul, "fmul", Some("*")),
        (Self::FDiv, "fdiv", Some("/")),
        (Self::FMin, "fmin", None),
        (Self::FMax, "fmax", None),
        (Self::FEq, "feq", Some("==")),
        (Self::FNe, "fne", Some("!=")),
        (Self::FLt, "flt", Some("<")),
        (Self::FLe, "fle", Some("<=")),
        (Self::FGt, "fgt", Some(">")),
        (Self::FGe, "fge", Some(">=")),
        (Self::Pow, "pow", None),
    ];

    pub(crate) fn all() -> impl Iterator<Item = BinOp> {
        Self::TABLE.into_iter().map(|(op, ..)| op)
    }

    pub fn name(self) -> &'static str {
        let (_, name, _) = Self::TABLE[self as usize];
        name
    }

    pub fn symbol(self) -> Option<&'static str> {
        let (.., symbol) = Self::TABLE[self as usize];
        symbol
    }

    /// The operation with this name or symbol. A symbol gives the integer operation.
    pub fn spelled(text: &str) -> Option<BinOp> {
        Self::all().find(|op| op.name() == text || op.symbol() == Some(text))
    }

    /// The operation that this one's symbol means for operands of type `ty`.
    pub fn overloaded(self, ty: Type) -> BinOp {
        use BinOp::*;
        match self {
            _ if ty != Type::FLOAT => self,
            Add => FAdd,
            Sub => FSub,
            Mul => FMul,
            Div => FDiv,
            Min => FMin,
            Max => FMax,
            Eq => FEq,
            Ne => FNe,
            Lt => FLt,
            Le => FLe,
            Gt => FGt,
            Ge => FGe,
            _ => self,
        }
    }

    /// The result type for two operands of type `ty`, if the operation accepts them.
    pub fn result(self, ty: Type) -> Option<Type> {
        use BinOp::*;
        let accepted = match self {
            _ if self.is_float() => ty == Type::FLOAT,
            And | Or | Xor => matches!(ty, Type::INT | Type::BOOL),
            Eq | Ne if ty.is_struct() => true,
            Eq | Ne | Lt | Le | Gt | Ge => matches!(ty, Type::INT | Type::BOOL | Type::CHAR),
            _ => ty == Type::INT,
        };
        accepted.then_some(if self.is_comparison() { Type::BOOL } else { ty })
    }

    pub fn is_float(self) -> bool {
        self >= BinOp::FAdd
    }

    pub fn is_comparison(self) -> bool {
        (BinOp::Eq..=BinOp::Below).contains(&self) || (BinOp::FEq..=BinOp::FGe).contains(&self)
    }

    /// Whether a zero on the right traps.
    pub fn is_division(self) -> bool {
        matches!(self, BinOp::Div | BinOp::Rem | BinOp::UDiv | BinOp::URem)
    }

    /// Whether `(a op b) op c` is always `a op (b op c)`.
    pub fn is_associative(self) -> bool {
        use BinOp::*;
        matches!(self, Add | Mul | And | Or | Xor | Min | Max)
    }

    /// Whether `a op b` is always `b op a`.
    pub fn is_commutative(self) -> bool {
        self.swapped() == Some(self)
    }

    /// The operation that gives the same result with the operands exchanged.
    pub fn swapped(self) -> Option<BinOp> {
        use BinOp::*;
        Some(match self {
            Add | Mul | And | Or | Xor | Min | Max | Eq | Ne | FAdd | FMul | FEq | FNe => self,
            Lt => Gt,
            Le => Ge,
            Gt => Lt,
            Ge => Le,
            FLt => FGt,
            FLe => FGe,
            FGt => FLt,
            FGe => FLe,
            _ => return None,
        })
    }

    /// The comparison with the opposite result. Float orderings have none, because of `NaN`.
    pub fn negated(self) -> Option<BinOp> {
        use BinOp::*;
        Some(match self {
            Eq => Ne,
            Ne => Eq,
            Lt => Ge,
            Le => Gt,
            Gt => Le,
            Ge => Lt,
            FEq => FNe,
            FNe => FEq,
            _ => return None,
        })
    }

    /// Applies the operation to the bits of two values.
    #[inline(always)]
    pub fn eval(self, left: u64, right: u64) -> Result<u64, TrapKind> {
        use BinOp::*;
        let (a, b) = (left as i64, right as i64);
        let (x, y) = (f64::from_bits(left), f64::from_bits(right));
        Ok(match self {
            Div | Rem | UDiv | URem if b == 0 => return Err(TrapKind::DivisionByZero),
            Add => left.wrapping_add(right),
            Sub => left.wrapping_sub(right),
            Mul => left.wrapping_mul(right),
            Div => a.wrapping_div(b) as u64,
            Rem => a.wrapping_rem(b) as u64,
            UDiv => left / right,
            URem => left % right,
            Shl => a.wrapping_shl(b as u32) as u64,
            Shr => a.wrapping_shr(b as u32) as u64,
            And => left & right,
            Or => left | right,
            Xor => left ^ right,
            Min => a.min(b) as u64,
            Max => a.max(b) as u64,
            Eq => (a == b).into(),
            Ne => (a != b).into(),
            Lt => (a < b).into(),
            Le => (a <= b).into(),
            Gt => (a > b).into(),
            Ge => (a >= b).into(),
            Below => (left < right).into(),
            FAdd => (x + y).to_bits(),
            FSub => (x - y).to_bits(),
            FMul => (x * y).to_bits(),
            FDiv => (x / y).to_bits(),
            // Like `f64::min`, which however leaves the choice between `0.0` and `-0.0` open.
            FMin => (if y < x || x.is_nan() { y } else { x }).to_bits(),
            FMax => (if y > x || x.is_nan() { y } else { x }).to_bits(),
            FEq => (x == y).into(),
            FNe => (x != y).into(),
            FLt => (x < y).into(),
            FLe => (x <= y).into(),
            FGt => (x > y).into(),
            FGe => (x >= y).into(),
            Pow => libm::pow(x, y).to_bits(),
        })
    }

    /// The constant result, unless the operation traps or does not accept the operands.
    pub fn fold(self, left: Value, right: Value) -> Option<Value> {
        let bits = self.eval(left.bits(), right.bits()).ok()?;
        Some(Value::from_bits(self.result(left.ty())?, bits))
    }
}

/// An operation on one scalar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum UnOp {
    Neg,
    Abs,
    /// Flips every bit of an `int`.
    Complement,
    Not,
    FNeg,
    FAbs,
    Sqrt,
    IntToFloat,
    FloatToInt,
    IntToChar,
    CharToInt,
    BoolToInt,
    FloatToBits,
    BitsToFloat,
    Floor,
    Ceil,
    Sin,
    Cos,
    Exp,
    /// The natural logarithm.
    Ln,
}

impl UnOp {
    /// The bits that `FloatToBits` gives for every `NaN`. Hardware picks a `NaN`'s sign and payload
    /// by operand order, so exposing them would make the result depend on the optimizer.
    pub const NAN_BITS: u64 = 0x7ff8 << 48;

    /// Every operation with its name, operand type and result type.
    const TABLE: [(UnOp, &'static str, Type, Type); 20] = [
        (Self::Neg, "neg", Type::INT, Type::INT),
        (Self::Abs, "abs", Type::INT, Type::INT),
        (Self::Complement, "complement", Type::INT, Type::INT),
        (Self::Not, "not", Type::BOOL, Type::BOOL),
        (Self::FNeg, "fneg", Type::FLOAT, Type::FLOAT),
        (Self::FAbs, "fabs", Type::FLOAT, Type::FLOAT),
        (Self::Sqrt, "sqrt", Type::FLOAT, Type::FLOAT),
        (Self::IntToFloat, "int2float", Type::INT, Type::FLOAT),
        (Self::FloatToInt, "float2int", Type::FLOAT, Type::INT),
        (Self::IntToChar, "int2char", Type::INT, Type::CHAR),
        (Self::CharToInt, "char2int", Type::CHAR, Type::INT),
        (Self::BoolToInt, "bool2int", Type::BOOL, Type::INT),
        (Self::FloatToBits, "float2bits", Type::FLOAT, Type::INT),
        (Self::BitsToFloat, "bits2float", Type::INT, Type::FLOAT),
        (Self::Floor, "floor", Type::FLOAT, Type::FLOAT),
        (Self::Ceil, "ceil", Type::FLOAT, Type::FLOAT),
        (Self::Sin, "sin", Type::FLOAT, Type::FLOAT),
        (Self::Cos, "cos", Type::FLOAT, Type::FLOAT),
        (Self::Exp, "exp", Type::FLOAT, Type::FLOAT),
        (Self::Ln, "ln", Type::FLOAT, Type::FLOAT),
    ];

    pub(crate) fn all() -> impl Iterator<Item = UnOp> {
        Self::TABLE.into_iter().map(|(op, ..)| op)
    }

    pub fn name(self) -> &'static str {
        let (_, name, ..) = Self::TABLE[self as usize];
        name
    }

    pub fn operand(self) -> Type {
        let (_, _, operand, _) = Self::TABLE[self as usize];
        operand
    }

    pub fn result(self) -> Type {
        let (.., result) = Self::TABLE[self as usize];
        result
    }

    /// The operation with this name.
    pub fn named(name: &str) -> Option<UnOp> {
        Self::all().find(|op| op.name() == name)
    }

    /// The operation that `-`, `!` or `abs` means for an operand of type `ty`.
    pub fn overloaded(self, ty: Type) -> UnOp {
        match (self, ty) {
            (UnOp::Neg, Type::FLOAT) => UnOp::FNeg,
            (UnOp::Abs, Type::FLOAT) => UnOp::FAbs,
            (UnOp::Not, Type::INT) => UnOp::Complement,
            _ => self,
        }
    }

    /// Applies the operation to the bits of a value.
    #[inline(always)]
    pub fn eval(self, bits: u64) -> Result<u64, TrapKind> {
        let (a, x) = (bits as i64, f64::from_bits(bits));
        Ok(match self {
            UnOp::Neg => bits.wrapping_neg(),
            UnOp::Abs => a.unsigned_abs(),
            UnOp::Complement => !bits,
            UnOp::Not => bits ^ 1,
            UnOp::FNeg => (-x).to_bits(),
            UnOp::FAbs => x.abs().to_bits(),
            UnOp::Sqrt => x.sqrt().to_bits(),
            UnOp::Floor => libm::floor(x).to_bits(),
            UnOp::Ceil => libm::ceil(x).to_bits(),
            // The system's own library would give other last bits on other platforms.
            UnOp::Sin => libm::sin(x).to_bits(),
            UnOp::Cos => libm::cos(x).to_bits(),
            UnOp::Exp => libm::exp(x).to_bits(),
            UnOp::Ln => libm::log(x).to_bits(),
            UnOp::IntToFloat => (a as f64).to_bits(),
            UnOp::FloatToInt => x as i64 as u64,
            UnOp::IntToChar => u32::try_from(bits)
                .ok()
                .and_then(char::from_u32)
                .ok_or(TrapKind::InvalidChar)?
                .into(),
            UnOp::FloatToBits if x.is_nan() => UnOp::NAN_BITS,
            UnOp::CharToInt | UnOp::BoolToInt | UnOp::FloatToBits | UnOp::BitsToFloat => bits,
        })
    }

    /// The constant result, unless the operation traps.
    pub fn fold(self, operand: Value) -> Option<Value> {
        Some(Value::from_bits(self.result(), self.eval(operand.bits()).ok()?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const INTS: [i64; 7] = [i64::MIN, -7, -1, 0, 1, 2, i64::MAX];
    const FLOATS: [f64; 5] = [f64::NAN, -0.0, 0.0, 1.5, f64::INFINITY];

    #[test]
    fn tables_are_in_declaration_order() {
        assert!(BinOp::all().enumerate().all(|(index, op)| op as usize == index));
        assert!(UnOp::all().enumerate().all(|(index, op)| op as usize == index));
    }

    #[test]
    fn division_wraps_and_traps() {
        let fold = |op: BinOp, a: i64, b: i64| op.fold(a.into(), b.into()).and_then(Value::as_int);
        assert_eq!(fold(BinOp::Div, i64::MIN, -1), Some(i64::MIN));
        assert_eq!(fold(BinOp::Rem, i64::MIN, -1), Some(0));
        assert_eq!(fold(BinOp::Rem, -7, 2), Some(-1));
        assert_eq!(BinOp::Div.eval(1, 0), Err(TrapKind::DivisionByZero));
    }

    #[test]
    fn swapped_and_negated_operations_obey_their_laws() {
        for op in BinOp::all() {
            let values = match op.is_float() {
                true => FLOATS.map(f64::to_bits).to_vec(),
                false => INTS.map(|a| a as u64).to_vec(),
            };
            for (&a, &b) in values.iter().flat_map(|a| values.iter().map(move |b| (a, b))) {
                if let Some(swapped) = op.swapped() {
                    assert_eq!(op.eval(a, b), swapped.eval(b, a), "{op:?}");
                }
                if let Some(negated) = op.negated() {
                    assert_ne!(op.eval(a, b), negated.eval(a, b), "{op:?}");
                }
            }
        }
    }
}
