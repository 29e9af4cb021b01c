//! Reducibility five ways, and the witness against it.

use std::collections::BTreeSet;

use serde_json::json;
use weir_analysis::graph::{Dominators, FlowGraph, Reachunder, Reduction, Transformation, Witness};
use weir_analysis::working::reduce_kernels;
use weir_ir::{Block, SecondaryMap};

use super::intervals::growth;
use super::request::spelling;
use super::subject::MOST_NAMES;
use super::{Algorithm, Report, Request, Subject, Working, set};
use crate::picture::Stroke;

pub(super) fn adjective(is_reducible: bool) -> &'static str {
    if is_reducible { "reducible" } else { "irreducible" }
}

/// What one test finds.
struct Finding {
    is_reducible: bool,
    /// The test's working.
    details: String,
}

/// Runs the chosen test, or else the four usual ones.
pub(super) fn reducibility(
    subject: &Subject<'_>,
    request: &Request,
    report: &mut Report,
) -> Result<(), String> {
    let usual = [Algorithm::LimitGraph, Algorithm::T1t2, Algorithm::BackArcs, Algorithm::Tarjan];
    let chosen = request.algorithm.as_slice();
    let mut verdicts = indexmap::IndexMap::new();
    for &algorithm in if chosen.is_empty() { &usual } else { chosen } {
        let Finding { is_reducible, details } = match algorithm {
            Algorithm::LimitGraph => limit_graph(subject, request, report)?,
            Algorithm::T1t2 => t1t2(subject, request, report),
            Algorithm::BackArcs => back_arcs(subject, request, report),
            Algorithm::Kernels => kernels(subject, request, report)?,
            _ => tarjan(subject, request, report),
        };
        report.say(format!("{}: {}\n{details}", spelling(algorithm), adjective(is_reducible)));
        verdicts.insert(spelling(algorithm), is_reducible);
    }
    report.set("reducible", verdicts.values().all(|&is_reducible| is_reducible));
    report.set("tests", verdicts);
    witness(subject, report);
    Ok(())
}

fn limit_graph(
    subject: &Subject<'_>,
    request: &Request,
    report: &mut Report,
) -> Result<Finding, String> {
    let sequence = subject.derived_sequence()?;
    if request.trace {
        report.work(subject, growth(subject, request, &sequence));
    }
    let nodes = subject.names(sequence.limit().intervals.iter().map(|interval| interval.header()));
    let details = format!(
        "The derived sequence has length {}, and ends in {}.",
        sequence.length(),
        set(nodes)
    );
    Ok(Finding { is_reducible: sequence.is_reducible(), details })
}

fn kernels(
    subject: &Subject<'_>,
    request: &Request,
    report: &mut Report,
) -> Result<Finding, String> {
    let mut working = Working::new("Kernel reductions", &["step", "arcs"]);
    let mut details = String::new();
    let mut rounds = 0;
    let is_dag = reduce_kernels(&subject.graph, MOST_NAMES, |kernels, arcs| {
        rounds += 1;
        let sets: Vec<String> = kernels.iter().map(|kernel| set(subject.names(kernel))).collect();
        let step = format!("J{rounds}: collapse {}", sets.join(" and "));
        details += &format!("{step}\n");
        if request.trace {
            let headers: Vec<Block> = kernels.iter().map(|kernel| kernel[0]).collect();
            working.step(&headers, [step, subject.arcs(arcs.iter().copied())]);
        }
    });
    let is_reducible = is_dag.ok_or_else(|| subject.too_long())?;
    if request.trace {
        report.work(subject, working);
    }
    details +=
        if is_reducible { "What remains is a DAG." } else { "What remains still has a cycle." };
    Ok(Finding { is_reducible, details })
}

fn describe_step(subject: &Subject<'_>, step: Transformation<Block>) -> String {
    match step {
        Transformation::T1(node) => format!("T1: remove the self-loop of {}", subject.label(node)),
        Transformation::T2 { node, into } => {
            format!("T2: merge {} into {}", subject.label(node), subject.label(into))
        }
    }
}

