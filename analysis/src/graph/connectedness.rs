//! The loop-connectedness number, lc: the most back arcs on any path without a cycle. It bounds
//! the passes of round-robin iteration. Finding it means searching paths, so there is a budget.

use cranelift_entity::SecondaryMap;

use super::{DepthFirst, FlowGraph, LoopForest, Node};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connectedness {
    Exactly(usize),
    /// The search ran out of budget, so this is only an upper bound.
    AtMost(usize),
}

impl Connectedness {
    /// How many arcs the search may follow: a few hundredths of a second.
    pub const BUDGET: usize = 5_000_000;

    pub fn new<N: Node>(graph: &impl FlowGraph<N>) -> Self {
        Self::within(graph, Self::BUDGET)
    }

    pub fn within<N: Node>(graph: &impl FlowGraph<N>, budget: usize) -> Self {
        Self::search(graph, budget, None)
    }

    /// Leaves in `best_path` the path with the most back arcs that it has found.
    fn search<N: Node>(
        graph: &impl FlowGraph<N>,
        mut budget: usize,
        mut best_path: Option<&mut Vec<N>>,
    ) -> Self {
        let walk = DepthFirst::new(graph);
        let forest = LoopForest::from_walk(graph, &walk);
        let is_reducible = forest.loops().all(|id| forest.is_reducible(id));
        // Each back arc of a path leads to another header. In a reducible graph, that header's
        // loop contains the path so far, so the rest of the path stays in one nest.
        let ceiling =
            |header: N| if is_reducible { forest.node_depth(header) } else { forest.loops().len() };
        let mut outermost = SecondaryMap::new();
        for id in forest.loops().filter(|&id| is_reducible && forest.parent(id).is_none()) {
            for &node in forest.nodes(id) {
                outermost[node] = Some(id);
            }
        }
        let mut starts: Vec<(N, N)> =
            walk.back_arcs(graph).filter(|(from, to)| from != to).collect();
        starts.sort_by_key(|&(_, header)| std::cmp::Reverse(ceiling(header)));

        let mut best = 0;
        let mut on_path = SecondaryMap::<N, bool>::new();
        for (latch, header) in starts {
            on_path[latch] = true;
            on_path[header] = true;
            let mut path = vec![(header, 1, graph.successors(header).iter())];
            while let Some(&(_, back_arcs, _)) = path.last() {
                if back_arcs > best {
                    best = back_arcs;
                    if let Some(best_path) = &mut best_path {
                        let nodes = path.iter().map(|&(node, ..)| node);
                        **best_path = [latch].into_iter().chain(nodes).collect();
                    }
                }
                let Some((node, _, rest)) = path.last_mut() else { break };
                let Some(left) = budget.checked_sub(1) else {
                    return Self::AtMost(best.max(ceiling(header)));
                };
                budget = left;
                match rest.next().filter(|_| best < ceiling(header)) {
                    Some(&next) if on_path[next] || outermost[next] != outermost[header] => {}
                    Some(&next) => {
                        on_path[next] = true;
                        let back_arcs = back_arcs + usize::from(walk.is_ancestor(next, *node));
                        path.push((next, back_arcs, graph.successors(next).iter()));
                    }
                    None => {
                        on_path[*node] = false;
                        path.pop();
                    }
                }
            }
            on_path[latch] = false;
        }
        Self::Exactly(best)
    }

    /// The number, or the bound on it.
    pub fn bound(self) -> usize {
        let (Self::Exactly(bound) | Self::AtMost(bound)) = self;
        bound
    }
}

/// A path without a cycle that has as many back arcs as the search for lc finds.
pub fn most_connected_path<N: Node>(graph: &impl FlowGraph<N>) -> Vec<N> {
    let mut path = Vec::new();
    Connectedness::search(graph, Connectedness::BUDGET, Some(&mut path));
    path
}
