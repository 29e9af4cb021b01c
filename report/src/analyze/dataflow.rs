//! The data-flow problems, under any solver.

use serde_json::json;
use weir_analysis::dataflow::{
    self, Analysis, Available, BitVector, Bits, ConstantFolding, Constants, Dominance, Elimination,
    Expressions, GenKill, Liveness, Reaching, Solution, Stepwise, VeryBusy,
};
use weir_ir::{Block, EntityRef, Function, Printer};

use super::request::spelling;
use super::subject::MOST_NAMES;
use super::trace::{self, Spell, Trace};
use super::{Kind, Order, Report, Request, Solver, Subject, set};
use crate::table::Table;

/// The most bits, blocks times facts, in a problem whose answer is to be printed.
const MOST_BITS: usize = 1 << 30;

pub(super) fn check_size(subject: &Subject<'_>, facts: usize) -> Result<(), String> {
    let blocks = subject.blocks.len();
    match blocks.saturating_mul(facts) > MOST_BITS {
        true => Err(format!(
            "`{}` has {blocks} blocks and {facts} facts, \
             whose product is over the limit of {MOST_BITS}",
            subject.name
        )),
        false => Ok(()),
    }
}

/// The steps of round-robin iteration for one kind of problem.
pub(crate) fn trace_of(subject: &Subject<'_>, kind: Kind) -> Option<Trace> {
    let request = Request { trace: true, ..Request::new(kind) };
    let mut report = Report::new(subject);
    if kind == Kind::Dom {
        let problem = Dominance::problem(&subject.graph);
        solve_bits(subject, &request, &problem, &dominator_sets(subject), &mut report).ok()?;
    } else {
        answer(subject, &request, &mut report).ok()?;
    }
    subject.check_length().ok()?;
    report.trace
}

pub(super) fn dominator_sets<'a>(
    subject: &'a Subject<'_>,
) -> impl Fn(&Bits) -> Option<Vec<String>> + 'a {
    |bits| {
        Some(
            subject
                .counted(bits.iter())
                .map(Block::new)
                .filter(|&block| subject.walk.reaches(block))
                .map(|block| subject.label(block).to_owned())
                .collect(),
        )
    }
}

pub(super) fn answer(
    subject: &Subject<'_>,
    request: &Request,
    report: &mut Report,
) -> Result<(), String> {
    let kind = spelling(request.kind);
    let (func, printer) = subject.code.as_ref().ok_or_else(|| {
        format!("`{kind}` is about instructions, and a bare graph has none; give it a program")
    })?;
    // What only dead code mentions is no fact, not even where the answer is "all of them".
    let expressions = || {
        subject
            .blocks
            .iter()
            .flat_map(|&block| &func[block].insts)
            .filter_map(dataflow::Expression::of)
            .collect::<Expressions>()
    };
    match request.kind {
        Kind::Live => gen_kill(subject, request, &Liveness::new(func), (func, printer), report),
        Kind::Reaching => gen_kill(subject, request, &Reaching::new(func), (func, printer), report),
        Kind::Available => {
            gen_kill(subject, request, &Available(expressions()), (func, printer), report)
        }
        Kind::Busy => gen_kill(subject, request, &VeryBusy(expressions()), (func, printer), report),
        _ => {
            check_size(subject, func.vars.len() * size_of::<weir_ir::Value>())?;
            let spell = |fact: &Constants| {
                fact.as_ref().map(|known| {
                    sorted(
                        subject
                            .counted(known)
                            .map(|(&var, value)| format!("{}={value}", printer.names().var(var))),
                    )
                })
            };
            let problem = ConstantFolding::new(func);
            let solution = solve(subject, request, &problem, &spell, None, report)?;
            show(subject, request, &problem, &solution, &spell, report);
            Ok(())
        }
    }
}

fn sorted(facts: impl Iterator<Item = String>) -> Vec<String> {
    let mut facts: Vec<String> = facts.collect();
    facts.sort_unstable();
    facts
}

