//! Intervals and the derived sequence (Allen and Cocke).
//!
//! An interval is a maximal region with one entry, its header, through which all of its cycles
//! pass. Collapsing each interval to a node gives the derived graph. A node of a derived graph
//! goes by the name of its header in the original graph.

use cranelift_entity::SecondaryMap;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{DepthFirst, FlowGraph, Graph, Node};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Interval<N> {
    /// The header, then the other nodes, each after all its predecessors.
    pub nodes: Vec<N>,
    /// The nodes that lead back to the header inside the interval, and the header.
    pub kernel: Vec<N>,
}

impl<N: Copy> Interval<N> {
    pub fn header(&self) -> N {
        self.nodes[0]
    }
}

/// One graph of the derived sequence, and its partition into intervals.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DerivedGraph<N> {
    pub arcs: Vec<(N, N)>,
    pub intervals: Vec<Interval<N>>,
}

/// The graph itself, its derived graph, and so on up to the limit graph, which no longer changes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DerivedSequence<N> {
    pub graphs: Vec<DerivedGraph<N>>,
}

impl<N: Node> DerivedSequence<N> {
    pub fn new(graph: &impl FlowGraph<N>) -> Self {
        Self::within(graph, usize::MAX).expect("no memory holds that many nodes")
    }

    /// The sequence, unless its graphs have more than `budget` nodes and arcs in all. With deep
    /// nesting, that number is quadratic.
    pub fn within(graph: &impl FlowGraph<N>, mut budget: usize) -> Option<Self> {
        // Each graph is numbered densely, and `names` maps its nodes back to the original's.
        let walk = DepthFirst::new(graph);
        let mut names = walk.preorder().to_vec();
        let dense = |node: N| N::new(walk.pre(node));
        let mut arcs: Vec<(N, N)> =
            walk.arcs(graph).iter().map(|arc| (dense(arc.from), dense(arc.to))).collect();
        let mut graphs = Vec::new();
        loop {
            budget = budget.checked_sub(names.len() + arcs.len())?;
            let intervals = partition(&Graph::new(names.len(), N::new(0), arcs.iter().copied()));
            let mut image = SecondaryMap::new();
            for (index, interval) in intervals.iter().enumerate() {
                for &node in &interval.nodes {
                    image[node] = N::new(index);
                }
            }
            let name = |node: &N| names[node.index()];
            let rename = |nodes: &[N]| nodes.iter().map(name).collect();
            graphs.push(DerivedGraph {
                arcs: arcs.iter().map(|(from, to)| (name(from), name(to))).collect(),
                intervals: intervals
                    .iter()
                    .map(|interval| Interval {
                        nodes: rename(&interval.nodes),
                        kernel: rename(&interval.kernel),
                    })
                    .collect(),
            });
            // Dropping a self-loop is progress too: its node can join an interval next time.
            if intervals.len() == names.len() && arcs.iter().all(|(from, to)| from != to) {
                return Some(DerivedSequence { graphs });
            }
            names = intervals.iter().map(|interval| name(&interval.header())).collect();
            let images = arcs
                .iter()
                .map(|&(from, to)| (image[from], image[to]))
                .filter(|(from, to)| from != to);
            arcs = images.collect::<IndexSet<_, FxBuildHasher>>().into_iter().collect();
        }
    }

    /// The derived sequence length, dsl: how many steps lead to the limit graph.
    pub fn length(&self) -> usize {
        self.graphs.len() - 1
    }

    pub fn limit(&self) -> &DerivedGraph<N> {
        &self.graphs[self.length()]
    }

    /// Whether the limit graph is a single node.
    pub fn is_reducible(&self) -> bool {
        self.limit().intervals.len() == 1
    }

    /// The interval nesting tree: each header of a first-order interval, with the header of the
    /// higher-order interval that consumes it.
    pub fn nesting_tree(&self) -> Vec<(N, Option<N>)> {
        let mut parents = SecondaryMap::new();
        for interval in self.graphs[1..].iter().flat_map(|graph| &graph.intervals) {
            for &node in &interval.nodes[1..] {
                parents[node] = Some(interval.header());
            }
        }
        self.graphs[0]
            .intervals
            .iter()
            .map(|interval| (interval.header(), parents[interval.header()]))
            .collect()
    }
}

/// Algorithm C: starting from `header`, adds nodes all of whose predecessors are already in.
pub fn largest_pre_interval<N: Node>(
    graph: &impl FlowGraph<N>,
    walk: &DepthFirst<N>,
    header: N,
) -> Interval<N> {
    let mut nodes = vec![header];
    let mut arcs_outside = FxHashMap::<N, usize>::default();
    let mut done = 0;
    while let Some(&node) = nodes.get(done) {
        done += 1;
        for &next in
            graph.successors(node).iter().filter(|&&next| next != header && next != graph.entry())
        {
            let all =
                || graph.predecessors(next).iter().filter(|&&source| walk.reaches(source)).count();
            let outside = arcs_outside.entry(next).or_insert_with(all);
            *outside -= 1;
            if *outside == 0 {
                nodes.push(next);
            }
        }
    }
    let mut kernel = FxHashSet::from_iter([header]);
    for &node in nodes.iter().rev() {
        if graph.successors(node).iter().any(|next| kernel.contains(next)) {
            kernel.insert(node);
        }
    }
    Interval { kernel: nodes.iter().copied().filter(|node| kernel.contains(node)).collect(), nodes }
}

/// Algorithm D: each successor of an interval that is in none yet heads the next one.
pub(super) fn partition<N: Node>(graph: &Graph<N>) -> Vec<Interval<N>> {
    let walk = DepthFirst::new(graph);
    let mut selected = SecondaryMap::<N, bool>::new();
    let mut headers = vec![graph.entry()];
    let mut intervals = Vec::new();
    while let Some(&header) = headers.get(intervals.len()) {
        let interval = largest_pre_interval(graph, &walk, header);
        for &node in &interval.nodes {
            selected[node] = true;
        }
        let successors = interval.nodes.iter().flat_map(|&node| graph.successors(node));
        for &next in successors {
            if !selected[next] {
                selected[next] = true;
                headers.push(next);
            }
        }
        intervals.push(interval);
    }
    intervals
}
