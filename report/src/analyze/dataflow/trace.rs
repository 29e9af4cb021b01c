//! The steps of the iterative solvers, and their tables as a lecture would write them.

use serde_json::json;
use weir_analysis::dataflow::{self, Analysis, Direction, Progress, Solution};
use weir_analysis::graph::{Connectedness, FlowGraph};
use weir_analysis::working::{Seed, round_robin_from, worklist_from};
use weir_ir::{Block, SecondaryMap};

use super::notation::Notation;
use crate::analyze::loops::describe_connectedness;
use crate::analyze::request::spelling;
use crate::analyze::{Initial, Kind, Order, Report, Request, Solver, Subject, Working, set};

pub(crate) struct Visit {
    pub(crate) round: usize,
    pub(crate) block: Block,
    /// Whether the facts at either end of the block have changed.
    pub(crate) changed: bool,
    /// The facts at the block's start and end.
    pub(crate) facts: [String; 2],
    /// The blocks that then wait, if there is a worklist.
    waiting: Vec<Block>,
}

pub(crate) struct Trace {
    pub(crate) direction: Direction,
    /// Each block's gen and kill, if the problem has them.
    pub(crate) effects: Option<SecondaryMap<Block, [String; 2]>>,
    /// What is assumed at both ends of every block at first.
    pub(crate) initial: String,
    pub(crate) visits: Vec<Visit>,
}

/// Solves `problem` by round-robin iteration from `guess`, or with a worklist from the top.
pub(super) fn iterate<A: Analysis>(
    subject: &Subject<'_>,
    request: &Request,
    problem: &A,
    guess: A::Fact,
    notation: &dyn Notation<A::Fact>,
    report: &mut Report,
) -> Solution<A::Fact> {
    let initial = notation.working_cell(&guess);
    let mut visits = Vec::new();
    let mut latest = SecondaryMap::with_default([initial.clone(), initial.clone()]);
    let mut watch = |progress: Progress<'_, A::Fact, Block>,
                     waiting: &mut dyn Iterator<Item = Block>| {
        let Progress { round, node: block, solution, .. } = progress;
        if request.trace {
            let facts = [solution.at_start(block), solution.at_end(block)]
                .map(|fact| notation.working_cell(fact));
            let changed = std::mem::replace(&mut latest[block], facts.clone()) != facts;
            visits.push(Visit {
                round,
                block,
                changed,
                facts,
                waiting: subject.counted(waiting).collect(),
            });
        }
    };
    let order = request.order.map(|order| match order {
        Order::Rpo => dataflow::Order::ReversePostorder,
        Order::Source => dataflow::Order::Source,
        Order::Postorder => dataflow::Order::Postorder,
    });
    let solution = if request.solver == Some(Solver::Worklist) {
        let seed = if is_dominance(request) { Seed::Entry } else { Seed::AllNodes };
        worklist_from(&subject.graph, problem, order, seed, watch)
    } else {
        let order = order.unwrap_or(dataflow::Order::best(problem.direction()));
        let (solution, passes) =
            round_robin_from(&subject.graph, problem, order, guess, |progress| {
                watch(progress, &mut std::iter::empty());
            });
        report.set("passes", passes);
        solution
    };
    if request.trace {
        let mut trace = Trace { direction: problem.direction(), effects: None, initial, visits };
        trace.show(subject, request, report);
        report.trace = Some(trace);
    }
    solution
}

fn is_dominance(request: &Request) -> bool {
    matches!(request.kind, Kind::Dom | Kind::Postdom)
}

fn star(changed: bool) -> String {
    (if changed { "*" } else { "" }).to_owned()
}

impl Trace {
    fn show(&mut self, subject: &Subject<'_>, request: &Request, report: &mut Report) {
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
        if request.solver == Some(Solver::Worklist) {
            report.work(subject, self.worklist(subject, request));
            return report.say(format!(
                "{} visits to {} blocks",
                self.visits.len(),
                subject.blocks.len()
            ));
        }
        if is_dominance(request) {
            self.show_dominators(subject, request, report);
        } else {
            self.confirm();
            self.show_passes(subject, report);
        }
        self.show_bound(subject, request, report);
    }

    fn passes(&self) -> impl Iterator<Item = &[Visit]> {
        self.visits.chunk_by(|a, b| a.round == b.round)
    }

    /// The solver stops once nothing that flows *out* of a block changes, since the next pass could
    /// then only repeat the last. By hand one goes on until neither end changes, so this adds that pass.
    fn confirm(&mut self) {
        let last = self.passes().last().unwrap_or_default();
        if last.iter().any(|visit| visit.changed) {
            let repeat = |visit: &Visit| Visit {
                round: visit.round + 1,
                block: visit.block,
                changed: false,
                facts: visit.facts.clone(),
                waiting: Vec::new(),
            };
            let again: Vec<Visit> = last.iter().map(repeat).collect();
            self.visits.extend(again);
        }
    }

