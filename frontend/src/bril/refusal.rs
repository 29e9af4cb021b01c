//! What Bril cannot express, in the words of the program's author.

use weir_ir::{BinOp, Op, Operand, Program, Span, Type, UnOp};

use crate::Diagnostic;
use crate::cursor::Parse;

/// Bril has no counterpart for structs, globals, input, or output within a line.
pub(super) fn refuse_missing_features(program: &Program) -> Parse<()> {
    for func in program.functions.values() {
        for inst in func.insts() {
            let what = match inst.op {
                op if op.is_input() => format!("`{}`, since it has no input", op.name()),
                op if let Some(name) = op.global() => format!("the global `{name}`"),
                Op::Put | Op::PutText => {
                    "`write` or printed text, since it prints only whole lines of scalars"
                        .to_owned()
                }
                _ => {
                    let operands = inst.args.iter().copied().chain(inst.dest.map(Operand::Var));
                    refuse_structs(operands.map(|operand| func.type_of(operand)), inst.span)?;
                    continue;
                }
            };
            return Err(inexpressible(&what, inst.span));
        }
        let operands = func.blocks.values().flat_map(|block| block.terminator.operands());
        let operands = operands.chain(func.params.iter().map(|&param| param.into()));
        refuse_structs(
            operands.map(|operand| func.type_of(operand)).chain(func.result),
            func.span,
        )?;
    }
    Ok(())
}

fn refuse_structs(mut types: impl Iterator<Item = Type>, span: Span) -> Parse<()> {
    match types.find_map(|ty| ty.innermost().struct_name()) {
        Some(name) => Err(inexpressible(&format!("the struct `{name}`"), span)),
        None => Ok(()),
    }
}

/// An operation as the author of a Weir program knows it.
pub(super) fn spell_operation(op: Op, operand: Type) -> String {
    match op {
        Op::Binary(op) if let Some(symbol) = op.symbol() => format!("`{symbol}` on `{operand}`"),
        Op::Unary(UnOp::FAbs) | Op::Binary(BinOp::FMin | BinOp::FMax) => {
            format!("`{}` on `float`", &op.name()[1..])
        }
        Op::Unary(UnOp::IntToFloat) => "`as float`".to_owned(),
        Op::Unary(UnOp::FloatToInt) => "`as int` on `float`".to_owned(),
        Op::Unary(UnOp::Complement) => "`!` on `int`".to_owned(),
        Op::Len => "`len`, which `for x in a` needs too".to_owned(),
        _ => format!("`{}`", op.name()),
    }
}

pub(super) fn inexpressible(what: &str, span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("Bril cannot express {what}"))
}
