//! The page of `weir explain`. The passes and solvers themselves record everything on it, and its
//! script only shows that record.

mod graphs;
mod steppers;
mod summary;
mod timeline;

use indexmap::IndexSet;
use serde_json::{Value as Json, json};
use weir::ir::{FuncId, Profile, Program, Value};
use weir::{Error, Limits, Optimizer, Source};
use weir_backend::Counts;

use crate::picture::{self, escape};
use graphs::Graphs;

const TEMPLATE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/page.css");
const SCRIPT: &str = concat!(
    include_str!("page/state.js"),
    include_str!("page/elements.js"),
    include_str!("page/graph.js"),
    include_str!("page/summary.js"),
    include_str!("page/passes.js"),
    include_str!("page/stepper.js"),
    include_str!("page/main.js"),
);

/// Past these, the page shows only the hottest functions.
const MOST_FUNCTIONS: usize = 40;
const MOST_INSTRUCTIONS: usize = 3000;
/// The most lines of source shown, and the most characters of each.
const MOST_SOURCE_LINES: usize = 10_000;
const LONGEST_SOURCE_LINE: usize = 300;

/// Every distinct text once. The record refers to texts by position, since most of them repeat.
#[derive(Default)]
struct Texts(IndexSet<String>);

impl Texts {
    fn id(&mut self, text: &str) -> usize {
        self.0.get_index_of(text).unwrap_or_else(|| self.0.insert_full(text.to_owned()).0)
    }
}

/// What the parts of the record share.
struct Recorder<'a> {
    source: &'a Source,
    /// The arguments of `main`, if the program can be run.
    args: Option<&'a [Value]>,
    limits: Limits,
    texts: Texts,
    graphs: Graphs,
}

impl Recorder<'_> {
    /// The counts of a run of `program`, however it ends.
    fn count(&self, program: &Program) -> Option<(u64, Profile)> {
        let mut counts = Counts { steps: 0, profile: Some(Profile::new()) };
        let _ = weir_backend::interpret(
            program,
            self.args?,
            &self.limits,
            &mut std::io::sink(),
            &mut counts,
        );
        Some((counts.steps, counts.profile?))
    }
}

pub(crate) fn page(
    source: &Source,
    program: &Program,
    optimizer: &Optimizer,
    args: Option<&[Value]>,
    limits: Limits,
) -> Result<String, Error> {
    let mut recorder =
        Recorder { source, args, limits, texts: Texts::default(), graphs: Graphs::default() };
    let counts = recorder.count(program);
    let (steps, profile) = counts.unzip();
    let shown = hottest(program, profile.as_ref());
    // Running after every pass is affordable if the runs are short beside the limit.
    let runs_each_pass = steps.is_some_and(|steps| steps <= limits.max_steps / 20);
    let mut summary = summary::record(&recorder, program, optimizer, runs_each_pass)?;
    if shown.len() < program.functions.len() {
        let (kept, all, order) = (
            shown.len(),
            program.functions.len(),
            if steps.is_some() { "hottest" } else { "first" },
        );
        summary["omitted"] = json!(format!(
            "The page shows the {order} {kept} of {all} functions: \
             its limits are {MOST_FUNCTIONS} functions and {MOST_INSTRUCTIONS} instructions."
        ));
    }
    let timelines = timeline::record(
        &mut recorder,
        program,
        optimizer,
        &shown,
        profile.as_ref(),
        runs_each_pass,
    )?;
    let function = |(&id, stages): (&FuncId, Vec<Json>)| {
        let steppers = steppers::record(&mut recorder, program, id);
        let (name, line) = (&*program.functions[id].name, source.line(program.functions[id].span));
        json!({ "name": name, "line": line, "stages": stages, "steppers": steppers })
    };
    let functions: Vec<Json> = shown.iter().zip(timelines).map(function).collect();
    let lines: Vec<String> = source
        .text()
        .lines()
        .take(MOST_SOURCE_LINES)
        .map(|line| line.chars().take(LONGEST_SOURCE_LINE).collect())
        .collect();
    let record = json!({
        "source": lines,
        "summary": summary,
        "functions": functions,
        "graphs": recorder.graphs.drawings(),
        "texts": recorder.texts.0,
    });

    let title = source.name().rsplit(std::path::is_separator).next().unwrap_or_default();
    // Inside a script element, only `<` could end the data early.
    let parts = [
        escape(title),
        format!("{}{STYLE}", picture::STYLE),
        escape(title),
        record.to_string().replace('<', "\\u003c"),
        SCRIPT.to_owned(),
    ];
    Ok(TEMPLATE
        .split("{{}}")
        .zip(parts.iter().map(String::as_str).chain([""]))
        .flat_map(<[&str; 2]>::from)
        .collect())
}

/// The functions that fit on the page, in the order of the text. Those that run most go first.
fn hottest(program: &Program, profile: Option<&Profile>) -> Vec<FuncId> {
    let heat = |id: FuncId| {
        let blocks = program.functions[id].blocks.iter();
        profile.map(|profile| {
            blocks
                .map(|(block, data)| {
                    profile[id][block].iter().sum::<u64>() * (data.insts.len() as u64 + 1)
                })
                .sum::<u64>()
        })
    };
    let mut ids: Vec<FuncId> = program.functions.keys().collect();
    ids.sort_by_cached_key(|&id| std::cmp::Reverse(heat(id)));
    let mut room = MOST_INSTRUCTIONS;
    ids.retain(|&id| {
        room.checked_sub(program.functions[id].size()).inspect(|&left| room = left).is_some()
    });
    ids.truncate(MOST_FUNCTIONS);
    ids.sort_unstable();
    ids
}
