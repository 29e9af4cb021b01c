//! Text to IR and back: the Weir language, three-address code, Bril, and bare graphs in DOT.

mod bril;
mod cursor;
mod diagnostic;
mod dot;
mod encoding;
mod format;
mod fragment;
pub mod listing;
mod literal;
mod lookalikes;
mod render;
mod source;
mod tac;
mod weir;

pub use bril::{write_bril_json, write_bril_text};
pub use diagnostic::{Diagnostic, Severity, closest};
pub use dot::{BareGraph, BareNode, read_dot};
pub use format::Format;
pub use fragment::statement_name;
pub use source::{Position, Source};

use weir_ir::{Block, FuncId, Program, SecondaryMap, Span, Var};

use fragment::Purpose;
use listing::Typing;

/// How deep brackets, blocks and operators may nest. It bounds the recursion of every reader.
pub const MAX_NESTING: usize = 256;

/// A verified program, and where its source reads variables.
pub struct Parsed {
    pub program: Program,
    pub reads: SecondaryMap<FuncId, Vec<Read>>,
    /// Those that need no analysis.
    pub warnings: Vec<Diagnostic>,
}

impl Parsed {
    fn new(program: Program) -> Parsed {
        Parsed { program, reads: SecondaryMap::new(), warnings: Vec::new() }
    }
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
    let purpose = Purpose::Optimization { live_out: source.live_out() };
    verified(unverified(source, purpose, Typing::Checked))
}

/// Reads what an analysis needs: a flow graph with instructions, which need not be a valid program.
/// Also gives the rules that it breaks, as warnings. A fragment gets nothing added to it.
pub fn read_for_analysis(source: &Source) -> Result<(Program, Vec<Diagnostic>), Vec<Diagnostic>> {
    let errors = match verified(unverified(source, Purpose::Analysis, Typing::Checked)) {
        Ok(parsed) => return Ok((parsed.program, parsed.warnings)),
        Err(errors) => errors,
    };
    let Parsed { program, .. } =
        unverified(source, Purpose::Analysis, Typing::Lenient).map_err(in_order)?;
    if program.functions.is_empty() {
        return Err(errors);
    }
    cursor::conclude(Ok(()), listing::misshapen(&program))?;
    let warnings =
        errors.into_iter().map(|error| Diagnostic { severity: Severity::Warning, ..error });
    Ok((program, warnings.collect()))
}

/// Whether `source` is three-address code with no `fn` around it.
pub fn is_fragment(source: &Source) -> bool {
    source.format() == Format::Tac && fragment::starts_bare(source.text())
}

fn unverified(
    source: &Source,
    purpose: Purpose<'_>,
    typing: Typing,
) -> Result<Parsed, Vec<Diagnostic>> {
    let text = source.text();
    let listing = match source.format() {
        Format::Weir => return weir::read(text),
        Format::Tac if is_fragment(source) => {
            let program = fragment::read(text, purpose).map_err(|errors| {
                fragment::refuse_foreign(text).map_or(errors, |error| vec![error])
            })?;
            let warnings = lookalikes::in_fragment(&program);
            return Ok(Parsed { warnings, ..Parsed::new(program) });
        }
        Format::Tac => tac::read(text)?,
        Format::Bril => bril::read_text(text)?,
        Format::BrilJson => bril::read_json(text)?,
        Format::Dot => {
            let error = at_start("this is a bare graph, with no code");
            return Err(vec![error.help("`weir analyze` and `weir explain` work on graphs")]);
        }
    };
    let warnings = lookalikes::in_functions(&listing);
    Ok(Parsed { warnings, ..listing::resolve(listing, typing)? })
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
    verified.map_err(in_order)
}

fn in_order(mut errors: Vec<Diagnostic>) -> Vec<Diagnostic> {
    errors.sort_by_key(|error| error.span.start);
    errors
}
