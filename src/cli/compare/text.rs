//! Comparisons as tables for people.

use weir::{Comparison, Verdict};
use weir_report::Table;

use super::entry::{Entry, geometric_means, ratio};

pub(super) fn details(entry: &Entry) -> String {
    let Ok((comparison, account)) = &entry.outcome else { return String::new() };
    let names = [
        ("static instructions", 0),
        ("executed instructions", 0),
        ("interpreter, ms", 3),
        ("native code, ms", 3),
    ];
    let row = |((name, digits), pair): ((&str, usize), Option<[f64; 2]>)| {
        pair.map(|pair| {
            vec![
                name.to_owned(),
                format!("{:.digits$}", pair[0]),
                format!("{:.digits$}", pair[1]),
                format!("{:.2}", ratio(pair)),
            ]
        })
    };
    let table = Table::new(
        ["", "before", "after", "ratio"],
        names.into_iter().zip(entry.measures()).filter_map(row),
    );
    let savings = if comparison.savings.is_empty() {
        String::new()
    } else {
        format!("{}\n", savings(comparison))
    };
    format!("{table}\n{savings}{account}")
}

fn savings(comparison: &Comparison) -> Table {
    let mut steps = comparison.runs[0].steps.unwrap_or_default();
    let mut rows = Vec::new();
    for saving in &comparison.savings {
        let saved = i128::from(steps) - i128::from(saving.steps);
        steps = saving.steps;
        rows.push(vec![
            saving.pass.to_owned(),
            saving.size.to_string(),
            saving.steps.to_string(),
            saved.to_string(),
        ]);
    }
    Table::new(["after pass", "static", "executed", "saved"], rows)
}

pub(super) fn overview(entries: &[Entry]) -> String {
    let row = |name: &str, status: &str, ratios: [Option<f64>; 4]| {
        let ratios =
            ratios.map(|ratio| ratio.map_or("-".to_owned(), |ratio| format!("{ratio:.2}")));
        [name.to_owned(), status.to_owned()].into_iter().chain(ratios).collect()
    };
    let mut text = String::new();
    for entry in entries {
        match &entry.outcome {
            Ok((comparison, _))
                if comparison.verdict != Verdict::Agree || !comparison.savings.is_empty() =>
            {
                text += &format!("{}\n{}\n", entry.file, details(entry))
            }
            _ => {}
        }
    }
    let rows = entries.iter().map(|entry| {
        row(&entry.file, entry.status(), entry.measures().map(|pair| pair.map(ratio)))
    });
    let agreeing = format!(
        "{} of {} agree",
        entries.iter().filter(|entry| entry.status() == "agree").count(),
        entries.len()
    );
    let table = Table::new(
        ["after / before", "result", "static", "executed", "interp", "jit"],
        rows.chain([row("geometric mean", &agreeing, geometric_means(entries))]),
    );
    format!("{text}{table}")
}
