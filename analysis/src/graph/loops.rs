//! The loop forest, irreducible regions included (Havlak's, built in almost linear time as in
//! Ramalingam, "Identifying Loops in Almost Linear Time", 1999).
//!
//! The loop of a header is the set of its descendants that lead back to it without leaving its
//! subtree. In a reducible graph these are the natural loops.

use std::ops::Range;

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use smallvec::SmallVec;

use super::union_find::UnionFind;
use super::{DepthFirst, FlowGraph, Lists, Node};

/// A loop of one forest.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Loop(u32);
entity_impl!(Loop, "loop");

#[derive(Clone, Debug)]
struct LoopData<N> {
    header: N,
    parent: Option<Loop>,
    depth: usize,
    /// The loop's part of `order`.
    range: Range<usize>,
    is_reducible: bool,
    is_innermost: bool,
}

/// All loops of a graph and how they nest.
#[derive(Clone, Debug)]
pub struct LoopForest<N: Node> {
    loops: PrimaryMap<Loop, LoopData<N>>,
    innermost: SecondaryMap<N, Option<Loop>>,
    order: Vec<N>,
    position: SecondaryMap<N, usize>,
}

/// What collapsing found out about a node.
#[derive(Clone, Copy, Default)]
struct Found<N> {
    /// The header of the closest loop around the node, other than its own.
    enclosing: Option<N>,
    is_header: bool,
    has_side_entry: bool,
}

impl<N: Node> LoopForest<N> {
    pub fn new(graph: &impl FlowGraph<N>) -> Self {
        Self::from_walk(graph, &DepthFirst::new(graph))
    }

    /// Like [`Self::new`], given the depth-first walk from the entry.
    pub fn from_walk(graph: &impl FlowGraph<N>, walk: &DepthFirst<N>) -> Self {
        let is_acyclic = walk.topological_order(graph).is_some();
        let found = if is_acyclic { SecondaryMap::new() } else { collapse(graph, walk) };
        let outside = N::new(graph.node_count());
        let members =
            walk.rpo().iter().map(|&node| (found[node].enclosing.unwrap_or(outside), node));
        let members = Lists::new(graph.node_count() + 1, members);
        let mut forest = LoopForest {
            loops: PrimaryMap::new(),
            innermost: SecondaryMap::new(),
            order: Vec::with_capacity(walk.rpo().len()),
            position: SecondaryMap::with_default(usize::MAX),
        };
        let mut stack = vec![(None, members.get(outside).iter())];
        while let Some((current, rest)) = stack.last_mut() {
            let mut current: Option<Loop> = *current;
            let Some(&node) = rest.next() else {
                if let Some(done) = current {
                    forest.loops[done].range.end = forest.order.len();
                }
                stack.pop();
                continue;
            };
            if found[node].is_header {
                if let Some(outer) = current {
                    forest.loops[outer].is_innermost = false;
                }
                current = Some(forest.loops.push(LoopData {
                    header: node,
                    parent: current,
                    depth: stack.len(),
                    range: forest.order.len()..0,
                    is_reducible: !found[node].has_side_entry,
                    is_innermost: true,
                }));
                stack.push((current, members.get(node).iter()));
            }
            forest.innermost[node] = current;
            forest.position[node] = forest.order.len();
            forest.order.push(node);
        }
        forest
    }

    /// Every loop, each before those inside it.
    pub fn loops(&self) -> cranelift_entity::Keys<Loop> {
        self.loops.keys()
    }

    pub fn is_empty(&self) -> bool {
        self.loops.is_empty()
    }

    pub fn header(&self, id: Loop) -> N {
        self.loops[id].header
    }

    pub fn parent(&self, id: Loop) -> Option<Loop> {
        self.loops[id].parent
    }

    /// 1 for an outermost loop.
    pub fn depth(&self, id: Loop) -> usize {
        self.loops[id].depth
    }

    /// Whether the header is the only way in.
    pub fn is_reducible(&self, id: Loop) -> bool {
        self.loops[id].is_reducible
    }

    pub fn is_innermost(&self, id: Loop) -> bool {
        self.loops[id].is_innermost
    }

    /// The loop's nodes with those of its inner loops, header first.
    pub fn nodes(&self, id: Loop) -> &[N] {
        &self.order[self.loops[id].range.clone()]
    }

