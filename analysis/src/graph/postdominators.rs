//! Postdominators and control dependence: dominators and frontiers of the reversed graph.
//!
//! A synthetic exit follows every node without successors. An endless loop has no such node, so
//! the last node of each cycle that cannot be left counts as an exit too.

use cranelift_entity::SecondaryMap;

use super::{Dominators, FlowGraph, Graph, Node, tarjan_components};

/// The postdominator tree, without its synthetic root.
#[derive(Clone, Debug)]
pub struct Postdominators<N: Node> {
    reversed: Graph<N>,
    tree: Dominators<N>,
}

impl<N: Node> Postdominators<N> {
    pub fn new(graph: &impl FlowGraph<N>) -> Self {
        Self::with(graph, Dominators::new)
    }

    /// Like [`Self::new`], with another algorithm for the dominators of the reversed graph.
    pub fn with(
        graph: &impl FlowGraph<N>,
        dominators: impl FnOnce(&Graph<N>) -> Dominators<N>,
    ) -> Self {
        let exit = N::new(graph.node_count());
        let mut component_of = SecondaryMap::<N, usize>::new();
        let mut arcs = Vec::new();
        for (index, component) in (1..).zip(tarjan_components(graph)) {
            for &node in &component {
                component_of[node] = index;
            }
            let start = arcs.len();
            for &from in &component {
                for &to in graph.successors(from) {
                    arcs.push((to, from));
                }
            }
            if arcs[start..].iter().all(|&(to, _)| component_of[to] == index) {
                arcs.extend(component.last().map(|&last| (exit, last)));
            }
        }
        let reversed = Graph::new(graph.node_count() + 1, exit, arcs);
        Postdominators { tree: dominators(&reversed), reversed }
    }

    /// The nodes that the synthetic exit follows.
    pub fn exits(&self) -> &[N] {
        self.reversed.successors(self.reversed.entry())
    }

    /// The immediate postdominator, unless that is the synthetic exit.
    pub fn ipdom(&self, node: N) -> Option<N> {
        self.tree.idom(node).filter(|&parent| parent != self.reversed.entry())
    }

    /// Whether every path from `node` to an exit meets `postdominator`.
    pub fn postdominates(&self, postdominator: N, node: N) -> bool {
        self.tree.dominates(postdominator, node)
    }

    /// For each node, the branches that decide whether it runs.
    pub fn control_dependence(&self) -> SecondaryMap<N, Vec<N>> {
        self.tree.frontiers(&self.reversed)
    }

    /// The [control dependence](Self::control_dependence), unless it has more than `budget` pairs.
    pub fn control_dependence_within(&self, budget: usize) -> Option<SecondaryMap<N, Vec<N>>> {
        self.tree.frontiers_within(&self.reversed, budget)
    }
}
