//! The theorems, on seeded random graphs with self-loops, duplicate arcs, dead nodes, endless
//! loops, arcs into the entry and irreducible regions. Brute force goes straight from the
//! definitions.

mod dataflow;
mod graphs;
mod working;

use std::collections::BTreeSet;

use weir_analysis::graph::{FlowGraph, Graph};
use weir_ir::{Block, EntityRef};

type Set = BTreeSet<Block>;

/// Half of the graphs mostly run forward, so that deep reducible ones are common too.
fn graphs(count: u64) -> impl Iterator<Item = (Graph, fastrand::Rng)> {
    (0..count).map(|seed| {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (size, mut arcs) = (rng.usize(1..12), Vec::new());
        for from in 0..size {
            for arc in 0..[0, 1, 1, 2, 2, 2, 2, 3][rng.usize(..8)] {
                let to = if seed % 2 == 0 && arc == 0 {
                    (from + 1).min(size - 1)
                } else {
                    rng.usize(..size)
                };
                arcs.push((Block::new(from), Block::new(to)));
            }
        }
        (Graph::new(size, Block::ENTRY, arcs), rng)
    })
}

/// What can be reached from `starts` through nodes that `admits`.
fn reach_through(graph: &Graph, starts: &[Block], admits: impl Fn(Block) -> bool) -> Set {
    let (mut seen, mut pending) = (Set::new(), starts.to_vec());
    while let Some(node) = pending.pop() {
        if admits(node) && seen.insert(node) {
            pending.extend(graph.successors(node));
        }
    }
    seen
}

/// What can be reached from `starts`.
fn reach(graph: &Graph, starts: &[Block]) -> Set {
    let any_node = |_: Block| true;
    reach_through(graph, starts, any_node)
}

fn live(graph: &Graph) -> Set {
    reach(graph, &[graph.entry()])
}
