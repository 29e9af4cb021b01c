//! How the graph algorithms grow, our dominators beside petgraph's, and the solvers side by side.

use std::hint::black_box;
use std::time::Instant;

use weir_analysis::dataflow::{self, BitVector, Bits, Direction, Meet, Order};
use weir_analysis::graph::{
    DepthFirst, Dominators, FlowGraph, Graph, LoopForest, Reachunder, kosaraju_sharir,
    tarjan_components,
};
use weir_ir::{Block, EntityRef};

const SIZES: [usize; 3] = [10_000, 100_000, 1_000_000];
const SOLVER_SIZE: usize = 20_000;
const FACTS: usize = 512;

type Arcs = Vec<(u32, u32)>;

/// Sequences, conditionals and loops, nested at random as a program's would be.
fn structured(size: u32) -> Arcs {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut arcs: Arcs = (1..size).map(|node| (node - 1, node)).collect();
    let mut ranges = vec![(0, size - 1)];
    while let Some((first, last)) = ranges.pop() {
        match rng.u8(..6) {
            _ if last < first + 2 => continue,
            0 => arcs.push((last, first)),
            1 | 2 => arcs.push((first, last)),
            _ => {
                let middle = rng.u32(first..last);
                ranges.extend([(first, middle), (middle + 1, last)]);
                continue;
            }
        }
        ranges.push((first + 1, last - 1));
    }
    arcs
}

/// The same with a short `goto` in every tenth node, which makes it irreducible.
fn tangled(size: u32) -> Arcs {
    let mut rng = fastrand::Rng::with_seed(2);
    let jumps = (0..size)
        .step_by(10)
        .map(|from| (from, rng.u32(from.saturating_sub(30)..size.min(from + 30))));
    structured(size).into_iter().chain(jumps).collect()
}

fn graph(size: usize, arcs: &Arcs) -> Graph {
    Graph::new(
        size,
        Block::ENTRY,
        arcs.iter().map(|&(from, to)| (Block::new(from as usize), Block::new(to as usize))),
    )
}

/// The fastest of five runs, in seconds.
fn time<T>(work: impl Fn() -> T) -> f64 {
    let once = |_| {
        let start = Instant::now();
        black_box(work());
        start.elapsed().as_secs_f64()
    };
    (0..5).map(once).fold(f64::INFINITY, f64::min)
}

fn growth(title: &str, shape: fn(u32) -> Arcs) {
    let names = [
        "depth-first walk",
        "Tarjan's components",
        "Kosaraju-Sharir",
        "loop forest",
        "Tarjan's test",
        "dominators",
        "petgraph's dominators",
    ];
    let columns = SIZES.map(|size| {
        let arcs = shape(size as u32);
        let (ours, theirs) =
            (graph(size, &arcs), petgraph::graph::DiGraph::<(), ()>::from_edges(&arcs));
        let petgraph = || petgraph::algo::dominators::simple_fast(&theirs, 0.into());
        let (tree, reference) = (Dominators::new(&ours), petgraph());
        let idom = |node: Block| {
            reference.immediate_dominator(node.as_u32().into()).map(|idom| Block::new(idom.index()))
        };
        assert!(ours.nodes().all(|node| tree.idom(node) == idom(node)));
        let times = [
            time(|| DepthFirst::new(&ours)),
            time(|| tarjan_components(&ours)),
            time(|| kosaraju_sharir(&ours)),
            time(|| LoopForest::new(&ours)),
            time(|| Reachunder::is_reducible(&ours)),
            time(|| Dominators::new(&ours)),
            time(petgraph),
        ];
        times.map(|seconds| seconds * 1e9 / size as f64)
    });
    println!(
        "\n{:32}{:>9}{:>9}{:>9}",
        format!("{title}, ns per node"),
        SIZES[0],
        SIZES[1],
        SIZES[2]
    );
    for (row, name) in names.iter().enumerate() {
        println!("{name:32}{:9.0}{:9.0}{:9.0}", columns[0][row], columns[1][row], columns[2][row]);
    }
}

fn solvers() {
    let (graph, mut rng) =
        (graph(SOLVER_SIZE, &structured(SOLVER_SIZE as u32)), fastrand::Rng::with_seed(3));
    println!(
        "\n{SOLVER_SIZE} nodes and {FACTS} facts, \
         ms  iterative  worklist  allen-cocke  schwartz-sharir"
    );
    for direction in [Direction::Forward, Direction::Backward] {
        let mut problem = BitVector::new(direction, Meet::Union, Bits::empty(FACTS));
        for node in graph.nodes() {
            problem.function_mut(node).effect().kill([rng.usize(..FACTS)]);
            problem.function_mut(node).effect().generate([rng.usize(..FACTS)]);
        }
        let [iterative, worklist, intervals, reachunder] = [
            time(|| dataflow::round_robin(&graph, &problem, Order::best(direction))),
            time(|| dataflow::worklist(&graph, &problem)),
            time(|| dataflow::allen_cocke(&graph, &problem)),
            time(|| dataflow::schwartz_sharir(&graph, &problem)),
        ]
        .map(|seconds| seconds * 1e3);
        println!(
            "{:29}{iterative:11.1}{worklist:10.1}{intervals:13.1}{reachunder:17.1}",
            format!("{direction:?}")
        );
    }
}

fn main() {
    growth("structured", structured);
    growth("irreducible", tangled);
    solvers();
}
