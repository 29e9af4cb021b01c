//! Comparisons as JSON and CSV.

use serde_json::{Value, json};
use weir::{Culprit, Saving};

use super::entry::{Entry, MEASURES, geometric_means};

pub(super) fn json(entries: &[Entry]) -> String {
    let program = |entry: &Entry| {
        let mut fields = json!({ "file": entry.file, "result": entry.status() });
        for (index, (name, pair)) in MEASURES.into_iter().zip(entry.measures()).enumerate() {
            let number = |value: f64| if index < 2 { json!(value as u64) } else { json!(value) };
            fields[name] = pair.map_or(
                Value::Null,
                |[before, after]| json!({ "before": number(before), "after": number(after) }),
            );
        }
        match &entry.outcome {
            Err(error) => fields["message"] = json!(error),
            Ok((comparison, account)) => {
                fields["message"] = json!(account);
                fields["culprit"] = json!(comparison.culprit.as_ref().map(culprit));
                fields["passes"] = comparison.savings.iter().map(saving).collect();
            }
        }
        fields
    };
    let means: serde_json::Map<_, _> = MEASURES
        .into_iter()
        .zip(geometric_means(entries))
        .map(|(name, mean)| (name.to_owned(), json!(mean)))
        .collect();
    let programs: Vec<Value> = entries.iter().map(program).collect();
    format!("{:#}\n", json!({ "programs": programs, "geometric_means": means }))
}

fn culprit(culprit: &Culprit) -> Value {
    json!({ "pass": culprit.pass, "function": culprit.function, "diff": culprit.diff })
}

fn saving(saving: &Saving) -> Value {
    json!({ "pass": saving.pass, "static": saving.size, "executed": saving.steps })
}

/// One row for each program, and after it one for each pass that was measured.
pub(super) fn csv(entries: &[Entry]) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let mut write = |first: [&str; 3], numbers: Vec<String>| {
        let record = first.map(str::to_owned).into_iter().chain(numbers);
        writer.write_record(record).expect("every row has the same length, and goes to memory");
    };
    write(
        ["file", "result", "pass"],
        MEASURES
            .iter()
            .flat_map(|name| ["before", "after"].map(|side| format!("{name}_{side}")))
            .collect(),
    );
    let cells = |measures: [Option<[f64; 2]>; 4]| {
        measures
            .into_iter()
            .flat_map(|pair| {
                pair.map(|pair| pair.map(|value| value.to_string())).unwrap_or_default()
            })
            .collect()
    };
    for entry in entries {
        // A spreadsheet would run a name that starts like a formula.
        let file = format!(
            "{}{}",
            if entry.file.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" },
            entry.file
        );
        write([&file, entry.status(), ""], cells(entry.measures()));
        let Ok((comparison, _)) = &entry.outcome else { continue };
        let [mut size, _] = comparison.sizes;
        let mut steps = comparison.runs[0].steps.unwrap_or_default();
        for saving in &comparison.savings {
            let sizes = [size as f64, saving.size as f64];
            let executed = [steps as f64, saving.steps as f64];
            write(
                [&file, entry.status(), saving.pass],
                cells([Some(sizes), Some(executed), None, None]),
            );
            size = saving.size;
            steps = saving.steps;
        }
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}
