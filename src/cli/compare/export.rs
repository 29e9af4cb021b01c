//! Comparisons as JSON and CSV.

use serde_json::{Map, Value, json};
use weir_difftest::{FirstValue, Observation};

use super::Subject;
use super::entry::{Entry, MEASURES, YARDSTICKS, geometric_means};
use crate::cli::chain::Breakdown;
use crate::cli::trial::{Blame, Saving};

/// The columns that follow [`YARDSTICKS`] where there are commands.
const FINDINGS: [&str; 4] = ["culprit", "function", "failure", "message"];

pub(super) fn json(entries: &[Entry], subject: Subject) -> String {
    let named = |(name, mean): (&str, Option<f64>)| (name.to_owned(), json!(mean));
    let mut means: Map<String, Value> =
        MEASURES.into_iter().zip(geometric_means(entries, Entry::measures)).map(named).collect();
    if subject == Subject::Commands {
        let of_levels = geometric_means(entries, Entry::yardstick_measures);
        means.extend(YARDSTICKS.into_iter().zip(of_levels).map(named));
    }
    let programs: Vec<Value> = entries.iter().map(|entry| program(entry, subject)).collect();
    format!("{:#}\n", json!({ "programs": programs, "geometric_means": means }))
}

fn program(entry: &Entry, subject: Subject) -> Value {
    let mut fields = json!({ "file": entry.file, "result": entry.status() });
    for (index, (name, pair)) in MEASURES.into_iter().zip(entry.measures()).enumerate() {
        let number = |value: f64| if index < 2 { json!(value as u64) } else { json!(value) };
        fields[name] = pair.map_or(
            Value::Null,
            |[before, after]| json!({ "before": number(before), "after": number(after) }),
        );
    }
    match &entry.judgement {
        Err(error) => fields["message"] = json!(error),
        Ok(judgement) => {
            fields["message"] = json!(judgement.account);
            fields["culprit"] = json!(judgement.blame.as_ref().map(culprit));
            fields["passes"] = judgement.savings.iter().map(saving).collect();
        }
    }
    if subject == Subject::Commands {
        for (name, steps) in YARDSTICKS.into_iter().zip(entry.yardsticks) {
            fields[name] = json!(steps);
        }
        let breakdown =
            entry.judgement.as_ref().ok().and_then(|judgement| judgement.breakdown.as_ref());
        fields["failure"] = json!(breakdown.map(failure));
    }
    fields
}

fn culprit(blame: &Blame) -> Value {
    json!({
        "pass": blame.pass,
        "function": blame.function,
        "diff": blame.diff,
        "first_value": blame.first_value.as_ref().map(first_value),
    })
}

fn first_value(first: &FirstValue) -> Value {
    let side = |Observation { instruction, variable, value }: &Observation| json!({ "instruction": instruction, "variable": variable, "value": value });
    json!({
        "function": first.function,
        "execution": first.execution,
        "before": side(&first.before),
        "after": side(&first.after),
    })
}

fn failure(Breakdown { command, failure, .. }: &Breakdown) -> Value {
    json!({
        "command": command,
        "kind": failure.kind.name(),
        "message": failure.message,
        "stderr": failure.stderr,
    })
}

fn saving(Saving { pass, tally }: &Saving) -> Value {
    json!({ "pass": pass, "static": tally.size, "executed": tally.steps })
}

/// One row for each program, and after it one for each pass that was measured.
pub(super) fn csv(entries: &[Entry], subject: Subject) -> String {
    let mut header: Vec<String> = ["file", "result", "pass"].map(str::to_owned).into();
    header.extend(
        MEASURES.iter().flat_map(|name| ["before", "after"].map(|side| format!("{name}_{side}"))),
    );
    if subject == Subject::Commands {
        header.extend(YARDSTICKS.into_iter().chain(FINDINGS).map(str::to_owned));
    }
    let width = header.len();
    let mut rows = vec![header];
    for entry in entries {
        let start = |pass: &str| vec![inert(&entry.file), entry.status().to_owned(), inert(pass)];
        let mut row = start("");
        for pair in entry.measures() {
            row.extend(pair.map(|pair| pair.map(|value| value.to_string())).unwrap_or_default());
        }
        row.extend(
            entry.yardsticks.map(|steps| steps.map(|steps| steps.to_string()).unwrap_or_default()),
        );
        row.extend(findings(entry).map(inert));
        rows.push(row);

        let Ok(judgement) = &entry.judgement else { continue };
        let Some(mut before) = judgement.before else { continue };
        for Saving { pass, tally } in &judgement.savings {
            let mut row = start(pass);
            row.extend([before.size, tally.size].map(|size| size.to_string()));
            row.extend([before.steps, tally.steps].map(|steps| steps.to_string()));
            rows.push(row);
            before = *tally;
        }
    }
    let mut writer = csv::Writer::from_writer(Vec::new());
    for mut row in rows {
        row.resize(width, String::new());
        writer.write_record(row).expect("every row has the same length, and goes to memory");
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// The cells under [`FINDINGS`].
fn findings(entry: &Entry) -> [&str; 4] {
    let judgement = match &entry.judgement {
        Ok(judgement) => judgement,
        Err(error) => return ["", "", "", error.trim_end()],
    };
    let message = judgement.account.trim_end();
    match (&judgement.breakdown, &judgement.blame) {
        (Some(breakdown), _) => [&breakdown.command, "", breakdown.failure.kind.name(), message],
        (None, Some(blame)) => [&blame.pass, &blame.function, "", message],
        (None, None) => ["", "", "", message],
    }
}

/// A spreadsheet would run a cell that starts like a formula.
fn inert(text: &str) -> String {
    let is_formula = text.starts_with(['=', '+', '-', '@', '\t', '\r']);
    format!("{}{text}", if is_formula { "'" } else { "" })
}
