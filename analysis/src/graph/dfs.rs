//! Depth-first walks: the spanning forest, its two orders, and the class of each arc.
//!
//! The descendants of a node have consecutive preorder numbers, which makes the ancestor test a
//! subtraction.

use cranelift_entity::SecondaryMap;

use super::{FlowGraph, Node};

const UNVISITED: u32 = u32::MAX;

/// How an arc relates to the spanning forest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArcKind {
    Tree,
    /// To an ancestor, or to the node itself.
    Back,
    /// To a descendant that was already visited.
    Forward,
    Cross,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Arc<N> {
    pub from: N,
    pub to: N,
    pub kind: ArcKind,
}

/// The result of a depth-first walk.
#[derive(Clone, Debug)]
pub struct DepthFirst<N: Node> {
    preorder: Vec<N>,
    rpo: Vec<N>,
    pre: SecondaryMap<N, u32>,
    post: SecondaryMap<N, u32>,
    /// By preorder number: the parent's number, or its own for a root.
    pub(super) parents: Vec<u32>,
    /// By preorder number.
    descendants: Vec<u32>,
}

impl<N: Node> DepthFirst<N> {
    /// Walks from the entry.
    pub fn new(graph: &impl FlowGraph<N>) -> Self {
        Self::from_roots(graph.node_count(), [graph.entry()], |node| graph.successors(node))
    }

    /// Walks from the entry, then from each node that is still unvisited.
    pub fn forest(graph: &impl FlowGraph<N>) -> Self {
        let roots = [graph.entry()].into_iter().chain(graph.nodes());
        Self::from_roots(graph.node_count(), roots, |node| graph.successors(node))
    }

    pub(super) fn from_roots<'a>(
        count: usize,
        roots: impl IntoIterator<Item = N>,
        successors: impl Fn(N) -> &'a [N],
    ) -> Self
    where
        N: 'a,
    {
        let mut walk = DepthFirst {
            preorder: Vec::with_capacity(count),
            rpo: Vec::with_capacity(count),
            pre: SecondaryMap::with_default(UNVISITED),
            post: SecondaryMap::new(),
            parents: Vec::with_capacity(count),
            descendants: vec![0; count],
        };
        walk.pre.resize(count);
        walk.post.resize(count);
        let mut stack: Vec<(u32, std::slice::Iter<'a, N>)> = Vec::new();
        for root in roots {
            let mut next = Some(root).filter(|&root| !walk.reaches(root));
            loop {
                if let Some(node) = next {
                    let number = walk.preorder.len() as u32;
                    walk.pre[node] = number;
                    walk.preorder.push(node);
                    walk.parents.push(stack.last().map_or(number, |&(parent, _)| parent));
                    stack.push((number, successors(node).iter()));
                }
                let Some((number, rest)) = stack.last_mut() else { break };
                next = rest.find(|&&node| !walk.reaches(node)).copied();
                if next.is_none() {
                    let node = walk.preorder[*number as usize];
                    walk.descendants[*number as usize] = walk.preorder.len() as u32 - *number;
                    walk.post[node] = walk.rpo.len() as u32;
                    walk.rpo.push(node);
                    stack.pop();
                }
            }
        }
        walk.rpo.reverse();
        walk
    }

    pub fn reaches(&self, node: N) -> bool {
        self.pre[node] != UNVISITED
    }

    pub fn preorder(&self) -> &[N] {
        &self.preorder
    }

    /// Reverse postorder: every arc but the back arcs leads to a later node.
    pub fn rpo(&self) -> &[N] {
        &self.rpo
    }

    /// The position of a visited node in [`Self::preorder`].
    pub fn pre(&self, node: N) -> usize {
        self.pre[node] as usize
    }

    /// The position of a visited node in [`Self::rpo`].
    pub fn rpo_index(&self, node: N) -> usize {
        self.rpo.len() - 1 - self.post[node] as usize
    }

    pub fn parent(&self, node: N) -> Option<N> {
        let parent = self.preorder[*self.parents.get(self.pre(node))? as usize];
        (parent != node).then_some(parent)
    }

    /// The size of the subtree of `node`, which includes the node.
    pub fn descendant_count(&self, node: N) -> usize {
        self.descendants.get(self.pre(node)).map_or(0, |&count| count as usize)
    }

    /// Whether `node` is in the subtree of `ancestor`, in constant time.
    pub fn is_ancestor(&self, ancestor: N, node: N) -> bool {
        self.pre(node).wrapping_sub(self.pre(ancestor)) < self.descendant_count(ancestor)
    }

    /// Every arc out of a visited node. Of two equal arcs, only the first can be a tree arc.
    pub fn arcs(&self, graph: &impl FlowGraph<N>) -> Vec<Arc<N>> {
        let mut has_tree_arc = SecondaryMap::<N, bool>::new();
        let arcs = self
            .preorder
            .iter()
            .flat_map(|&from| graph.successors(from).iter().map(move |&to| (from, to)));
        let classify = |(from, to): (N, N)| {
            let kind = if self.is_ancestor(to, from) {
                ArcKind::Back
            } else if self.parent(to) == Some(from) && !has_tree_arc[to] {
                has_tree_arc[to] = true;
                ArcKind::Tree
            } else if self.is_ancestor(from, to) {
                ArcKind::Forward
            } else {
                ArcKind::Cross
            };
            Arc { from, to, kind }
        };
        arcs.map(classify).collect()
    }

    /// The back arcs, as source and target.
    pub fn back_arcs<'a>(
        &'a self,
        graph: &'a impl FlowGraph<N>,
    ) -> impl Iterator<Item = (N, N)> + 'a {
        let arcs = self
            .preorder
            .iter()
            .flat_map(|&from| graph.successors(from).iter().map(move |&to| (from, to)));
        arcs.filter(|&(from, to)| self.is_ancestor(to, from))
    }

    /// A topological order, if the graph is a DAG: that is, if it has no back arc.
    pub fn topological_order(&self, graph: &impl FlowGraph<N>) -> Option<&[N]> {
        self.back_arcs(graph).next().is_none().then_some(&self.rpo)
    }

    /// The tree path from `ancestor` down to `node`.
    pub(super) fn tree_path(&self, ancestor: N, node: N) -> Vec<N> {
        let upward =
            std::iter::successors(Some(node), |&at| self.parent(at).filter(|_| at != ancestor));
        let mut path: Vec<N> = upward.collect();
        path.reverse();
        path
    }
}
