//! The meet over all paths, beside the fixed point.

use serde_json::json;
use weir_analysis::dataflow::{self, Analysis, Direction, Solution};
use weir_analysis::working::meet_over_paths_watched;

use super::notation::Notation;
use crate::analyze::{Report, Request, Subject, Working, set};

pub(super) fn meet_over_paths<A: Analysis>(
    subject: &Subject<'_>,
    request: &Request,
    problem: &A,
    notation: &dyn Notation<A::Fact>,
    report: &mut Report,
) -> Result<Solution<A::Fact>, String> {
    let columns = match problem.direction() {
        Direction::Forward => ["block", "in", "out"],
        Direction::Backward => ["block", "out", "in"],
    };
    let mut working =
        Working::new("Each fact that some path brings, and what the block makes of it", &columns);
    let ideal = meet_over_paths_watched(&subject.graph, problem, |block, brought, made| {
        if request.trace {
            let label = subject.label(block).to_owned();
            working.step(
                &[block],
                [label, notation.working_cell(brought), notation.working_cell(made)],
            );
        }
    });
    let ideal = ideal.map_err(|error| {
        format!(
            "cannot find the meet over all paths of `{}`: {error}. In general it is undecidable",
            subject.name
        )
    })?;
    if request.trace {
        report.work(subject, working);
    }
    let fixed = dataflow::worklist(&subject.graph, problem);
    let mut gains = Vec::new();
    for &block in &subject.blocks {
        for (side, ideal, fixed) in [
            ("in", ideal.at_start(block), fixed.at_start(block)),
            ("out", ideal.at_end(block), fixed.at_end(block)),
        ] {
            let mut facts = notation.members(ideal);
            let known = notation.members(fixed);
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
            subject.table(["block", "at", "only on paths"], rows)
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
