//! SSA form as the textbooks build it: φs from the dominance frontiers, and then renaming.

mod rename;

use serde_json::json;
use weir_analysis::graph::Dominators;
use weir_analysis::working::{PlacementStep, Pruning, place_phis};
use weir_ir::{Block, Line, SecondaryMap, Var};

use super::code::Code;
use super::subject::MOST_NAMES;
use super::{Algorithm, Report, Request, Subject, Working, set};
use rename::{Renamed, rename};

pub(super) fn answer(
    subject: &Subject<'_>,
    request: &Request,
    report: &mut Report,
) -> Result<(), String> {
    let code = subject.code_for(request.kind)?;
    subject.check_size(code.func.vars.len())?;
    let tree = Dominators::new(&subject.graph);
    let frontiers =
        tree.frontiers_within(&subject.graph, MOST_NAMES).ok_or_else(|| subject.too_long())?;
    if request.trace {
        let row = |block: Block| {
            [subject.label_or_dash(tree.idom(block)), set(subject.names(&frontiers[block]))]
        };
        report.say(subject.table(["block", "idom", "frontier"], subject.rows(row)));
    }
    let phis = place(subject, code, request, &frontiers, report)?;
    let mut working = request.trace.then(|| Working::new("Renaming", &["step", "stacks"]));
    let renamed = rename(subject, code, &tree, &phis, working.as_mut());
    if let Some(working) = working {
        report.work(subject, working);
    }
    show(subject, &renamed, report);
    Ok(())
}

/// Gives the variables that get a φ in each block.
fn place(
    subject: &Subject<'_>,
    code: &Code<'_>,
    request: &Request,
    frontiers: &SecondaryMap<Block, Vec<Block>>,
    report: &mut Report,
) -> Result<SecondaryMap<Block, Vec<Var>>, String> {
    let (pruning, form, reason) = match request.algorithm {
        Some(Algorithm::Minimal) => (Pruning::None, "minimal", "has one"),
        Some(Algorithm::SemiPruned) => (Pruning::LocalVariables, "semi-pruned", "never live"),
        _ => (Pruning::DeadVariables, "pruned", "dead at"),
    };
    let mut assigned = SecondaryMap::<Var, Vec<Block>>::new();
    for &block in &subject.blocks {
        for var in code.func[block].defs().filter(|&var| !code.is_ours(var)) {
            if assigned[var].last() != Some(&block) {
                assigned[var].push(block);
            }
        }
    }
    let mut vars: Vec<Var> =
        code.func.vars.keys().filter(|&var| !assigned[var].is_empty()).collect();
    vars.sort_by_key(|&var| code.name(var));

    let columns = ["step", "frontier", "φ at", reason, "worklist"];
    let mut working = Working::new(format!("Placing φs for {form} SSA form"), &columns);
    let mut joins = SecondaryMap::<Var, Vec<Block>>::new();
    let mut left_out = 0;
    let phis = place_phis(code.func, frontiers, &vars, pruning, |step: PlacementStep<'_>| {
        joins[step.var].extend(subject.counted(step.placed));
        left_out += step.pruned.len();
        if request.trace {
            let cells = [
                format!("{}: take {}", code.name(step.var), subject.label(step.block)),
                set(subject.names(&frontiers[step.block])),
                subject.names(step.placed).join(" "),
                subject.names(step.pruned).join(" "),
                set(subject.names(step.worklist)),
            ];
            working.step(&[&[step.block], step.placed].concat(), cells);
        }
    });
    subject.check_length()?;
    if request.trace {
        report.work(subject, working.without_empty_columns());
    }
    for &var in &vars {
        joins[var].sort_unstable();
    }
    let row = |&var: &Var| {
        vec![
            code.name(var).to_owned(),
            set(subject.names(&assigned[var])),
            set(subject.names(&joins[var])),
        ]
    };
    report.say(subject.table(["variable", "assigned in", "φ at"], vars.iter().map(row)));
    if left_out > 0 && pruning != Pruning::None {
        report.say(format!(
            "φs that nothing reads, and that only `--algorithm minimal` keeps: {left_out}"
        ));
    }
    let by_variable = vars.iter().map(|&var| (code.name(var), subject.names(&joins[var])));
    report.set("phis", by_variable.collect::<indexmap::IndexMap<_, _>>());
    Ok(phis)
}

fn show(subject: &Subject<'_>, renamed: &SecondaryMap<Block, Renamed>, report: &mut Report) {
    let mut text = String::new();
    let mut picture = subject.outline("SSA form");
    for &block in &subject.blocks {
        text += &format!("{}:", subject.label(block));
        if !renamed[block].phis.is_empty() {
            text += &format!("  // from {}", renamed[block].sources.join(", "));
        }
        text += "\n";
        let lines: Vec<Line> = renamed[block].lines();
        for line in &lines {
            text += &format!("    {}\n", line.text);
        }
        picture.nodes[&block].code = lines;
    }
    report.say(text);
    let fields = |block: Block| {
        let code: Vec<String> = renamed[block].lines().into_iter().map(|line| line.text).collect();
        json!({ "sources": renamed[block].sources, "code": code })
    };
    report.set("blocks", subject.by_block(fields));
    report.pictures.push(picture);
}