fn gen_kill(
    subject: &Subject<'_>,
    request: &Request,
    problem: &impl GenKill,
    (func, printer): (&Function, &Printer<'_>),
    report: &mut Report,
) -> Result<(), String> {
    check_size(subject, problem.fact_count())?;
    let spell = |bits: &Bits| {
        Some(sorted(subject.counted(bits.iter()).map(|fact| problem.spell(fact, printer))))
    };
    let solution = solve_bits(subject, request, &BitVector::of(func, problem), &spell, report)?;
    // Each is spelled for the text, the JSON and the picture. Counting is much quicker than that.
    let sets =
        subject.blocks.iter().flat_map(|&block| [solution.at_start(block), solution.at_end(block)]);
    if sets.flat_map(Bits::iter).nth(MOST_NAMES / 3).is_some() {
        return Err(subject.too_long());
    }
    show(subject, request, problem, &solution, &spell, report);
    Ok(())
}

pub(super) fn solve_bits(
    subject: &Subject<'_>,
    request: &Request,
    problem: &BitVector,
    spell: &Spell<'_, Bits>,
    report: &mut Report,
) -> Result<Solution<Bits>, String> {
    let effects = |block: Block| {
        [problem.function(block).generated(), &problem.function(block).killed()]
            .map(|bits| spell(bits).unwrap_or_default())
    };
    if request.trace {
        report.say(Table::new(
            ["block", "gen", "kill"],
            subject.rows(|block| effects(block).map(set)),
        ));
        report.set(
            "transfer",
            subject.by_block(|block| {
                ["gen", "kill"]
                    .into_iter()
                    .zip(effects(block))
                    .collect::<indexmap::IndexMap<_, _>>()
            }),
        );
    }
    let method = match request.solver {
        Some(Solver::AllenCocke) => subject.derived_sequence().map(|_| Elimination::AllenCocke)?,
        Some(Solver::SchwartzSharir) => Elimination::SchwartzSharir,
        _ => {
            let effects = |block: Block| effects(block).map(set);
            return solve(subject, request, problem, spell, Some(&effects), report);
        }
    };
    let mut regions = Vec::new();
    let solution = dataflow::eliminate_watched(&subject.graph, problem, method, |collapse| {
        if request.trace {
            regions.extend(trace::collapse(subject, &collapse, spell, report));
        }
    });
    if request.trace {
        report.set("regions", regions);
    }
    Ok(solution)
}

type Effects<'a> = Option<&'a dyn Fn(Block) -> [String; 2]>;

fn solve<A: Analysis>(
    subject: &Subject<'_>,
    request: &Request,
    problem: &A,
    spell: &Spell<'_, A::Fact>,
    effects: Effects<'_>,
    report: &mut Report,
) -> Result<Solution<A::Fact>, String> {
    if request.solver == Some(Solver::Paths) {
        return paths(subject, problem, spell, report);
    }
    let mut trace = Trace::new(subject, request, problem, effects);
    let watch = |progress: dataflow::Progress<'_, A::Fact, Block>| {
        if request.trace {
            trace.record(&progress, spell);
        }
    };
    let order = request.order.map(|order| match order {
        Order::Rpo => dataflow::Order::ReversePostorder,
        Order::Source => dataflow::Order::Source,
        Order::Postorder => dataflow::Order::Postorder,
    });
    let solution = if request.solver == Some(Solver::Worklist) {
        dataflow::worklist_watched(&subject.graph, problem, order, watch)
    } else {
        let (solution, passes) = dataflow::round_robin_watched(
            &subject.graph,
            problem,
            order.unwrap_or(dataflow::Order::best(problem.direction())),
            watch,
        );
        report.set("passes", passes);
        solution
    };
    if request.trace {
        trace.show(subject, request, report);
        report.trace = Some(trace);
    }
    Ok(solution)
}

fn paths<A: Analysis>(
    subject: &Subject<'_>,
    problem: &A,
    spell: &Spell<'_, A::Fact>,
    report: &mut Report,
) -> Result<Solution<A::Fact>, String> {
    let ideal = dataflow::meet_over_paths(&subject.graph, problem).map_err(|error| {
        format!(
            "cannot find the meet over all paths of `{}`: {error}. In general it is undecidable",
            subject.name
        )
    })?;
    let fixed = dataflow::worklist(&subject.graph, problem);
    let mut gains = Vec::new();
    for &block in &subject.blocks {
        for (side, ideal, fixed) in [
            ("in", ideal.at_start(block), fixed.at_start(block)),
            ("out", ideal.at_end(block), fixed.at_end(block)),
        ] {
            let mut facts = spell(ideal).unwrap_or_default();
            let known = spell(fixed).unwrap_or_default();
            facts.retain(|fact| !known.contains(fact));
            if ideal != fixed {
                gains.push((subject.label(block), side, facts));
            }
        }
    }
    let rows = gains
        .iter()
        .map(|(block, side, facts)| vec![(*block).to_owned(), (*side).to_owned(), set(facts)]);
    report.say(match gains.is_empty() {
        true => "The meet over all paths equals the fixed point.".to_owned(),
        false => format!(
            "The meet over all paths is more precise than the fixed point:\n{}",
            Table::new(["block", "at", "only on paths"], rows)
        ),
    });
    report.set(
        "more_precise",
        gains
            .iter()
            .map(|(block, side, facts)| json!({ "block": block, "at": side, "facts": facts }))
            .collect::<Vec<_>>(),
    );
    Ok(ideal)
}

fn show<F: Clone>(
    subject: &Subject<'_>,
    request: &Request,
    steps: &impl Stepwise<F>,
    solution: &Solution<F>,
    spell: &Spell<'_, F>,
    report: &mut Report,
) {
    let facts = |block: Block| {
        [solution.at_start(block), solution.at_end(block)]
            .map(|fact| spell(fact).unwrap_or_default())
    };
    report.say(Table::new(["block", "in", "out"], subject.rows(|block| facts(block).map(set))));
    report.set(
        "blocks",
        subject.by_block(|block| {
            ["in", "out"].into_iter().zip(facts(block)).collect::<indexmap::IndexMap<_, _>>()
        }),
    );
    if let Some((func, printer)) = subject.code.as_ref().filter(|_| request.instructions) {
        let mut rows = Vec::new();
        for &block in &subject.blocks {
            let within: Vec<_> = steps
                .facts_within(func, solution, block)
                .iter()
                .map(|fact| spell(fact).unwrap_or_default())
                .collect();
            let texts = func[block]
                .insts
                .iter()
                .map(|inst| printer.inst(inst))
                .chain([printer.terminator(&func[block].terminator)]);
            rows.extend(texts.zip(&within).enumerate().map(|(index, (text, facts))| {
                vec![format!("{}:{index}", subject.label(block)), text, set(facts)]
            }));
            report.json["blocks"][subject.label(block)]["before"] = json!(within);
        }
        report.say(Table::new(["place", "instruction", "just before it"], rows));
    }
    let mut picture = subject.picture(&spelling(request.kind));
    for (&block, node) in &mut picture.nodes {
        let [start, end] = facts(block).map(set);
        node.above = vec![format!("in {start}")];
        node.below = vec![format!("out {end}")];
    }
    report.pictures.push(picture);
}
