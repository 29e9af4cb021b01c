//! The page's summary: whether the runs agree, the figures, and what each pass saved.

use std::time::Duration;

use serde_json::{Value as Json, json};
use weir_ir::Program;

use super::compiler::after_earlier_passes;
use super::{Compiler, Figure, Measure, Outcome, Saving, Verdict};

const NOT_RUN: &str = "No arguments were given for main, so there are no run-time figures.";

pub(super) fn record<C: Compiler>(
    program: &Program,
    compiler: &C,
    measure: Measure,
) -> Result<Json, C::Error> {
    let mut savings = Vec::new();
    let mut size = program.size();
    for earlier in compiler.earlier_passes() {
        let instructions = size as i64 - earlier.program.size() as i64;
        savings.push(Saving { pass: earlier.pass.clone(), instructions });
        size = earlier.program.size();
    }
    let optimized = compiler.optimize(after_earlier_passes(program, compiler), &mut |step| {
        if step.has_changed
            && measure == Measure::Size
            && let Some(finished) = step.finished()
        {
            let instructions = size as i64 - finished.size() as i64;
            savings.push(Saving { pass: step.pass.to_owned(), instructions });
            size = finished.size();
        }
    })?;
    let mut figures =
        vec![json!(["Instructions in the program", program.size(), optimized.size()])];
    let (verdict, account) = match compiler.compare(measure)? {
        Some(outcome) => {
            figures.extend(run_time_figures(&outcome));
            if measure == Measure::Steps {
                savings = outcome.savings;
            }
            (verdict_name(outcome.verdict), outcome.account)
        }
        None => ("not run", NOT_RUN.to_owned()),
    };
    let savings: Vec<Json> =
        savings.iter().map(|saving| json!([saving.pass, saving.instructions])).collect();
    let unit = match measure {
        Measure::Size => "instructions in the program",
        Measure::Steps => "executed instructions",
    };
    Ok(json!({
        "verdict": verdict,
        "account": account,
        "figures": figures,
        "unit": unit,
        "savings": savings,
    }))
}

fn run_time_figures(outcome: &Outcome) -> Vec<Json> {
    let mut figures = Vec::new();
    if let Some(Figure { before, after }) = outcome.steps {
        figures.push(json!(["Instructions executed", before, after]));
    }
    for (name, time) in
        [("Interpreter, ms", outcome.interpreter_time), ("Native code, ms", outcome.native_time)]
    {
        if let Some(Figure { before, after }) = time {
            figures.push(json!([name, milliseconds(before), milliseconds(after)]));
        }
    }
    figures
}

/// Rounded to a microsecond.
fn milliseconds(time: Duration) -> f64 {
    (time.as_secs_f64() * 1e6).round() / 1e3
}

fn verdict_name(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Agree => "agree",
        Verdict::Differ => "differ",
        Verdict::Unknown => "unknown",
    }
}
