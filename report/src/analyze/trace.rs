//! The steps of a solver, and their tables as a lecture would write them.

use serde_json::{Value, json};
use weir_analysis::dataflow::{Analysis, Bits, Collapse, Direction, Progress};
use weir_analysis::graph::{Connectedness, FlowGraph};
use weir_ir::{Block, EntityRef, SecondaryMap};

use super::request::spelling;
use super::structure::describe_connectedness;
use super::{Kind, Order, Report, Request, Solver, Subject, set};
use crate::table::Table;

/// Spells a fact as a sorted list, or gives nothing for a top value that is no set.
pub(super) type Spell<'a, F> = dyn Fn(&F) -> Option<Vec<String>> + 'a;

pub(crate) struct Visit {
    pub(crate) round: usize,
    pub(crate) block: Block,
    pub(crate) changed: bool,
    /// The facts at the block's start and end.
    pub(crate) facts: [String; 2],
}

pub(crate) struct Trace {
    pub(crate) direction: Direction,
    /// Each block's gen and kill, if the problem has them.
    pub(crate) effects: Option<SecondaryMap<Block, [String; 2]>>,
    pub(crate) visits: Vec<Visit>,
}

impl Trace {
    pub(super) fn new(
        subject: &Subject<'_>,
        request: &Request,
        problem: &impl Analysis,
        effects: Option<&dyn Fn(Block) -> [String; 2]>,
    ) -> Trace {
        let effects = effects
            .filter(|_| request.trace)
            .map(|effects| subject.blocks.iter().map(|&block| (block, effects(block))).collect());
        Trace { direction: problem.direction(), effects, visits: Vec::new() }
    }

    pub(super) fn record<F: Clone>(
        &mut self,
        progress: &Progress<'_, F, Block>,
        spell: &Spell<'_, F>,
    ) {
        let &Progress { round, node: block, changed, solution } = progress;
        let facts = [solution.at_start(block), solution.at_end(block)]
            .map(|fact| spell(fact).map_or("top".to_owned(), set));
        self.visits.push(Visit { round, block, changed, facts });
    }

    pub(super) fn show(&self, subject: &Subject<'_>, request: &Request, report: &mut Report) {
        let row = |visit: &Visit| {
            let [start, end] = visit.facts.clone();
            vec![
                subject.label(visit.block).to_owned(),
                start,
                end,
                (if visit.changed { "*" } else { "" }).to_owned(),
            ]
        };
        let fields = |visit: &Visit| {
            json!({
                "round": visit.round,
                "block": subject.label(visit.block),
                "in": visit.facts[0],
                "out": visit.facts[1],
                "changed": visit.changed,
            })
        };
        report.set("trace", self.visits.iter().map(fields).collect::<Vec<_>>());
        let header = ["block", "in", "out", "changed"];
        if request.solver == Some(Solver::Worklist) {
            return report.say(format!(
                "{}{} visits to {} blocks",
                Table::new(header, self.visits.iter().map(row)),
                self.visits.len(),
                subject.blocks.len()
            ));
        }
        for pass in self.visits.chunk_by(|a, b| a.round == b.round) {
            report.say(format!(
                "pass {}\n{}",
                pass[0].round,
                Table::new(header, pass.iter().map(row))
            ));
        }
        let passes = self.visits.last().map_or(0, |visit| visit.round);
        let lc = Connectedness::new(&subject.graph);
        let best = if self.direction == Direction::Forward { Order::Rpo } else { Order::Postorder };
        let caveat = match () {
            _ if request.kind == Kind::Const => {
                ", which holds only for bit-vector problems".to_owned()
            }
            _ if request.order.is_some_and(|order| order != best) => {
                format!(", which holds only for `--order {}`", spelling(best))
            }
            _ => String::new(),
        };
        report.say(format!(
            "{passes} passes, the last of which changes nothing\n\
             {}, so the bound lc + 2 is {}{caveat}",
            describe_connectedness(lc),
            lc.bound() + 2
        ));
        report.set("bound", lc.bound() + 2);
    }
}

/// Shows the composed functions of a region, unless it is one block that composes nothing.
pub(super) fn collapse(
    subject: &Subject<'_>,
    collapse: &Collapse<'_, Block>,
    spell: &Spell<'_, Bits>,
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
        let [generated, killed] =
            [function.generated(), &function.killed()].map(|bits| spell(bits).unwrap_or_default());
        rows.push(vec![format!("{header} -> {to}"), set(&generated), set(&killed)]);
        paths.push(json!({ "to": to, "gen": generated, "kill": killed }));
    }
    let table = if rows.is_empty() {
        String::new()
    } else {
        Table::new(["paths", "gen", "kill"], rows).to_string()
    };
    let kind = if region.is_proper { "region" } else { "improper region" };
    report.say(format!("collapse the {kind} {} into {header}\n{table}", set(&blocks)));
    Some(json!({ "blocks": blocks, "proper": region.is_proper, "paths": paths }))
}
