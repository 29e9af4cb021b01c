//! Reads `.tac`, the text of the IR. It accepts what the printer writes, and spares those who
//! write by hand the types, the `else` of a branch, and a temporary for its comparison.

use logos::Logos;
use weir_ir::{BinOp, Dialect, Op, Span, TAC_KEYWORDS, Type, UnOp, Value};

use crate::Diagnostic;
use crate::cursor::{self, Parse, conclude};
use crate::listing::{
    Arg, Ident, Instruction, Item, Listing, Literal, Notation, Operation, Routine, Target,
};
use crate::literal::{self, Number, Sign};

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"[ \t\f\u{a0}\u{202f}]+")]
#[logos(skip(r"(//|#)[^\n]*", allow_greedy = true))]
enum Kind {
    #[regex(r"[A-Za-z_][A-Za-z0-9_.]*")]
    Word,
    #[regex(r"`([^`\\\n]|\\.)+`")]
    Quoted,
    #[regex(r"[0-9][0-9A-Za-z_.]*")]
    #[regex(r"[0-9][0-9_.]*[eE][+-][0-9]+")]
    Number,
    #[regex(r"'([^'\\\n]|\\.)*'")]
    Char,
    #[regex(r#""([^"\\\n]|\\.)*""#)]
    Text,
    #[regex(r"[-+*/%&|^<>!=(){}\[\],:]|<<|>>|[<>=!]=|->")]
    Symbol,
    #[regex(r"[\n;]")]
    End,
}

type Cursor<'a> = cursor::Cursor<'a, Kind>;

/// The operations that are written like calls, besides the scalar ones.
const NAMED: [Op; 7] = [Op::Alloc, Op::New, Op::Free, Op::Len, Op::Print, Op::Assert, Op::Restrict];

pub(crate) fn read(text: &str) -> Result<Listing, Vec<Diagnostic>> {
    let mut errors = Vec::new();
    let listing = listing(&mut Cursor::new(text), &mut errors);
    let errors = errors.into_iter().map(|error| point_to_fragments(text, error)).collect();
    conclude(listing, errors)
}

/// Adds a hint to an error in a line that a fragment may have, such as `ifFalse x goto L`.
fn point_to_fragments(text: &str, error: Diagnostic) -> Diagnostic {
    const LONGEST_LINE: usize = 200;
    let at = error.span.start as usize;
    let before = &text[text.floor_char_boundary(at.saturating_sub(LONGEST_LINE))..at];
    let after = &text[at..text.floor_char_boundary(at + LONGEST_LINE)];
    let start = before.rsplit('\n').next().unwrap_or_default();
    let line = format!("{start}{}", after.split('\n').next().unwrap_or_default());
    if crate::fragment::resembles(&line) {
        error.help("a file with no `fn` around its code may use this notation")
    } else {
        error
    }
}

/// Whether `text` follows this grammar.
pub(crate) fn resembles(text: &str) -> bool {
    read(text).is_ok()
}

fn listing(input: &mut Cursor<'_>, errors: &mut Vec<Diagnostic>) -> Parse<Listing> {
    let mut listing =
        Listing { notation: Notation::Tac, dialect: Dialect::Weir, functions: Vec::new() };
    while !input.is_done() {
        if input.take(Kind::End).is_some() {
            continue;
        }
        if listing.functions.is_empty() && input.eat("dialect") {
            listing.dialect = match input.peek().text {
                "weir" => Dialect::Weir,
                "bril" => Dialect::Bril,
                _ => return Err(input.expected("`weir` or `bril`")),
            };
            input.advance();
        } else {
            listing.functions.push(routine(input, errors)?);
        }
    }
    Ok(listing)
}

