//! Text to IR and back: the Weir language, three-address code, Bril, and bare graphs in DOT.

mod bril;
mod cursor;
mod diagnostic;
mod dot;
mod encoding;
mod format;
pub mod listing;
mod literal;
mod render;
mod source;
mod tac;
mod weir;

pub use bril::{write_bril_json, write_bril_text};
pub use diagnostic::{Diagnostic, Severity, closest};
pub use dot::{BareGraph, read_dot};
pub use format::Format;
pub use source::{Position, Source};

use weir_ir::{Block, FuncId, Program, SecondaryMap, Span, Var};

/// How deep brackets, blocks and operators may nest. It bounds the recursion of every reader.
pub const MAX_NESTING: usize = 256;

/// A verified program, and where its source reads variables.
pub struct Parsed {
    pub program: Program,
    pub reads: SecondaryMap<FuncId, Vec<Read>>,
}

/// A mention of a variable that reads it, just before instruction `index` of `block`.
#[derive(Clone, Copy, Debug)]
pub struct Read {
    pub var: Var,
    pub block: Block,
    pub index: usize,
    pub span: Span,
}

/// Reads and verifies a program, or reports every error found, in the order of the text.
pub fn read(source: &Source) -> Result<Parsed, Vec<Diagnostic>> {
    let text = source.text();
    verified(match source.format() {
        Format::Weir => weir::read(text),
        Format::Tac => tac::read(text).and_then(listing::resolve),
        Format::Bril => bril::read_text(text).and_then(listing::resolve),
        Format::BrilJson => bril::read_json(text).and_then(listing::resolve),
        Format::Dot => Err(vec![
            at_start("this is a bare graph, with no code").help("`weir analyze` works on graphs"),
        ]),
    })
}

fn at_start(message: &str) -> Diagnostic {
    Diagnostic::error(Span::default(), message)
}

fn verified(parsed: Result<Parsed, Vec<Diagnostic>>) -> Result<Parsed, Vec<Diagnostic>> {
    let verified = parsed.and_then(|parsed| match weir_ir::verify(&parsed.program) {
        Ok(()) if parsed.program.functions.is_empty() => {
            Err(vec![at_start("the file has no functions").help("a program starts at `main`")])
        }
        Ok(()) => Ok(parsed),
        Err(errors) => {
            Err(errors.into_iter().map(|e| Diagnostic::error(e.span, e.message)).collect())
        }
    });
    verified.map_err(|mut errors| {
        errors.sort_by_key(|error| error.span.start);
        errors
    })
}
