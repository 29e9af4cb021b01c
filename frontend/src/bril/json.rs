//! Bril's JSON form. Values are kept as raw slices of the text, which gives each its place.

use serde::Deserialize;
use serde_json::value::RawValue;
use weir_ir::{Span, Type};

use super::{Code, Function, Instr, Literal, scalar_type, spell_type, unsupported};
use crate::Diagnostic;
use crate::cursor::Parse;
use crate::listing::Ident;

type Raw<'a> = &'a RawValue;
/// A list that may be missing or `null`.
type List<'a> = Option<Vec<Raw<'a>>>;

#[derive(Deserialize)]
#[serde(bound = "'de: 'a", expecting = "an object with `functions`")]
struct RawProgram<'a> {
    functions: Vec<Raw<'a>>,
    imports: List<'a>,
    structs: List<'a>,
}

#[derive(Deserialize)]
#[serde(bound = "'de: 'a", expecting = "an object with a `name`")]
struct RawNamed<'a> {
    name: Raw<'a>,
    r#type: Option<Raw<'a>>,
    args: List<'a>,
    instrs: List<'a>,
}

#[derive(Deserialize)]
#[serde(bound = "'de: 'a", expecting = "an instruction or a label")]
struct RawCode<'a> {
    label: Option<Raw<'a>>,
    op: Option<Raw<'a>>,
    dest: Option<Raw<'a>>,
    r#type: Option<Raw<'a>>,
    args: List<'a>,
    funcs: List<'a>,
    labels: List<'a>,
    value: Option<Raw<'a>>,
}

#[derive(Deserialize)]
#[serde(bound = "'de: 'a", expecting = "a type")]
struct RawPointer<'a> {
    ptr: Raw<'a>,
}

pub(super) fn read(text: &str) -> Parse<Vec<Function>> {
    let reader = Reader { text };
    let program: RawProgram<'_> = reader.parse(text)?;
    for (list, feature) in
        [(program.imports, "import extension"), (program.structs, "struct extension")]
    {
        if let Some(first) = list.unwrap_or_default().first() {
            return Err(unsupported(feature, reader.span(first.get())));
        }
    }
    program.functions.into_iter().map(|function| reader.function(function)).collect()
}

struct Reader<'a> {
    text: &'a str,
}

impl<'a> Reader<'a> {
    /// The place of `part`, a slice of the text.
    fn span(&self, part: &str) -> Span {
        let start = part.as_ptr().addr() - self.text.as_ptr().addr();
        Span::new(start, start + part.len())
    }

