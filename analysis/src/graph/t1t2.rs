//! Hecht and Ullman's transformations. A graph is reducible when they shrink it to one node, and
//! the order in which they are applied does not matter.

use std::collections::{BTreeSet, VecDeque};

use cranelift_entity::SecondaryMap;

use super::{DepthFirst, FlowGraph, Node};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transformation<N> {
    /// Removes the arc from a node to itself.
    T1(N),
    /// Merges a node other than the entry into its only predecessor.
    T2 { node: N, into: N },
}

/// The steps that shrink a graph as far as it goes, and what is left.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reduction<N> {
    pub steps: Vec<Transformation<N>>,
    pub remaining: Vec<N>,
}

impl<N: Node> Reduction<N> {
    pub fn new(graph: &impl FlowGraph<N>) -> Self {
        Self::watched(graph, |_| {})
    }

    /// Like [`Self::new`], showing `watch` each node's successors at the start and after each step.
    pub fn watched(
        graph: &impl FlowGraph<N>,
        mut watch: impl FnMut(&SecondaryMap<N, BTreeSet<N>>),
    ) -> Self {
        let walk = DepthFirst::new(graph);
        let mut successors = SecondaryMap::<N, BTreeSet<N>>::new();
        let mut predecessors = successors.clone();
        for arc in walk.arcs(graph) {
            successors[arc.from].insert(arc.to);
            predecessors[arc.to].insert(arc.from);
        }
        watch(&successors);
        let mut steps = Vec::new();
        let mut worklist: VecDeque<N> = walk.rpo().iter().copied().collect();
        while let Some(node) = worklist.pop_front() {
            if successors[node].remove(&node) {
                predecessors[node].remove(&node);
                steps.push(Transformation::T1(node));
                watch(&successors);
            }
            if node != graph.entry()
                && predecessors[node].len() == 1
                && let Some(into) = predecessors[node].pop_first()
            {
                successors[into].remove(&node);
                for next in std::mem::take(&mut successors[node]) {
                    predecessors[next].remove(&node);
                    predecessors[next].insert(into);
                    successors[into].insert(next);
                    worklist.push_back(next);
                }
                steps.push(Transformation::T2 { node, into });
                watch(&successors);
            }
        }
        let is_left = |&node: &N| node == graph.entry() || !predecessors[node].is_empty();
        Reduction { steps, remaining: walk.rpo().iter().copied().filter(is_left).collect() }
    }

    pub fn is_reducible(&self) -> bool {
        self.remaining.len() == 1
    }
}
