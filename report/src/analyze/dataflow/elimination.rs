//! The working of the elimination solvers: the functions that they compose for each region.

use serde_json::{Value, json};
use weir_analysis::dataflow::{self, BitVector, Bits, Collapse, Elimination, Solution};
use weir_analysis::graph::FlowGraph;
use weir_ir::{Block, EntityRef};

use super::notation::{Named, Notation};
use crate::analyze::{Report, Request, Subject, set};

pub(super) fn eliminate(
    subject: &Subject<'_>,
    request: &Request,
    problem: &BitVector,
    method: Elimination,
    names: &Named<'_>,
    report: &mut Report,
) -> Result<Solution<Bits>, String> {
    if method == Elimination::AllenCocke {
        subject.derived_sequence()?;
    }
    let mut regions = Vec::new();
    let solution = dataflow::eliminate_watched(&subject.graph, problem, method, |step| {
        if request.trace {
            regions.extend(collapse(subject, &step, names, report));
        }
    });
    if request.trace {
        report.set("regions", regions);
    }
    Ok(solution)
}

/// Shows the composed functions of a region, unless it is one block that composes nothing.
fn collapse(
    subject: &Subject<'_>,
    collapse: &Collapse<'_, Block>,
    names: &Named<'_>,
    report: &mut Report,
) -> Option<Value> {
    let Collapse { region, round, exits, .. } = collapse;
    if region.nodes.len() == 1 && round.is_none() {
        return None;
    }
    let header = subject.label(region.nodes[0]);
    let blocks = subject.names(&region.nodes);
    let name = |to: Block| {
        if to.index() < subject.graph.node_count() { subject.label(to) } else { "(exit)" }
    };
    let rounds = round.iter().map(|function| (header, function));
    let mut rows = Vec::new();
    let mut paths = Vec::new();
    for (to, function) in rounds.chain(exits.iter().map(|(&to, function)| (name(to), function))) {
        let (generated, killed) = (function.generated(), &function.killed());
        rows.push(vec![format!("{header} -> {to}"), names.cell(generated), names.cell(killed)]);
        paths.push(
            json!({ "to": to, "gen": names.members(generated), "kill": names.members(killed) }),
        );
    }
    let table = if rows.is_empty() {
        String::new()
    } else {
        subject.table(["paths", "gen", "kill"], rows).to_string()
    };
    let kind = if region.is_proper { "region" } else { "improper region" };
    report.say(format!("collapse the {kind} {} into {header}\n{table}", set(&blocks)));
    Some(json!({ "blocks": blocks, "proper": region.is_proper, "paths": paths }))
}
