//! Dominators by Semi-NCA (Georgiadis, "Linear-Time Algorithms for Dominators and Related
//! Problems", 2005), and the dominator tree with its queries.
//!
//! Walk the graph depth first, and call each node by its preorder number. The *semidominator* of
//! `w`, or `sdom(w)`, is the least node from which some path leads to `w` with only nodes greater
//! than `w` in between. It is always a proper ancestor of `w` in the walk's spanning tree.
//!
//! ```text
//!   +---------+
//!   |         v                  w   parent   sdom   idom
//!   0 -> 1 -> 2 -> 3             1     0       0      0
//!        |         ^             2     1       0      0
//!        +--> 4 ---+             3     2       1      0
//!                                4     1       1      1
//! ```
//!
//! Here `sdom(3)` is 1, by the path 1, 4, 3. The path 0, 2, 3 does not count, since 2 is less
//! than 3. That path does avoid 1, so a semidominator need not be a dominator. But the two are
//! close: `idom(w)` is the nearest common ancestor (NCA) of `parent(w)` and `sdom(w)` in the
//! dominator tree. A proper dominator of `w` is less than `w`, and those two reach `w` with no
//! lesser node in between, so it dominates both. For 3, they are 2 and 1, which meet at 0.
//!
//! Semidominators are found as in Lengauer and Tarjan, "A Fast Algorithm for Finding Dominators in
//! a Flowgraph", 1979. The names `semi`, `ancestor`, `label`, `link`, `eval` and `compress` are
//! theirs. Their `label` and `eval` give the node with the least semidominator. Semi-NCA needs only
//! that semidominator itself, so ours give that.

use cranelift_entity::SecondaryMap;

use super::{DepthFirst, FlowGraph, Lists, Node};

/// The dominator tree.
#[derive(Clone, Debug)]
pub struct Dominators<N: Node> {
    root: N,
    tree: SecondaryMap<N, TreeNode<N>>,
    /// In reverse postorder of the graph.
    children: Lists<N>,
}

