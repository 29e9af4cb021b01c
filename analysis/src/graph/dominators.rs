//! Dominators by Semi-NCA (Georgiadis, "Linear-Time Algorithms for Dominators and Related
//! Problems", 2005), and the dominator tree with its queries.
//!
//! Semidominators come as in Lengauer and Tarjan's algorithm. The immediate dominator of a node is
//! then the nearest ancestor of its parent, in the tree built so far, that is not below that.

use cranelift_entity::SecondaryMap;

use super::{DepthFirst, FlowGraph, Lists, Node};

/// The dominator tree.
#[derive(Clone, Debug)]
pub struct Dominators<N: Node> {
    root: N,
    places: SecondaryMap<N, Place<N>>,
    /// In reverse postorder of the graph.
    children: Lists<N>,
}

/// A node's parent, and the preorder numbers of its subtree. The size is 0 for an unreached node.
#[derive(Clone, Copy, Debug, Default)]
struct Place<N> {
    idom: N,
    first: u32,
    size: u32,
}

/// A step of a walk over the dominator tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Visit<N> {
    Enter(N),
    Leave(N),
}

impl<N: Node> Dominators<N> {
    pub fn new(graph: &impl FlowGraph<N>) -> Self {
        Self::from_walk(graph, &DepthFirst::new(graph))
    }

    /// Like [`Self::new`], given the depth-first walk from the entry.
    pub fn from_walk(graph: &impl FlowGraph<N>, walk: &DepthFirst<N>) -> Self {
        // All of these are indexed by preorder number.
        let nodes = walk.preorder();
        let mut semi: Vec<u32> = (0..nodes.len() as u32).collect();
        let mut forest =
            PathMinima { links: walk.parents.iter().copied().zip(0..).collect(), path: Vec::new() };
        for number in (1..nodes.len()).rev() {
            let sources =
                graph.predecessors(nodes[number]).iter().filter(|&&source| walk.reaches(source));
            for source in sources.map(|&source| walk.pre(source)) {
                let candidate =
                    if source <= number { source as u32 } else { forest.least(source, number) };
                semi[number] = semi[number].min(candidate);
            }
            forest.links[number].1 = semi[number];
        }
        let mut idom = walk.parents.clone();
        for number in 1..nodes.len() {
            while idom[number] > semi[number] {
                idom[number] = idom[idom[number] as usize];
            }
        }
        Self::from_idoms(graph.node_count(), walk, |node| nodes[idom[walk.pre(node)] as usize])
    }

    /// Builds the tree from the immediate dominator of each node but the entry.
    pub(crate) fn from_idoms(count: usize, walk: &DepthFirst<N>, idom: impl Fn(N) -> N) -> Self {
        let (root, others) = (walk.rpo()[0], &walk.rpo()[1..]);
        let mut places = SecondaryMap::<N, Place<N>>::new();
        places.resize(count);
        // A dominator comes before its nodes in reverse postorder, so two sweeps number the tree.
        for &node in others.iter().rev() {
            let parent = idom(node);
            places[node] =
                Place { idom: parent, first: places[parent].size + 1, size: places[node].size + 1 };
            places[parent].size += places[node].size;
        }
        places[root].size += 1;
        for &node in others {
            places[node].first += places[places[node].idom].first;
        }
        let children = Lists::new(count, others.iter().map(|&node| (places[node].idom, node)));
        Dominators { root, places, children }
    }

    /// The immediate dominator. The entry and unreached nodes have none.
    pub fn idom(&self, node: N) -> Option<N> {
        (node != self.root && self.places[node].size > 0).then_some(self.places[node].idom)
    }

    /// Whether every path from the entry to `node` meets `dominator`, in constant time. A node
    /// dominates itself. Unreached nodes take no part.
    pub fn dominates(&self, dominator: N, node: N) -> bool {
        let (above, below) = (&self.places[dominator], &self.places[node]);
        below.size > 0 && below.first.wrapping_sub(above.first) < above.size
    }

    pub fn strictly_dominates(&self, dominator: N, node: N) -> bool {
        dominator != node && self.dominates(dominator, node)
    }

    /// The nodes that `node` immediately dominates, in reverse postorder.
    pub fn children(&self, node: N) -> &[N] {
        self.children.get(node)
    }

    /// The dominators of `node`, from itself up to the entry.
    pub fn ancestors(&self, node: N) -> impl Iterator<Item = N> + '_ {
        std::iter::successors(Some(node), |&node| self.idom(node))
    }

    /// The deepest node that dominates both.
    pub fn common(&self, a: N, b: N) -> N {
        // Climbing from both sides takes no more steps than the shorter way needs.
        let mut climb = self.ancestors(a).zip(self.ancestors(b));
        let found = climb.find_map(|(x, y)| {
            self.dominates(x, b).then_some(x).or(self.dominates(y, a).then_some(y))
        });
        found.unwrap_or(self.root)
    }

    /// Walks the tree depth first. A node is entered after all its predecessors but for back arcs.
    pub fn walk(&self) -> impl Iterator<Item = Visit<N>> + '_ {
        let mut stack = vec![Visit::Enter(self.root)];
        std::iter::from_fn(move || {
            let visit = stack.pop()?;
            if let Visit::Enter(node) = visit {
                stack.push(Visit::Leave(node));
                stack.extend(self.children(node).iter().rev().map(|&child| Visit::Enter(child)));
            }
            Some(visit)
        })
    }

    /// For each node, where its dominance ends: the nodes with a predecessor that it dominates,
    /// which it does not strictly dominate themselves.
    pub fn frontiers(&self, graph: &impl FlowGraph<N>) -> SecondaryMap<N, Vec<N>> {
        self.frontiers_within(graph, usize::MAX).unwrap_or_default()
    }

    /// The [frontiers](Self::frontiers), unless they have more than `budget` members in all. That
    /// number can be quadratic in the number of nodes.
    pub fn frontiers_within(
        &self,
        graph: &impl FlowGraph<N>,
        mut budget: usize,
    ) -> Option<SecondaryMap<N, Vec<N>>> {
        let mut frontiers = SecondaryMap::<N, Vec<N>>::new();
        for node in graph.nodes() {
            for &source in
                graph.predecessors(node).iter().filter(|&&source| self.places[source].size > 0)
            {
                for runner in
                    self.ancestors(source).take_while(|&runner| Some(runner) != self.idom(node))
                {
                    if frontiers[runner].last() == Some(&node) {
                        break;
                    }
                    budget = budget.checked_sub(1)?;
                    frontiers[runner].push(node);
                }
            }
        }
        Some(frontiers)
    }
}

/// The part of the spanning tree that is already processed, with path compression.
struct PathMinima {
    /// For each node, an ancestor, and the least semidominator from the node up to below that.
    links: Vec<(u32, u32)>,
    path: Vec<usize>,
}

impl PathMinima {
    /// The least semidominator among the ancestors of `start` whose numbers are above `bound`.
    fn least(&mut self, start: usize, bound: usize) -> u32 {
        let mut top = start;
        while self.links[top].0 as usize > bound {
            self.path.push(top);
            top = self.links[top].0 as usize;
        }
        let (ancestor, mut least) = self.links[top];
        while let Some(node) = self.path.pop() {
            least = least.min(self.links[node].1);
            self.links[node] = (ancestor, least);
        }
        least
    }
}