    fn parse<T: Deserialize<'a>>(&self, part: &'a str) -> Parse<T> {
        serde_json::from_str(part).map_err(|error| {
            let line: usize =
                part.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
            let rest = &part[part.floor_char_boundary(line + error.column().saturating_sub(1))..];
            let span = self.span(&rest[..rest.ceil_char_boundary(1)]);
            if error.is_syntax() && rest.starts_with(|c: char| !c.is_ascii()) {
                return Diagnostic::stray(rest, span);
            }
            let message = error.to_string();
            let message =
                message.rsplit_once(" at line ").map_or(message.as_str(), |(start, _)| start);
            Diagnostic::error(span, format!("invalid Bril JSON: {message}"))
        })
    }

    fn function(&self, raw: Raw<'a>) -> Parse<Function> {
        let function: RawNamed<'a> = self.parse(raw.get())?;
        let param = |raw: Raw<'a>| {
            let param: RawNamed<'a> = self.parse(raw.get())?;
            let untyped = || Diagnostic::error(self.span(raw.get()), "a parameter needs a `type`");
            Ok((self.ident(param.name)?, self.ty(param.r#type.ok_or_else(untyped)?)?))
        };
        let name = self.ident(function.name)?;
        let Some(instrs) = function.instrs else {
            let message = format!("function `{}` has no `instrs`", name.text);
            let help = "its code is one flat list of instructions and labels, which may be empty";
            return Err(Diagnostic::error(name.span, message).help(help));
        };
        Ok(Function {
            name,
            params: function.args.into_iter().flatten().map(param).collect::<Parse<_>>()?,
            result: function.r#type.map(|raw| self.ty(raw)).transpose()?,
            code: instrs.into_iter().map(|raw| self.code(raw)).collect::<Parse<_>>()?,
            end: self.span(&raw.get()[raw.get().len() - 1..]),
        })
    }

    fn code(&self, raw: Raw<'a>) -> Parse<Code> {
        let code: RawCode<'a> = self.parse(raw.get())?;
        let span = self.span(raw.get());
        let idents = |list: List<'a>| {
            list.into_iter().flatten().map(|raw| self.ident(raw)).collect::<Parse<_>>()
        };
        match (code.op, code.label) {
            (Some(op), _) => Ok(Code::Instr(Instr {
                op: self.ident(op)?.text,
                dest: code.dest.map(|raw| self.ident(raw)).transpose()?,
                ty: code.r#type.map(|raw| self.ty(raw)).transpose()?,
                args: idents(code.args)?,
                funcs: idents(code.funcs)?,
                labels: idents(code.labels)?,
                value: code.value.map(|raw| self.literal(raw)).transpose()?,
                span,
            })),
            (None, Some(label)) => self.ident(label).map(Code::Label),
            (None, None) => Err(Diagnostic::error(span, "this item has neither `op` nor `label`")),
        }
    }

    fn ident(&self, raw: Raw<'a>) -> Parse<Ident> {
        let text: String = self.parse(raw.get())?;
        let span = self.span(raw.get());
        if text.is_empty() {
            return Err(Diagnostic::error(span, "a name cannot be empty"));
        }
        Ok(Ident { text: text.into(), span })
    }

    fn literal(&self, raw: Raw<'a>) -> Parse<Literal> {
        match raw.get() {
            text if text.starts_with('"') => self.parse(text).map(Literal::Char),
            text if text.starts_with(|c: char| c == '-' || c.is_ascii_digit()) => {
                Ok(Literal::Number(text.to_owned()))
            }
            text => self.parse(text).map(Literal::Bool),
        }
    }

    fn ty(&self, mut raw: Raw<'a>) -> Parse<Type> {
        let too_deep = Diagnostic::type_too_deep(self.span(raw.get()));
        for depth in 0..=Type::MAX_DEPTH {
            if raw.get().starts_with('"') {
                let name = self.ident(raw)?;
                return (0..depth)
                    .try_fold(scalar_type(&name.text, name.span)?, |ty, _| ty.pointer())
                    .ok_or(too_deep);
            }
            raw = self.parse::<RawPointer<'a>>(raw.get())?.ptr;
        }
        Err(too_deep)
    }
}

/// Writes one instruction to a line, so that a place in the result names one instruction.
pub(super) fn write(functions: &[Function]) -> String {
    let write_function = |function: &Function| {
        let param = |(name, ty): &(Ident, Type)| {
            object([("name", Some(string(name))), ("type", Some(type_of(*ty)))])
        };
        let instrs: Vec<_> =
            function.code.iter().map(|code| format!("\n    {}", item(code))).collect();
        object([
            ("name", Some(string(&function.name))),
            ("args", array(function.params.iter().map(param))),
            ("type", function.result.map(type_of)),
            ("instrs", Some(format!("[{}\n  ]", instrs.join(",")))),
        ])
    };
    let functions: Vec<_> = functions.iter().map(write_function).collect();
    format!("{{\"functions\": [\n  {}\n]}}\n", functions.join(",\n  "))
}

fn item(code: &Code) -> String {
    let instr = match code {
        Code::Label(label) => return object([("label", Some(string(label)))]),
        Code::Instr(instr) => instr,
    };
    let value = instr.value.as_ref().map(|literal| match literal {
        Literal::Number(text) => text.clone(),
        Literal::Bool(value) => value.to_string(),
        Literal::Char(value) => serde_json::Value::from(value.to_string()).to_string(),
    });
    object([
        ("op", Some(format!("\"{}\"", instr.op))),
        ("dest", instr.dest.as_ref().map(string)),
        ("type", instr.ty.map(type_of)),
        ("args", array(instr.args.iter().map(string))),
        ("funcs", array(instr.funcs.iter().map(string))),
        ("labels", array(instr.labels.iter().map(string))),
        ("value", value),
    ])
}

fn string(name: &Ident) -> String {
    serde_json::Value::from(&*name.text).to_string()
}

fn type_of(ty: Type) -> String {
    spell_type(ty, "{\"ptr\": ", "\"", "}")
}

fn array(items: impl Iterator<Item = String>) -> Option<String> {
    let items: Vec<_> = items.collect();
    (!items.is_empty()).then(|| format!("[{}]", items.join(", ")))
}

fn object<const N: usize>(fields: [(&str, Option<String>); N]) -> String {
    let fields =
        fields.into_iter().filter_map(|(key, value)| Some(format!("\"{key}\": {}", value?)));
    format!("{{{}}}", fields.collect::<Vec<_>>().join(", "))
}
