//! Tarjan's test for reducibility.
//!
//! The reachunder set of a node holds what reaches it along a path that ends in a back arc. Taking
//! such nodes in reverse preorder and collapsing each set, a graph is reducible exactly when no
//! set ever strays outside the subtree of its header.

use cranelift_entity::SecondaryMap;

use super::union_find::UnionFind;
use super::{DepthFirst, FlowGraph, Node};

/// Nodes that are collapsed into one of them. Each stands for what was collapsed into it before.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region<N> {
    /// The header, then the others in reverse postorder.
    pub nodes: Vec<N>,
    /// Whether every cycle in the region passes through the header.
    pub is_proper: bool,
}

/// The reachunder sets of a graph.
#[derive(Clone, Debug)]
pub struct Reachunder<N: Node> {
    /// Each set with its header, inner ones first, and last of all the limit graph.
    pub regions: Vec<Region<N>>,
    /// The targets of back arcs whose sets stray, so that they could not be collapsed.
    pub improper: Vec<N>,
    highpt: SecondaryMap<N, Option<N>>,
    walk: DepthFirst<N>,
}

/// What to do with a set that strays outside the subtree of its header.
#[derive(Clone, Copy)]
enum OnStray {
    PassOver,
    Stop,
}

impl<N: Node> Reachunder<N> {
    /// Collapses every set that can be, passing over the others as Schwartz and Sharir do.
    pub fn new(graph: &impl FlowGraph<N>) -> Self {
        Self::collapse(graph, OnStray::PassOver)
    }

    /// The test alone, which stops at the first set that strays and takes almost linear time.
    pub fn is_reducible(graph: &impl FlowGraph<N>) -> bool {
        Self::collapse(graph, OnStray::Stop).improper.is_empty()
    }

    fn collapse(graph: &impl FlowGraph<N>, on_stray: OnStray) -> Self {
        let walk = DepthFirst::new(graph);
        let mut regions = Vec::new();
        let mut improper = Vec::new();
        let mut sets = UnionFind::new(graph.node_count());
        let mut highpt = SecondaryMap::with_capacity(graph.node_count());
        let mut member_of = SecondaryMap::<N, Option<N>>::with_capacity(graph.node_count());
        let mut is_improper = SecondaryMap::<N, bool>::new();
        let mut region = |mut nodes: Vec<N>, is_improper: &SecondaryMap<N, bool>| {
            nodes.sort_unstable_by_key(|&node| walk.rpo_index(node));
            regions.push(Region { is_proper: !nodes.iter().any(|&node| is_improper[node]), nodes });
        };
        let sources = |node: N| {
            graph.predecessors(node).iter().copied().filter(|&source| walk.reaches(source))
        };
        'headers: for &header in walk.preorder().iter().rev() {
            let mut pending: Vec<N> =
                sources(header).filter(|&source| walk.is_ancestor(header, source)).collect();
            if pending.is_empty() {
                continue;
            }
            let mut nodes = vec![header];
            while let Some(node) = pending.pop() {
                let member = sets.find(node);
                if !walk.is_ancestor(header, member) {
                    improper.push(header);
                    is_improper[header] = true;
                    match on_stray {
                        OnStray::Stop => break 'headers,
                        OnStray::PassOver => continue 'headers,
                    }
                }
                if member != header && member_of[member].replace(header) != Some(header) {
                    nodes.push(member);
                    pending.extend(sources(member));
                }
            }
            for &member in &nodes[1..] {
                sets.collapse(member, header);
                highpt[member] = Some(header);
            }
            region(nodes, &is_improper);
        }
        region(
            walk.rpo().iter().copied().filter(|&node| highpt[node].is_none()).collect(),
            &is_improper,
        );
        Reachunder { regions, improper, highpt, walk }
    }

    /// The header that `node` is first collapsed into: its parent in the nesting tree of the sets.
    pub fn highpt(&self, node: N) -> Option<N> {
        self.highpt[node]
    }

    /// An order in which T2 can merge the nodes of a reducible graph, all but the entry: deeper
    /// `highpt` first, and reverse postorder among equals.
    pub fn reduction_order(&self) -> Vec<N> {
        let mut order = self.walk.rpo()[1..].to_vec();
        order.sort_by_key(|&node| {
            std::cmp::Reverse(self.highpt(node).map(|header| self.walk.pre(header)))
        });
        order
    }
}
