//! The data-flow problems, under any solver.

mod attributes;
mod elimination;
mod notation;
mod paths;
mod problems;
mod trace;

use indexmap::IndexMap;
use serde_json::json;
use weir_analysis::dataflow::{
    self, Analysis, BitVector, Bits, ConstantFolding, Dominance, Elimination, Meet, Solution,
    Stepwise,
};
use weir_analysis::graph::FlowGraph;
use weir_ir::{Block, EntityRef};

pub(crate) use trace::Trace;

use super::request::spelling;
use super::subject::MOST_NAMES;
use super::{Algorithm, Audience, Initial, Kind, Report, Request, Solver, Subject};
use notation::{Lattice, Named, Notation};
use problems::Posed;

pub(super) fn answer(
    subject: &Subject<'_>,
    request: &Request,
    report: &mut Report,
) -> Result<(), String> {
    if request.kind == Kind::Const {
        return constants(subject, request, report);
    }
    let mut posed = problems::pose(subject, request)?;
    if !posed.legend.is_empty() {
        let rows = std::mem::take(&mut posed.legend);
        report.legend = subject.table(["definition", "block", "statement"], rows).to_string();
        report.say(report.legend.clone());
    }
    if request.bits {
        posed.names.as_bits = true;
        report.say(posed.names.key());
    }
    let solution = solve_bits(subject, request, &posed, report)?;
    // Each is spelled for the text, the JSON and the picture. Counting is much quicker than that.
    let sets =
        subject.blocks.iter().flat_map(|&block| [solution.at_start(block), solution.at_end(block)]);
    if sets.flat_map(Bits::iter).nth(MOST_NAMES / 3).is_some() {
        return Err(subject.too_long());
    }
    if request.trace && !request.bits {
        let row = |block: Block| {
            let generated = posed.problem.function(block).generated();
            [generated, &posed.kill(block), solution.at_start(block), solution.at_end(block)]
                .map(|bits| posed.names.bits(bits))
        };
        let table = subject.table(["block", "gen", "kill", "in", "out"], subject.rows(row));
        report.say(format!("{}\n{table}", posed.names.key()));
    }
    show(subject, request, &solution, &posed.names, report);
    if request.instructions {
        let steps = posed.steps.as_deref().ok_or("a bare graph has no instructions")?;
        show_statements(subject, steps, &solution, &posed.names, report);
    }
    Ok(())
}

fn constants(subject: &Subject<'_>, request: &Request, report: &mut Report) -> Result<(), String> {
    let code = subject.code_for(request.kind)?;
    subject.check_size(code.func.vars.len() * size_of::<weir_ir::Value>())?;
    let notation = Lattice::new(subject, code);
    let problem = ConstantFolding::new(code.func);
    if request.trace {
        report.say("⊤ is the top: no path has arrived yet. ⊥ is the bottom: not a constant.");
    }
    let solution = solve(subject, request, &problem, &notation, report)?;
    show(subject, request, &solution, &notation, report);
    if request.instructions {
        show_statements(subject, &problem, &solution, &notation, report);
    }
    Ok(())
}

/// Solves the equations for dominators. Those of a block are the facts at its end.
pub(super) fn dominator_sets(
    subject: &Subject<'_>,
    request: &Request,
    report: &mut Report,
) -> Result<Solution<Bits>, String> {
    let count = subject.graph.node_count();
    subject.check_size(count)?;
    let shown =
        subject.blocks.iter().map(|&block| (block.index(), subject.label(block).to_owned()));
    let posed = Posed {
        problem: Dominance::problem(&subject.graph),
        names: Named::new(subject, count, shown.collect()),
        kills: None,
        steps: None,
        legend: Vec::new(),
    };
    let by_algorithm = (request.algorithm == Some(Algorithm::Worklist)).then_some(Solver::Worklist);
    let request = Request { solver: request.solver.or(by_algorithm), ..request.clone() };
    solve_bits(subject, &request, &posed, report)
}

