//! The depth-first walk: its orders, its times, and the classes of arcs.

use serde_json::json;
use weir_analysis::graph::{Arc, ArcKind, DepthFirst};
use weir_ir::{Block, SecondaryMap};

use super::{Report, Request, Subject, Working};
use crate::picture::{Picture, Stroke};

pub(crate) fn arc_kind_name(kind: ArcKind) -> &'static str {
    match kind {
        ArcKind::Tree => "tree",
        ArcKind::Back => "back",
        ArcKind::Forward => "forward",
        ArcKind::Cross => "cross",
    }
}

pub(super) fn dfs(subject: &Subject<'_>, request: &Request, report: &mut Report) {
    let walk = &subject.walk;
    let arcs = subject.walk.arcs(&subject.graph);
    let times = times(walk);
    if request.trace {
        report.work(subject, replay(subject, &arcs, &times));
    }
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
            times[block].start.to_string(),
            times[block].finish.to_string(),
            walk.descendant_count(block).to_string(),
            subject.label_or_dash(walk.parent(block)),
        ]
    };
    report.say(subject.table(
        ["block", "pre", "rpo", "start", "finish", "descendants", "parent"],
        subject.rows(row),
    ));
    report.say(subject.table(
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
    report.set("start", subject.by_block(|block| times[block].start));
    report.set("finish", subject.by_block(|block| times[block].finish));
    report.set("topological_order", order);

    report.pictures.push(draw_walk(subject, &arcs));
}

/// When a node is pushed on the stack of the walk, and when it is popped. One clock counts both.
#[derive(Clone, Copy, Default)]
struct Times {
    start: usize,
    finish: usize,
}

fn times(walk: &DepthFirst<Block>) -> SecondaryMap<Block, Times> {
    let mut times = SecondaryMap::<Block, Times>::new();
    let mut depths = SecondaryMap::<Block, usize>::new();
    for &block in walk.preorder() {
        depths[block] = walk.parent(block).map_or(0, |parent| depths[parent] + 1);
        // Each earlier node has been pushed, and popped again unless it is an ancestor.
        let start = 2 * walk.pre(block) - depths[block] + 1;
        times[block] = Times { start, finish: start + 2 * walk.descendant_count(block) - 1 };
    }
    times
}

/// The moves of the walk, in the order in which it made them.
fn replay(
    subject: &Subject<'_>,
    arcs: &[Arc<Block>],
    times: &SecondaryMap<Block, Times>,
) -> Working {
    let walk = &subject.walk;
    let mut working = Working::new("Depth-first walk", &["step", "time", "sets", "stack"]);
    let mut unseen = SecondaryMap::<Block, &[Arc<Block>]>::new();
    for from_one in arcs.chunk_by(|a, b| a.from == b.from) {
        unseen[from_one[0].from] = from_one;
    }
    let push = |block: Block| {
        (
            times[block].start.to_string(),
            format!("pre[{}] = {}", subject.label(block), walk.pre(block) + 1),
        )
    };
    let mut roots = walk.preorder().iter().filter(|&&block| walk.parent(block).is_none());
    let mut stack = Vec::new();
    loop {
        let (step, blocks, (time, number)) = match stack.last().copied() {
            None => {
                let Some(&root) = roots.next() else { return working };
                stack.push(root);
                (format!("start a tree at {}", subject.label(root)), vec![root], push(root))
            }
            Some(top) => match unseen[top].split_off_first() {
                Some(&Arc { from, to, kind }) => {
                    let step = format!(
                        "{} is a {} arc",
                        subject.names([from, to]).join(" -> "),
                        arc_kind_name(kind)
                    );
                    let is_new = kind == ArcKind::Tree;
                    stack.extend(is_new.then_some(to));
                    (step, vec![from, to], if is_new { push(to) } else { Default::default() })
                }
                None => {
                    stack.pop();
                    let number =
                        format!("rpost[{}] = {}", subject.label(top), walk.rpo_index(top) + 1);
                    (
                        format!("finish {}", subject.label(top)),
                        vec![top],
                        (times[top].finish.to_string(), number),
                    )
                }
            },
        };
        working.step(&blocks, [step, time, number, subject.names(&stack).join(" ")]);
    }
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
