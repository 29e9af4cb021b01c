//! Algorithms on flow graphs: directed graphs with an entry.
//!
//! All of them accept self-loops, duplicate arcs and arcs into the entry. They ignore the nodes
//! that the entry does not reach, and visit successors in the order given.

pub(crate) mod components;
pub(crate) mod connectedness;
mod dfs;
mod dominators;
mod intervals;
pub(crate) mod kernels;
mod loops;
mod postdominators;
mod reachunder;
mod reducibility;
mod t1t2;
pub(crate) mod union_find;

pub use components::{kosaraju_sharir, tarjan_components};
pub use connectedness::Connectedness;
pub use dfs::{Arc, ArcKind, DepthFirst};
pub use dominators::{Dominators, Visit};
pub use intervals::{DerivedGraph, DerivedSequence, Interval, largest_pre_interval};
pub use loops::{Loop, LoopForest};
pub use postdominators::Postdominators;
pub use reachunder::{Reachunder, Region};
pub use reducibility::{ReducibilityTest, Witness};
pub use t1t2::{Reduction, Transformation};

use cranelift_entity::EntityRef;
use weir_ir::{Block, Function};

/// The id of a node: a dense index, such as [`Block`].
pub trait Node: EntityRef + Default + Ord + std::hash::Hash + std::fmt::Debug {}

impl<N: EntityRef + Default + Ord + std::hash::Hash + std::fmt::Debug> Node for N {}

/// What the algorithms need to know about a graph.
pub trait FlowGraph<N: Node> {
    /// Nodes are numbered from 0 up to this.
    fn node_count(&self) -> usize;
    fn entry(&self) -> N;
    fn successors(&self, node: N) -> &[N];
    /// One entry for each arc into `node`.
    fn predecessors(&self, node: N) -> &[N];

    fn nodes(&self) -> impl Iterator<Item = N> {
        (0..self.node_count()).map(N::new)
    }
}

/// A flow graph in compressed adjacency lists.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Graph<N = Block> {
    entry: N,
    successors: Lists<N>,
    predecessors: Lists<N>,
}

impl<N: Node> Graph<N> {
    /// The graph of `count` nodes with these arcs, in this order.
    pub fn new(count: usize, entry: N, arcs: impl IntoIterator<Item = (N, N)>) -> Self {
        let arcs: Vec<(N, N)> = arcs.into_iter().collect();
        let successors = Lists::new(count, arcs.iter().copied());
        Graph {
            entry,
            successors,
            predecessors: Lists::new(count, arcs.iter().map(|&(from, to)| (to, from))),
        }
    }
}

impl Graph {
    /// The control-flow graph of a function.
    pub fn of(func: &Function) -> Graph {
        let arcs = func
            .blocks
            .iter()
            .flat_map(|(from, data)| data.terminator.successors().map(move |to| (from, to)));
        Graph::new(func.blocks.len(), Block::ENTRY, arcs)
    }
}

impl<N: Node> FlowGraph<N> for Graph<N> {
    fn node_count(&self) -> usize {
        self.successors.starts.len() - 1
    }

    fn entry(&self) -> N {
        self.entry
    }

    fn successors(&self, node: N) -> &[N] {
        self.successors.get(node)
    }

    fn predecessors(&self, node: N) -> &[N] {
        self.predecessors.get(node)
    }
}

/// A list for each key, all in one allocation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    /// Sorts `pairs` by key with a stable counting sort.
    pub(crate) fn new<K: EntityRef>(
        keys: usize,
        pairs: impl Iterator<Item = (K, T)> + Clone,
    ) -> Self {
        let mut starts = vec![0u32; keys + 2];
        for (key, _) in pairs.clone() {
            starts[key.index() + 2] += 1;
        }
        for index in 1..starts.len() {
            starts[index] += starts[index - 1];
        }
        let mut items = vec![T::default(); starts[keys + 1] as usize];
        for (key, item) in pairs {
            let next = &mut starts[key.index() + 1];
            items[*next as usize] = item;
            *next += 1;
        }
        starts.pop();
        Lists { starts, items }
    }

    pub(crate) fn get(&self, key: impl EntityRef) -> &[T] {
        &self.items[self.starts[key.index()] as usize..self.starts[key.index() + 1] as usize]
    }
}
