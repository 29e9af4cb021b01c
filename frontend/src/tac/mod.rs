//! Reads `.tac`, the text of the IR. It accepts what the printer writes, and spares those who
//! write by hand the types, the `else` of a branch, and a temporary for its comparison.

mod declarations;
mod expression;

use logos::Logos;
use weir_ir::{Declarations, Dialect, Op, Span, Type};

use crate::Diagnostic;
use crate::cursor::{self, Parse, conclude};
use crate::listing::{
    Arg, Ident, Instruction, Item, Listing, Notation, Operation, Routine, Target,
};
pub(crate) use declarations::ty;
use declarations::{declaration, name, named_type};
use expression::{Expression, expression, operand};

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
    #[regex(r"[-+*/%&|^<>!=(){}\[\],:@]|<<|>>|[<>=!]=|->")]
    Symbol,
    #[regex(r"[\n;]")]
    End,
}

type Cursor<'a> = cursor::Cursor<'a, Kind>;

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
    while input.take(Kind::End).is_some() {}
    let mut dialect = Dialect::Weir;
    while input.eat("dialect") {
        dialect = match input.peek().text {
            "weir" => Dialect::Weir,
            "bril" => Dialect::Bril,
            _ => return Err(input.expected("`weir` or `bril`")),
        };
        input.advance();
        while input.take(Kind::End).is_some() {}
    }
    let declarations = declarations::read(input)?;
    let mut functions = Vec::new();
    while !input.is_done() {
        if matches!(input.peek().text, "struct" | "global") {
            return Err(input
                .expected("`fn`")
                .help("structs and globals stand before all functions"));
        } else if input.take(Kind::End).is_none() {
            functions.push(routine(input, &declarations, errors)?);
        }
    }
    Ok(Listing { notation: Notation::Tac, dialect, declarations, functions })
}

fn routine(
    input: &mut Cursor<'_>,
    declared: &Declarations,
    errors: &mut Vec<Diagnostic>,
) -> Parse<Routine> {
    let is_external = input.eat("extern");
    let help = "a file holds either functions or one bare fragment";
    input.expect("fn").map_err(|error| error.help(help))?;
    let name = name(input)?;
    input.expect("(")?;
    let params = input.list(|input| declaration(input, declared))?;
    let result = input.eat("->").then(|| ty(input, declared)).transpose()?;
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
        let item = statement(input, declared, &mut items)?;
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

fn statement(
    input: &mut Cursor<'_>,
    declared: &Declarations,
    items: &mut Vec<(Item, Span)>,
) -> Parse<Item> {
    let effect =
        |(operation, args): Expression| Item::Inst(Instruction { dest: None, operation, args });
    Ok(if input.eat("var") {
        let (name, ty) = declaration(input, declared)?;
        Item::Declare(name, ty)
    } else if input.eat("goto") {
        Item::Jump(target(input, declared)?)
    } else if input.eat("if") {
        let condition = condition(input, declared, items)?;
        input.expect("goto")?;
        let yes = target(input, declared)?;
        let no = input.eat("else").then(|| {
            input.eat("goto");
            target(input, declared)
        });
        Item::Branch(condition, yes, no.transpose()?)
    } else if input.eat("return") {
        let has_value = input.kind() != Some(Kind::End) && input.peek().text != "}";
        Item::Return(has_value.then(|| operand(input, declared)).transpose()?)
    } else if input.eat("trap") {
        Item::Trap
    } else if is_label(input, declared) {
        let label = name(input)?;
        let params = if input.eat("(") {
            input.list(|input| declaration(input, declared))?
        } else {
            Vec::new()
        };
        input.expect(":")?;
        Item::Label(label, params)
    } else if matches!(input.look(1).text, "=" | ":") {
        let dest = name(input)?;
        // Many textbooks write `x := a`, which reads as an empty annotation.
        let ty = (input.eat(":") && input.peek().text != "=")
            .then(|| ty(input, declared))
            .transpose()?;
        input.expect("=")?;
        let (operation, args) = expression(input, declared)?;
        Item::Inst(Instruction { dest: Some((dest, ty)), operation, args })
    } else {
        match expression(input, declared)? {
            (Operation::Overloaded(load), mut args) if let Some(store) = load.matching_store() => {
                input.expect("=")?;
                args.push(operand(input, declared)?);
                effect((Operation::Overloaded(store), args))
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
fn is_label(input: &Cursor<'_>, declared: &Declarations) -> bool {
    match [1, 2, 3].map(|ahead| input.look(ahead).text) {
        [":", "[" | "=", _] => false,
        [":", word, "="] => named_type(word, declared).is_none(),
        [":", ..] | ["(", _, ":"] => true,
        _ => false,
    }
}

/// A branch's condition. A comparison is first computed into a variable with the empty name.
fn condition(
    input: &mut Cursor<'_>,
    declared: &Declarations,
    items: &mut Vec<(Item, Span)>,
) -> Parse<Arg> {
    let start = input.peek().span;
    let (operation, mut args) = expression(input, declared)?;
    if matches!(operation, Operation::Overloaded(Op::Copy)) {
        return Ok(args.remove(0));
    }
    let span = start.to(input.previous());
    let temporary = Ident { text: "".into(), span };
    let dest = Some((temporary.clone(), Some(Type::BOOL)));
    items.push((Item::Inst(Instruction { dest, operation, args }), span));
    Ok(Arg::Name(temporary))
}

fn target(input: &mut Cursor<'_>, declared: &Declarations) -> Parse<Target> {
    let label = name(input)?;
    let args =
        if input.eat("(") { input.list(|input| operand(input, declared))? } else { Vec::new() };
    Ok(Target { args, ..Target::from(label) })
}
