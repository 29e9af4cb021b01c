//! Algorithms that the page steps through. Each is a table that changes, so one viewer shows all.

use serde_json::{Value as Json, json};
use weir_analysis::dataflow::Direction;
use weir_analysis::graph::{DerivedSequence, Reduction, Transformation};
use weir_frontend::Source;
use weir_ir::{Block, EntityRef, FuncId, Program};

use super::{Recorder, Texts};
use crate::analyze::{Kind, Subject, describe_step, set, trace_of};

/// The most blocks times instructions in a function that gets steppers, and the most instructions
/// followed through value numbering.
const LARGEST: usize = 40_000;
const MOST_NUMBERED: usize = 400;

const PROBLEMS: [(Kind, &str); 6] = [
    (Kind::Live, "Live variables"),
    (Kind::Reaching, "Reaching definitions"),
    (Kind::Available, "Available expressions"),
    (Kind::Busy, "Very busy expressions"),
    (Kind::Const, "Constants"),
    (Kind::Dom, "Dominators"),
];

/// Records a table step by step, as the rows that change.
struct Stepper<'a> {
    texts: &'a mut Texts,
    rows: Vec<Vec<String>>,
    steps: Vec<Json>,
}

impl Stepper<'_> {
    /// A table with the steps that `fill` takes.
    fn record(
        texts: &mut Texts,
        title: &str,
        columns: &[&str],
        fill: impl FnOnce(&mut Stepper<'_>),
    ) -> Json {
        let mut stepper = Stepper { texts, rows: Vec::new(), steps: Vec::new() };
        fill(&mut stepper);
        json!({ "title": title, "columns": columns, "steps": stepper.steps })
    }

    /// `blocks` and `line` are what the step is about.
    fn step(&mut self, caption: &str, blocks: &[Block], line: usize, rows: Vec<Vec<String>>) {
        let changed =
            rows.iter().enumerate().filter(|&(index, row)| self.rows.get(index) != Some(row));
        let changes: Vec<Json> = changed
            .map(|(index, row)| {
                json!([index, row.iter().map(|cell| self.texts.id(cell)).collect::<Vec<_>>()])
            })
            .collect();
        let blocks: Vec<usize> = blocks.iter().map(|block| block.index()).collect();
        self.steps.push(json!({
            "caption": self.texts.id(caption),
            "blocks": blocks,
            "line": line,
            "length": rows.len(),
            "changes": changes,
        }));
        self.rows = rows;
    }
}

/// The steppers for one function of the unoptimized program, and its graph with code.
pub(super) fn record(recorder: &mut Recorder<'_>, program: &Program, id: FuncId) -> Json {
    let func = &program.functions[id];
    if func.blocks.len() * func.size() > LARGEST {
        let reason = format!(
            "This function is too large to step through: \
             its blocks times its instructions are over {LARGEST}."
        );
        return json!({ "drawing": reason, "all": [] });
    }
    let subject = Subject::of_function(program, func);
    let texts = &mut recorder.texts;
    let mut all = Vec::new();
    for (kind, title) in PROBLEMS {
        let columns: &[&str] = if kind == Kind::Const {
            &["block", "in", "out"]
        } else {
            &["block", "gen", "kill", "in", "out"]
        };
        all.push(Stepper::record(texts, title, columns, |stepper| {
            data_flow(&subject, kind, stepper)
        }));
    }
    all.push(Stepper::record(texts, "T1/T2 reduction", &["node", "successors"], |stepper| {
        reduction(&subject, stepper)
    }));
    let columns = ["header", "interval", "kernel", "successors"];
    all.push(Stepper::record(texts, "Derived sequence", &columns, |stepper| {
        derived_sequence(&subject, stepper)
    }));
    let columns = ["value", "expression", "held by"];
    all.push(Stepper::record(texts, "Value numbering", &columns, |stepper| {
        value_numbering(recorder.source, program, id, stepper)
    }));
    json!({ "drawing": recorder.drawing(&subject.picture("flow graph")), "all": all })
}