/// A node's parent, and the preorder numbers of its subtree. The size is 0 for an unreached node.
#[derive(Clone, Copy, Debug, Default)]
struct TreeNode<N> {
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
        // Step 1: number the nodes in preorder. The walk has done that.
        let vertex = walk.preorder();
        // Step 2: compute the semidominators.
        let semi = semidominators(graph, walk);
        // Step 3: derive the immediate dominators from them.
        let idom = nearest_common_ancestors(&walk.parents, &semi);
        Self::from_idoms(graph.node_count(), walk, |node| vertex[idom[walk.pre(node)] as usize])
    }

    /// Builds the tree from the immediate dominator of each node but the entry.
    pub(crate) fn from_idoms(count: usize, walk: &DepthFirst<N>, idom: impl Fn(N) -> N) -> Self {
        let root = walk.rpo()[0];
        let others = &walk.rpo()[1..];
        let mut tree = SecondaryMap::<N, TreeNode<N>>::new();
        tree.resize(count);
        // A dominator comes before its nodes in reverse postorder, so two sweeps number the tree.
        // The first finds the size of each subtree, and where it starts within its parent's.
        for &node in others.iter().rev() {
            let parent = idom(node);
            tree[node] =
                TreeNode { idom: parent, first: tree[parent].size + 1, size: tree[node].size + 1 };
            tree[parent].size += tree[node].size;
        }
        tree[root].size += 1;
        // The second adds where the parent's starts.
        for &node in others {
            tree[node].first += tree[tree[node].idom].first;
        }
        let children = Lists::new(count, others.iter().map(|&node| (tree[node].idom, node)));
        Dominators { root, tree, children }
    }

    /// The immediate dominator. The entry and unreached nodes have none.
    pub fn idom(&self, node: N) -> Option<N> {
        (node != self.root && self.tree[node].size > 0).then_some(self.tree[node].idom)
    }

    /// Whether every path from the entry to `node` meets `dominator`, in constant time. A node
    /// dominates itself. Unreached nodes take no part.
    pub fn dominates(&self, dominator: N, node: N) -> bool {
        let above = &self.tree[dominator];
        let below = &self.tree[node];
        below.size > 0 && (above.first..above.first + above.size).contains(&below.first)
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
        for (above_a, above_b) in self.ancestors(a).zip(self.ancestors(b)) {
            if self.dominates(above_a, b) {
                return above_a;
            }
            if self.dominates(above_b, a) {
                return above_b;
            }
        }
        self.root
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
        // As in Cooper, Harvey and Kennedy, "A Simple, Fast Dominance Algorithm", 2001: a node is
        // in the frontier of all that lie between one of its predecessors and its immediate
        // dominator.
        for node in graph.nodes() {
            for &source in
                graph.predecessors(node).iter().filter(|&&source| self.tree[source].size > 0)
            {
                for runner in
                    self.ancestors(source).take_while(|&runner| Some(runner) != self.idom(node))
                {
                    if frontiers[runner].last() == Some(&node) {
                        // The climb from another predecessor has been here, and has gone on up.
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

/// The semidominator of each node, with nodes as preorder numbers.
///
/// A path to `w` that counts ends in an arc from some `v`. If `v` is less than `w`, the path is
/// that arc alone. Otherwise it may start at the semidominator of `v`, or of any ancestor of `v`
/// that is greater than `w`. Taking the nodes in reverse preorder, all of those are known in time.
fn semidominators<N: Node>(graph: &impl FlowGraph<N>, walk: &DepthFirst<N>) -> Vec<u32> {
    let vertex = walk.preorder();
    let mut semi: Vec<u32> = (0..vertex.len() as u32).collect();
    let mut forest = Forest::new(&walk.parents);
    for w in (1..vertex.len()).rev() {
        for &predecessor in graph.predecessors(vertex[w]) {
            if !walk.reaches(predecessor) {
                continue;
            }
            let v = walk.pre(predecessor);
            let candidate = if v <= w { v as u32 } else { forest.eval(v, w) };
            semi[w] = semi[w].min(candidate);
        }
        forest.link(w, semi[w]);
    }
    semi
}

/// The immediate dominator of each node, with nodes as preorder numbers.
///
/// In preorder, the dominator tree above `parent(w)` is complete when `w` has its turn. The nearest
/// common ancestor is then the first node on the way up that is not greater than `sdom(w)`.
fn nearest_common_ancestors(parent: &[u32], semi: &[u32]) -> Vec<u32> {
    let mut idom = parent.to_vec();
    for w in 1..idom.len() {
        while idom[w] > semi[w] {
            idom[w] = idom[idom[w] as usize];
        }
    }
    idom
}

/// The part of the spanning tree whose semidominators are known, with path compression.
///
/// Nodes are linked in reverse preorder, so while `w` has its turn, the linked nodes are exactly
/// those greater than `w`. That is why no node needs a mark for it.
struct Forest {
    nodes: Vec<ForestNode>,
    /// The stack of [`Self::compress`], which is kept to save allocating it each time.
    path: Vec<usize>,
}

#[derive(Clone, Copy)]
struct ForestNode {
    /// At first the parent. Compression moves it further up.
    ancestor: u32,
    /// The least semidominator on the tree path from this node up to, but without, `ancestor`.
    label: u32,
}

impl Forest {
    fn new(parent: &[u32]) -> Forest {
        let nodes = parent.iter().zip(0..).map(|(&ancestor, label)| ForestNode { ancestor, label });
        Forest { nodes: nodes.collect(), path: Vec::new() }
    }

    /// Adds `w` to the forest. Its `ancestor` is its parent from the start, so only its label is
    /// new.
    fn link(&mut self, w: usize, semi: u32) {
        self.nodes[w].label = semi;
    }

    /// The least semidominator among `v` and its ancestors that are greater than `w`.
    fn eval(&mut self, v: usize, w: usize) -> u32 {
        self.compress(v, w);
        self.nodes[v].label
    }

    /// Points `v`, and each linked node above it, straight at the first unlinked ancestor.
    fn compress(&mut self, v: usize, w: usize) {
        let mut top = v;
        while self.nodes[top].ancestor as usize > w {
            self.path.push(top);
            top = self.nodes[top].ancestor as usize;
        }
        let ForestNode { ancestor, mut label } = self.nodes[top];
        while let Some(node) = self.path.pop() {
            label = label.min(self.nodes[node].label);
            self.nodes[node] = ForestNode { ancestor, label };
        }
    }
}
