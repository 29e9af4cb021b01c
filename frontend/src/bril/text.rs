//! Bril's text form.

use logos::Logos;
use weir_ir::Type;

use super::opcodes::ESCAPES;
use super::{Code, Function, Instr, Literal, scalar_type, spell_type, unsupported};
use crate::Diagnostic;
use crate::cursor::{self, Parse, Word, conclude};
use crate::listing::Ident;

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"\s+")]
#[logos(skip(r"#[^\n]*", allow_greedy = true))]
#[logos(subpattern name = r"[_%A-Za-z][_%.A-Za-z0-9]*")]
enum Kind {
    #[regex("(?&name)")]
    Name,
    #[regex("@(?&name)")]
    Function,
    #[regex(r"\.(?&name)")]
    Label,
    #[regex(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")]
    Number,
    #[regex(r"'(.|\\[0abtnvfr])'")]
    Char,
    #[regex(r"[(){}<>:;,=]")]
    Symbol,
}

type Cursor<'a> = cursor::Cursor<'a, Kind>;

pub(super) fn read(text: &str) -> Result<Vec<Function>, Vec<Diagnostic>> {
    let mut input = Cursor::new(text);
    let mut errors = Vec::new();
    let functions =
        std::iter::from_fn(|| (!input.is_done()).then(|| function(&mut input, &mut errors)))
            .collect();
    conclude(functions, errors)
}

fn function(input: &mut Cursor<'_>, errors: &mut Vec<Diagnostic>) -> Parse<Function> {
    match input.peek() {
        Word { text: "from", span } => return Err(unsupported("import extension", span)),
        Word { text: "struct", span } => return Err(unsupported("struct extension", span)),
        _ => {}
    }
    let name = ident(input.require(Kind::Function, "a function such as `@main`")?);
    let param = |input: &mut Cursor<'_>| {
        let name = ident(input.require(Kind::Name, "a parameter")?);
        input.expect(":")?;
        Ok((name, ty(input)?))
    };
    let params = if input.eat("(") { input.list(param)? } else { Vec::new() };
    let result = input.eat(":").then(|| ty(input)).transpose()?;
    input.expect("{")?;
    let mut code = Vec::new();
    input.body(&[";"], errors, |input| {
        code.push(match input.take(Kind::Label) {
            Some(label) => input.expect(":").map(|()| Code::Label(ident(label)))?,
            None => Code::Instr(instr(input)?),
        });
        Ok(())
    })?;
    Ok(Function { name, params, result, code, end: input.previous() })
}

fn instr(input: &mut Cursor<'_>) -> Parse<Instr> {
    let first = input.require(Kind::Name, "an instruction or a label")?;
    let mut instr = Instr { op: first.text.into(), ..Instr::default() };
    if matches!(input.peek().text, ":" | "=") {
        instr.dest = Some(ident(first));
        instr.ty = input.eat(":").then(|| ty(input)).transpose()?;
        input.expect("=")?;
        instr.op = input.require(Kind::Name, "an operation")?.text.into();
    }
    if instr.op == "const" {
        instr.value = Some(literal(input)?);
    }
    loop {
        // A name before `:` or `=` starts the next instruction, so a `;` is missing.
        let starts_next = matches!(input.look(1).text, ":" | "=");
        let list = match input.kind() {
            Some(Kind::Name) if !starts_next => &mut instr.args,
            Some(Kind::Label) if !starts_next => &mut instr.labels,
            Some(Kind::Function) => &mut instr.funcs,
            Some(Kind::Number) => {
                return Err(input.expected("a variable").help("only `const` takes a number"));
            }
            _ => break,
        };
        list.push(ident(input.advance()));
    }
    instr.span = first.span.to(input.previous());
    input.expect(";").map(|()| instr)
}

fn literal(input: &mut Cursor<'_>) -> Parse<Literal> {
    let Word { text, span } = input.peek();
    let literal = match (input.kind(), text) {
        (Some(Kind::Number), _) => Literal::Number(text.to_owned()),
        (Some(Kind::Char), _) => {
            let inner = &text[1..text.len() - 1];
            let escape =
                ESCAPES.iter().find(|&&(escape, _)| escape == inner).map(|&(_, meant)| meant);
            Literal::Char(escape.or(inner.chars().next()).unwrap_or_default())
        }
        (_, "true" | "false") => Literal::Bool(text == "true"),
        (_, "nullptr") => return Err(unsupported("struct extension (`nullptr`)", span)),
        _ => return Err(input.expected("a constant")),
    };
    input.advance();
    Ok(literal)
}

fn ty(input: &mut Cursor<'_>) -> Parse<Type> {
    let mut depth = 0;
    let start = input.peek().span;
    while input.eat("ptr") {
        input.expect("<")?;
        depth += 1;
        if depth > Type::MAX_DEPTH {
            return Err(Diagnostic::type_too_deep(start));
        }
    }
    let name = input.require(Kind::Name, "a type")?;
    (0..depth).try_fold(scalar_type(name.text, name.span)?, |ty, _| {
        input.expect(">")?;
        ty.pointer().ok_or_else(|| Diagnostic::type_too_deep(start))
    })
}

fn ident(word: Word<'_>) -> Ident {
    Ident { text: word.text.strip_prefix(['@', '.']).unwrap_or(word.text).into(), span: word.span }
}

pub(super) fn write(functions: &[Function]) -> String {
    let write_function = |function: &Function| {
        let params = function
            .params
            .iter()
            .map(|(name, ty)| format!("{}{}", name.text, annotation(Some(*ty))));
        let params = params.collect::<Vec<_>>().join(", ");
        let params = if params.is_empty() { params } else { format!("({params})") };
        let mut text =
            format!("@{}{params}{} {{\n", function.name.text, annotation(function.result));
        for code in &function.code {
            let indent = if matches!(code, Code::Label(_)) { "" } else { "  " };
            text += &format!("{indent}{}\n", line(code));
        }
        text + "}\n"
    };
    functions.iter().map(write_function).collect::<Vec<_>>().join("\n")
}

pub(super) fn line(code: &Code) -> String {
    match code {
        Code::Label(label) => format!(".{}:", label.text),
        Code::Instr(instr) => match &instr.dest {
            Some(dest) => format!("{}{} = {};", dest.text, annotation(instr.ty), operation(instr)),
            None => format!("{};", operation(instr)),
        },
    }
}

fn annotation(ty: Option<Type>) -> String {
    ty.map(|ty| format!(": {}", spell_type(ty, "ptr<", "", ">"))).unwrap_or_default()
}

fn operation(instr: &Instr) -> String {
    let value = instr.value.as_ref().map(|literal| match literal {
        Literal::Number(text) => text.clone(),
        Literal::Bool(value) => value.to_string(),
        Literal::Char(value) => match ESCAPES.iter().find(|(_, meant)| meant == value) {
            Some((escape, _)) => format!("'{escape}'"),
            None => format!("'{value}'"),
        },
    });
    let lists = [("@", &instr.funcs), ("", &instr.args), (".", &instr.labels)];
    let names = lists
        .into_iter()
        .flat_map(|(sigil, list)| list.iter().map(move |name| format!("{sigil}{}", name.text)));
    [instr.op.to_string()].into_iter().chain(value).chain(names).collect::<Vec<_>>().join(" ")
}
