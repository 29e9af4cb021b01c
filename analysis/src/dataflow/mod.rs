//! Monotone data-flow problems, and five ways to solve them.
//!
//! A problem is an [`Analysis`]: a semilattice of facts, a direction, a boundary value and
//! transfer functions. Most problems are sets of facts that instructions generate and kill: those
//! implement the shorter [`GenKill`], and [`BitVector`] makes an `Analysis` of them.

mod bit_vector;
mod bits;
mod constants;
mod dominance;
mod elimination;
mod expressions;
pub(crate) mod iterative;
mod liveness;
pub(crate) mod paths;
mod reaching;
mod step;
mod unassigned;

pub use bit_vector::{BitVector, Effect, GenKill, Meet, Transfer};
pub use bits::Bits;
pub use constants::{ConstantFolding, Constants};
pub use dominance::Dominance;
pub use elimination::{Collapse, Elimination, allen_cocke, eliminate_watched, schwartz_sharir};
pub use expressions::{Available, Expression, Expressions, VeryBusy};
pub use iterative::{
    Order, Progress, round_robin, round_robin_watched, worklist, worklist_watched,
};
pub use liveness::Liveness;
pub use paths::{PATH_BUDGET, TooManyPaths, meet_over_paths};
pub use reaching::Reaching;
pub use step::{Step, Stepwise};
pub use unassigned::Unassigned;

use cranelift_entity::SecondaryMap;
use weir_ir::Block;

use crate::graph::{DepthFirst, FlowGraph, Node};

/// Which way facts flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

/// A data-flow problem. Its transfer functions must be monotone and its chains finite.
pub trait Analysis<N: Node = Block> {
    type Fact: Clone + PartialEq;

    fn direction(&self) -> Direction;

    /// The identity of the meet: what is assumed of a path that has not been seen.
    fn top(&self) -> Self::Fact;

    /// What holds at the entry, or going backward, at the end of each node without successors.
    fn boundary(&self) -> Self::Fact;

    fn meet(&self, fact: &mut Self::Fact, other: &Self::Fact);

    /// Carries `fact` through `node`, in the direction of the analysis.
    fn transfer(&self, node: N, fact: &mut Self::Fact);

    /// What becomes of `fact` on successor arc number `arc` of `from`, if anything changes there.
    fn transfer_arc(&self, _from: N, _arc: usize, _fact: &Self::Fact) -> Option<Self::Fact> {
        None
    }
}

/// The facts at both ends of each node. Unreached nodes keep the top value.
#[derive(Clone, Debug)]
pub struct Solution<F: Clone, N: Node = Block> {
    direction: Direction,
    /// Where facts flow into a node, and where they flow out.
    inflow: SecondaryMap<N, F>,
    outflow: SecondaryMap<N, F>,
}

impl<F: Clone, N: Node> Solution<F, N> {
    fn new(analysis: &impl Analysis<N, Fact = F>) -> Self {
        Self::filled(analysis.direction(), analysis.top())
    }

    fn filled(direction: Direction, fact: F) -> Self {
        let facts = SecondaryMap::with_default(fact);
        Solution { direction, inflow: facts.clone(), outflow: facts }
    }

    /// The facts before the node's first instruction, whatever the direction.
    pub fn at_start(&self, node: N) -> &F {
        if self.direction == Direction::Forward { &self.inflow[node] } else { &self.outflow[node] }
    }

    /// The facts after the node's terminator, whatever the direction.
    pub fn at_end(&self, node: N) -> &F {
        if self.direction == Direction::Forward { &self.outflow[node] } else { &self.inflow[node] }
    }
}

/// The reached part of a graph, with its arcs turned the way that facts flow.
struct Flow<N: Node> {
    walk: DepthFirst<N>,
    incoming: SecondaryMap<N, Vec<Link<N>>>,
    outgoing: SecondaryMap<N, Vec<Link<N>>>,
    is_boundary: SecondaryMap<N, bool>,
}

/// The node at the other end of an arc, which is successor arc number `arc` of `from`.
#[derive(Clone, Copy)]
struct Link<N> {
    other: N,
    from: N,
    arc: usize,
}

impl<N: Node> Flow<N> {
    fn new(graph: &impl FlowGraph<N>, direction: Direction) -> Self {
        let walk = DepthFirst::new(graph);
        let mut incoming = SecondaryMap::<N, Vec<_>>::new();
        let mut outgoing = SecondaryMap::<N, Vec<_>>::new();
        let mut is_boundary = SecondaryMap::new();
        let forward = direction == Direction::Forward;
        for &from in walk.rpo() {
            is_boundary[from] =
                if forward { from == graph.entry() } else { graph.successors(from).is_empty() };
            for (arc, &to) in graph.successors(from).iter().enumerate() {
                let (source, sink) = if forward { (from, to) } else { (to, from) };
                incoming[sink].push(Link { other: source, from, arc });
                outgoing[source].push(Link { other: sink, from, arc });
            }
        }
        Flow { walk, incoming, outgoing, is_boundary }
    }
}
