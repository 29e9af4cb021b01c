//! Finds the first pass that changed a program's behaviour, by running it after each one.

use weir_difftest::strict::Rules;
use weir_ir::{FuncId, Printer, Program};
use weir_opt::Lowered;

use super::run::{Engine, Run, Runner, Side, Sources};
use crate::{Optimizer, RunError, Step};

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
    rules: Rules,
    runner: &Runner<'_>,
) -> Option<Culprit> {
    let reference = runner.interpret(program, Side::Before).ok()?;
    let is_wrong = |run: Result<Run, RunError>| {
        // A pass that gets the program under a limit has done no wrong.
        let test = if reference.ending.is_limit() { Run::contradicts } else { Run::differs_from };
        run.is_ok_and(|run| test(&run, &reference, Sources::Same))
    };
    let interpret = |program: &Program| {
        let mut run = runner.interpret(program, Side::After)?;
        runner.hold_to(rules, program, &mut run);
        Ok(run)
    };
    let mut before = program.clone();
    let mut culprit = None;
    let mut watch = |step: Step<'_>| {
        if culprit.is_some() || *step.program == before {
            return;
        }
        let is_step_wrong = match engine {
            Engine::Interpreter => is_wrong(interpret(step.program)),
            Engine::Jit => Lowered::after(&step)
                .is_some_and(|lowered| is_wrong(runner.run_natively(&lowered, Side::After))),
        };
        if is_step_wrong {
            let can_mix = |mixed: &Program| is_wrong(interpret(mixed));
            culprit = suspect(&before, step.program, can_mix)
                .map(|id| describe(step.pass, &before, step.program, id));
        }
        before.clone_from(step.program);
    };
    // A failure later in the pipeline takes nothing from what was found.
    let _failure = match engine {
        Engine::Interpreter => optimizer.optimize_watched(program, watch).err(),
        Engine::Jit => optimizer.lower(program, &mut watch).err(),
    };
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
    if before.functions.len() == after.functions.len() {
        let mut mixed = before.clone();
        for &id in &changed {
            mixed.functions[id].clone_from(&after.functions[id]);
            if is_wrong(&mixed) {
                return Some(id);
            }
        }
    }
    changed.first().copied()
}

fn describe(pass: &'static str, before: &Program, after: &Program, id: FuncId) -> Culprit {
    let function = after.functions[id].name.to_string();
    let text = |program: &Program| {
        program
            .find(&function)
            .map(|id| Printer::stable(program, &program.functions[id]).to_string())
            .unwrap_or_default()
    };
    let old = text(before);
    let new = text(after);
    let diff = similar::TextDiff::from_lines(&old, &new)
        .unified_diff()
        .header("before", &format!("after {pass}"))
        .to_string();
    Culprit { pass, function, diff }
}
