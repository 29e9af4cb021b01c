//! Intervals, the derived sequence and the nesting tree.

use serde_json::{Value, json};
use weir_analysis::graph::DerivedGraph;
use weir_ir::Block;

use super::reducibility::adjective;
use super::{Report, Request, Subject, set};
use crate::picture::{Picture, Region};
use crate::table::Table;

pub(super) fn intervals(
    subject: &Subject<'_>,
    request: &Request,
    report: &mut Report,
) -> Result<(), String> {
    let sequence = subject.derived_sequence()?;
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
    report.say(Table::new(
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

/// The arcs of one derived graph, and a table of its intervals.
fn describe(subject: &Subject<'_>, title: &str, derived: &DerivedGraph<Block>) -> String {
    let arcs: Vec<String> =
        derived.arcs.iter().map(|&(from, to)| subject.names([from, to]).join("->")).collect();
    let arcs = if arcs.is_empty() { "no arcs".to_owned() } else { arcs.join(" ") };
    let rows = derived.intervals.iter().map(|interval| {
        vec![
            subject.label(interval.header()).to_owned(),
            set(subject.names(&interval.nodes)),
            set(subject.names(&interval.kernel)),
        ]
    });
    format!("{title}: {arcs}\n{}", Table::new(["header", "interval", "kernel"], rows))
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
