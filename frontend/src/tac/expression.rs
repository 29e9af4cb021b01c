//! Reads the right side of an instruction: an operation with its operands.

use weir_ir::{BinOp, Declarations, Op, Symbol, Type, UnOp, Value};

use super::declarations::{braced, name, named_type, ty};
use super::{Cursor, Kind};
use crate::Diagnostic;
use crate::cursor::{self, Parse};
use crate::listing::{Arg, Literal, Operation};
use crate::literal::{self, Number, Sign};

/// The operations that are written like calls, besides the scalar ones.
const NAMED: [Op; 14] = [
    Op::Alloc,
    Op::New,
    Op::Free,
    Op::Len,
    Op::Print,
    Op::Assert,
    Op::Restrict,
    Op::Put,
    Op::PutText,
    Op::Text,
    Op::ReadInt,
    Op::ReadFloat,
    Op::ReadLine,
    Op::Eof,
];

pub(super) type Expression = (Operation, Vec<Arg>);

pub(super) fn expression(input: &mut Cursor<'_>, declared: &Declarations) -> Parse<Expression> {
    let apply = |op: Op, args: Vec<Arg>| Ok((Operation::Overloaded(op), args));
    let first = input.peek();
    if input.eat("nop") {
        return apply(Op::Nop, Vec::new());
    } else if input.eat("undef") {
        return apply(Op::Undef, Vec::new());
    } else if first.text == "[" || input.kind() == Some(Kind::Text) {
        return Ok((Operation::Table(table(input, declared, 0)?), Vec::new()));
    } else if input.eat("@") {
        return apply(Op::LoadGlobal(Symbol::new(&name(input)?.text)), Vec::new());
    } else if input.look(1).text == "{" {
        return construction(input, declared);
    } else if input.eat("!") {
        return apply(UnOp::Not.into(), vec![operand(input, declared)?]);
    } else if !is_negative_number(input) && input.eat("-") {
        return apply(UnOp::Neg.into(), vec![operand(input, declared)?]);
    } else if input.eat("call") {
        let operation = Operation::Call { callee: name(input)?, may_discard: true };
        input.expect("(")?;
        return Ok((operation, input.list(|input| operand(input, declared))?));
    } else if input.look(1).text == "(" && first.text != "null" {
        let scalar =
            UnOp::named(first.text).map(Op::from).or(BinOp::spelled(first.text).map(Op::from));
        let op =
            scalar.or(NAMED.into_iter().find(|op| op.name() == first.text)).ok_or_else(|| {
                let help = match first.text {
                    "write" => "the language's `write` is `put` here".to_owned(),
                    name => format!("a call is written `call {name}(...)`"),
                };
                Diagnostic::unknown("operation", first.text, first.span, NAMED.map(Op::name))
                    .help(help)
            })?;
        input.advance();
        input.advance();
        return apply(op, input.list(|input| operand(input, declared))?);
    }
    let left = operand(input, declared)?;
    if input.eat("[") {
        let index = operand(input, declared)?;
        input.expect("]")?;
        return apply(Op::Load, vec![left, index]);
    } else if input.eat("->") {
        return apply(Op::LoadField(Symbol::new(&name(input)?.text)), vec![left]);
    }
    match BinOp::spelled(input.peek().text).filter(|_| input.kind() == Some(Kind::Symbol)) {
        Some(op) => {
            input.advance();
            apply(op.into(), vec![left, operand(input, declared)?])
        }
        None => apply(Op::Copy, vec![left]),
    }
}

/// Reads `Name { field: operand, ... }`, where the fields may stand in any order.
fn construction(input: &mut Cursor<'_>, declared: &Declarations) -> Parse<Expression> {
    let start = input.peek();
    let ty = named_type(start.text, declared);
    let Some((symbol, fields)) = ty.and_then(|ty| ty.struct_name().zip(declared.fields(ty))) else {
        let known = declared.structs().map(|(name, _)| name.as_str());
        return Err(Diagnostic::unknown("struct", start.text, start.span, known));
    };
    input.advance();
    let mut args = vec![None; fields.len()];
    braced(input, |input| {
        let name = name(input)?;
        let names = fields.iter().map(|field| field.name.as_str());
        let Some(position) = names.clone().position(|field| field == name.text) else {
            return Err(Diagnostic::unknown("field", &name.text, name.span, names));
        };
        input.expect(":")?;
        match args[position].replace(operand(input, declared)?) {
            Some(_) => Err(Diagnostic::error(name.span, "this field has a value already")),
            None => Ok(()),
        }
    })?;
    if let Some(missing) = args.iter().position(Option::is_none) {
        let message =
            format!("this `{symbol}` lacks a value for its field `{}`", fields[missing].name);
        return Err(Diagnostic::error(start.span, message));
    }
    Ok((Operation::Overloaded(Op::Construct(symbol)), args.into_iter().flatten().collect()))
}

/// Reads `[1, 2]`, `[[1], []]` or `"text"` within `depth` brackets. It may run over several lines.
fn table(input: &mut Cursor<'_>, declared: &Declarations, depth: u8) -> Parse<Literal> {
    let start = input.peek().span;
    if !input.eat("[") {
        return match operand(input, declared)? {
            Arg::Value(value) if value.ty().is_scalar() => Ok(Literal::Scalar(value)),
            Arg::Text(text) => Ok(Literal::Text(text)),
            _ => Err(Diagnostic::error(start, "a table holds only scalar constants and tables")),
        };
    } else if depth == Type::MAX_DEPTH {
        return Err(Diagnostic::type_too_deep(start));
    }
    let mut items = Vec::new();
    loop {
        while input.eat("\n") {}
        if input.eat("]") {
            return Ok(Literal::List(items));
        }
        items.push(table(input, declared, depth + 1)?);
        while input.eat("\n") {}
        if !input.eat(",") && input.peek().text != "]" {
            return Err(input.expected("`,` or `]`"));
        }
    }
}

fn is_negative_number(input: &Cursor<'_>) -> bool {
    let next = input.look(1).text;
    input.peek().text == "-" && (next == "inf" || next.starts_with(|c: char| c.is_ascii_digit()))
}

pub(super) fn operand(input: &mut Cursor<'_>, declared: &Declarations) -> Parse<Arg> {
    let sign = if is_negative_number(input) && input.eat("-") { Sign::Minus } else { Sign::Plus };
    let cursor::Word { text, span } = input.peek();
    let value: Value = match (input.kind(), text) {
        (Some(Kind::Number), _) => Number::parse(text, span)?.value(sign, span)?,
        (Some(Kind::Char), _) => literal::character(text, span)?.into(),
        (Some(Kind::Text), _) => return literal::string(input.advance().text, span).map(Arg::Text),
        (_, "inf") => Number::Float(f64::INFINITY).value(sign, span)?,
        (_, "NaN") => f64::NAN.into(),
        (_, "true" | "false") => (text == "true").into(),
        (_, "null") => {
            input.advance();
            let help = "`null` needs its type here, as in `null(Node)`";
            input.expect("(").map_err(|error| error.help(help))?;
            let reference = Some(ty(input, declared)?).filter(|ty| ty.is_reference());
            input.expect(")")?;
            let wrong = || {
                Diagnostic::error(
                    span,
                    "`null` takes the type of a pointer or a struct, as in `null([int])`",
                )
            };
            return reference.map(|ty| Arg::Value(Value::zero(ty))).ok_or_else(wrong);
        }
        (Some(Kind::Word | Kind::Quoted), _) => return name(input).map(Arg::Name),
        _ => return Err(input.expected("a variable or a constant")),
    };
    input.advance();
    Ok(Arg::Value(value))
}
