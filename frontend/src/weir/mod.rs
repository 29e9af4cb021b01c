//! The Weir language: tokens, syntax tree, typed tree, IR.

mod ast;
mod check;
mod context;
mod habits;
mod lexer;
mod lower;
mod parser;
mod start;
mod typed;

use weir_ir::{Dialect, Program};

use crate::{Diagnostic, Parsed};

pub(crate) fn read(text: &str) -> Result<Parsed, Vec<Diagnostic>> {
    let file = parser::parse(text)?;
    let mut parsed = Parsed::new(Program::new(Dialect::Weir));
    let mut checker = check::Checker::new(&file, &mut parsed.program);
    let initializer = checker.define_globals(&file.globals);
    let mut bodies: Vec<_> =
        file.functions.iter().filter_map(|function| checker.function(function)).collect();
    if let Some(initializer) = initializer {
        if checker.calls_main {
            start::separate_from_main(&mut bodies);
        }
        start::initialize_first(&mut bodies, initializer);
    }
    let mut functions = Vec::new();
    for body in bodies {
        match lower::lower(body, checker.program) {
            Ok(lowered) => functions.push(lowered),
            Err(error) => checker.errors.push(error),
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
