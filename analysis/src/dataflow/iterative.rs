//! The two iterative solvers. Both start from the top and descend to the greatest fixed point.

use std::collections::BTreeSet;

use cranelift_entity::SecondaryMap;

use super::{Analysis, Direction, Flow, Link, Solution};
use crate::graph::{DepthFirst, FlowGraph, LoopForest, Node};

/// The order in which a pass visits nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    ReversePostorder,
    Postorder,
    /// By node number, which for a function is the order of its text.
    Source,
}

impl Order {
    /// The order that needs at most lc + 2 passes for a bit-vector problem in this direction.
    pub fn best(direction: Direction) -> Order {
        if direction == Direction::Forward { Order::ReversePostorder } else { Order::Postorder }
    }

    /// The reached nodes in this order.
    pub fn arrange<N: Node>(self, walk: &DepthFirst<N>) -> Vec<N> {
        let mut nodes = walk.rpo().to_vec();
        match self {
            Order::ReversePostorder => {}
            Order::Postorder => nodes.reverse(),
            Order::Source => nodes.sort_unstable(),
        }
        nodes
    }
}

/// A solver has just recomputed one node.
pub struct Progress<'a, F: Clone, N: Node> {
    /// The pass of round-robin iteration, or the visit of the worklist, counted from 1.
    pub round: usize,
    pub node: N,
    /// Whether what flows out of the node changed.
    pub changed: bool,
    pub solution: &'a Solution<F, N>,
}

/// Visits all nodes in turn until a pass changes nothing. Also gives the number of passes.
pub fn round_robin<N: Node, A: Analysis<N>>(
    graph: &impl FlowGraph<N>,
    analysis: &A,
    order: Order,
) -> (Solution<A::Fact, N>, usize) {
    round_robin_watched(graph, analysis, order, |_| {})
}

/// Like [`round_robin`], calling `watch` after each visit.
pub fn round_robin_watched<N: Node, A: Analysis<N>>(
    graph: &impl FlowGraph<N>,
    analysis: &A,
    order: Order,
    watch: impl FnMut(Progress<'_, A::Fact, N>),
) -> (Solution<A::Fact, N>, usize) {
    round_robin_from(graph, analysis, order, analysis.top(), watch)
}

/// Like [`round_robin_watched`], with `guess` at every node at first. From the bottom, iteration
/// climbs to the least fixed point. That solves the equations too, but loses facts around loops.
pub fn round_robin_from<N: Node, A: Analysis<N>>(
    graph: &impl FlowGraph<N>,
    analysis: &A,
    order: Order,
    guess: A::Fact,
    mut watch: impl FnMut(Progress<'_, A::Fact, N>),
) -> (Solution<A::Fact, N>, usize) {
    let flow = Flow::new(graph, analysis.direction());
    let nodes = order.arrange(&flow.walk);
    let mut solution = Solution::filled(analysis.direction(), guess);
    let mut round = 0;
    let mut any_changed = true;
    while any_changed {
        any_changed = false;
        round += 1;
        for &node in &nodes {
            let start = initial(&flow, analysis, node);
            let changed = update(analysis, &mut solution, node, start, &flow.incoming[node]);
            any_changed |= changed;
            watch(Progress { round, node, changed, solution: &solution });
        }
    }
    (solution, round)
}

/// Revisits a node only when something that flows into it has changed.
pub fn worklist<N: Node, A: Analysis<N>>(
    graph: &impl FlowGraph<N>,
    analysis: &A,
) -> Solution<A::Fact, N> {
    worklist_watched(graph, analysis, None, |_| {})
}

/// Like [`worklist`], calling `watch` after each visit. The waiting node that is first in `order`
/// goes next. By default that order lets each loop settle before what follows it.
pub fn worklist_watched<N: Node, A: Analysis<N>>(
    graph: &impl FlowGraph<N>,
    analysis: &A,
    order: Option<Order>,
    mut watch: impl FnMut(Progress<'_, A::Fact, N>),
) -> Solution<A::Fact, N> {
    worklist_from(graph, analysis, order, Seed::AllNodes, |progress, _| watch(progress))
}

/// What the worklist holds at first.
#[derive(Clone, Copy, PartialEq)]
pub enum Seed {
    AllNodes,
    /// This is enough for dominators, where a node that stays at the top has all nodes above it.
    Entry,
}

/// Like [`worklist_watched`]. `watch` is also shown the nodes that wait, the next one first.
pub fn worklist_from<N: Node, A: Analysis<N>>(
    graph: &impl FlowGraph<N>,
    analysis: &A,
    order: Option<Order>,
    seed: Seed,
    mut watch: impl FnMut(Progress<'_, A::Fact, N>, &mut dyn Iterator<Item = N>),
) -> Solution<A::Fact, N> {
    let flow = Flow::new(graph, analysis.direction());
    let nodes = order.map(|order| order.arrange(&flow.walk)).unwrap_or_else(|| {
        let mut nodes = LoopForest::from_walk(graph, &flow.walk).order().to_vec();
        if analysis.direction() == Direction::Backward {
            nodes.reverse();
        }
        nodes
    });
    let mut rank = SecondaryMap::new();
    for (index, &node) in nodes.iter().enumerate() {
        rank[node] = index;
    }
    let mut waiting: BTreeSet<usize> = match seed {
        Seed::AllNodes => (0..nodes.len()).collect(),
        Seed::Entry => [rank[graph.entry()]].into(),
    };
    let mut solution = Solution::new(analysis);
    let mut round = 0;
    // The arcs into each node that bring something new. Facts only descend, so it is enough to meet
    // these with what the node had. A node with many arcs would otherwise cost their square.
    let mut news = SecondaryMap::<N, Vec<Link<N>>>::new();
    let mut is_visited = SecondaryMap::<N, bool>::new();
    while let Some(node) = waiting.pop_first().map(|index| nodes[index]) {
        round += 1;
        let changed = if is_visited[node] {
            let start = solution.inflow[node].clone();
            let links = std::mem::take(&mut news[node]);
            update(analysis, &mut solution, node, start, &links)
        } else {
            is_visited[node] = true;
            update(
                analysis,
                &mut solution,
                node,
                initial(&flow, analysis, node),
                &flow.incoming[node],
            )
        };
        if changed {
            for link in &flow.outgoing[node] {
                waiting.insert(rank[link.other]);
                if is_visited[link.other] {
                    news[link.other].push(Link { other: node, ..*link });
                }
            }
        }
        let progress = Progress { round, node, changed, solution: &solution };
        watch(progress, &mut waiting.iter().map(|&index| nodes[index]));
    }
    solution
}

/// What flows into `node` besides what its arcs bring.
fn initial<N: Node, A: Analysis<N>>(flow: &Flow<N>, analysis: &A, node: N) -> A::Fact {
    if flow.is_boundary[node] { analysis.boundary() } else { analysis.top() }
}

/// Applies the data-flow equation at `node`: meets `fact` with what `links` bring, and carries that
/// through. Tells whether the node's outflow changed.
fn update<N: Node, A: Analysis<N>>(
    analysis: &A,
    solution: &mut Solution<A::Fact, N>,
    node: N,
    mut fact: A::Fact,
    links: &[Link<N>],
) -> bool {
    for link in links {
        let source = &solution.outflow[link.other];
        analysis.meet(
            &mut fact,
            analysis.transfer_arc(link.from, link.arc, source).as_ref().unwrap_or(source),
        );
    }
    solution.inflow[node].clone_from(&fact);
    analysis.transfer(node, &mut fact);
    let changed = fact != solution.outflow[node];
    solution.outflow[node] = fact;
    changed
}
