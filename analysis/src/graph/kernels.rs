//! Kernel reductions. The kernel of an interval is its loops, without what hangs off them.
//! Collapsing every kernel again and again ends in a DAG exactly when the graph is reducible.

use cranelift_entity::SecondaryMap;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::intervals::partition;
use super::{DepthFirst, FlowGraph, Graph, Node};

/// Collapses kernels until none has a cycle, and tells whether a DAG is left. After each round,
/// `watch` is shown the kernels, each with its header first, and the arcs that remain. Gives up if
/// the graphs have more than `budget` nodes and arcs in all.
pub fn reduce_kernels<N: Node>(
    graph: &impl FlowGraph<N>,
    mut budget: usize,
    mut watch: impl FnMut(&[Vec<N>], &[(N, N)]),
) -> Option<bool> {
    let reached = DepthFirst::new(graph).arcs(graph);
    let mut arcs: Vec<(N, N)> = reached.iter().map(|arc| (arc.from, arc.to)).collect();
    loop {
        budget = budget.checked_sub(graph.node_count() + arcs.len())?;
        let current = Graph::new(graph.node_count(), graph.entry(), arcs.iter().copied());
        let mut kernels: Vec<Vec<N>> =
            partition(&current).into_iter().map(|interval| interval.kernel).collect();
        kernels.retain(|kernel| {
            kernel.len() > 1 || current.successors(kernel[0]).contains(&kernel[0])
        });
        if kernels.is_empty() {
            return Some(DepthFirst::new(&current).topological_order(&current).is_some());
        }
        let mut header_of = SecondaryMap::<N, Option<N>>::new();
        for kernel in &kernels {
            for &node in kernel {
                header_of[node] = Some(kernel[0]);
            }
        }
        let image = |node: N| header_of[node].unwrap_or(node);
        let is_inside =
            |&(from, to): &(N, N)| header_of[from].is_some() && image(from) == image(to);
        let outside = arcs.iter().filter(|arc| !is_inside(arc));
        let images: IndexSet<(N, N), FxBuildHasher> =
            outside.map(|&(from, to)| (image(from), image(to))).collect();
        arcs = images.into_iter().collect();
        watch(&kernels, &arcs);
    }
}
