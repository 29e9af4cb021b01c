//! Strongly connected components, two ways. Both list them in topological order, and each
//! component's nodes in preorder.

use cranelift_entity::SecondaryMap;

use super::{DepthFirst, FlowGraph, Node};

/// Kosaraju and Sharir: walk the reversed graph, taking roots in reverse postorder of the graph.
/// Each tree of that second walk is a component.
pub fn kosaraju_sharir<N: Node>(graph: &impl FlowGraph<N>) -> Vec<Vec<N>> {
    let first = DepthFirst::new(graph);
    let roots = first.rpo().iter().copied();
    let sources = |node: N| if first.reaches(node) { graph.predecessors(node) } else { &[] };
    let second = DepthFirst::from_roots(graph.node_count(), roots, sources);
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
    const UNVISITED: usize = 0;
    const ASSIGNED: usize = usize::MAX;
    // A node's position on the stack, counted from 1, serves as its number.
    let mut number = SecondaryMap::<N, usize>::with_capacity(graph.node_count());
    let mut components = Vec::new();
    let mut stack = Vec::new();
    let mut path = Vec::new();
    let mut next = Some(graph.entry());
    loop {
        if let Some(node) = next.take() {
            stack.push(node);
            number[node] = stack.len();
            path.push((node, stack.len(), graph.successors(node).iter()));
        }
        let Some((node, lowlink, rest)) = path.last_mut() else { break };
        match rest.next() {
            Some(&successor) if number[successor] == UNVISITED => next = Some(successor),
            Some(&successor) => *lowlink = number[successor].min(*lowlink),
            None => {
                let node = *node;
                let lowlink = *lowlink;
                path.pop();
                if lowlink == number[node] {
                    let component = stack.split_off(lowlink - 1);
                    for &member in &component {
                        number[member] = ASSIGNED;
                    }
                    components.push(component);
                } else if let Some((_, parent_lowlink, _)) = path.last_mut() {
                    *parent_lowlink = lowlink.min(*parent_lowlink);
                }
            }
        }
    }
    components.reverse();
    components
}
