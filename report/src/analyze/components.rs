//! Strongly connected components, and the working of both algorithms for them.

use weir_analysis::graph::FlowGraph;
use weir_analysis::working::{TarjanStep, second_walk, tarjan_watched, trees};
use weir_ir::{Block, SecondaryMap};

use super::{Algorithm, Report, Request, Subject, Working, set};
use crate::picture::Region;

pub(super) fn scc(subject: &Subject<'_>, request: &Request, report: &mut Report) {
    let graph = &subject.graph;
    let components = if request.algorithm == Some(Algorithm::KosarajuSharir) {
        kosaraju_sharir(subject, request, report)
    } else {
        tarjan(subject, request, report)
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
    report.say(subject.table(["component", "cyclic", "blocks"], (1..).zip(&components).map(row)));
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

fn tarjan(subject: &Subject<'_>, request: &Request, report: &mut Report) -> Vec<Vec<Block>> {
    let roots = subject.walk.preorder().iter().copied();
    if !request.trace {
        return tarjan_watched(&subject.graph, roots, |_, _| {});
    }
    let pre = |block: Block| subject.walk.pre(block) + 1;
    let label = |block: Block| subject.label(block);
    let mut working = Working::new("Tarjan's components", &["step", "low link", "stack σ"]);
    let mut lowlinks = SecondaryMap::<Block, usize>::new();
    let components = tarjan_watched(&subject.graph, roots, |step, stack| {
        let (text, blocks, low) = match step {
            TarjanStep::Push(node) => {
                (format!("push {}, with pre = {}", label(node), pre(node)), vec![node], node)
            }
            TarjanStep::Revisit { node, successor, is_on_stack, low } => {
                let place = if is_on_stack { "on" } else { "off" };
                (
                    format!("{} -> {}, which is {place} the stack", label(node), label(successor)),
                    vec![node, successor],
                    low,
                )
            }
            TarjanStep::Return { node, child, low } => {
                (format!("back in {} from {}", label(node), label(child)), vec![node, child], low)
            }
            TarjanStep::Pop(component) => {
                let root = component[0];
                (
                    format!("{} is a root: pop {}", label(root), set(subject.names(component))),
                    component.to_vec(),
                    root,
                )
            }
        };
        lowlinks[blocks[0]] = pre(low);
        let lowlink = format!("L[{}] = {}", label(blocks[0]), pre(low));
        working.step(&blocks, [text, lowlink, subject.names(stack).join(" ")]);
    });
    report.work(subject, working);
    let row = |block: Block| [pre(block).to_string(), lowlinks[block].to_string()];
    report.say(subject.table(["block", "pre", "L"], subject.rows(row)));
    report.set("lowlink", subject.by_block(|block| lowlinks[block]));
    components
}

fn kosaraju_sharir(
    subject: &Subject<'_>,
    request: &Request,
    report: &mut Report,
) -> Vec<Vec<Block>> {
    let first = &subject.walk;
    let second = second_walk(&subject.graph, first);
    if request.trace {
        report.say(format!(
            "reverse postorder of the first walk: {}",
            subject.names(first.rpo()).join(" ")
        ));
        let title = "Kosaraju and Sharir's second walk, on the reverse graph";
        let mut working = Working::new(title, &["step", "tree"]);
        let mut tree = Vec::new();
        for &block in second.preorder().iter().filter(|&&block| first.reaches(block)) {
            let name = subject.label(block);
            let step = match second.parent(block) {
                Some(parent) => {
                    format!("from {}, reach its predecessor {name}", subject.label(parent))
                }
                None => {
                    tree.clear();
                    format!(
                        "start at {name}, whose rpost {} is the least left",
                        first.rpo_index(block) + 1
                    )
                }
            };
            tree.push(block);
            working.step(&[block], [step, set(subject.names(&tree))]);
        }
        report.work(subject, working);
    }
    trees(first, &second)
}
