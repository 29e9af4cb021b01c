//! Comparisons as text, JSON and CSV.

use serde_json::{Value, json};
use weir::{Comparison, Ending, Engine, Run, Source, Verdict};

use crate::report::Table;

const MEASURES: [&str; 4] = ["static", "executed", "interp_ms", "jit_ms"];
/// The most characters shown of a line that differs.
const LONGEST_LINE: usize = 200;

/// One program's comparison with its account, or the error that prevented it.
pub(super) struct Entry {
    pub(super) file: String,
    pub(super) outcome: Result<(Comparison, String), String>,
}

impl Entry {
    fn status(&self) -> &'static str {
        match self.outcome.as_ref().map(|(comparison, _)| &comparison.verdict) {
            Ok(Verdict::Agree) => "agree",
            Ok(Verdict::Unknown) => "unknown",
            Ok(Verdict::Differ(_)) => "differ",
            Err(_) => "error",
        }
    }

    /// Each of [`MEASURES`] before and after.
    fn measures(&self) -> [Option<[f64; 2]>; 4] {
        let Ok((comparison, _)) = &self.outcome else { return [None; 4] };
        let both = |engine: Engine, measure: fn(&Run) -> f64| {
            let runs = comparison.runs.iter().filter(|run| run.engine == engine);
            runs.map(measure).collect::<Vec<_>>().try_into().ok()
        };
        let milliseconds = |run: &Run| run.time.as_nanos() as f64 / 1e6;
        let steps = both(Engine::Interpreter, |run| run.steps.unwrap_or_default() as f64);
        [
            Some(comparison.sizes.map(|size| size as f64)),
            steps,
            both(Engine::Interpreter, milliseconds),
            both(Engine::Jit, milliseconds),
        ]
    }
}

fn ratio([before, after]: [f64; 2]) -> f64 {
    if before > 0.0 && after > 0.0 { after / before } else { after.max(1.0) / before.max(1.0) }
}

fn geometric_means(entries: &[Entry]) -> [Option<f64>; 4] {
    std::array::from_fn(|index| {
        let agreeing = entries.iter().filter(|entry| entry.status() == "agree");
        let logs: Vec<f64> = agreeing
            .filter_map(|entry| entry.measures()[index])
            .map(|pair| ratio(pair).ln())
            .collect();
        (!logs.is_empty()).then(|| (logs.iter().sum::<f64>() / logs.len() as f64).exp())
    })
}

/// The verdict in words, with the first difference and the pass to blame.
pub(crate) fn account(comparison: &Comparison, sources: [&Source; 2]) -> String {
    let ending = |run: &Run| match run.ending {
        Ending::Trapped(trap) => {
            format!("{trap} at {}", sources[usize::from(run.is_optimized)].locate(trap.span))
        }
        Ending::OutputLimit => {
            format!("the limit of {} MiB on captured output", run.output.len() >> 20)
        }
        _ => "a normal end".to_owned(),
    };
    let name = |run: &Run| {
        format!(
            "{}, {}",
            if run.is_optimized { "after" } else { "before" },
            if run.engine == Engine::Jit { "jit" } else { "interp" }
        )
    };
    let runs = &comparison.runs;
    let pair = match comparison.verdict {
        Verdict::Unknown => {
            return format!(
                "Nothing is known: every run hit a limit, the first {}.\n",
                ending(&runs[0])
            );
        }
        Verdict::Agree => {
            let (cut, whole): (Vec<_>, Vec<_>) = runs.iter().partition(|run| run.ending.is_limit());
            let lines = whole[0].output.iter().filter(|&&byte| byte == b'\n').count();
            let notes: String = cut
                .iter()
                .map(|run| format!("The run {} agrees until {}.\n", name(run), ending(run)))
                .collect();
            return format!(
                "The runs agree: {lines} line{} of output, then {}.\n{notes}",
                if lines == 1 { "" } else { "s" },
                ending(whole[0])
            );
        }
        Verdict::Differ(pair) => pair.map(|index| &runs[index]),
    };
    let lines = pair.map(|run| run.output.split_inclusive(|&byte| byte == b'\n'));
    let same = lines[0].clone().zip(lines[1].clone()).take_while(|(a, b)| a == b).count();
    let mut text = match pair[0].output == pair[1].output {
        true => "The runs differ in how they end:\n".to_owned(),
        false => format!("The runs differ at line {} of the output:\n", same + 1),
    };
    for (run, mut lines) in pair.into_iter().zip(lines) {
        let line = lines.nth(same).map(|line| {
            String::from_utf8_lossy(line)
                .trim_end_matches('\n')
                .chars()
                .take(LONGEST_LINE)
                .collect()
        });
        text += &format!(
            "  {:16}{}\n",
            name(run) + ":",
            line.unwrap_or_else(|| format!("({})", ending(run)))
        );
    }
    if let Some(culprit) = &comparison.culprit {
        text += &format!(
            "\nThe behaviour first changes with pass `{}`, in function `{}`:\n{}",
            culprit.pass, culprit.function, culprit.diff
        );
    }
    text
}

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
    let rows = comparison.savings.iter().map(|saving| {
        let saved =
            i128::from(std::mem::replace(&mut steps, saving.steps)) - i128::from(saving.steps);
        vec![
            saving.pass.to_owned(),
            saving.size.to_string(),
            saving.steps.to_string(),
            saved.to_string(),
        ]
    });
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
                fields["culprit"] = json!(comparison.culprit.as_ref().map(
                    |it| json!({ "pass": it.pass, "function": it.function, "diff": it.diff })
                ));
                fields["passes"] = comparison
                    .savings
                    .iter()
                    .map(|it| json!({ "pass": it.pass, "static": it.size, "executed": it.steps }))
                    .collect();
            }
        }
        fields
    };
    let means: serde_json::Map<_, _> = MEASURES
        .into_iter()
        .zip(geometric_means(entries))
        .map(|(name, mean)| (name.to_owned(), json!(mean)))
        .collect();
    format!(
        "{:#}\n",
        json!({ "programs": entries.iter().map(program).collect::<Vec<_>>(), "geometric_means": means })
    )
}

/// One row for each program, and after it one for each pass that was measured.
pub(super) fn csv(entries: &[Entry]) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let mut write = |first: [&str; 3], numbers: Vec<String>| {
        _ = writer.write_record(first.map(str::to_owned).into_iter().chain(numbers))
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
        let [mut size, mut steps] =
            [0, 1].map(|index| entry.measures()[index].unwrap_or_default()[0]);
        for saving in entry.outcome.iter().flat_map(|(comparison, _)| &comparison.savings) {
            let change = |old: &mut f64, new: f64| Some([std::mem::replace(old, new), new]);
            write(
                [&file, entry.status(), saving.pass],
                cells([
                    change(&mut size, saving.size as f64),
                    change(&mut steps, saving.steps as f64),
                    None,
                    None,
                ]),
            );
        }
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}
