//! Disjoint sets of nodes, each named after the node that the others were collapsed into.

use super::Node;

pub struct UnionFind<N> {
    parents: Vec<N>,
}

impl<N: Node> UnionFind<N> {
    pub fn new(count: usize) -> Self {
        UnionFind { parents: (0..count).map(N::new).collect() }
    }

    /// The name of the set of `node`. Halves the path on the way.
    pub fn find(&mut self, mut node: N) -> N {
        while self.parents[node.index()] != node {
            let grandparent = self.parents[self.parents[node.index()].index()];
            self.parents[node.index()] = grandparent;
            node = grandparent;
        }
        node
    }

    /// Merges the set named `member` into the one named `header`.
    pub fn collapse(&mut self, member: N, header: N) {
        self.parents[member.index()] = header;
    }
}
