//! From source text to a verified program, and the warnings about it.

use weir_analysis::dataflow::{BitVector, Direction, Step, Stepwise, Unassigned, worklist};
use weir_analysis::graph::{DepthFirst, Graph};
use weir_frontend::Read;
use weir_ir::{Function, Program, Span};

use crate::{Diagnostic, Error, Source};

/// The most bits, blocks times variables, spent on looking for unassigned reads in one function.
const WARNING_BUDGET: usize = 1 << 28;

/// Reads a program in any input format, and verifies it.
pub fn compile(source: &Source) -> Result<Program, Error> {
    parse(source).map(|parsed| parsed.program)
}

/// Like [`compile`], and also gives the warnings in the order of the text.
pub fn compile_with_warnings(source: &Source) -> Result<(Program, Vec<Diagnostic>), Error> {
    let parsed = parse(source)?;
    let functions = parsed.program.functions.iter();
    let mut warnings: Vec<_> =
        functions.flat_map(|(id, func)| unassigned_reads(func, &parsed.reads[id])).collect();
    warnings.extend(guessed_text(source, &parsed.program));
    warnings.sort_by_key(|warning| warning.span);
    Ok((parsed.program, warnings))
}

fn parse(source: &Source) -> Result<weir_frontend::Parsed, Error> {
    if source.text().len() > Source::MAX_SIZE {
        let message =
            format!("the file is larger than the limit of {} MiB", Source::MAX_SIZE >> 20);
        return Err(Error::Rejected(vec![Diagnostic::error(Span::default(), message)]));
    }
    weir_frontend::read(source).map_err(Error::Rejected)
}

/// `reads` are in the order of the text, so those of one block stand together.
fn unassigned_reads(func: &Function, reads: &[Read]) -> Vec<Diagnostic> {
    let mut problem = Unassigned::new(func);
    problem.vars.truncate(WARNING_BUDGET / func.blocks.len());
    if problem.vars.is_empty() {
        return Vec::new();
    }
    let graph = Graph::of(func);
    let (walk, solution) =
        (DepthFirst::new(&graph), worklist(&graph, &BitVector::of(func, &problem)));
    let mut warnings = Vec::new();
    for reads in
        reads.chunk_by(|a, b| a.block == b.block).filter(|reads| walk.reaches(reads[0].block))
    {
        let mut unassigned = solution.at_start(reads[0].block).clone();
        let (mut steps, mut done) = (Step::all(func, reads[0].block, Direction::Forward), 0);
        for read in reads {
            steps
                .by_ref()
                .take(read.index + 1 - done)
                .for_each(|step| problem.step(step, &mut unassigned));
            done = read.index + 1;
            if problem.vars.get_index_of(&read.var).is_some_and(|fact| unassigned.contains(fact)) {
                let name = func.vars[read.var].name.as_deref().unwrap_or_default();
                let warning = Diagnostic::warning(
                    read.span,
                    format!("`{name}` may be read before it is assigned"),
                );
                warnings.push(warning.label("it then holds zero"));
            }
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
    let inst =
        insts.find(|inst| inst.args.iter().filter_map(|arg| arg.constant()).any(is_affected))?;
    Some(
        Diagnostic::warning(
            inst.span,
            "the file is not UTF-8, so this text was read as Windows-1252",
        )
        .help("save the file as UTF-8"),
    )
}
