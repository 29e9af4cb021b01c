//! Algorithms that the page steps through, from the same records as the text of `--trace`. Each is a
//! table that changes or grows, so one viewer shows all.

use serde_json::{Value as Json, json};
use weir_analysis::dataflow::Direction;
use weir_ir::{Block, EntityRef, Span};

use super::Recorder;
use crate::analyze::{Algorithm, Kind, Report, Request, Solver, Subject, Trace, Working, answer};
use crate::picture::Picture;
use crate::table::BREAK;

/// The most blocks times instructions in a function that gets steppers.
const LARGEST: usize = 40_000;
/// The most instructions that are followed one by one, each with a whole table.
const MOST_FOLLOWED: usize = 400;
/// The most blocks in a graph that is drawn again after each step.
const MOST_REDRAWN: usize = 40;

const PROBLEMS: [(Kind, &str); 6] = [
    (Kind::Live, "Live variables"),
    (Kind::Reaching, "Reaching definitions"),
    (Kind::Available, "Available expressions"),
    (Kind::Busy, "Very busy expressions"),
    (Kind::Const, "Constants"),
    (Kind::Dom, "Dominators"),
];

/// A question whose working the page shows, with a title for each part of that.
struct Lesson {
    titles: &'static [&'static str],
    request: Request,
}

fn traced(kind: Kind) -> Request {
    Request { trace: true, ..Request::new(kind) }
}

fn lessons(subject: &Subject<'_>) -> Vec<Lesson> {
    let by =
        |kind: Kind, algorithm: Algorithm| Request { algorithm: Some(algorithm), ..traced(kind) };
    let lesson = |titles: &'static [&'static str], request: Request| Lesson {
        titles,
        request: Request { draws: subject.blocks.len() <= MOST_REDRAWN, ..request },
    };
    let mut lessons = vec![
        lesson(&["Dominators, by worklist"], by(Kind::Dom, Algorithm::Worklist)),
        lesson(
            &["Live variables, by worklist"],
            Request { solver: Some(Solver::Worklist), ..traced(Kind::Live) },
        ),
        lesson(&["Depth-first walk"], traced(Kind::Dfs)),
        lesson(&["Components, by Tarjan"], traced(Kind::Scc)),
        lesson(&["Components, by Kosaraju and Sharir"], by(Kind::Scc, Algorithm::KosarajuSharir)),
        lesson(&["T1/T2 reduction"], by(Kind::Reducibility, Algorithm::T1t2)),
        lesson(&["Derived sequence"], traced(Kind::Intervals)),
        lesson(
            &["Derived sequence of the reverse graph"],
            Request { reverse: true, ..traced(Kind::Intervals) },
        ),
        lesson(&["Kernel reductions"], by(Kind::Reducibility, Algorithm::Kernels)),
        lesson(&["Reachunder sets"], by(Kind::Reducibility, Algorithm::Tarjan)),
        lesson(&["Loops", "Loop-connectedness"], traced(Kind::Loops)),
    ];
    if subject.size() <= MOST_FOLLOWED {
        lessons.extend([
            lesson(&["Value numbering"], traced(Kind::Lvn)),
            lesson(&["Superlocal value numbering"], traced(Kind::Svn)),
            lesson(&["SSA: placing φs", "SSA: renaming"], traced(Kind::Ssa)),
        ]);
    }
    lessons
}

/// The steppers for one unoptimized function or bare graph, and its picture.
pub(super) fn record(recorder: &mut Recorder<'_>, subject: &Subject<'_>) -> Json {
    if subject.blocks.len() * subject.size() > LARGEST {
        let reason = format!(
            "This is too large to step through: its blocks times its instructions or arcs are over {LARGEST}."
        );
        return json!({ "drawing": reason, "all": [] });
    }
    let drawing = recorder.drawing(&subject.picture("flow graph"));
    // A bare graph has no answer to a question about code, and so gets no stepper for it.
    let mut all = Vec::new();
    for (kind, title) in PROBLEMS {
        if let Ok(Report { trace: Some(trace), legend, .. }) = answer(subject, &traced(kind)) {
            all.push(Stepper::new(recorder).iteration(subject, title, &trace, &legend));
        }
    }
    for Lesson { titles, request } in lessons(subject) {
        let Ok(report) = answer(subject, &request) else { continue };
        let verdict = match report.json()["reducible"].as_bool() {
            Some(true) => "That is all: the graph is reducible.",
            Some(false) => "That is all: the graph is irreducible.",
            None => "That is all.",
        };
        for (title, working) in titles.iter().zip(&report.workings) {
            all.push(Stepper::new(recorder).log(title, working, verdict));
        }
    }
    json!({ "drawing": drawing, "all": all })
}