    /// In constant time.
    pub fn contains(&self, id: Loop, node: N) -> bool {
        self.loops[id].range.contains(&self.position[node])
    }

    /// The smallest loop that contains `node`.
    pub fn innermost(&self, node: N) -> Option<Loop> {
        self.innermost[node]
    }

    /// The loops that contain `node`, from the inside out.
    pub fn around(&self, node: N) -> impl Iterator<Item = Loop> + '_ {
        std::iter::successors(self.innermost(node), |&id| self.parent(id))
    }

    /// The loop that `node` is the header of.
    pub fn headed_by(&self, node: N) -> Option<Loop> {
        self.innermost(node).filter(|&id| self.header(id) == node)
    }

    /// How many loops contain `node`.
    pub fn node_depth(&self, node: N) -> usize {
        self.innermost(node).map_or(0, |id| self.depth(id))
    }

    /// Reverse postorder, rearranged so that the nodes of each loop stand together.
    pub fn order(&self) -> &[N] {
        &self.order
    }
}

/// The least and the greatest of some preorder numbers.
#[derive(Clone, Copy, Default)]
struct Extent {
    least: usize,
    greatest: usize,
}

impl Extent {
    fn of(number: usize) -> Extent {
        Extent { least: number, greatest: number }
    }

    fn union(self, other: Extent) -> Extent {
        Extent { least: self.least.min(other.least), greatest: self.greatest.max(other.greatest) }
    }
}

/// Finds the loops from the inside out, and collapses each into its header.
fn collapse<N: Node>(graph: &impl FlowGraph<N>, walk: &DepthFirst<N>) -> SecondaryMap<N, Found<N>> {
    let deferred = arcs_by_common_ancestor(graph, walk);
    let mut found = SecondaryMap::<N, Found<N>>::with_capacity(graph.node_count());
    let mut sets = UnionFind::new(graph.node_count());
    let mut sources = SecondaryMap::<N, SmallVec<[N; 2]>>::with_capacity(graph.node_count());
    // For each set, the least and greatest preorder number of a node with an arc into it.
    let mut extent = SecondaryMap::<N, Extent>::with_capacity(graph.node_count());
    let mut pending = Vec::new();
    for &header in walk.preorder().iter().rev() {
        for &(from, to) in deferred.get(header) {
            sources[sets.find(to)].push(from);
        }
        let predecessors =
            graph.predecessors(header).iter().copied().filter(|&source| walk.reaches(source));
        pending.extend(predecessors.clone().filter(|&source| walk.is_ancestor(header, source)));
        found[header].is_header = !pending.is_empty();
        let mut inside = Extent::of(walk.pre(header));
        while let Some(node) = pending.pop() {
            let member = sets.find(node);
            if member != header {
                sets.collapse(member, header);
                found[member].enclosing = Some(header);
                inside = inside.union(extent[member]);
                pending.extend(sources[member].drain(..));
            }
        }
        found[header].has_side_entry = inside.least < walk.pre(header)
            || inside.greatest >= walk.pre(header) + walk.descendant_count(header);
        extent[header] =
            predecessors.map(|source| Extent::of(walk.pre(source))).fold(inside, Extent::union);
    }
    found
}

/// Files every arc but the back arcs under the nearest common ancestor of its ends. No loop with
/// a header below that ancestor can contain the arc, so until then it need not be looked at.
fn arcs_by_common_ancestor<N: Node>(
    graph: &impl FlowGraph<N>,
    walk: &DepthFirst<N>,
) -> Lists<(N, N)> {
    let mut path: Vec<N> = Vec::new();
    let mut filed = Vec::new();
    for &from in walk.preorder() {
        while path.pop_if(|last| !walk.is_ancestor(*last, from)).is_some() {}
        path.push(from);
        for &to in graph.successors(from).iter().filter(|&&to| !walk.is_ancestor(to, from)) {
            let above = match walk.is_ancestor(from, to) {
                true => path.len(),
                false => path.partition_point(|&node| walk.pre(node) < walk.pre(to)),
            };
            filed.push((path[above - 1], (from, to)));
        }
    }
    Lists::new(graph.node_count(), filed.into_iter())
}
