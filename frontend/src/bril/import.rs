//! Maps Bril's instructions onto ours, one for one, so that executed counts agree.

use weir_ir::{Declarations, Dialect, Op, Span, Type, Value};

use super::opcodes::{PLAIN, SCALAR};
use super::{Code, Function, Instr, Literal, unsupported};
use crate::Diagnostic;
use crate::cursor::{Parse, conclude};
use crate::listing::{
    Arg, Ident, Instruction, Item, Listing, Notation, Numeral, Operation, Routine, Target,
    starts_instruction,
};

pub(super) fn listing(functions: Vec<Function>) -> Result<Listing, Vec<Diagnostic>> {
    let mut errors = Vec::new();
    let functions = functions.into_iter().map(|function| routine(function, &mut errors)).collect();
    let declarations = Declarations::default();
    conclude(
        Ok(Listing { notation: Notation::Bril, dialect: Dialect::Bril, declarations, functions }),
        errors,
    )
}

fn routine(function: Function, errors: &mut Vec<Diagnostic>) -> Routine {
    let Function { name, params, result, code, end } = function;
    let mut items = Vec::with_capacity(code.len());
    for code in code {
        match code {
            Code::Label(label) => {
                let span = label.span;
                items.push((Item::Label(label, Vec::new()), span));
            }
            Code::Instr(instr) => {
                let span = instr.span;
                match item(instr) {
                    Ok(item) => items.push((item, span)),
                    Err(error) => errors.push(error),
                }
            }
        }
    }
    Routine { name, params, result, items, end, is_external: false }
}

fn item(instr: Instr) -> Parse<Item> {
    check_shape(&instr)?;
    let Instr { op, dest, ty, mut args, mut funcs, labels, value, span } = instr;
    if op == "set" {
        let value = Arg::Name(args.remove(1));
        return Ok(Item::Set(args.remove(0), value));
    }
    let mut args: Vec<Arg> = args.into_iter().map(Arg::Name).collect();
    let operation = match &*op {
        "jmp" | "br" | "ret" => return Ok(terminator(args.pop(), labels)),
        "const" => {
            args.push(constant(value, span)?);
            Operation::Overloaded(Op::Copy)
        }
        "print" => Operation::Overloaded(Op::Print),
        "call" => Operation::Call { callee: funcs.remove(0), may_discard: false },
        "get" => Operation::Get,
        "phi" => Operation::Phi(labels),
        name if let Some((name, op, ty)) = scalar(name) => Operation::Typed(op, name, ty),
        name if let Some((op, _)) = plain(name) => {
            if op.is_access() {
                args.insert(1, Arg::Value(Value::zero(Type::INT)));
            }
            Operation::Overloaded(op)
        }
        name => return Err(unknown_operation(name, span)),
    };
    Ok(Item::Inst(Instruction { dest: dest.map(|name| (name, ty)), operation, args }))
}

fn scalar(name: &str) -> Option<(&'static str, Op, Type)> {
    SCALAR.iter().copied().find(|&(opcode, ..)| opcode == name)
}

fn plain(name: &str) -> Option<(Op, usize)> {
    PLAIN.iter().copied().find(|(op, _)| op.name() == name)
}

fn terminator(operand: Option<Arg>, labels: Vec<Ident>) -> Item {
    let mut targets = labels.into_iter().map(Target::from);
    match (operand, targets.next()) {
        (Some(condition), Some(yes)) => Item::Branch(condition, yes, targets.next()),
        (None, Some(target)) => Item::Jump(target),
        (value, None) => Item::Return(value),
    }
}

fn constant(value: Option<Literal>, span: Span) -> Parse<Arg> {
    match value {
        Some(Literal::Bool(value)) => Ok(Arg::Value(value.into())),
        Some(Literal::Char(value)) => Ok(Arg::Value(value.into())),
        Some(Literal::Number(text)) => Ok(Arg::Numeral(Numeral { text, span })),
        None => Err(Diagnostic::error(span, "`const` needs a value")),
    }
}

/// How many operands of each kind an operation takes.
struct Shape {
    args: usize,
    labels: usize,
    funcs: usize,
}

impl Shape {
    /// The shape that `instr` must have, if its operation is known.
    fn wanted(instr: &Instr) -> Option<Shape> {
        let only = |args: usize| Shape { args, labels: 0, funcs: 0 };
        Some(match &*instr.op {
            "jmp" => Shape { args: 0, labels: 1, funcs: 0 },
            "br" => Shape { args: 1, labels: 2, funcs: 0 },
            "call" => Shape { args: instr.args.len(), labels: 0, funcs: 1 },
            "ret" => only(instr.args.len().min(1)),
            "print" => only(instr.args.len()),
            "const" | "get" => only(0),
            "set" => only(2),
            "phi" => Shape { args: instr.args.len(), labels: instr.args.len(), funcs: 0 },
            name if let Some((_, op, _)) = scalar(name) => {
                only(if matches!(op, Op::Unary(_)) { 1 } else { 2 })
            }
            name if let Some((_, count)) = plain(name) => only(count),
            _ => return None,
        })
    }
}

fn check_shape(instr: &Instr) -> Parse<()> {
    let op = &*instr.op;
    let shape = Shape::wanted(instr).ok_or_else(|| unknown_operation(op, instr.span))?;
    if instr.dest.is_some() && matches!(op, "jmp" | "br" | "ret" | "set") {
        return Err(Diagnostic::error(instr.span, format!("`{op}` has no result to assign")));
    }
    if instr.dest.is_none() && matches!(op, "get" | "phi") {
        return Err(Diagnostic::error(instr.span, format!("`{op}` needs a destination")));
    }
    for (kind, wanted, given) in [
        ("argument", shape.args, instr.args.len()),
        ("label", shape.labels, instr.labels.len()),
        ("function", shape.funcs, instr.funcs.len()),
    ] {
        if wanted != given {
            let plural = if wanted == 1 { "" } else { "s" };
            let message = format!("`{op}` takes {wanted} {kind}{plural}, but has {given}");
            let error = Diagnostic::error(instr.span, message);
            return Err(match likely_slip(instr) {
                Some(hint) => error.help(hint),
                None => error,
            });
        }
    }
    Ok(())
}

/// The slip of the pen that may have given `instr` the wrong shape.
fn likely_slip(instr: &Instr) -> Option<String> {
    if let Some(next) = instr.args.iter().find(|arg| starts_instruction(&arg.text)) {
        return Some(format!("a `;` is missing before `{}`", next.text));
    }
    match &*instr.op {
        "jmp" | "br" if instr.labels.is_empty() => Some("a label starts with `.`".to_owned()),
        "call" if instr.funcs.is_empty() => Some("a function starts with `@`".to_owned()),
        _ => None,
    }
}

fn unknown_operation(name: &str, span: Span) -> Diagnostic {
    match name {
        "speculate" | "commit" | "guard" => unsupported(&format!("speculation (`{name}`)"), span),
        "getmbr" | "isnull" => unsupported(&format!("struct extension (`{name}`)"), span),
        _ => {
            let scalars = SCALAR.iter().map(|&(opcode, ..)| opcode);
            let plains = PLAIN.iter().map(|(op, _)| op.name());
            let control = ["jmp", "br", "ret", "const", "print", "call"];
            Diagnostic::unknown("operation", name, span, scalars.chain(plains).chain(control))
        }
    }
}