    fn show_passes(&self, subject: &Subject<'_>, report: &mut Report) {
        let first = self.passes().next().unwrap_or_default();
        let initial = |visit: &Visit| {
            vec![subject.label(visit.block).to_owned(), self.initial.clone(), self.initial.clone()]
        };
        report.say(format!(
            "initial\n{}",
            subject.table(["block", "in", "out"], first.iter().map(initial))
        ));
        let row = |visit: &Visit| {
            let [start, end] = visit.facts.clone();
            vec![subject.label(visit.block).to_owned(), start, end, star(visit.changed)]
        };
        for pass in self.passes() {
            let table = subject.table(["block", "in", "out", "changed"], pass.iter().map(row));
            report.say(format!("pass {}\n{table}", pass[0].round));
        }
    }

    /// One row for each node and one column for each pass. `N` is the set of all nodes.
    fn show_dominators(&self, subject: &Subject<'_>, request: &Request, report: &mut Report) {
        let passes: Vec<&[Visit]> = self.passes().collect();
        let mut header = vec!["node".to_owned(), "initial".to_owned()];
        header.extend((1..=passes.len()).map(|pass| format!("pass {pass}")));
        let mut rows = Vec::new();
        for (position, first) in passes[0].iter().enumerate() {
            let name = subject.label(first.block);
            // If the entry goes first, no other node ever sees it with another set than its own.
            let (shown, mut latest) = match request.initial {
                _ if position == 0 && first.block == subject.graph.entry() => {
                    (set([name]), &first.facts[1])
                }
                Initial::Top => ("N".to_owned(), &self.initial),
                Initial::Bottom => (self.initial.clone(), &self.initial),
            };
            let mut row = vec![name.to_owned(), shown];
            for pass in &passes {
                let now = &pass[position].facts[1];
                row.push(format!("{now} {}", star(now != latest)).trim_end().to_owned());
                latest = now;
            }
            rows.push(row);
        }
        report.say(subject.table(header, rows));
    }

    fn worklist(&self, subject: &Subject<'_>, request: &Request) -> Working {
        let shown = if is_dominance(request) { 1..2 } else { 0..2 };
        let sides = if is_dominance(request) { ["", "dominators"] } else { ["in", "out"] };
        let columns = [&["visit"], &sides[shown.clone()], &["changed", "worklist"]].concat();
        let mut working = Working::new("The worklist algorithm", &columns);
        let mut add = |name: &str,
                       blocks: &[Block],
                       facts: &[String; 2],
                       changed: bool,
                       waiting: &[Block]| {
            let mut cells = vec![name.to_owned()];
            cells.extend_from_slice(&facts[shown.clone()]);
            cells.extend([star(changed), subject.names(waiting).join(" ")]);
            working.step(blocks, cells);
        };
        let (initial, seed) = if is_dominance(request) {
            ("N".to_owned(), vec![subject.graph.entry()])
        } else {
            // The first visit takes one block, and can add none that is not there already.
            let first = &self.visits[0];
            let others = first.waiting.iter().filter(|&&block| block != first.block);
            (self.initial.clone(), [first.block].into_iter().chain(others.copied()).collect())
        };
        add("(initial)", &[], &[initial.clone(), initial], false, &seed);
        for visit in &self.visits {
            add(
                subject.label(visit.block),
                &[visit.block],
                &visit.facts,
                visit.changed,
                &visit.waiting,
            );
        }
        working
    }

    fn show_bound(&self, subject: &Subject<'_>, request: &Request, report: &mut Report) {
        let passes = self.passes().count();
        let lc = Connectedness::new(&subject.graph);
        let best = if self.direction == Direction::Forward { Order::Rpo } else { Order::Postorder };
        let caveat = match () {
            _ if request.kind == Kind::Const => {
                ", which holds only for bit-vector problems".to_owned()
            }
            _ if request.initial == Initial::Bottom => ", which holds only from the top".to_owned(),
            _ if request.order.is_some_and(|order| order != best) => {
                format!(", which holds only for `--order {}`", spelling(best))
            }
            _ => String::new(),
        };
        let count = if passes == 1 {
            "1 pass, which".to_owned()
        } else {
            format!("{passes} passes, the last of which")
        };
        report.say(format!(
            "{count} changes nothing\n{}, so the bound lc + 2 is {}{caveat}",
            describe_connectedness(lc),
            lc.bound() + 2
        ));
        report.set("bound", lc.bound() + 2);
    }
}
