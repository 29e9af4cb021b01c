//! The Weir language: tokens, syntax tree, typed tree, IR.

mod ast;
mod check;
mod habits;
mod lexer;
mod lower;
mod parser;
mod typed;

use weir_ir::{Dialect, Program, SecondaryMap};

use crate::{Diagnostic, Parsed};

pub(crate) fn read(text: &str) -> Result<Parsed, Vec<Diagnostic>> {
    let file = parser::parse(text)?;
    let mut parsed = Parsed { program: Program::new(Dialect::Weir), reads: SecondaryMap::new() };
    let mut checker = check::Checker::new(&file, &mut parsed.program);
    let mut functions = Vec::new();
    for function in &file.functions {
        match checker.function(function).map(|body| lower::lower(body, checker.program)) {
            Some(Ok(lowered)) => functions.push(lowered),
            Some(Err(error)) => checker.errors.push(error),
            None => {}
        }
    }
    if !checker.errors.is_empty() {
        return Err(checker.errors);
    }
    for (function, reads) in functions {
        let id = parsed.program.functions.push(function);
        parsed.reads[id] = reads;
    }
    Ok(parsed)
}

/// Whether `text` follows this grammar.
pub(crate) fn resembles(text: &str) -> bool {
    parser::parse(text).is_ok()
}