fn data_flow(subject: &Subject<'_>, kind: Kind, stepper: &mut Stepper<'_>) {
    let Some(trace) = trace_of(subject, kind) else { return };
    let mut rows = match &trace.effects {
        Some(effects) => subject.rows(|block| {
            [
                effects[block][0].clone(),
                effects[block][1].clone(),
                "top".to_owned(),
                "top".to_owned(),
            ]
        }),
        None => subject.rows(|_| ["top".to_owned(), "top".to_owned()]),
    };
    let way = if trace.direction == Direction::Forward {
        "forward, visited in reverse postorder"
    } else {
        "backward, visited in postorder"
    };
    stepper.step(
        &format!("Facts flow {way}. Every block starts at top, the identity of the meet."),
        &[],
        0,
        rows.clone(),
    );
    for visit in &trace.visits {
        let Ok(position) = subject.blocks.binary_search(&visit.block) else { continue };
        let width = rows[position].len();
        rows[position][width - 2..].clone_from_slice(&visit.facts);
        let side = if trace.direction == Direction::Forward { "out" } else { "in" };
        let outcome =
            format!("its {side} set {}", if visit.changed { "changes" } else { "stays the same" });
        stepper.step(
            &format!("Pass {}, block {}: {outcome}.", visit.round, subject.label(visit.block)),
            &[visit.block],
            0,
            rows.clone(),
        );
    }
    stepper.step("A whole pass changed nothing, so this is the fixed point.", &[], 0, rows);
}

fn reduction(subject: &Subject<'_>, stepper: &mut Stepper<'_>) {
    let mut states = Vec::new();
    let reduction = Reduction::watched(&subject.graph, |successors| {
        states.push(subject.rows(|block| [set(subject.names(&successors[block]))]))
    });
    let mut merged = Vec::new();
    stepper.step(
        "T1 removes a self-loop. T2 merges a node into its only predecessor.",
        &[],
        0,
        states[0].clone(),
    );
    for (&step, mut rows) in reduction.steps.iter().zip(states.into_iter().skip(1)) {
        let blocks = match step {
            Transformation::T1(node) => vec![node],
            Transformation::T2 { node, into } => {
                merged.extend(subject.blocks.binary_search(&node).map(|position| (position, into)));
                vec![node, into]
            }
        };
        for &(position, into) in &merged {
            rows[position][1] = format!("merged into {}", subject.label(into));
        }
        stepper.step(&describe_step(subject, step), &blocks, 0, rows);
    }
    let verdict = if reduction.is_reducible() {
        "One node is left, so the graph is reducible."
    } else {
        "Neither rule applies, so the graph is irreducible."
    };
    stepper.step(verdict, &reduction.remaining, 0, stepper.rows.clone());
}

fn derived_sequence(subject: &Subject<'_>, stepper: &mut Stepper<'_>) {
    let sequence = DerivedSequence::new(&subject.graph);
    for (order, derived) in sequence.graphs.iter().enumerate() {
        let mut rows = Vec::new();
        for interval in &derived.intervals {
            let exits = derived
                .arcs
                .iter()
                .filter(|(from, to)| interval.nodes.contains(from) && !interval.nodes.contains(to));
            let exits: indexmap::IndexSet<Block> = exits.map(|&(_, to)| to).collect();
            let header = subject.label(interval.header());
            rows.push(vec![
                header.to_owned(),
                set(subject.names(&interval.nodes)),
                set(subject.names(&interval.kernel)),
                set(subject.names(exits)),
            ]);
            stepper.step(
                &format!("G{order}: the interval of {header} becomes one node of the next graph."),
                &interval.nodes,
                0,
                rows.clone(),
            );
        }
    }
    let verdict = if sequence.is_reducible() {
        "one node, so the graph is reducible"
    } else {
        "several nodes, so the graph is irreducible"
    };
    stepper.step(
        &format!("G{} is the limit graph. It has {verdict}.", sequence.length()),
        &[],
        0,
        stepper.rows.clone(),
    );
}

fn value_numbering(source: &Source, program: &Program, id: FuncId, stepper: &mut Stepper<'_>) {
    stepper.step("Each block starts with an empty table.", &[], 0, Vec::new());
    for turn in weir_opt::number_values(program, id, MOST_NUMBERED) {
        let caption = if turn.before == turn.after {
            turn.before
        } else {
            format!("{}   becomes   {}", turn.before, turn.after)
        };
        let rows = turn.table.into_iter().map(Vec::from).collect();
        stepper.step(&caption, &[turn.block], source.line(turn.span), rows);
    }
}
