//! Dominators as a data-flow problem: a node's dominators are itself and those that all its
//! predecessors share. Simple, but quadratic, so the optimizer uses [`Dominators::new`].

use super::{BitVector, Bits, Direction, Meet, Solution};
use crate::graph::{DepthFirst, Dominators, FlowGraph, Node};

/// The problem for one graph. A fact is a node's number, and the dominators of a node are the
/// facts at its end.
pub struct Dominance;

impl Dominance {
    pub fn problem<N: Node>(graph: &impl FlowGraph<N>) -> BitVector<N> {
        let mut problem =
            BitVector::new(Direction::Forward, Meet::Intersection, Bits::empty(graph.node_count()));
        for node in graph.nodes() {
            problem.function_mut(node).effect().generate([node.index()]);
        }
        problem
    }

    /// The tree for a solution. Of a node's strict dominators, the walk visits the closest last.
    pub fn tree<N: Node>(graph: &impl FlowGraph<N>, solution: &Solution<Bits, N>) -> Dominators<N> {
        let walk = DepthFirst::new(graph);
        Dominators::from_idoms(graph.node_count(), &walk, |node| {
            let strict = solution.at_start(node).iter().map(N::new);
            strict.max_by_key(|&dominator| walk.pre(dominator)).unwrap_or(graph.entry())
        })
    }
}