/// Records a table step by step, as the rows that change.
struct Stepper<'a, 'r> {
    recorder: &'a mut Recorder<'r>,
    steps: Vec<Json>,
    /// How many rows the table has.
    length: usize,
}

/// What a step is about.
#[derive(Default)]
struct Focus<'a> {
    blocks: &'a [Block],
    span: Option<Span>,
    /// It takes the place of the flow graph from this step on.
    picture: Option<&'a Picture>,
}

impl<'a, 'r> Stepper<'a, 'r> {
    fn new(recorder: &'a mut Recorder<'r>) -> Self {
        Stepper { recorder, steps: Vec::new(), length: 0 }
    }

    /// `changes` are the new rows, each with its position.
    fn step(&mut self, caption: &str, focus: Focus<'_>, changes: Vec<(usize, Vec<String>)>) {
        let mut rows = Vec::new();
        for (position, cells) in changes {
            self.length = self.length.max(position + 1);
            let texts = &mut self.recorder.texts;
            let ids: Vec<usize> =
                cells.iter().map(|cell| texts.id(&cell.replace(BREAK, "\n"))).collect();
            rows.push(json!([position, ids]));
        }
        let blocks: Vec<usize> = focus.blocks.iter().map(|block| block.index()).collect();
        self.steps.push(json!({
            "caption": self.recorder.texts.id(caption),
            "blocks": blocks,
            "line": focus.span.map_or(0, |span| self.recorder.source.line(span)),
            "drawing": focus.picture.map(|picture| self.recorder.drawing(picture)),
            "length": self.length,
            "changes": rows,
        }));
    }

    /// A table that gains a row with each step.
    fn log(mut self, title: &str, working: &Working, verdict: &str) -> Json {
        let picture = working.steps.first().and_then(|first| first.picture.as_ref());
        self.step(
            &format!("{}.", working.title),
            Focus { picture, ..Focus::default() },
            Vec::new(),
        );
        for (position, step) in working.steps.iter().enumerate() {
            let focus =
                Focus { blocks: &step.blocks, span: step.span, picture: step.picture.as_ref() };
            self.step(step.cells[0].trim(), focus, vec![(position, step.cells.clone())]);
        }
        self.step(verdict, Focus::default(), Vec::new());
        json!({ "title": title, "columns": working.columns, "grows": true, "legend": "", "steps": self.steps })
    }

    /// A table with a row for each block, which round-robin iteration updates.
    fn iteration(
        mut self,
        subject: &Subject<'_>,
        title: &str,
        trace: &Trace,
        legend: &str,
    ) -> Json {
        let row = |block: Block, facts: &[String; 2]| {
            let effects = trace.effects.iter().flat_map(|effects| &effects[block]);
            let mut cells = vec![subject.label(block).to_owned()];
            cells.extend(effects.chain(facts).cloned());
            (subject.blocks.partition_point(|&other| other < block), cells)
        };
        let way = match trace.direction {
            Direction::Forward => "forward, visited in reverse postorder",
            Direction::Backward => "backward, visited in postorder",
        };
        let initial = [trace.initial.clone(), trace.initial.clone()];
        let caption =
            format!("Facts flow {way}. Every block starts at the top, the identity of the meet.");
        self.step(
            &caption,
            Focus::default(),
            subject.blocks.iter().map(|&block| row(block, &initial)).collect(),
        );
        for visit in &trace.visits {
            let outcome =
                if visit.changed { "its facts change" } else { "its facts stay the same" };
            let caption =
                format!("Pass {}, block {}: {outcome}.", visit.round, subject.label(visit.block));
            let focus = Focus { blocks: &[visit.block], ..Focus::default() };
            self.step(&caption, focus, vec![row(visit.block, &visit.facts)]);
        }
        self.step(
            "A whole pass changed nothing, so this is the fixed point.",
            Focus::default(),
            Vec::new(),
        );
        let columns: &[&str] = match trace.effects {
            Some(_) => &["block", "gen", "kill", "in", "out"],
            None => &["block", "in", "out"],
        };
        json!({ "title": title, "columns": columns, "grows": false, "legend": legend, "steps": self.steps })
    }
}
