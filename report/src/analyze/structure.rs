//! The flow graph, its depth-first walk, its components and its loops.

use serde_json::json;
use weir_analysis::graph::{
    Arc, ArcKind, Connectedness, FlowGraph, LoopForest, kosaraju_sharir, tarjan_components,
};
use weir_ir::{Block, EntityRef};

use super::{Algorithm, Report, Subject, set};
use crate::picture::{Picture, Region, Stroke};
use crate::table::Table;

pub(super) fn cfg(subject: &Subject<'_>, report: &mut Report) {
    let graph = &subject.graph;
    let sources = |block| {
        subject.names(graph.predecessors(block).iter().filter(|&&from| subject.walk.reaches(from)))
    };
    report.say(format!("entry: {}", subject.label(graph.entry())));
    report.say(Table::new(
        ["block", "successors", "predecessors"],
        subject.rows(|block| {
            [subject.names(graph.successors(block)).join(" "), sources(block).join(" ")]
        }),
    ));
    report.set("entry", subject.label(graph.entry()));
    report.set("successors", subject.by_block(|block| subject.names(graph.successors(block))));
    report.pictures.push(subject.picture("flow graph"));
}

pub(crate) fn arc_kind_name(kind: ArcKind) -> &'static str {
    match kind {
        ArcKind::Tree => "tree",
        ArcKind::Back => "back",
        ArcKind::Forward => "forward",
        ArcKind::Cross => "cross",
    }
}

pub(super) fn dfs(subject: &Subject<'_>, report: &mut Report) {
    let walk = &subject.walk;
    let arcs = subject.walk.arcs(&subject.graph);
    let order = walk.topological_order(&subject.graph).map(|order| subject.names(order));
    report.say(format!(
        "preorder: {}\nreverse postorder: {}",
        subject.names(walk.preorder()).join(" "),
        subject.names(walk.rpo()).join(" ")
    ));
    let row = |block| {
        [
            (walk.pre(block) + 1).to_string(),
            (walk.rpo_index(block) + 1).to_string(),
            walk.descendant_count(block).to_string(),
            subject.label_or_dash(walk.parent(block)),
        ]
    };
    report.say(Table::new(["block", "pre", "rpo", "descendants", "parent"], subject.rows(row)));
    report.say(Table::new(
        ["arc", "class"],
        arcs.iter().map(|arc| {
            vec![subject.names([arc.from, arc.to]).join(" -> "), arc_kind_name(arc.kind).to_owned()]
        }),
    ));
    report.say(if order.is_some() {
        "The graph is a DAG, and reverse postorder sorts it topologically."
    } else {
        "The graph has a back arc, so it is not a DAG."
    });
    report.set("preorder", subject.names(walk.preorder()));
    report.set("rpo", subject.names(walk.rpo()));
    let edge = |arc: &Arc<_>| {
        json!({
            "from": subject.label(arc.from),
            "to": subject.label(arc.to),
            "kind": arc_kind_name(arc.kind),
        })
    };
    report.set("edges", arcs.iter().map(edge).collect::<Vec<_>>());
    report.set("descendants", subject.by_block(|block| walk.descendant_count(block)));
    report.set("topological_order", order);

    report.pictures.push(draw_walk(subject, &arcs));
}

fn draw_walk(subject: &Subject<'_>, arcs: &[Arc<Block>]) -> Picture {
    let mut picture = subject.outline("depth-first walk");
    picture.caption.push("Unlabelled arcs are tree arcs.".to_owned());
    for (drawn, arc) in
        picture.arcs.iter_mut().zip(arcs).filter(|(_, arc)| arc.kind != ArcKind::Tree)
    {
        drawn.label = arc_kind_name(arc.kind).to_owned();
        drawn.stroke = if arc.kind == ArcKind::Back { Stroke::Dashed } else { Stroke::Dotted };
    }
    for (&block, node) in &mut picture.nodes {
        let pre = subject.walk.pre(block) + 1;
        let rpo = subject.walk.rpo_index(block) + 1;
        node.below.push(format!("pre {pre}, rpo {rpo}"));
    }
    picture
}

pub(super) fn scc(subject: &Subject<'_>, algorithm: Option<Algorithm>, report: &mut Report) {
    let graph = &subject.graph;
    let components = if algorithm == Some(Algorithm::KosarajuSharir) {
        kosaraju_sharir(graph)
    } else {
        tarjan_components(graph)
    };
    let is_cyclic =
        |blocks: &[_]| blocks.len() > 1 || graph.successors(blocks[0]).contains(&blocks[0]);
    let row = |(number, blocks): (usize, &Vec<_>)| {
        vec![
            number.to_string(),
            (if is_cyclic(blocks) { "yes" } else { "no" }).to_owned(),
            set(subject.names(blocks)),
        ]
    };
    report.say(Table::new(["component", "cyclic", "blocks"], (1..).zip(&components).map(row)));
    report.set(
        "components",
        components.iter().map(|blocks| subject.names(blocks)).collect::<Vec<_>>(),
    );
    let mut picture = subject.outline("strongly connected components");
    picture.caption.push("A block outside every box is a component by itself.".to_owned());
    let regions = (1..).zip(components).filter(|(_, blocks)| is_cyclic(blocks));
    picture.regions = regions
        .map(|(number, nodes): (usize, _)| Region {
            label: format!("component {number}"),
            parent: None,
            nodes,
        })
        .collect();
    report.pictures.push(picture);
}

pub(super) fn describe_connectedness(lc: Connectedness) -> String {
    match lc {
        Connectedness::Exactly(lc) => format!("lc = {lc}"),
        Connectedness::AtMost(bound) => format!(
            "lc <= {bound} (only a bound: the search used up its budget of {} arcs)",
            Connectedness::BUDGET
        ),
    }
}

pub(super) fn loops(subject: &Subject<'_>, report: &mut Report) {
    let forest = LoopForest::new(&subject.graph);
    let lc = Connectedness::new(&subject.graph);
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
        report.say(Table::new(
            ["header", "parent", "depth", "kind", "blocks"],
            forest.loops().map(row),
        ))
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
