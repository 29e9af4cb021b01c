//! Comparisons as tables for people.

use weir_report::Table;

use super::Subject;
use super::entry::{Entry, geometric_means, ratio};
use crate::cli::trial::{Judgement, Outcome, Saving};

const LAYOUT_NOTE: &str = "\
(final layout) is what the block layout at the end of every pipeline saves by itself.
It turns jumps into falling through, and is part of each later count.

";

/// The name of each measure and then of each yardstick, with the decimals that it is shown to.
const ROWS: [(&str, usize); 6] = [
    ("static instructions", 0),
    ("executed instructions", 0),
    ("interpreter, ms", 3),
    ("native code, ms", 3),
    ("executed with Weir's -O1", 0),
    ("executed with Weir's -O2", 0),
];

pub(super) fn details(entry: &Entry) -> String {
    let Ok(judgement) = &entry.judgement else { return String::new() };
    let pairs = entry.measures().into_iter().chain(entry.yardstick_measures());
    let mut rows = Vec::new();
    for ((name, digits), pair) in ROWS.into_iter().zip(pairs) {
        if let Some(pair @ [before, after]) = pair {
            rows.push(vec![
                name.to_owned(),
                format!("{before:.digits$}"),
                format!("{after:.digits$}"),
                format!("{:.2}", ratio(pair)),
            ]);
        }
    }
    let mut text = String::new();
    if !rows.is_empty() {
        text += &format!("{}\n", Table::new(["", "before", "after", "ratio"], rows));
    }
    if !judgement.savings.is_empty() {
        text += &format!("{}\n", savings(judgement));
        if judgement.savings.iter().any(|saving| saving.pass == "(final layout)") {
            text += LAYOUT_NOTE;
        }
    }
    text + &judgement.account
}

fn savings(judgement: &Judgement) -> Table {
    let mut steps = judgement.before.map_or(0, |before| before.steps);
    let mut rows = Vec::new();
    for Saving { pass, tally } in &judgement.savings {
        let saved = i128::from(steps) - i128::from(tally.steps);
        steps = tally.steps;
        rows.push(vec![pass.clone(), tally.size.to_string(), steps.to_string(), saved.to_string()]);
    }
    Table::new(["after pass", "static", "executed", "saved"], rows)
}

/// The details of each program that has any to tell, and then one row for each.
pub(super) fn overview(entries: &[Entry], subject: Subject) -> String {
    let mut text = String::new();
    for entry in entries {
        if let Ok(judgement) = &entry.judgement
            && (judgement.outcome != Outcome::Agree || !judgement.savings.is_empty())
        {
            text += &format!("{}\n{}\n", entry.file, details(entry));
        }
    }
    let table = match subject {
        Subject::OwnPasses => ratios(entries),
        Subject::Commands => executed_beside_levels(entries),
    };
    format!("{text}{table}")
}

fn ratios(entries: &[Entry]) -> Table {
    let cells = |entry: &Entry| entry.measures().map(|pair| ratio_cell(pair.map(ratio)));
    let means = geometric_means(entries, Entry::measures).map(ratio_cell);
    table(
        ["after / before", "result", "static", "executed", "interp", "jit"],
        entries,
        cells,
        means,
    )
}

/// These runs share the processor, so their times are left out.
fn executed_beside_levels(entries: &[Entry]) -> Table {
    let cells = |entry: &Entry| {
        let judgement = entry.judgement.as_ref().ok();
        let before = judgement.and_then(|judgement| judgement.before).map(|tally| tally.steps);
        // A wrong program's count is no score.
        let right = judgement.filter(|judgement| judgement.outcome == Outcome::Agree);
        let after = right.and_then(|judgement| judgement.after).map(|tally| tally.steps);
        let [first, second] = entry.yardsticks;
        [before, after, first, second]
            .map(|steps| steps.map_or("-".to_owned(), |steps| steps.to_string()))
    };
    let [_, executed, ..] = geometric_means(entries, Entry::measures);
    let [first, second] = geometric_means(entries, Entry::yardstick_measures);
    let means = [executed.map(|_| 1.0), executed, first, second].map(ratio_cell);
    table(["executed", "result", "before", "after", "-O1", "-O2"], entries, cells, means)
}

fn table(
    header: [&str; 6],
    entries: &[Entry],
    cells: impl Fn(&Entry) -> [String; 4],
    means: [String; 4],
) -> Table {
    let row = |name: &str, status: &str, cells: [String; 4]| {
        [name.to_owned(), status.to_owned()].into_iter().chain(cells).collect()
    };
    let agreeing = entries.iter().filter(|entry| entry.outcome() == Some(Outcome::Agree)).count();
    let total = row("geometric mean", &format!("{agreeing} of {} agree", entries.len()), means);
    let rows = entries.iter().map(|entry| row(&entry.file, entry.status(), cells(entry)));
    Table::new(header, rows.chain([total]))
}

fn ratio_cell(ratio: Option<f64>) -> String {
    ratio.map_or("-".to_owned(), |ratio| format!("{ratio:.2}"))
}
