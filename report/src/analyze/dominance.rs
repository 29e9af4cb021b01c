//! Dominators and postdominators.

use weir_analysis::dataflow::{self, Dominance};
use weir_analysis::graph::{Dominators, FlowGraph, Graph, Postdominators};
use weir_ir::Block;

use super::dataflow::dominator_sets;
use super::subject::MOST_NAMES;
use super::{Algorithm, Initial, Report, Request, Subject, set};

/// Deeper trees are not spelled out as sets, which would take quadratic space.
const MOST_BLOCKS_FOR_SETS: usize = 200;

pub(super) fn dom(
    subject: &Subject<'_>,
    request: &Request,
    report: &mut Report,
) -> Result<(), String> {
    let graph = &subject.graph;
    let as_data_flow = request.trace
        || request.initial == Initial::Bottom
        || request.solver.is_some()
        || request.order.is_some()
        || request.algorithm.is_some_and(|algorithm| algorithm != Algorithm::SemiNca);
    let tree = if as_data_flow {
        Dominance::tree(graph, &dominator_sets(subject, request, report)?)
    } else {
        Dominators::new(graph)
    };
    let frontiers = tree.frontiers_within(graph, MOST_NAMES).ok_or_else(|| subject.too_long())?;
    let all = |block: Block| {
        let above: Vec<Block> = tree
            .ancestors(block)
            .take_while(|_| subject.blocks.len() <= MOST_BLOCKS_FOR_SETS)
            .collect();
        if above.is_empty() { "...".to_owned() } else { set(subject.names(above.iter().rev())) }
    };
    let row = |block: Block| {
        [subject.label_or_dash(tree.idom(block)), all(block), set(subject.names(&frontiers[block]))]
    };
    report.say(subject.table(["block", "idom", "dominators", "frontier"], subject.rows(row)));
    report.set("idom", subject.by_block(|block| tree.idom(block).map(|idom| subject.label(idom))));
    report.set("frontier", subject.by_block(|block| subject.names(&frontiers[block])));
    draw_tree(
        subject,
        "dominator tree",
        |block| tree.idom(block),
        ("frontier", |block| frontiers[block].as_slice()),
        report,
    );
    Ok(())
}

pub(super) fn postdom(
    subject: &Subject<'_>,
    request: &Request,
    report: &mut Report,
) -> Result<(), String> {
    if request.trace {
        report.say("Postdominators are the dominators of the reverse graph.");
        let reversed = subject.reversed(&subject.blocks);
        dominator_sets(&reversed, request, report)?;
        reversed.check_length()?;
    }
    let algorithm = request.algorithm;
    if algorithm.is_some_and(|algorithm| algorithm != Algorithm::SemiNca) {
        subject.check_size(subject.graph.node_count())?;
    }
    let tree = Postdominators::with(&subject.graph, |reversed: &Graph| match algorithm {
        Some(Algorithm::Iterative) => {
            let problem = Dominance::problem(reversed);
            let (solution, _) =
                dataflow::round_robin(reversed, &problem, dataflow::Order::ReversePostorder);
            Dominance::tree(reversed, &solution)
        }
        Some(Algorithm::Worklist) => {
            Dominance::tree(reversed, &dataflow::worklist(reversed, &Dominance::problem(reversed)))
        }
        _ => Dominators::new(reversed),
    });
    let dependence =
        tree.control_dependence_within(MOST_NAMES).ok_or_else(|| subject.too_long())?;
    let row = |block: Block| {
        [subject.label_or_dash(tree.ipdom(block)), set(subject.names(&dependence[block]))]
    };
    report.say(subject.table(["block", "ipdom", "control dependent on"], subject.rows(row)));
    let endless = subject
        .names(tree.exits().iter().filter(|&&exit| !subject.graph.successors(exit).is_empty()));
    if !endless.is_empty() {
        report
            .say(format!("A loop that cannot be left counts as ending at: {}", endless.join(" ")));
    }
    report.set(
        "ipdom",
        subject.by_block(|block| tree.ipdom(block).map(|ipdom| subject.label(ipdom))),
    );
    report.set("control_dependence", subject.by_block(|block| subject.names(&dependence[block])));
    report.set("exits", subject.names(tree.exits()));
    draw_tree(
        subject,
        "postdominator tree",
        |block| tree.ipdom(block),
        ("depends on", |block| dependence[block].as_slice()),
        report,
    );
    Ok(())
}

/// Draws the tree, with a set of blocks written under each node that has one.
fn draw_tree<'a>(
    subject: &Subject<'_>,
    title: &str,
    parent: impl Fn(Block) -> Option<Block>,
    (role, blocks): (&str, impl Fn(Block) -> &'a [Block]),
    report: &mut Report,
) {
    let mut picture = subject.sketch(
        title,
        &subject.blocks,
        subject.blocks.iter().filter_map(|&block| Some((parent(block)?, block))),
    );
    for (&block, node) in picture.nodes.iter_mut().filter(|(block, _)| !blocks(**block).is_empty())
    {
        node.below.push(format!("{role} {}", set(subject.names(blocks(block)))));
    }
    report.pictures.push(picture);
}
