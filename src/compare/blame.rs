//! Finds the first pass that changed a program's behaviour, by running it after each one.

use weir_ir::{FuncId, Printer, Program};
use weir_opt::Target;

use super::run::{Engine, Run, Runner};
use crate::Optimizer;

/// The step of a pipeline that went wrong.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Culprit {
    /// The first pass after which the program behaves differently.
    pub pass: &'static str,
    /// The first function whose change is enough for that.
    pub function: String,
    /// What the pass did to that function, as a unified diff.
    pub diff: String,
}

pub(super) fn find(
    program: &Program,
    optimizer: &Optimizer,
    engine: Engine,
    runner: &Runner<'_>,
) -> Option<Culprit> {
    let reference = runner.run(program, Engine::Interpreter, false).ok()?;
    let is_wrong = |program: &Program, engine: Engine| {
        // A pass that gets the program under a limit has done no wrong.
        let test = if reference.ending.is_limit() { Run::contradicts } else { Run::differs_from };
        runner.run(program, engine, true).is_ok_and(|run| test(&run, &reference, true))
    };
    let (mut before, mut culprit) = (program.clone(), None);
    let target = if engine == Engine::Jit { Target::Native } else { Target::Portable };
    let _ = optimizer.run(program, target, &mut |step| {
        if culprit.is_some() || *step.program == before {
            return;
        }
        let is_step_wrong = match engine {
            Engine::Interpreter => is_wrong(step.program, engine),
            Engine::Jit => step.finished().is_some_and(|finished| is_wrong(&finished, engine)),
        };
        if is_step_wrong {
            let can_mix = |mixed: &Program| {
                weir_ir::verify(mixed).is_ok() && is_wrong(mixed, Engine::Interpreter)
            };
            culprit = suspect(&before, step.program, can_mix)
                .map(|id| describe(step.pass, &before, step.program, id));
        }
        before.clone_from(step.program);
    });
    culprit
}

/// Takes over the changed functions one at a time, until the program goes wrong.
fn suspect(
    before: &Program,
    after: &Program,
    is_wrong: impl Fn(&Program) -> bool,
) -> Option<FuncId> {
    let changed: Vec<FuncId> = after
        .functions
        .keys()
        .filter(|&id| before.functions.get(id) != Some(&after.functions[id]))
        .collect();
    let mut mixed = before.clone();
    let guilty = changed
        .iter()
        .copied()
        .take_while(|_| before.functions.len() == after.functions.len())
        .find(|&id| {
            mixed.functions[id].clone_from(&after.functions[id]);
            is_wrong(&mixed)
        });
    guilty.or(changed.first().copied())
}

fn describe(pass: &'static str, before: &Program, after: &Program, id: FuncId) -> Culprit {
    let function = after.functions[id].name.to_string();
    let text = |program: &Program| {
        program
            .find(&function)
            .map(|id| Printer::stable(program, &program.functions[id]).to_string())
            .unwrap_or_default()
    };
    let (old, new) = (text(before), text(after));
    let diff = similar::TextDiff::from_lines(&old, &new)
        .unified_diff()
        .header("before", &format!("after {pass}"))
        .to_string();
    Culprit { pass, function, diff }
}
