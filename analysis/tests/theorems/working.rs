//! The forms of the algorithms that show their steps give the answers of the plain ones.

use weir_analysis::graph::*;
use weir_analysis::working::{TarjanStep, most_connected_path, reduce_kernels, tarjan_watched};
use weir_ir::Block;

use crate::{Set, graphs, reach};

const COUNT: u64 = 3000;

#[test]
fn kernel_reductions_end_in_a_dag_just_when_the_graph_is_reducible() {
    for (graph, _) in graphs(COUNT) {
        let verdict = reduce_kernels(&graph, usize::MAX, |_, _| {});
        assert_eq!(verdict, Some(Reachunder::is_reducible(&graph)), "{graph:?}");
    }
}

#[test]
fn the_path_that_shows_lc_has_no_cycle_and_that_many_back_arcs() {
    for (graph, _) in graphs(COUNT) {
        let (walk, path) = (DepthFirst::new(&graph), most_connected_path(&graph));
        assert_eq!(path.iter().copied().collect::<Set>().len(), path.len(), "{graph:?}");
        assert!(path.windows(2).all(|arc| graph.successors(arc[0]).contains(&arc[1])));
        let back_arcs = path.windows(2).filter(|arc| walk.is_ancestor(arc[1], arc[0])).count();
        assert_eq!(Connectedness::new(&graph), Connectedness::Exactly(back_arcs), "{graph:?}");
    }
}

#[test]
fn a_forest_of_tarjan_walks_finds_the_component_of_every_node() {
    for (graph, _) in graphs(COUNT) {
        let reached = |node: Block| reach(&graph, &[node]);
        let mut replayed = Vec::new();
        let components = tarjan_watched(&graph, graph.nodes(), |step, stack| {
            match step {
                TarjanStep::Push(node) => replayed.push(node),
                TarjanStep::Pop(nodes) => {
                    assert_eq!(replayed.split_off(replayed.len() - nodes.len()), nodes);
                }
                TarjanStep::Revisit { node, low, .. } | TarjanStep::Return { node, low, .. } => {
                    assert!(stack.contains(&low) && reached(node).contains(&low), "{graph:?}");
                }
            }
            assert_eq!(replayed, stack);
        });
        assert_eq!(components.concat().len(), graph.node_count());
        for component in components {
            let mut mutual = reached(component[0]);
            mutual.retain(|&node| reached(node).contains(&component[0]));
            assert_eq!(mutual, component.into_iter().collect(), "{graph:?}");
        }
    }
}