fn routine(input: &mut Cursor<'_>, errors: &mut Vec<Diagnostic>) -> Parse<Routine> {
    let is_external = input.eat("extern");
    let help = "a file holds either functions or one bare fragment";
    input.expect("fn").map_err(|error| error.help(help))?;
    let name = name(input)?;
    input.expect("(")?;
    let params = input.list(declaration)?;
    let result = input.eat("->").then(|| ty(input)).transpose()?;
    if is_external {
        return Ok(Routine::external(name, params, result));
    }
    while input.eat("\n") {}
    input.expect("{")?;
    let mut items = Vec::new();
    input.body(&["\n", ";"], errors, |input| {
        if input.take(Kind::End).is_some() {
            return Ok(());
        }
        let start = input.peek().span;
        let item = statement(input, &mut items)?;
        let is_label = matches!(item, Item::Label(..));
        items.push((item, start.to(input.previous())));
        match is_label || input.kind() == Some(Kind::End) || input.peek().text == "}" {
            true => Ok(()),
            false => {
                Err(input.expected("the end of the line").help("an instruction has one operator"))
            }
        }
    })?;
    Ok(Routine { name, params, result, items, end: input.previous(), is_external })
}

fn statement(input: &mut Cursor<'_>, items: &mut Vec<(Item, Span)>) -> Parse<Item> {
    let effect =
        |(operation, args): Expression| Item::Inst(Instruction { dest: None, operation, args });
    Ok(if input.eat("var") {
        let (name, ty) = declaration(input)?;
        Item::Declare(name, ty)
    } else if input.eat("goto") {
        Item::Jump(target(input)?)
    } else if input.eat("if") {
        let condition = condition(input, items)?;
        input.expect("goto")?;
        let yes = target(input)?;
        let no = input.eat("else").then(|| {
            input.eat("goto");
            target(input)
        });
        Item::Branch(condition, yes, no.transpose()?)
    } else if input.eat("return") {
        let has_value = input.kind() != Some(Kind::End) && input.peek().text != "}";
        Item::Return(has_value.then(|| operand(input)).transpose()?)
    } else if input.eat("trap") {
        Item::Trap
    } else if is_label(input) {
        let label = name(input)?;
        let params = if input.eat("(") { input.list(declaration)? } else { Vec::new() };
        input.expect(":")?;
        Item::Label(label, params)
    } else if matches!(input.look(1).text, "=" | ":") {
        let dest = name(input)?;
        // Many textbooks write `x := a`, which reads as an empty annotation.
        let ty = (input.eat(":") && input.peek().text != "=").then(|| ty(input)).transpose()?;
        input.expect("=")?;
        let (operation, args) = expression(input)?;
        Item::Inst(Instruction { dest: Some((dest, ty)), operation, args })
    } else {
        match expression(input)? {
            (Operation::Overloaded(Op::Load), mut args) => {
                input.expect("=")?;
                args.push(operand(input)?);
                effect((Operation::Overloaded(Op::Store), args))
            }
            (Operation::Overloaded(Op::Copy), _) => {
                let forms = "write `x = a + b`, `print(a)`, `if a < b goto L` or `L:`";
                return Err(input.expected("`=` or `:`").help(forms));
            }
            other => effect(other),
        }
    })
}

/// Tells `next:` and `next(x: int):` from `x: int = 1` and `print(x)`.
fn is_label(input: &Cursor<'_>) -> bool {
    match [1, 2, 3].map(|ahead| input.look(ahead).text) {
        [":", "[" | "=", _] => false,
        [":", word, "="] => Type::named(word).is_none(),
        [":", ..] | ["(", _, ":"] => true,
        _ => false,
    }
}

/// A branch's condition. A comparison is first computed into a variable with the empty name.
fn condition(input: &mut Cursor<'_>, items: &mut Vec<(Item, Span)>) -> Parse<Arg> {
    let start = input.peek().span;
    let (operation, mut args) = expression(input)?;
    if matches!(operation, Operation::Overloaded(Op::Copy)) {
        return Ok(args.remove(0));
    }
    let span = start.to(input.previous());
    let temporary = Ident { text: "".into(), span };
    let dest = Some((temporary.clone(), Some(Type::BOOL)));
    items.push((Item::Inst(Instruction { dest, operation, args }), span));
    Ok(Arg::Name(temporary))
}

type Expression = (Operation, Vec<Arg>);