/// The graph after each transformation. In its picture, a node lists those that it has consumed.
fn collapse(subject: &Subject<'_>, request: &Request, steps: &[Transformation<Block>]) -> Working {
    let mut working = Working::new("T1 and T2", &["step", "arcs"]);
    let mut remaining: BTreeSet<Block> = subject.blocks.iter().copied().collect();
    let mut consumed = SecondaryMap::<Block, Vec<Block>>::new();
    let mut steps = [None].into_iter().chain(steps.iter().map(Some));
    Reduction::watched(&subject.graph, |successors| {
        let (text, blocks) = match steps.next().flatten().copied() {
            None => ("the graph".to_owned(), Vec::new()),
            Some(step @ Transformation::T1(node)) => (describe_step(subject, step), vec![node]),
            Some(step @ Transformation::T2 { node, into }) => {
                remaining.remove(&node);
                let inner = std::mem::take(&mut consumed[node]);
                consumed[into].extend(subject.counted([node].into_iter().chain(inner)));
                (describe_step(subject, step), vec![into])
            }
        };
        let nodes: Vec<Block> = subject.counted(remaining.iter().copied()).collect();
        let arcs =
            || nodes.iter().flat_map(|&from| successors[from].iter().map(move |&to| (from, to)));
        let mut picture = request.draws.then(|| subject.sketch("T1 and T2", &nodes, arcs()));
        for (&block, node) in picture.iter_mut().flat_map(|picture| &mut picture.nodes) {
            if !consumed[block].is_empty() {
                node.below.push(format!("with {}", subject.names(&consumed[block]).join(", ")));
            }
        }
        working.step(&blocks, [text, subject.arcs(arcs())]).picture = picture;
    });
    working
}

fn t1t2(subject: &Subject<'_>, request: &Request, report: &mut Report) -> Finding {
    let reduction = Reduction::new(&subject.graph);
    if request.trace {
        report.work(subject, collapse(subject, request, &reduction.steps));
    }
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

fn back_arcs(subject: &Subject<'_>, request: &Request, report: &mut Report) -> Finding {
    let tree = Dominators::new(&subject.graph);
    let row = |&(from, to): &(Block, Block)| {
        vec![
            subject.names([from, to]).join(" -> "),
            (if tree.dominates(to, from) { "yes" } else { "no" }).to_owned(),
        ]
    };
    let arcs: Vec<(Block, Block)> = subject.walk.back_arcs(&subject.graph).collect();
    if request.trace {
        let mut working = Working::new("Back arcs", &["arc", "dominators of its source"]);
        for &(from, to) in &arcs {
            let mut dominators = subject.names(tree.ancestors(from));
            dominators.reverse();
            working.step(&[from, to], [subject.names([from, to]).join(" -> "), set(dominators)]);
        }
        report.work(subject, working);
    }
    let details = if arcs.is_empty() {
        "There are no back arcs.".to_owned()
    } else {
        subject.table(["back arc", "target dominates source"], arcs.iter().map(row)).to_string()
    };
    Finding { is_reducible: arcs.iter().all(|&(from, to)| tree.dominates(to, from)), details }
}

/// The targets of back arcs in reverse preorder, and then the numbers that give the reduction order.
fn show_reachunder(subject: &Subject<'_>, sets: &Reachunder<Block>, report: &mut Report) {
    let walk = &subject.walk;
    let mut turns: Vec<(Block, Option<&[Block]>)> =
        sets.improper.iter().map(|&header| (header, None)).collect();
    let found = &sets.regions[..sets.regions.len() - 1];
    turns.extend(found.iter().map(|region| (region.nodes[0], Some(region.nodes.as_slice()))));
    turns.sort_by_key(|&(header, _)| std::cmp::Reverse(walk.pre(header)));
    let mut working =
        Working::new("Reachunder sets, in reverse preorder", &["step", "back arcs", "ρ"]);
    for (header, nodes) in turns {
        let latches = subject
            .graph
            .predecessors(header)
            .iter()
            .filter(|&&latch| walk.is_ancestor(header, latch));
        let step = format!("visit {}, with pre = {}", subject.label(header), walk.pre(header) + 1);
        let outcome =
            nodes.map_or("leaves its subtree".to_owned(), |nodes| set(subject.names(&nodes[1..])));
        working.step(
            nodes.unwrap_or(&[header]),
            [step, subject.arcs(latches.map(|&latch| (latch, header))), outcome],
        );
    }
    report.work(subject, working);
    let row = |block: Block| {
        let highpt = sets.highpt(block).map_or(0, |header| walk.pre(header) + 1);
        [walk.pre(block) + 1, walk.rpo_index(block) + 1, highpt].map(|number| number.to_string())
    };
    report.say(subject.table(["block", "pre", "rpost", "HIGHPT"], subject.rows(row)));
}

fn tarjan(subject: &Subject<'_>, request: &Request, report: &mut Report) -> Finding {
    let sets = Reachunder::new(&subject.graph);
    if request.trace {
        show_reachunder(subject, &sets, report);
    }
    let found = &sets.regions[..sets.regions.len() - 1];
    let row = |nodes: &[Block]| {
        vec![
            subject.label(nodes[0]).to_owned(),
            subject.label_or_dash(sets.highpt(nodes[0])),
            set(subject.names(&nodes[1..])),
        ]
    };
    let table = subject.table(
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
