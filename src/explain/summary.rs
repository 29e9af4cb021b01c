//! The page's summary: whether the runs agree, the figures, and what each pass saved.

use serde_json::{Value as Json, json};
use weir::ir::Program;
use weir::{CompareOptions, Engine, Error, Optimizer, Run, Verdict};

use super::Recorder;

pub(super) fn record(
    recorder: &Recorder<'_>,
    program: &Program,
    optimizer: &Optimizer,
    runs_each_pass: bool,
) -> Result<Json, Error> {
    let mut sizes = vec![("", program.size() as u64)];
    let optimized = optimizer.optimize_watched(program, |step| {
        sizes.extend(
            (step.has_changed && !runs_each_pass)
                .then(|| step.finished())
                .flatten()
                .map(|finished| (step.pass, finished.size() as u64)),
        );
    })?;
    let mut figures =
        vec![json!(["Instructions in the program", program.size(), optimized.size()])];
    let (mut verdict, mut account) = (
        "not run",
        "No arguments were given for main, so there are no run-time figures.".to_owned(),
    );
    if let Some(args) = recorder.args {
        let mut options = CompareOptions::default();
        (options.limits, options.per_pass) = (recorder.limits, runs_each_pass);
        let comparison = weir::compare(program, optimizer, args, &options)?;
        account = crate::report::account(&comparison, [recorder.source; 2]);
        let milliseconds = |run: &Run| json!((run.time.as_secs_f64() * 1e6).round() / 1e3);
        let mut figure = |name: &str, engine: Engine, measure: &dyn Fn(&Run) -> Json| {
            let runs: Vec<Json> = comparison
                .runs
                .iter()
                .filter(|run| run.engine == engine && !run.ending.is_limit())
                .map(measure)
                .collect();
            figures.extend((runs.len() == 2).then(|| json!([name, runs[0], runs[1]])));
        };
        figure("Instructions executed", Engine::Interpreter, &|run| json!(run.steps));
        figure("Interpreter, ms", Engine::Interpreter, &milliseconds);
        figure("Native code, ms", Engine::Jit, &milliseconds);
        verdict = match comparison.verdict {
            Verdict::Agree => "agree",
            Verdict::Differ(_) if !comparison.runs[0].ending.is_limit() => "differ",
            _ => {
                account = format!(
                    "The run was cut short by a limit, \
                     so the counts cover only its start. `--max-steps` is {}.",
                    recorder.limits.max_steps
                );
                "unknown"
            }
        };
        if runs_each_pass {
            sizes = [("", comparison.runs[0].steps.unwrap_or_default())]
                .into_iter()
                .chain(comparison.savings.iter().map(|saving| (saving.pass, saving.steps)))
                .collect();
        }
    }
    let savings: Vec<Json> = sizes
        .windows(2)
        .map(|pair| json!([pair[1].0, pair[0].1 as i64 - pair[1].1 as i64]))
        .collect();
    let unit = if runs_each_pass { "executed instructions" } else { "instructions in the program" };
    Ok(json!({
        "verdict": verdict,
        "account": account,
        "figures": figures,
        "unit": unit,
        "savings": savings,
    }))
}
