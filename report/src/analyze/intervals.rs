//! Intervals, the derived sequence and the nesting tree.

use serde_json::json;
use weir_ir::Block;

use super::reducibility::adjective;
use super::{Report, Request, Subject, set};
use crate::picture::Region;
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
        let arcs: Vec<String> =
            derived.arcs.iter().map(|&(from, to)| subject.names([from, to]).join("->")).collect();
        let rows = derived.intervals.iter().map(|it| {
            vec![
                subject.label(it.header()).to_owned(),
                set(subject.names(&it.nodes)),
                set(subject.names(&it.kernel)),
            ]
        });
        report.say(format!(
            "{title}: {}\n{}",
            if arcs.is_empty() { "no arcs".to_owned() } else { arcs.join(" ") },
            Table::new(["header", "interval", "kernel"], rows)
        ));
        let fields = derived.intervals.iter().map(|it| {
            json!({
                "header": subject.label(it.header()),
                "blocks": subject.names(&it.nodes),
                "kernel": subject.names(&it.kernel),
            })
        });
        partitions.push(fields.collect::<Vec<_>>());
        if request.draws {
            let blocks: Vec<Block> =
                derived.intervals.iter().flat_map(|it| it.nodes.iter().copied()).collect();
            let mut picture = subject.sketch(&title, &blocks, derived.arcs.iter().copied());
            picture.regions = derived
                .intervals
                .iter()
                .map(|it| Region {
                    label: format!("I({})", subject.label(it.header())),
                    parent: None,
                    nodes: it.nodes.clone(),
                })
                .collect();
            report.pictures.push(picture);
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
    let headers: Vec<Block> = tree.iter().map(|node| node.0).collect();
    report.pictures.push(subject.sketch(
        "interval nesting tree",
        &headers,
        tree.iter().filter_map(|&(header, parent)| Some((parent?, header))),
    ));
    Ok(())
}
