//! Reducibility four ways, and the witness against it.

use serde_json::json;
use weir_analysis::graph::{
    Dominators, Reachunder, ReducibilityTest, Reduction, Transformation, Witness,
};
use weir_ir::Block;

use super::request::spelling;
use super::{Algorithm, Report, Subject, set};
use crate::picture::Stroke;
use crate::table::Table;

pub(super) fn adjective(is_reducible: bool) -> &'static str {
    if is_reducible { "reducible" } else { "irreducible" }
}

/// What one test finds.
struct Finding {
    is_reducible: bool,
    /// The test's working.
    details: String,
}

/// Runs the chosen test, or else all four.
pub(super) fn reducibility(
    subject: &Subject<'_>,
    chosen: Option<Algorithm>,
    report: &mut Report,
) -> Result<(), String> {
    let tests = [Algorithm::LimitGraph, Algorithm::T1t2, Algorithm::BackArcs, Algorithm::Tarjan]
        .into_iter()
        .zip(ReducibilityTest::ALL);
    let mut verdicts = indexmap::IndexMap::new();
    for (algorithm, test) in
        tests.filter(|&(algorithm, _)| chosen.is_none_or(|chosen| chosen == algorithm))
    {
        let Finding { is_reducible, details } = match test {
            ReducibilityTest::LimitGraph => limit_graph(subject)?,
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
    Ok(())
}

fn limit_graph(subject: &Subject<'_>) -> Result<Finding, String> {
    let sequence = subject.derived_sequence()?;
    let nodes = subject.names(sequence.limit().intervals.iter().map(|interval| interval.header()));
    let details = format!(
        "The derived sequence has length {}, and ends in {}.",
        sequence.length(),
        set(nodes)
    );
    Ok(Finding { is_reducible: sequence.is_reducible(), details })
}

pub(crate) fn describe_step(subject: &Subject<'_>, step: Transformation<Block>) -> String {
    match step {
        Transformation::T1(node) => format!("T1: remove the self-loop of {}", subject.label(node)),
        Transformation::T2 { node, into } => {
            format!("T2: merge {} into {}", subject.label(node), subject.label(into))
        }
    }
}

fn t1t2(subject: &Subject<'_>, report: &mut Report) -> Finding {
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
    let remaining = set(subject.names(&reduction.remaining));
    let details = format!("{steps}What remains is {remaining}.");
    Finding { is_reducible: reduction.is_reducible(), details }
}

fn back_arcs(subject: &Subject<'_>) -> Finding {
    let tree = Dominators::new(&subject.graph);
    let row = |&(from, to): &(Block, Block)| {
        vec![
            subject.names([from, to]).join(" -> "),
            (if tree.dominates(to, from) { "yes" } else { "no" }).to_owned(),
        ]
    };
    let arcs: Vec<(Block, Block)> = subject.walk.back_arcs(&subject.graph).collect();
    let details = if arcs.is_empty() {
        "There are no back arcs.".to_owned()
    } else {
        Table::new(["back arc", "target dominates source"], arcs.iter().map(row)).to_string()
    };
    Finding { is_reducible: arcs.iter().all(|&(from, to)| tree.dominates(to, from)), details }
}

fn tarjan(subject: &Subject<'_>, report: &mut Report) -> Finding {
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
    let fields = |nodes: &[Block]| {
        json!({
            "header": subject.label(nodes[0]),
            "blocks": subject.names(&nodes[1..]),
        })
    };
    report.set("reachunder", found.iter().map(|region| fields(&region.nodes)).collect::<Vec<_>>());
    report.set(
        "highpt",
        subject.by_block(|block| sets.highpt(block).map(|header| subject.label(header))),
    );
    if !sets.improper.is_empty() {
        let headers = subject.names(&sets.improper).join(" ");
        let details =
            format!("{table}The reachunder set leaves its header's subtree for: {headers}");
        return Finding { is_reducible: false, details };
    }
    let order = subject.names(sets.reduction_order());
    report.set("reduction_order", &order);
    let arcs = subject.blocks.iter().filter_map(|&block| Some((sets.highpt(block)?, block)));
    report.pictures.push(subject.sketch("nesting tree of reachunder sets", &subject.blocks, arcs));
    Finding { is_reducible: true, details: format!("{table}reduction order: {}", order.join(" ")) }
}

fn witness(subject: &Subject<'_>, report: &mut Report) {
    let mut picture = subject.outline("reducibility");
    let Some(Witness { mut cycle, entries }) = Witness::find(&subject.graph) else {
        picture.caption.push(
            "Reducible: the target of every dashed back arc dominates its source.".to_owned(),
        );
        subject.dash_back_arcs(&mut picture);
        return report.pictures.insert(0, picture);
    };
    let ways = entries.each_ref().map(|path| subject.names(path));
    report.set("witness", json!({ "cycle": subject.names(&cycle), "entries": ways }));
    for block in &cycle {
        picture.nodes[block].is_marked = true;
    }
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
            arc.label = if arc.label.is_empty() { label } else { "both ways" }.to_owned();
            arc.stroke = stroke;
        }
    }
    report.say(picture.caption.join("\n"));
    report.pictures.insert(0, picture);
}