fn solve_bits(
    subject: &Subject<'_>,
    request: &Request,
    posed: &Posed<'_>,
    report: &mut Report,
) -> Result<Solution<Bits>, String> {
    let Posed { problem, names, .. } = posed;
    let effects = |block: Block| [problem.function(block).generated().clone(), posed.kill(block)];
    let cells = |block: Block| effects(block).map(|bits| names.cell(&bits));
    // For dominators, gen is the block itself and kill is empty, which is not worth a table.
    let has_effects = !matches!(request.kind, Kind::Dom | Kind::Postdom);
    if request.trace {
        let header = match request.kind {
            Kind::Live => ["block", "gen (UEVar)", "kill (VarKill)"],
            _ => ["block", "gen", "kill"],
        };
        if has_effects {
            report.say(subject.table(header, subject.rows(cells)));
        }
        let fields = |block: Block| {
            let [generated, killed] = effects(block).map(|bits| names.members(&bits));
            json!({ "gen": generated, "kill": killed })
        };
        report.set("transfer", subject.by_block(fields));
    }
    let method = match request.solver {
        Some(Solver::AllenCocke) => Elimination::AllenCocke,
        Some(Solver::SchwartzSharir) => Elimination::SchwartzSharir,
        _ if request.initial == Initial::Bottom => {
            return Ok(from_bottom(subject, request, problem, names, report));
        }
        _ => {
            let solution = solve(subject, request, problem, names, report)?;
            if let Some(trace) = report.trace.as_mut().filter(|_| has_effects) {
                trace.effects =
                    Some(subject.blocks.iter().map(|&block| (block, cells(block))).collect());
            }
            return Ok(solution);
        }
    };
    elimination::eliminate(subject, request, problem, method, names, report)
}

fn solve<A: Analysis>(
    subject: &Subject<'_>,
    request: &Request,
    problem: &A,
    notation: &dyn Notation<A::Fact>,
    report: &mut Report,
) -> Result<Solution<A::Fact>, String> {
    match request.solver {
        Some(Solver::Paths) => paths::meet_over_paths(subject, request, problem, notation, report),
        _ => Ok(trace::iterate(subject, request, problem, problem.top(), notation, report)),
    }
}

/// Shows where iteration from the bottom ends. Gives the right solution all the same.
fn from_bottom(
    subject: &Subject<'_>,
    request: &Request,
    problem: &BitVector,
    names: &Named<'_>,
    report: &mut Report,
) -> Solution<Bits> {
    let bottom = match problem.meet_operator() {
        Meet::Union => Bits::full(problem.fact_count()),
        Meet::Intersection => Bits::empty(problem.fact_count()),
    };
    let request = Request { trace: true, ..request.clone() };
    let least = trace::iterate(subject, &request, problem, bottom, names, report);
    let best = dataflow::worklist(&subject.graph, problem);
    let differs = |&&block: &&Block| {
        least.at_start(block) != best.at_start(block) || least.at_end(block) != best.at_end(block)
    };
    let worse = subject.names(subject.blocks.iter().filter(differs));
    report.say(match worse.is_empty() {
        true => "These equations have only one solution, so the start makes no difference.".to_owned(),
        false => format!(
            "This solves the equations, but says too little at {}.\nFrom the top, iteration finds this:",
            worse.join(", ")
        ),
    });
    best
}

fn show<F: Clone>(
    subject: &Subject<'_>,
    request: &Request,
    solution: &Solution<F>,
    notation: &dyn Notation<F>,
    report: &mut Report,
) {
    let facts = |block: Block| [solution.at_start(block), solution.at_end(block)];
    let cells = |block: Block| facts(block).map(|fact| notation.cell(fact));
    report.say(subject.table(["block", "in", "out"], subject.rows(cells)));
    let fields = |block: Block| -> IndexMap<&str, Vec<String>> {
        ["in", "out"].into_iter().zip(facts(block).map(|fact| notation.members(fact))).collect()
    };
    report.set("blocks", subject.by_block(fields));
    let mut picture = subject.picture(&spelling(request.kind));
    for (&block, node) in &mut picture.nodes {
        let [start, end] = cells(block);
        node.above = vec![format!("in {start}")];
        node.below = vec![format!("out {end}")];
    }
    report.pictures.push(picture);
}

fn show_statements<F: Clone>(
    subject: &Subject<'_>,
    steps: &dyn Stepwise<F>,
    solution: &Solution<F>,
    notation: &dyn Notation<F>,
    report: &mut Report,
) {
    let Some(code) = &subject.code else { return };
    let mut rows = Vec::new();
    for &block in &subject.blocks {
        let within = steps.facts_within(code.func, solution, block);
        let mut before = Vec::new();
        for (index, statement) in code.statements(block).into_iter().enumerate() {
            let fact = &within[statement.steps.start];
            match subject.audience {
                Audience::Programs => before.push(notation.members(fact)),
                Audience::People { .. } => {
                    rows.push(vec![
                        format!("{}:{index}", subject.label(block)),
                        statement.text,
                        notation.cell(fact),
                    ]);
                }
            }
        }
        report.json["blocks"][subject.label(block)]["before"] = json!(before);
    }
    report.say(subject.table(["place", "instruction", "just before it"], rows));
}
