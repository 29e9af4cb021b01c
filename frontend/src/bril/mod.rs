//! Bril, the public teaching IR. Its text and JSON forms share one syntax tree, in both directions.

mod export;
mod import;
mod json;
mod opcodes;
mod refusal;
mod text;
mod verbatim;

use smol_str::SmolStr;
use weir_ir::{Program, Span, Type};

use crate::Diagnostic;
use crate::listing::{Ident, Item, Listing};

struct Function {
    name: Ident,
    params: Vec<(Ident, Type)>,
    result: Option<Type>,
    code: Vec<Code>,
    end: Span,
}

enum Code {
    Label(Ident),
    Instr(Instr),
}

#[derive(Default)]
struct Instr {
    op: SmolStr,
    dest: Option<Ident>,
    ty: Option<Type>,
    args: Vec<Ident>,
    funcs: Vec<Ident>,
    labels: Vec<Ident>,
    value: Option<Literal>,
    span: Span,
}

enum Literal {
    /// The digits as written, since the instruction's type decides how to read them.
    Number(String),
    Bool(bool),
    Char(char),
}

pub(crate) fn read_text(text: &str) -> Result<Listing, Vec<Diagnostic>> {
    import::listing(text::read(text)?)
}

pub(crate) fn read_json(text: &str) -> Result<Listing, Vec<Diagnostic>> {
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

pub(crate) fn listing_of(program: &Program) -> Result<Listing, Diagnostic> {
    import::listing(export::functions(program)?).map_err(|mut errors| errors.remove(0))
}

pub(crate) fn listing_as_text(listing: &Listing) -> String {
    text::write(&verbatim::functions(listing))
}

pub(crate) fn listing_as_json(listing: &Listing) -> String {
    json::write(&verbatim::functions(listing))
}

pub(crate) fn item_as_text(item: &Item) -> String {
    text::line(&verbatim::code(item))
}

fn unsupported(feature: &str, span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("Bril's {feature} is not supported")).help(
        "Weir reads core Bril with float, memory, char, bitcast, \
             and SSA's `set`, `get`, `phi` and `undef`",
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