fn expression(input: &mut Cursor<'_>) -> Parse<Expression> {
    let apply = |op: Op, args: Vec<Arg>| Ok((Operation::Overloaded(op), args));
    let first = input.peek();
    if input.eat("nop") {
        return apply(Op::Nop, Vec::new());
    } else if input.eat("undef") {
        return apply(Op::Undef, Vec::new());
    } else if first.text == "[" {
        return Ok((Operation::Table(table(input, 0)?), Vec::new()));
    } else if input.eat("!") {
        return apply(UnOp::Not.into(), vec![operand(input)?]);
    } else if !is_negative_number(input) && input.eat("-") {
        return apply(UnOp::Neg.into(), vec![operand(input)?]);
    } else if input.eat("call") {
        let operation = Operation::Call { callee: name(input)?, may_discard: true };
        input.expect("(")?;
        return Ok((operation, input.list(operand)?));
    } else if input.look(1).text == "(" && first.text != "null" {
        let scalar =
            UnOp::named(first.text).map(Op::from).or(BinOp::spelled(first.text).map(Op::from));
        let op =
            scalar.or(NAMED.into_iter().find(|op| op.name() == first.text)).ok_or_else(|| {
                Diagnostic::unknown("operation", first.text, first.span, NAMED.map(Op::name))
                    .help(format!("a call is written `call {}(...)`", first.text))
            })?;
        input.advance();
        input.advance();
        return apply(op, input.list(operand)?);
    }
    let left = operand(input)?;
    if input.eat("[") {
        let index = operand(input)?;
        input.expect("]")?;
        return apply(Op::Load, vec![left, index]);
    }
    match BinOp::spelled(input.peek().text).filter(|_| input.kind() == Some(Kind::Symbol)) {
        Some(op) => {
            input.advance();
            apply(op.into(), vec![left, operand(input)?])
        }
        None => apply(Op::Copy, vec![left]),
    }
}

/// Reads `[1, 2]` or `[[1], []]` within `depth` brackets. It may run over several lines.
fn table(input: &mut Cursor<'_>, depth: u8) -> Parse<Literal> {
    let start = input.peek().span;
    if !input.eat("[") {
        return match operand(input)? {
            Arg::Value(value) if value.ty().is_scalar() => Ok(Literal::Scalar(value)),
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
        items.push(table(input, depth + 1)?);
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

fn operand(input: &mut Cursor<'_>) -> Parse<Arg> {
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
            input.expect("(")?;
            let pointer = Some(ty(input)?).filter(|ty| ty.is_pointer());
            input.expect(")")?;
            let wrong =
                || Diagnostic::error(span, "`null` takes a pointer type, as in `null([int])`");
            return pointer.map(|ty| Arg::Value(Value::zero(ty))).ok_or_else(wrong);
        }
        (Some(Kind::Word | Kind::Quoted), _) => return name(input).map(Arg::Name),
        _ => return Err(input.expected("a variable or a constant")),
    };
    input.advance();
    Ok(Arg::Value(value))
}

fn target(input: &mut Cursor<'_>) -> Parse<Target> {
    let label = name(input)?;
    let args = if input.eat("(") { input.list(operand)? } else { Vec::new() };
    Ok(Target { args, ..Target::from(label) })
}

fn declaration(input: &mut Cursor<'_>) -> Parse<(Ident, Type)> {
    let name = name(input)?;
    input.expect(":")?;
    Ok((name, ty(input)?))
}

fn name(input: &mut Cursor<'_>) -> Parse<Ident> {
    let cursor::Word { text, span } = input.peek();
    let text = match input.kind() {
        Some(Kind::Word) if !TAC_KEYWORDS.contains(&text) => text.into(),
        Some(Kind::Quoted) => literal::string(text, span)?.into(),
        _ => return Err(input.expected("a name")),
    };
    input.advance();
    Ok(Ident { text, span })
}

pub(crate) fn ty<'a, K>(input: &mut cursor::Cursor<'a, K>) -> Parse<Type>
where
    K: Copy + PartialEq + Logos<'a, Source = str, Extras = ()>,
{
    let start = input.peek().span;
    let depth = std::iter::from_fn(|| input.eat("[").then_some(())).count();
    let mut ty = Type::named(input.peek().text).ok_or_else(|| input.expected("a type"))?;
    input.advance();
    for _ in 0..depth {
        ty = ty.pointer().ok_or_else(|| Diagnostic::type_too_deep(start))?;
        input.expect("]")?;
    }
    Ok(ty)
}
