//! Reducibility four ways, and the evidence when a graph lacks it.

use std::collections::VecDeque;

use cranelift_entity::SecondaryMap;

use super::{DepthFirst, DerivedSequence, Dominators, FlowGraph, Node, Reachunder, Reduction};

/// The equivalent characterizations of a reducible graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReducibilityTest {
    /// The derived sequence ends in a single node.
    LimitGraph,
    /// T1 and T2 shrink the graph to a single node.
    T1T2,
    /// The target of every back arc dominates its source.
    BackArcs,
    /// Every reachunder set lies in the subtree of its header.
    Tarjan,
}

impl ReducibilityTest {
    pub const ALL: [Self; 4] = [Self::LimitGraph, Self::T1T2, Self::BackArcs, Self::Tarjan];

    pub fn is_reducible<N: Node>(self, graph: &impl FlowGraph<N>) -> bool {
        match self {
            Self::LimitGraph => DerivedSequence::new(graph).is_reducible(),
            Self::T1T2 => Reduction::new(graph).is_reducible(),
            Self::BackArcs => Witness::find(graph).is_none(),
            Self::Tarjan => Reachunder::is_reducible(graph),
        }
    }
}

/// A cycle with two ways in, which is what every irreducible graph contains.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness<N> {
    /// The last node has an arc to the first.
    pub cycle: Vec<N>,
    /// Paths from the entry that first meet the cycle at their last nodes, which differ.
    pub entries: [Vec<N>; 2],
}

impl<N: Node> Witness<N> {
    /// Looks for a back arc whose target does not dominate its source.
    pub fn find(graph: &impl FlowGraph<N>) -> Option<Self> {
        let walk = DepthFirst::new(graph);
        let dominators = Dominators::from_walk(graph, &walk);
        let (latch, header) =
            walk.back_arcs(graph).find(|&(from, to)| !dominators.dominates(to, from))?;
        let cycle = walk.tree_path(header, latch);
        let mut on_cycle = SecondaryMap::<N, bool>::new();
        for &node in &cycle {
            on_cycle[node] = true;
        }

        // Some path reaches the latch without the header. Search for the shortest to the cycle.
        let mut came_from = SecondaryMap::<N, Option<N>>::new();
        let mut queue = VecDeque::from([graph.entry()]);
        while let Some(node) = queue.pop_front() {
            if on_cycle[node] {
                let mut side: Vec<N> =
                    std::iter::successors(Some(node), |&at| came_from[at]).collect();
                side.reverse();
                return Some(Witness {
                    cycle,
                    entries: [walk.tree_path(graph.entry(), header), side],
                });
            }
            for &next in graph.successors(node) {
                if next != header && next != graph.entry() && came_from[next].is_none() {
                    came_from[next] = Some(node);
                    queue.push_back(next);
                }
            }
        }
        None
    }
}
