//! The flow graph, and the leaders that cut code into its blocks.

use weir_analysis::graph::FlowGraph;
use weir_ir::{Block, EntityRef};

use super::code::Code;
use super::{Report, Request, Subject, Working};
use crate::table::BREAK;

pub(super) fn cfg(subject: &Subject<'_>, request: &Request, report: &mut Report) {
    match subject.code.as_ref() {
        _ if !request.trace => {}
        Some(code) => report.work(subject, leaders(subject, code)),
        None => {
            report.say("This graph was not made from statements, so it has no leaders to find.")
        }
    }
    let graph = &subject.graph;
    let sources = |block| {
        subject.names(graph.predecessors(block).iter().filter(|&&from| subject.walk.reaches(from)))
    };
    report.say(format!("entry: {}", subject.label(graph.entry())));
    report.say(subject.table(
        ["block", "successors", "predecessors"],
        subject.rows(|block| {
            [subject.names(graph.successors(block)).join(" "), sources(block).join(" ")]
        }),
    ));
    report.set("entry", subject.label(graph.entry()));
    report.set("successors", subject.by_block(|block| subject.names(graph.successors(block))));
    report.pictures.push(subject.picture("flow graph"));
}

fn leaders(subject: &Subject<'_>, code: &Code<'_>) -> Working {
    let mut working = Working::new("Leaders", &["block", "why it starts here", "statements"]);
    for block in code.func.block_ids() {
        let previous = block.index().checked_sub(1).map(Block::new);
        let jumps = |&&from: &&Block| Some(from) != previous;
        let sources = subject.names(subject.graph.predecessors(block).iter().filter(jumps));
        let mut reasons = Vec::new();
        match previous {
            None => reasons.push("the first statement".to_owned()),
            Some(previous) if !code.func.falls_through(previous) => {
                reasons.push("follows a jump".to_owned())
            }
            Some(_) if sources.is_empty() => reasons.push("has a label".to_owned()),
            Some(_) => {}
        }
        if !sources.is_empty() {
            reasons.push(format!("target of the jump in {}", sources.join(", ")));
        }
        let statements = code.statements(block);
        let texts: Vec<&str> = statements.iter().map(|statement| statement.text.as_str()).collect();
        let cells = [subject.label(block).to_owned(), reasons.join(BREAK), texts.join(BREAK)];
        working.step(&[block], cells).span = statements.first().map(|leader| leader.span);
    }
    working
}
