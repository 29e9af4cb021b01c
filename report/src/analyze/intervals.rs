//! Intervals, the derived sequence and the nesting tree.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::{Value, json};
use weir_analysis::graph::{DerivedGraph, DerivedSequence, Interval};
use weir_ir::Block;

use super::reducibility::adjective;
use super::{Report, Request, Subject, Working, set};
use crate::picture::{Picture, Region};

pub(super) fn intervals(
    subject: &Subject<'_>,
    request: &Request,
    report: &mut Report,
) -> Result<(), String> {
    let sequence = subject.derived_sequence()?;
    if request.trace {
        report.work(subject, growth(subject, request, &sequence));
    }
    let mut partitions = Vec::new();
    for (order, derived) in sequence.graphs.iter().enumerate() {
        let title = format!(
            "G{order}{}",
            if order == sequence.length() { ", the limit graph" } else { "" }
        );
        report.say(describe(subject, &title, derived));
        partitions.push(partition(subject, derived));
        if request.draws {
            report.pictures.push(draw(subject, &title, derived));
        }
    }
    let tree = sequence.nesting_tree();
    report.say(subject.table(
        ["interval", "nested in"],
        tree.iter().map(|&(header, parent)| {
            vec![subject.label(header).to_owned(), subject.label_or_dash(parent)]
        }),
    ));
    report.say(format!(
        "derived sequence length: dsl = {}\nThe graph is {}.",
        sequence.length(),
        adjective(sequence.is_reducible())
    ));
    report.set("sequence", partitions);
    report.set("dsl", sequence.length());
    report.set("reducible", sequence.is_reducible());
    report.set(
        "nesting",
        tree.iter()
            .map(|&(header, parent)| {
                (subject.label(header), parent.map(|parent| subject.label(parent)))
            })
            .collect::<indexmap::IndexMap<_, _>>(),
    );
    let headers: Vec<Block> = tree.iter().map(|&(header, _)| header).collect();
    report.pictures.push(subject.sketch(
        "interval nesting tree",
        &headers,
        tree.iter().filter_map(|&(header, parent)| Some((parent?, header))),
    ));
    Ok(())
}

/// Each interval of each graph, node by node. `H` holds the headers that wait for their turn.
pub(super) fn growth(
    subject: &Subject<'_>,
    request: &Request,
    sequence: &DerivedSequence<Block>,
) -> Working {
    let mut working = Working::new("Intervals", &["step", "interval", "H"]);
    for (order, derived) in sequence.graphs.iter().enumerate() {
        let mut predecessors = FxHashMap::<Block, IndexSet<Block>>::default();
        let mut successors = FxHashMap::<Block, Vec<Block>>::default();
        for &(from, to) in &derived.arcs {
            predecessors.entry(to).or_default().insert(from);
            successors.entry(from).or_default().push(to);
        }
        let headers: Vec<Block> = derived.intervals.iter().map(Interval::header).collect();
        let title = format!("G{order}");
        let picture = request.draws.then(|| draw(subject, &title, derived));
        let cells = [
            format!("{title}: start at the entry"),
            String::new(),
            set(subject.names(&headers[..1])),
        ];
        working.step(&[], cells).picture = picture;
        // Headers take their turns in the order in which they are found.
        let mut found = FxHashSet::from_iter([headers[0]]);
        for (position, interval) in derived.intervals.iter().enumerate() {
            let waiting = |found: usize| set(subject.names(&headers[position + 1..found]));
            for (count, &node) in (1..).zip(&interval.nodes) {
                let step = match predecessors.get(&node).filter(|_| count > 1) {
                    Some(sources) => format!(
                        "  add {}: all of {} are in",
                        subject.label(node),
                        set(subject.names(sources))
                    ),
                    None => format!("  take the header {}", subject.label(node)),
                };
                working.step(
                    &[node],
                    [step, set(subject.names(&interval.nodes[..count])), waiting(found.len())],
                );
            }
            let members: FxHashSet<Block> = interval.nodes.iter().copied().collect();
            let exits = interval.nodes.iter().filter_map(|node| successors.get(node)).flatten();
            found.extend(exits.filter(|next| !members.contains(next)));
            let step = format!("  I({}) is complete", subject.label(interval.header()));
            working.step(
                &interval.nodes,
                [step, set(subject.names(&interval.nodes)), waiting(found.len())],
            );
        }
    }
    working
}

/// The arcs of one derived graph, and a table of its intervals.
fn describe(subject: &Subject<'_>, title: &str, derived: &DerivedGraph<Block>) -> String {
    let arcs = subject.arcs(derived.arcs.iter().copied());
    let rows = derived.intervals.iter().map(|interval| {
        vec![
            subject.label(interval.header()).to_owned(),
            set(subject.names(&interval.nodes)),
            set(subject.names(&interval.kernel)),
        ]
    });
    format!("{title}: {arcs}\n{}", subject.table(["header", "interval", "kernel"], rows))
}

fn partition(subject: &Subject<'_>, derived: &DerivedGraph<Block>) -> Vec<Value> {
    let mut intervals = Vec::new();
    for interval in &derived.intervals {
        intervals.push(json!({
            "header": subject.label(interval.header()),
            "blocks": subject.names(&interval.nodes),
            "kernel": subject.names(&interval.kernel),
        }));
    }
    intervals
}

/// One derived graph, with a box around each interval.
fn draw(subject: &Subject<'_>, title: &str, derived: &DerivedGraph<Block>) -> Picture {
    let blocks: Vec<Block> =
        derived.intervals.iter().flat_map(|interval| interval.nodes.iter().copied()).collect();
    let mut picture = subject.sketch(title, &blocks, derived.arcs.iter().copied());
    for interval in &derived.intervals {
        let label = format!("I({})", subject.label(interval.header()));
        picture.regions.push(Region { label, parent: None, nodes: interval.nodes.clone() });
    }
    picture
}
