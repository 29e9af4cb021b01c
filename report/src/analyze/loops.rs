//! The loop forest and the loop-connectedness number.

use serde_json::json;
use weir_analysis::graph::{Connectedness, FlowGraph, LoopForest};
use weir_analysis::working::most_connected_path;
use weir_ir::{Block, EntityRef};

use super::{Report, Request, Subject, Working, set};
use crate::picture::{Picture, Region};

pub(super) fn describe_connectedness(lc: Connectedness) -> String {
    match lc {
        Connectedness::Exactly(lc) => format!("lc = {lc}"),
        Connectedness::AtMost(bound) => format!(
            "lc <= {bound} (only a bound: the search used up its budget of {} arcs)",
            Connectedness::BUDGET
        ),
    }
}

pub(super) fn loops(subject: &Subject<'_>, request: &Request, report: &mut Report) {
    let forest = LoopForest::new(&subject.graph);
    let lc = Connectedness::new(&subject.graph);
    if request.trace {
        report.work(subject, from_back_arcs(subject, &forest));
        report.work(subject, along_best_path(subject));
    }
    let parent = |id| forest.parent(id).map(|parent| forest.header(parent));
    let kind = |id| if forest.is_reducible(id) { "natural" } else { "irreducible" };
    let row = |id| {
        let header = subject.label(forest.header(id)).to_owned();
        let depth = forest.depth(id).to_string();
        vec![
            header,
            subject.label_or_dash(parent(id)),
            depth,
            kind(id).to_owned(),
            set(subject.names(forest.nodes(id))),
        ]
    };
    if forest.is_empty() {
        report.say("There are no loops.")
    } else {
        report.say(
            subject.table(["header", "parent", "depth", "kind", "blocks"], forest.loops().map(row)),
        )
    }
    report.say(format!("loop-connectedness: {}", describe_connectedness(lc)));
    let fields = |id| {
        let header = subject.label(forest.header(id));
        let blocks = subject.names(forest.nodes(id));
        let parent = parent(id).map(|header| subject.label(header));
        json!({
            "header": header,
            "blocks": blocks,
            "parent": parent,
            "depth": forest.depth(id),
            "reducible": forest.is_reducible(id),
        })
    };
    report.set("loops", forest.loops().map(fields).collect::<Vec<_>>());
    report.set("lc", lc.bound());
    report.set("lc_is_exact", matches!(lc, Connectedness::Exactly(_)));

    report.pictures.push(draw_loops(subject, &forest, lc));
}

fn from_back_arcs(subject: &Subject<'_>, forest: &LoopForest<Block>) -> Working {
    let columns = ["back arcs", "header", "its descendants that lead to them"];
    let mut working = Working::new("Loops, inner ones first", &columns);
    let mut loops: Vec<_> = forest.loops().collect();
    loops.sort_by_key(|&id| std::cmp::Reverse(subject.walk.pre(forest.header(id))));
    for id in loops {
        let header = forest.header(id);
        let latches = subject.graph.predecessors(header).iter();
        let arcs = latches
            .filter(|&&latch| subject.walk.is_ancestor(header, latch))
            .map(|&latch| (latch, header));
        let cells = [
            subject.arcs(arcs),
            subject.label(header).to_owned(),
            set(subject.names(forest.nodes(id))),
        ];
        working.step(&Vec::from_iter(subject.counted(forest.nodes(id).iter().copied())), cells);
    }
    working
}

fn along_best_path(subject: &Subject<'_>) -> Working {
    let title = "A path with no cycle and the most back arcs";
    let mut working = Working::new(title, &["arc", "back arcs so far"]);
    let mut count = 0;
    for arc in most_connected_path(&subject.graph).windows(2) {
        count += usize::from(subject.walk.is_ancestor(arc[1], arc[0]));
        working.step(arc, [subject.names(arc).join(" -> "), count.to_string()]);
    }
    working
}

fn draw_loops(subject: &Subject<'_>, forest: &LoopForest<Block>, lc: Connectedness) -> Picture {
    let mut picture = subject.picture("loops");
    picture.caption.push(format!(
        "Boxes are loops, and dashed arcs are back arcs. {}",
        describe_connectedness(lc)
    ));
    subject.dash_back_arcs(&mut picture);
    for id in forest.loops() {
        let kind = if forest.is_reducible(id) { "" } else { "irreducible, " };
        picture.regions.push(Region {
            label: format!("{kind}depth {}", forest.depth(id)),
            parent: forest.parent(id).map(EntityRef::index),
            nodes: Vec::new(),
        });
    }
    for &block in &subject.blocks {
        if let Some(id) = forest.innermost(block) {
            picture.regions[id.index()].nodes.push(block);
        }
    }
    picture
}
