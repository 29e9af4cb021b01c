//! Bril's scalar opcodes: one table for reading and for writing.

use weir_ir::{BinOp, Op, Type, UnOp};

/// Each opcode, its operation, and the type of its operands.
pub(super) const SCALAR: [(&str, Op, Type); 30] = [
    ("add", Op::Binary(BinOp::Add), Type::INT),
    ("sub", Op::Binary(BinOp::Sub), Type::INT),
    ("mul", Op::Binary(BinOp::Mul), Type::INT),
    ("div", Op::Binary(BinOp::Div), Type::INT),
    ("eq", Op::Binary(BinOp::Eq), Type::INT),
    ("lt", Op::Binary(BinOp::Lt), Type::INT),
    ("le", Op::Binary(BinOp::Le), Type::INT),
    ("gt", Op::Binary(BinOp::Gt), Type::INT),
    ("ge", Op::Binary(BinOp::Ge), Type::INT),
    ("and", Op::Binary(BinOp::And), Type::BOOL),
    ("or", Op::Binary(BinOp::Or), Type::BOOL),
    ("not", Op::Unary(UnOp::Not), Type::BOOL),
    ("fadd", Op::Binary(BinOp::FAdd), Type::FLOAT),
    ("fsub", Op::Binary(BinOp::FSub), Type::FLOAT),
    ("fmul", Op::Binary(BinOp::FMul), Type::FLOAT),
    ("fdiv", Op::Binary(BinOp::FDiv), Type::FLOAT),
    ("feq", Op::Binary(BinOp::FEq), Type::FLOAT),
    ("flt", Op::Binary(BinOp::FLt), Type::FLOAT),
    ("fle", Op::Binary(BinOp::FLe), Type::FLOAT),
    ("fgt", Op::Binary(BinOp::FGt), Type::FLOAT),
    ("fge", Op::Binary(BinOp::FGe), Type::FLOAT),
    ("ceq", Op::Binary(BinOp::Eq), Type::CHAR),
    ("clt", Op::Binary(BinOp::Lt), Type::CHAR),
    ("cle", Op::Binary(BinOp::Le), Type::CHAR),
    ("cgt", Op::Binary(BinOp::Gt), Type::CHAR),
    ("cge", Op::Binary(BinOp::Ge), Type::CHAR),
    ("char2int", Op::Unary(UnOp::CharToInt), Type::CHAR),
    ("int2char", Op::Unary(UnOp::IntToChar), Type::INT),
    ("float2bits", Op::Unary(UnOp::FloatToBits), Type::FLOAT),
    ("bits2float", Op::Unary(UnOp::BitsToFloat), Type::INT),
];

/// The operations whose opcode is their name in the IR, with the number of their arguments.
pub(super) const PLAIN: [(Op, usize); 8] = [
    (Op::Nop, 0),
    (Op::Undef, 0),
    (Op::Copy, 1),
    (Op::Alloc, 1),
    (Op::Free, 1),
    (Op::PtrAdd, 2),
    (Op::Load, 1),
    (Op::Store, 2),
];

/// The characters that Bril's text form writes as escapes.
pub(super) const ESCAPES: [(&str, char); 8] = [
    ("\\0", '\0'),
    ("\\a", '\x07'),
    ("\\b", '\x08'),
    ("\\t", '\t'),
    ("\\n", '\n'),
    ("\\v", '\x0b'),
    ("\\f", '\x0c'),
    ("\\r", '\r'),
];
