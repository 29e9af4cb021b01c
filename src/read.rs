//! From source text to a verified program, and the warnings about it.

use weir_analysis::{UnassignedReads, UndefCopy};
use weir_frontend::Read;
use weir_ir::{Function, Op, Program, Span};

use crate::{Diagnostic, Error, Format, Source};

const MIB: usize = 1 << 20;

/// Reads a program in any input format, and verifies it.
pub fn compile(source: &Source) -> Result<Program, Error> {
    parse(source).map(|parsed| parsed.program)
}

/// Like [`compile`], and also gives the warnings in the order of the text.
pub fn compile_with_warnings(source: &Source) -> Result<(Program, Vec<Diagnostic>), Error> {
    let parsed = parse(source)?;
    let functions = parsed.program.functions.iter();
    // In the language, `let y = x;` is a use like any other, and the best place for the warning.
    let copy = if source.format() == Format::Weir { UndefCopy::Reads } else { UndefCopy::HandsOn };
    let mut warnings: Vec<_> =
        functions.flat_map(|(id, func)| unassigned_reads(func, &parsed.reads[id], copy)).collect();
    warnings.extend(parsed.warnings);
    warnings.extend(guessed_text(source, &parsed.program));
    warnings.sort_by_key(|warning| warning.span);
    Ok((parsed.program, warnings))
}

fn parse(source: &Source) -> Result<weir_frontend::Parsed, Error> {
    if source.text().len() > Source::MAX_SIZE {
        let message =
            format!("the file is larger than the limit of {} MiB", Source::MAX_SIZE / MIB);
        return Err(Error::Rejected(vec![Diagnostic::error(Span::default(), message)]));
    }
    weir_frontend::read(source).map_err(Error::Rejected)
}

fn unassigned_reads(func: &Function, reads: &[Read], copy: UndefCopy) -> Vec<Diagnostic> {
    let Some(mut analysis) = UnassignedReads::new(func, copy) else { return Vec::new() };
    let mut warnings = Vec::new();
    for read in reads {
        if analysis.may_lack_value(read.var, read.block, read.index) {
            let name = func.vars[read.var].name.as_deref().unwrap_or_default();
            let message = format!("`{name}` may be read before it is assigned");
            let is_struct = func.type_of(read.var).is_struct();
            let label = if is_struct { "it then holds `null`" } else { "it then holds zero" };
            warnings.push(Diagnostic::warning(read.span, message).label(label));
        }
    }
    warnings
}

/// A code page is a guess. That only matters where the guessed characters can be printed.
fn guessed_text(source: &Source, program: &Program) -> Option<Diagnostic> {
    let mut insts =
        program.functions.values().flat_map(Function::insts).filter(|_| source.guessed_encoding());
    let is_affected = |value: weir_ir::Value| {
        program.string(value).is_some_and(|text| !text.is_ascii())
            || value.as_char().is_some_and(|c| !c.is_ascii())
    };
    let inst = insts.find(|inst| match inst.op {
        Op::Table(table) => !program[table].to_string().is_ascii(),
        _ => inst.args.iter().filter_map(|arg| arg.constant()).any(is_affected),
    })?;
    Some(
        Diagnostic::warning(
            inst.span,
            "the file is not UTF-8, so this text was read as Windows-1252",
        )
        .help("save the file as UTF-8"),
    )
}
