//! The page of `weir explain`. The passes and solvers themselves record everything on it, and its
//! script only shows that record.

mod compiler;
mod graphs;
mod names;
mod steppers;
mod summary;
mod timeline;

use indexmap::IndexSet;
use serde_json::{Value as Json, json};
use weir_frontend::Source;
use weir_ir::{FuncId, Profile, Program};

pub use compiler::{
    Compiler, Counts, EarlierPass, Figure, MachineCode, Measure, Outcome, Saving, Verdict,
};

use crate::analyze::{Audience, Subject};
use crate::picture::{self, escape};
use graphs::Graphs;

const TEMPLATE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/page.css");
const SCRIPT: &str = concat!(
    include_str!("page/state.js"),
    include_str!("page/elements.js"),
    include_str!("page/syntax.js"),
    include_str!("page/diff.js"),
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

/// The program is run after every pass only if this many runs fit within the limit on steps.
const AFFORDABLE_RUNS: u64 = 20;

/// Every distinct text once. The record refers to texts by position, since most of them repeat.
#[derive(Default)]
struct Texts(IndexSet<String>);

impl Texts {
    fn id(&mut self, text: &str) -> usize {
        if let Some(id) = self.0.get_index_of(text) {
            return id;
        }
        let (id, _) = self.0.insert_full(text.to_owned());
        id
    }
}

/// What the parts of the record share.
struct Recorder<'a> {
    source: &'a Source,
    texts: Texts,
    graphs: Graphs,
}

/// A page that steps through the algorithms on bare graphs, which were read from `source`.
pub fn graph_page(source: &Source, graphs: &[Subject<'_>]) -> String {
    let mut recorder = Recorder::new(source);
    let mut functions = Vec::new();
    for graph in graphs.iter().take(MOST_FUNCTIONS) {
        let steppers = steppers::record(&mut recorder, graph);
        functions
            .push(json!({ "name": graph.name(), "line": 0, "stages": [], "steppers": steppers }));
    }
    recorder.finish(Json::Null, functions)
}

/// One self-contained HTML page about `program`, which was read from `source`: what each pass does
/// to each function, the machine code, and the classic analyses step by step.
pub fn page<C: Compiler>(
    source: &Source,
    program: &Program,
    compiler: &C,
) -> Result<String, C::Error> {
    let counts = compiler.count(program);
    let profile = counts.as_ref().map(|counts| &counts.profile);
    let shown = hottest(program, profile);
    let measure = match &counts {
        Some(counts) if counts.steps <= compiler.max_steps() / AFFORDABLE_RUNS => Measure::Steps,
        _ => Measure::Size,
    };
    let mut summary = summary::record(program, compiler, measure)?;
    let all = program.functions.values().filter(|func| !func.is_external).count();
    if shown.len() < all {
        let kept = shown.len();
        let order = if counts.is_some() { "hottest" } else { "first" };
        summary["omitted"] = json!(format!(
            "The page shows the {order} {kept} of {all} functions: \
             its limits are {MOST_FUNCTIONS} functions and {MOST_INSTRUCTIONS} instructions."
        ));
    }

    let mut recorder = Recorder::new(source);
    let timelines = timeline::record(&mut recorder, program, compiler, &shown, profile, measure)?;
    // The algorithms see a fragment as `weir analyze` does, with nothing added at its end.
    let fragment = weir_frontend::is_fragment(source)
        .then(|| weir_frontend::read_for_analysis(source).ok())
        .flatten();
    let analyzed = fragment.as_ref().map_or(program, |(plain, _)| plain);
    let subjects = Subject::of_program(analyzed, Some(source), Audience::People { columns: None });
    let mut functions = Vec::new();
    for (&id, stages) in shown.iter().zip(timelines) {
        let func = &program.functions[id];
        let subject =
            subjects.iter().find(|subject| subject.name() == &*func.name).or(subjects.first());
        functions.push(json!({
            "name": &*func.name,
            "line": source.line(func.span),
            "stages": stages,
            "steppers": subject.map(|subject| steppers::record(&mut recorder, subject)),
        }));
    }
    Ok(recorder.finish(summary, functions))
}

impl<'a> Recorder<'a> {
    fn new(source: &'a Source) -> Self {
        Recorder { source, texts: Texts::default(), graphs: Graphs::default() }
    }

    /// The HTML, with the whole record in it.
    fn finish(self, summary: Json, functions: Vec<Json>) -> String {
        let lines = self.source.text().lines().take(MOST_SOURCE_LINES);
        let lines: Vec<String> =
            lines.map(|line| line.chars().take(LONGEST_SOURCE_LINE).collect()).collect();
        let Texts(texts) = self.texts;
        let record = json!({
            "source": lines,
            "summary": summary,
            "functions": functions,
            "graphs": self.graphs.drawings(),
            "texts": texts,
        });
        fill_template(self.source, &record)
    }
}

fn fill_template(source: &Source, record: &Json) -> String {
    let title = source.name().rsplit(std::path::is_separator).next().unwrap_or_default();
    // Inside a script element, only `<` could end the data early.
    let parts = [
        escape(title),
        format!("{}{STYLE}", picture::STYLE),
        escape(title),
        record.to_string().replace('<', "\\u003c"),
        SCRIPT.to_owned(),
    ];
    let mut html = String::new();
    for (index, piece) in TEMPLATE.split("{{}}").enumerate() {
        html += piece;
        if let Some(part) = parts.get(index) {
            html += part;
        }
    }
    html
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
    let mut ids: Vec<FuncId> =
        program.functions.keys().filter(|&id| !program.functions[id].is_external).collect();
    ids.sort_by_cached_key(|&id| std::cmp::Reverse(heat(id)));
    let mut room = MOST_INSTRUCTIONS;
    let mut shown = Vec::new();
    for id in ids {
        let size = program.functions[id].size();
        if size <= room && shown.len() < MOST_FUNCTIONS {
            room -= size;
            shown.push(id);
        }
    }
    shown.sort_unstable();
    shown
}
