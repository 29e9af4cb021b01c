//! Maps Bril's instructions onto ours, one for one, so that executed counts agree.

use rustc_hash::FxHashSet;
use weir_ir::{Dialect, Op, Type, Value};

use super::opcodes::{PLAIN, SCALAR};
use super::{Code, Function, Instr, Literal, unsupported};
use crate::Diagnostic;
use crate::cursor::{Parse, conclude};
use crate::listing::{
    Arg, Ident, Instruction, Item, Listing, Numeral, Operation, Routine, Target, starts_instruction,
};

pub(super) fn listing(functions: Vec<Function<'_>>) -> Result<Listing<'_>, Vec<Diagnostic>> {
    let mut errors = Vec::new();
    let functions = functions.into_iter().map(|function| routine(function, &mut errors)).collect();
    conclude(Ok(Listing { dialect: Dialect::Bril, functions }), errors)
}

fn routine<'a>(function: Function<'a>, errors: &mut Vec<Diagnostic>) -> Routine<'a> {
    let suffix = shadow_suffix(&function);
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
                // A `get` types its shadow, which need not be `set` anywhere.
                if let ("get", Some(dest), Some(ty)) = (&*instr.op, &instr.dest, instr.ty) {
                    items.push((Item::Declare(shadow(dest, &suffix), ty), span));
                }
                match item(instr, &suffix) {
                    Ok(item) => items.push((item, span)),
                    Err(error) => errors.push(error),
                }
            }
        }
    }
    Routine { name, params, result, items, end }
}

/// `set` and `get` copy through a shadow variable. Its suffix must end no name in the function.
fn shadow_suffix(function: &Function<'_>) -> String {
    let instrs = function.code.iter().filter_map(|code| match code {
        Code::Instr(instr) => Some(instr),
        Code::Label(_) => None,
    });
    let names = instrs.flat_map(|instr| instr.dest.iter().chain(&instr.args));
    let names = names.chain(function.params.iter().map(|(name, _)| name));
    let taken: FxHashSet<&str> = names
        .filter_map(|name| name.text.rsplit_once(".shadow"))
        .map(|(_, number)| number)
        .collect();
    let mut numbers =
        std::iter::once(String::new()).chain((1..).map(|number: usize| number.to_string()));
    format!(
        ".shadow{}",
        numbers.find(|number| !taken.contains(number.as_str())).unwrap_or_default()
    )
}

fn shadow<'a>(name: &Ident<'_>, suffix: &str) -> Ident<'a> {
    Ident { text: format!("{}{suffix}", name.text).into(), span: name.span }
}

fn item<'a>(instr: Instr<'a>, suffix: &str) -> Parse<Item<'a>> {
    let Instr { op, dest, ty, args, mut funcs, labels, value, span } = instr;
    let counts = [args.len(), labels.len(), funcs.len()];
    let hint = match &*op {
        _ if let Some(next) = args.iter().find(|arg| starts_instruction(&arg.text)) => {
            Some(format!("a `;` is missing before `{}`", next.text))
        }
        "jmp" | "br" if labels.is_empty() => Some("a label starts with `.`".to_owned()),
        "call" if funcs.is_empty() => Some("a function starts with `@`".to_owned()),
        _ => None,
    };
    let shape = |wanted: [usize; 3]| {
        let kinds = ["argument", "label", "function"].into_iter().zip(wanted).zip(counts);
        match kinds.into_iter().find(|&((_, wanted), given)| wanted != given) {
            Some(((kind, wanted), given)) => {
                let plural = if wanted == 1 { "" } else { "s" };
                let message = format!("`{op}` takes {wanted} {kind}{plural}, but has {given}");
                Err(hint.iter().fold(Diagnostic::error(span, message), Diagnostic::help))
            }
            None => Ok(()),
        }
    };
    let no_dest = || match &dest {
        Some(_) => Err(Diagnostic::error(span, format!("`{op}` has no result to assign"))),
        None => Ok(()),
    };
    let mut targets = labels.into_iter().map(|label| Target { label, args: Vec::new() });
    let mut args: Vec<Arg<'a>> = args.into_iter().map(Arg::Name).collect();
    let mut dest_name = dest.clone();
    let operation = match &*op {
        "jmp" | "br" | "ret" => {
            no_dest()?;
            shape(match &*op {
                "jmp" => [0, 1, 0],
                "br" => [1, 2, 0],
                _ => [counts[0].min(1), 0, 0],
            })?;
            return Ok(match (args.pop(), targets.next()) {
                (Some(condition), Some(yes)) => Item::Branch(condition, yes, targets.next()),
                (None, Some(target)) => Item::Jump(target),
                (value, None) => Item::Return(value),
            });
        }
        "const" => {
            shape([0, 0, 0])?;
            args.push(
                match value.ok_or_else(|| Diagnostic::error(span, "`const` needs a value"))? {
                    Literal::Bool(value) => Arg::Value(value.into()),
                    Literal::Char(value) => Arg::Value(value.into()),
                    Literal::Number(text) => Arg::Numeral(Numeral { text, span }),
                },
            );
            Operation::Overloaded(Op::Copy)
        }
        "print" => shape([counts[0], 0, 0]).map(|()| Operation::Overloaded(Op::Print))?,
        "call" => shape([counts[0], 0, 1])
            .map(|()| Operation::Call { callee: funcs.remove(0), may_discard: false })?,
        "set" => {
            no_dest().and(shape([2, 0, 0]))?;
            if let Arg::Name(name) = args.remove(0) {
                dest_name = Some(shadow(&name, suffix));
            }
            Operation::Shadow
        }
        "get" => {
            shape([0, 0, 0])?;
            args.extend(dest.as_ref().map(|dest| Arg::Name(shadow(dest, suffix))));
            Operation::Shadow
        }
        "phi" => return Err(unsupported("old `phi` instruction", span)),
        "speculate" | "commit" | "guard" => {
            return Err(unsupported(&format!("speculation (`{op}`)"), span));
        }
        "getmbr" | "isnull" => {
            return Err(unsupported(&format!("struct extension (`{op}`)"), span));
        }
        name if let Some(&(name, op, ty)) = SCALAR.iter().find(|&&(opcode, ..)| opcode == name) => {
            shape([if matches!(op, Op::Unary(_)) { 1 } else { 2 }, 0, 0])?;
            Operation::Typed(op, name, ty)
        }
        name if let Some(&(op, count)) = PLAIN.iter().find(|(op, _)| op.name() == name) => {
            shape([count, 0, 0])?;
            if op.is_access() {
                args.insert(1, Arg::Value(Value::zero(Type::INT)));
            }
            Operation::Overloaded(op)
        }
        name => {
            let known = SCALAR
                .iter()
                .map(|&(opcode, ..)| opcode)
                .chain(PLAIN.iter().map(|(op, _)| op.name()));
            let control = ["jmp", "br", "ret", "const", "print", "call"];
            return Err(Diagnostic::unknown("operation", name, span, known.chain(control)));
        }
    };
    Ok(Item::Inst(Instruction { dest: dest_name.map(|name| (name, ty)), operation, args }))
}
