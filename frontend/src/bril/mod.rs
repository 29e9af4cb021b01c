//! Bril, the public teaching IR. Its text and JSON forms share one syntax tree, in both directions.

mod export;
mod import;
mod json;
mod opcodes;
mod text;

use weir_ir::{Program, Span, Type};

use crate::Diagnostic;
use crate::listing::{Ident, Listing};

struct Function<'a> {
    name: Ident<'a>,
    params: Vec<(Ident<'a>, Type)>,
    result: Option<Type>,
    code: Vec<Code<'a>>,
    end: Span,
}

enum Code<'a> {
    Label(Ident<'a>),
    Instr(Instr<'a>),
}

#[derive(Default)]
struct Instr<'a> {
    op: std::borrow::Cow<'a, str>,
    dest: Option<Ident<'a>>,
    ty: Option<Type>,
    args: Vec<Ident<'a>>,
    funcs: Vec<Ident<'a>>,
    labels: Vec<Ident<'a>>,
    value: Option<Literal>,
    span: Span,
}

enum Literal {
    /// The digits as written, since the instruction's type decides how to read them.
    Number(String),
    Bool(bool),
    Char(char),
}

pub(crate) fn read_text(text: &str) -> Result<Listing<'_>, Vec<Diagnostic>> {
    import::listing(text::read(text)?)
}

pub(crate) fn read_json(text: &str) -> Result<Listing<'_>, Vec<Diagnostic>> {
    import::listing(json::read(text).map_err(|error| vec![error])?)
}

/// The program in Bril's text form, or an error naming what Bril cannot express.
pub fn write_bril_text(program: &Program) -> Result<String, Diagnostic> {
    export::functions(program).map(|functions| text::write(&functions))
}

/// The program in Bril's JSON form, or an error naming what Bril cannot express.
pub fn write_bril_json(program: &Program) -> Result<String, Diagnostic> {
    export::functions(program).map(|functions| json::write(&functions))
}

fn unsupported(feature: &str, span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("Bril's {feature} is not supported")).help(
        "Weir reads core Bril with float, memory, char, bitcast, \
             and SSA's `set`, `get` and `undef`",
    )
}

fn scalar_type(name: &str, span: Span) -> Result<Type, Diagnostic> {
    Type::named(name).ok_or_else(|| match name {
        "any" => unsupported("dynamic type `any`", span),
        _ => Diagnostic::unknown("type", name, span, ["int", "float", "bool", "char", "ptr"]),
    })
}

/// Spells `ty` with `open` and `close` around each pointer's element, and `quote` around the
/// scalar.
fn spell_type(ty: Type, open: &str, quote: &str, close: &str) -> String {
    match ty.element() {
        Some(element) => format!("{open}{}{close}", spell_type(element, open, quote, close)),
        None => format!("{quote}{ty}{quote}"),
    }
}
