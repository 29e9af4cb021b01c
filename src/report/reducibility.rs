//! Intervals, and reducibility four ways.

use serde_json::json;
use weir::analysis::graph::{
    DerivedSequence, Dominators, Reachunder, ReducibilityTest, Reduction, Transformation, Witness,
};
use weir::ir::Block;

use super::request::spelling;
use super::{Algorithm, Report, Subject, Table, set};
use crate::picture::{Region, Stroke};

pub(super) fn intervals(subject: &Subject<'_>, draws: bool, report: &mut Report) {
    let sequence = DerivedSequence::new(&subject.graph);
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
        let fields = derived.intervals.iter().map(|it| json!({ "header": subject.label(it.header()), "blocks": subject.names(&it.nodes), "kernel": subject.names(&it.kernel) }));
        partitions.push(fields.collect::<Vec<_>>());
        if draws {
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
}

fn adjective(is_reducible: bool) -> &'static str {
    if is_reducible { "reducible" } else { "irreducible" }
}

/// Runs the chosen test, or else all four.
pub(super) fn reducibility(subject: &Subject<'_>, chosen: Option<Algorithm>, report: &mut Report) {
    let tests = [Algorithm::LimitGraph, Algorithm::T1t2, Algorithm::BackArcs, Algorithm::Tarjan]
        .into_iter()
        .zip(ReducibilityTest::ALL);
    let mut verdicts = indexmap::IndexMap::new();
    for (algorithm, test) in
        tests.filter(|&(algorithm, _)| chosen.is_none_or(|chosen| chosen == algorithm))
    {
        let is_reducible = test.is_reducible(&subject.graph);
        let details = match test {
            ReducibilityTest::LimitGraph => limit_graph(subject),
            ReducibilityTest::T1T2 => t1t2(subject, report),
            ReducibilityTest::BackArcs => back_arcs(subject),
            ReducibilityTest::Tarjan => tarjan(subject, report),
        };
        report.say(format!("{}: {}\n{details}", spelling(algorithm), adjective(is_reducible)));
        verdicts.insert(spelling(algorithm), is_reducible);
    }
    report.set("reducible", verdicts.values().all(|&is_reducible| is_reducible));
    report.set("tests", verdicts);
    witness(subject, report);
}

fn limit_graph(subject: &Subject<'_>) -> String {
    let sequence = DerivedSequence::new(&subject.graph);
    let nodes = subject.names(sequence.limit().intervals.iter().map(|interval| interval.header()));
    format!("The derived sequence has length {}, and ends in {}.", sequence.length(), set(nodes))
}

pub(crate) fn describe_step(subject: &Subject<'_>, step: Transformation<Block>) -> String {
    match step {
        Transformation::T1(node) => format!("T1: remove the self-loop of {}", subject.label(node)),
        Transformation::T2 { node, into } => {
            format!("T2: merge {} into {}", subject.label(node), subject.label(into))
        }
    }
}

fn t1t2(subject: &Subject<'_>, report: &mut Report) -> String {
    let reduction = Reduction::new(&subject.graph);
    let fields = |step: &Transformation<Block>| match *step {
        Transformation::T1(node) => json!({ "rule": "T1", "block": subject.label(node) }),
        Transformation::T2 { node, into } => {
            json!({ "rule": "T2", "block": subject.label(node), "into": subject.label(into) })
        }
    };
    report.set("steps", reduction.steps.iter().map(fields).collect::<Vec<_>>());
    let steps: String =
        reduction.steps.iter().map(|&step| describe_step(subject, step) + "\n").collect();
    format!("{steps}What remains is {}.", set(subject.names(&reduction.remaining)))
}

fn back_arcs(subject: &Subject<'_>) -> String {
    let tree = Dominators::new(&subject.graph);
    let row = |(from, to): (Block, Block)| {
        vec![
            subject.names([from, to]).join(" -> "),
            (if tree.dominates(to, from) { "yes" } else { "no" }).to_owned(),
        ]
    };
    let rows: Vec<_> = subject.walk.back_arcs(&subject.graph).map(row).collect();
    if rows.is_empty() {
        "There are no back arcs.".to_owned()
    } else {
        Table::new(["back arc", "target dominates source"], rows).to_string()
    }
}

fn tarjan(subject: &Subject<'_>, report: &mut Report) -> String {
    let sets = Reachunder::new(&subject.graph);
    let found = &sets.regions[..sets.regions.len() - 1];
    let row = |nodes: &[Block]| {
        vec![
            subject.label(nodes[0]).to_owned(),
            subject.label_or_dash(sets.highpt(nodes[0])),
            set(subject.names(&nodes[1..])),
        ]
    };
    let table = Table::new(
        ["header", "nested in", "reachunder set"],
        found.iter().map(|region| row(&region.nodes)),
    );
    let table = if found.is_empty() { String::new() } else { table.to_string() };
    report.set("reachunder", found.iter().map(|it| json!({ "header": subject.label(it.nodes[0]), "blocks": subject.names(&it.nodes[1..]) })).collect::<Vec<_>>());
    report.set(
        "highpt",
        subject.by_block(|block| sets.highpt(block).map(|header| subject.label(header))),
    );
    if !sets.improper.is_empty() {
        return format!(
            "{table}The reachunder set leaves its header's subtree for: {}",
            subject.names(&sets.improper).join(" ")
        );
    }
    let order = subject.names(sets.reduction_order());
    report.set("reduction_order", &order);
    let arcs = subject.blocks.iter().filter_map(|&block| Some((sets.highpt(block)?, block)));
    report.pictures.push(subject.sketch("nesting tree of reachunder sets", &subject.blocks, arcs));
    format!("{table}reduction order: {}", order.join(" "))
}

fn witness(subject: &Subject<'_>, report: &mut Report) {
    let mut picture = subject.outline("reducibility");
    let Some(Witness { mut cycle, entries }) = Witness::find(&subject.graph) else {
        picture.caption.push(
            "Reducible: the target of every dashed back arc dominates its source.".to_owned(),
        );
        picture
            .arcs
            .iter_mut()
            .filter(|arc| subject.walk.is_ancestor(arc.to, arc.from))
            .for_each(|arc| arc.stroke = Stroke::Dashed);
        return report.pictures.insert(0, picture);
    };
    report.set("witness", json!({ "cycle": subject.names(&cycle), "entries": entries.each_ref().map(|path| subject.names(path)) }));
    cycle.iter().for_each(|block| picture.nodes[block].is_marked = true);
    cycle.push(cycle[0]);
    picture.caption.push("Irreducible: this cycle has two ways in.".to_owned());
    for (label, path, stroke) in [
        ("cycle", &cycle, Stroke::Bold),
        ("way 1", &entries[0], Stroke::Dashed),
        ("way 2", &entries[1], Stroke::Dashed),
    ] {
        picture.caption.push(format!("{label}: {}", subject.names(path).join(" -> ")));
        let steps: std::collections::HashSet<_> =
            path.windows(2).map(|pair| (pair[0], pair[1])).collect();
        for arc in picture.arcs.iter_mut().filter(|arc| steps.contains(&(arc.from, arc.to))) {
            (arc.label, arc.stroke) =
                (if arc.label.is_empty() { label } else { "both ways" }.to_owned(), stroke);
        }
    }
    report.say(picture.caption.join("\n"));
    report.pictures.insert(0, picture);
}
