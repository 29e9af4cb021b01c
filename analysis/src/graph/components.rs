//! Strongly connected components, two ways. Both list them in topological order, and each
//! component's nodes in preorder.

use cranelift_entity::SecondaryMap;

use super::{DepthFirst, FlowGraph, Node};

/// Kosaraju and Sharir: walk the reversed graph, taking roots in reverse postorder of the graph.
/// Each tree of that second walk is a component.
pub fn kosaraju_sharir<N: Node>(graph: &impl FlowGraph<N>) -> Vec<Vec<N>> {
    let first = DepthFirst::new(graph);
    trees(&first, &second_walk(graph, &first))
}

/// The walk of the reversed graph that follows `first`. It also enters a predecessor that `first`
/// has not reached, but goes no further from there.
pub fn second_walk<N: Node>(graph: &impl FlowGraph<N>, first: &DepthFirst<N>) -> DepthFirst<N> {
    let roots = first.rpo().iter().copied();
    let sources = |node: N| if first.reaches(node) { graph.predecessors(node) } else { &[] };
    DepthFirst::from_roots(graph.node_count(), roots, sources)
}

/// The nodes of each tree of the [`second_walk`].
pub fn trees<N: Node>(first: &DepthFirst<N>, second: &DepthFirst<N>) -> Vec<Vec<N>> {
    let mut components: Vec<Vec<N>> = Vec::new();
    for &node in second.preorder().iter().filter(|&&node| first.reaches(node)) {
        match components.last_mut().filter(|_| second.parent(node).is_some()) {
            Some(component) => component.push(node),
            None => components.push(vec![node]),
        }
    }
    for component in &mut components {
        component.sort_unstable_by_key(|&node| first.pre(node));
    }
    components
}

/// Tarjan: a node is the root of a component when nothing below it leads back above it.
pub fn tarjan_components<N: Node>(graph: &impl FlowGraph<N>) -> Vec<Vec<N>> {
    tarjan_watched(graph, [graph.entry()], |_, _| {})
}

/// One move of Tarjan's algorithm. `low` is the node that gives `node` its low link: the earliest
/// on the stack that its subtree is known to lead to.
pub enum TarjanStep<'a, N> {
    /// The walk reaches a new node, and pushes it.
    Push(N),
    /// An arc leads to a node that was reached before.
    Revisit { node: N, successor: N, is_on_stack: bool, low: N },
    /// The walk comes back from a child that is no root.
    Return { node: N, child: N, low: N },
    /// The low link of a finished node is the node itself, so it and all above it are popped.
    Pop(&'a [N]),
}

/// The components of all that `roots` reach. `watch` is shown each step, and the stack after it.
pub fn tarjan_watched<N: Node>(
    graph: &impl FlowGraph<N>,
    roots: impl IntoIterator<Item = N>,
    mut watch: impl FnMut(TarjanStep<'_, N>, &[N]),
) -> Vec<Vec<N>> {
    const UNVISITED: usize = 0;
    const ASSIGNED: usize = usize::MAX;
    // The stack is in preorder, so a node's position there, counted from 1, serves as its number.
    let mut number = SecondaryMap::<N, usize>::with_capacity(graph.node_count());
    let mut components = Vec::new();
    let mut stack = Vec::new();
    let mut path = Vec::new();
    let mut roots = roots.into_iter();
    let mut next = None;
    loop {
        if path.is_empty() {
            next = roots.find(|&root| number[root] == UNVISITED);
        }
        if let Some(node) = next.take() {
            stack.push(node);
            number[node] = stack.len();
            path.push((node, stack.len(), graph.successors(node).iter()));
            watch(TarjanStep::Push(node), &stack);
        }
        let Some(&mut (node, ref mut lowlink, ref mut rest)) = path.last_mut() else { break };
        match rest.next() {
            Some(&successor) if number[successor] == UNVISITED => next = Some(successor),
            Some(&successor) => {
                *lowlink = number[successor].min(*lowlink);
                let is_on_stack = number[successor] != ASSIGNED;
                let low = stack[*lowlink - 1];
                watch(TarjanStep::Revisit { node, successor, is_on_stack, low }, &stack);
            }
            None => {
                let lowlink = *lowlink;
                path.pop();
                if lowlink == number[node] {
                    let component = stack.split_off(lowlink - 1);
                    for &member in &component {
                        number[member] = ASSIGNED;
                    }
                    watch(TarjanStep::Pop(&component), &stack);
                    components.push(component);
                } else if let Some((parent, parent_lowlink, _)) = path.last_mut() {
                    *parent_lowlink = lowlink.min(*parent_lowlink);
                    let low = stack[*parent_lowlink - 1];
                    watch(TarjanStep::Return { node: *parent, child: node, low }, &stack);
                }
            }
        }
    }
    components.reverse();
    components
}
