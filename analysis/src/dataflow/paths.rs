//! The meet over all paths: the ideal that the fixed point approximates.
//!
//! Facts are carried along each path separately, and met only for the answer. In general this is
//! undecidable, hence the budget. Going backward, a path may also start anywhere with the top
//! value, which is how the paths of an endless loop count.

use std::collections::VecDeque;

use cranelift_entity::SecondaryMap;

use super::{Analysis, Direction, Flow, Solution, worklist};
use crate::graph::{FlowGraph, Node};

/// How many different facts may be carried into nodes, in all.
pub const PATH_BUDGET: usize = 10_000;

/// The search for the meet over all paths gave up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the paths carry more than the budget of {PATH_BUDGET} different facts")]
pub struct TooManyPaths;

pub fn meet_over_paths<N: Node, A: Analysis<N>>(
    graph: &impl FlowGraph<N>,
    analysis: &A,
) -> Result<Solution<A::Fact, N>, TooManyPaths> {
    meet_over_paths_watched(graph, analysis, |_, _, _| {})
}

/// Like [`meet_over_paths`]. `watch` is shown a node each time that a path brings it a new fact,
/// with that fact and what the node makes of it.
pub fn meet_over_paths_watched<N: Node, A: Analysis<N>>(
    graph: &impl FlowGraph<N>,
    analysis: &A,
    mut watch: impl FnMut(N, &A::Fact, &A::Fact),
) -> Result<Solution<A::Fact, N>, TooManyPaths> {
    let flow = Flow::new(graph, analysis.direction());
    let mut queue = VecDeque::new();
    for &node in flow.walk.rpo() {
        if flow.is_boundary[node] {
            queue.push_back((node, analysis.boundary()));
        } else if analysis.direction() == Direction::Backward {
            queue.push_back((node, analysis.top()));
        }
    }
    let mut solution = Solution::new(analysis);
    let mut seen = SecondaryMap::<N, Vec<A::Fact>>::new();
    let mut carried = 0;
    while let Some((node, mut fact)) = queue.pop_front() {
        if seen[node].contains(&fact) {
            continue;
        } else if carried == PATH_BUDGET {
            // More paths could only lower the answer, and it is never below the fixed point.
            let floor = worklist(graph, analysis);
            let is_floor = |&node: &N| {
                solution.inflow[node] == floor.inflow[node]
                    && solution.outflow[node] == floor.outflow[node]
            };
            return if flow.walk.rpo().iter().all(is_floor) {
                Ok(solution)
            } else {
                Err(TooManyPaths)
            };
        }
        carried += 1;
        let brought = fact.clone();
        analysis.meet(&mut solution.inflow[node], &fact);
        analysis.transfer(node, &mut fact);
        watch(node, &brought, &fact);
        seen[node].push(brought);
        analysis.meet(&mut solution.outflow[node], &fact);
        for link in &flow.outgoing[node] {
            queue.push_back((
                link.other,
                analysis.transfer_arc(link.from, link.arc, &fact).unwrap_or_else(|| fact.clone()),
            ));
        }
    }
    Ok(solution)
}
