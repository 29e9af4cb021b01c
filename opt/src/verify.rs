//! Checks on what a pass has left behind.

use weir_analysis::{Occurrences, Shape, ssa_violations};
use weir_ir::{Block, Function, Names, Program, Span, VerifyError};

use crate::context::Context;
use crate::failure::{BrokenPass, Fault};

/// Checks types, and SSA form if the program is meant to be in it.
pub(crate) fn verify_result(program: &Program, cx: &Context<'_>) -> Result<(), BrokenPass> {
    let pass = cx.turn.pass;
    let outcome = if cx.turn.is_built_in && cx.is_native() {
        weir_ir::verify_machine(program)
    } else {
        weir_ir::verify(program)
    };
    outcome.map_err(|errors| blame(pass, errors))?;
    if cx.is_ssa {
        for func in program.functions.values() {
            if let Some(message) = ssa_fault(func) {
                return Err(BrokenPass { pass, message, span: func.span, fault: Fault::InvalidIr });
            }
        }
    }
    Ok(())
}

/// Checks that whatever the pass says it has left alone is as it was `before`. The manager relies
/// on that when it skips a pass that has already found nothing.
pub(crate) fn verify_report(
    before: &Program,
    after: &Program,
    has_changed: bool,
    cx: &Context<'_>,
) -> Result<(), BrokenPass> {
    let broken = |message: String, span: Span| {
        Err(BrokenPass { pass: cx.turn.pass, message, span, fault: Fault::UnreportedChange })
    };
    for (id, func) in &after.functions {
        let is_said_to_be_equal = !has_changed || cx.is_settled(id);
        if is_said_to_be_equal && before.functions.get(id) != Some(func) {
            return broken(format!("`{}` is not as it was", func.name), func.span);
        }
    }
    if !has_changed && before != after {
        return broken("the program is not as it was".to_owned(), Span::default());
    }
    Ok(())
}

/// The first of the verifier's errors, as the fault of `pass`.
pub(crate) fn blame(pass: &'static str, mut errors: Vec<VerifyError>) -> BrokenPass {
    let VerifyError { message, span } = errors.swap_remove(0);
    BrokenPass { pass, message, span, fault: Fault::InvalidIr }
}

fn ssa_fault(func: &Function) -> Option<String> {
    let shape = Shape::new(func);
    let name = &func.name;
    if let Some(&var) = ssa_violations(func, &shape, &Occurrences::new(func)).first() {
        return Some(format!("`{}` in `{name}` is not in SSA form", Names::new(func).var(var)));
    }
    if !shape.predecessors(Block::ENTRY).is_empty() {
        return Some(format!("an edge leads to the entry of `{name}`, which SSA form forbids"));
    }
    None
}
