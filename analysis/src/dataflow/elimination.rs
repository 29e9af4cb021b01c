//! Elimination solvers for bit-vector problems.
//!
//! Going outward, each region is collapsed into its header, and the transfer functions on its
//! arcs are composed into functions for the whole region. Going back inward, the value at a header
//! then gives the values in its region. Only an improper region is ever iterated. The two solvers
//! differ in nothing but their regions.

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;

use super::{Analysis, BitVector, Bits, Direction, Meet, Solution, Transfer};
use crate::graph::{DepthFirst, DerivedSequence, FlowGraph, Node, Reachunder, Region};

/// The two ways to choose regions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Elimination {
    /// The intervals of each derived graph, then the limit graph.
    AllenCocke,
    /// The reachunder sets, so that no node is handled twice.
    SchwartzSharir,
}

/// A region has just been collapsed into its header.
#[non_exhaustive]
pub struct Collapse<'a, N> {
    pub region: &'a Region<N>,
    /// From the header's start back to it, if the region is a loop.
    pub round: Option<Transfer>,
    /// Between the header's start and that of each successor, after any number of rounds. Going
    /// backward, a node past the graph's last stands for the exit.
    pub exits: &'a BTreeMap<N, Transfer>,
}

type Watch<'a, N> = dyn FnMut(Collapse<'_, N>) + 'a;

/// Solves by Allen and Cocke's interval elimination.
pub fn allen_cocke<N: Node>(
    graph: &impl FlowGraph<N>,
    problem: &BitVector<N>,
) -> Solution<Bits, N> {
    eliminate_watched(graph, problem, Elimination::AllenCocke, |_| {})
}

/// Solves by Schwartz and Sharir's elimination.
pub fn schwartz_sharir<N: Node>(
    graph: &impl FlowGraph<N>,
    problem: &BitVector<N>,
) -> Solution<Bits, N> {
    eliminate_watched(graph, problem, Elimination::SchwartzSharir, |_| {})
}

impl Elimination {
    /// Inner regions first.
    fn regions<N: Node>(self, graph: &impl FlowGraph<N>) -> Vec<Region<N>> {
        if self == Elimination::SchwartzSharir {
            return Reachunder::new(graph).regions;
        }
        let sequence = DerivedSequence::new(graph);
        let limit = sequence.limit().intervals.iter().map(|interval| interval.header()).collect();
        let limit = Region { nodes: limit, is_proper: sequence.is_reducible() };
        let intervals = sequence.graphs.into_iter().flat_map(|derived| derived.intervals);
        let regions = intervals.map(|interval| Region { nodes: interval.nodes, is_proper: true });
        regions.chain([limit]).collect()
    }
}

/// The arcs out of one node of the collapsed graph. Each function relates the start of that node
/// to the start of the arc's target.
type Arcs<N> = BTreeMap<N, Transfer>;

/// Solves by either elimination, calling `watch` after each region.
pub fn eliminate_watched<N: Node>(
    graph: &impl FlowGraph<N>,
    problem: &BitVector<N>,
    method: Elimination,
    mut watch: impl FnMut(Collapse<'_, N>),
) -> Solution<Bits, N> {
    let walk = DepthFirst::new(graph);
    let regions = &method.regions(graph);
    let mut arcs = SecondaryMap::<N, Arcs<N>>::new();
    for &node in walk.rpo() {
        arcs[node] = graph
            .successors(node)
            .iter()
            .map(|&next| (next, problem.function(node).clone()))
            .collect();
    }
    let mut solution = Solution::new(problem);
    if problem.direction() == Direction::Forward {
        solution.inflow[graph.entry()] = problem.boundary();
        forward(problem, regions, arcs, &mut solution.inflow, &mut watch);
        for &node in walk.rpo() {
            solution.outflow[node] = problem.function(node).apply(&solution.inflow[node]);
        }
        return solution;
    }
    // Every node gets an arc to a synthetic exit, with a constant function for what the node
    // yields by itself. That way a loop which never reaches a real exit needs no special case.
    let exit = N::new(graph.node_count());
    let beyond = |node: N| {
        if graph.successors(node).is_empty() { problem.boundary() } else { problem.top() }
    };
    for &node in walk.rpo() {
        arcs[node].insert(exit, Transfer::constant(problem.function(node).apply(&beyond(node))));
    }
    backward(problem, regions, arcs, &mut solution.outflow, &mut watch);
    for &node in walk.rpo() {
        let mut fact = beyond(node);
        for &next in graph.successors(node) {
            problem.meet(&mut fact, &solution.outflow[next]);
        }
        solution.inflow[node] = fact;
    }
    solution
}

/// Adds a parallel arc, and tells whether that changed anything.
fn add<N: Node>(arcs: &mut Arcs<N>, target: N, function: Transfer, meet: Meet) -> bool {
    let combined =
        arcs.get(&target).map_or_else(|| function.clone(), |old| old.meet(&function, meet));
    arcs.insert(target, combined).as_ref() != arcs.get(&target)
}

/// Going round a loop any number of times. For gen and kill, twice is the same as once.
fn closure<N: Node>(problem: &BitVector<N>, round: Option<&Transfer>) -> Transfer {
    let identity = Transfer::identity(problem.fact_count());
    round.map_or_else(|| identity.clone(), |round| round.meet(&identity, problem.meet_operator()))
}

fn forward<N: Node>(
    problem: &BitVector<N>,
    regions: &[Region<N>],
    mut arcs: SecondaryMap<N, Arcs<N>>,
    values: &mut SecondaryMap<N, Bits>,
    watch: &mut Watch<'_, N>,
) {
    let meet = problem.meet_operator();
    let mut summaries = Vec::new();
    for region @ Region { nodes, is_proper } in regions {
        // The functions from the header to each node in or just outside the region. The entry for
        // the header itself collects the ways round the loop.
        let header = nodes[0];
        let identity = Transfer::identity(problem.fact_count());
        let mut reach = Arcs::new();
        loop {
            let mut changed = false;
            for &node in nodes {
                let Some(so_far) =
                    (if node == header { Some(&identity) } else { reach.get(&node) }).cloned()
                else {
                    continue;
                };
                for (&target, function) in &arcs[node] {
                    changed |= add(&mut reach, target, so_far.then(function), meet);
                }
            }
            if *is_proper || !changed {
                break;
            }
        }
        let round = reach.remove(&header);
        let around = closure(problem, round.as_ref());
        for function in reach.values_mut() {
            *function = around.then(function);
        }
        let inside: Vec<_> =
            nodes[1..].iter().filter_map(|node| reach.remove_entry(node)).collect();
        watch(Collapse { region, round, exits: &reach });
        arcs[header] = reach;
        summaries.push((header, around, inside));
    }
    for (header, around, inside) in summaries.into_iter().rev() {
        for (node, function) in inside {
            values[node] = function.apply(&values[header]);
        }
        values[header] = around.apply(&values[header]);
    }
}

fn backward<N: Node>(
    problem: &BitVector<N>,
    regions: &[Region<N>],
    mut arcs: SecondaryMap<N, Arcs<N>>,
    values: &mut SecondaryMap<N, Bits>,
    watch: &mut Watch<'_, N>,
) {
    let meet = problem.meet_operator();
    let mut summaries = Vec::new();
    for region @ Region { nodes, is_proper } in regions {
        // For each node, the functions from the header and from each successor of the region.
        let header = nodes[0];
        let mut reach: BTreeMap<N, Arcs<N>> =
            nodes[1..].iter().map(|&node| (node, Arcs::new())).collect();
        let through = |node: N, reach: &BTreeMap<N, Arcs<N>>| {
            let mut functions = Arcs::new();
            for (&target, function) in &arcs[node] {
                if let Some(further) = reach.get(&target) {
                    for (&end, rest) in further {
                        add(&mut functions, end, rest.then(function), meet);
                    }
                } else {
                    add(&mut functions, target, function.clone(), meet);
                }
            }
            functions
        };
        loop {
            let mut changed = false;
            for &node in nodes[1..].iter().rev() {
                let functions = through(node, &reach);
                changed |= reach.insert(node, functions).as_ref() != reach.get(&node);
            }
            if *is_proper || !changed {
                break;
            }
        }
        let mut exits = through(header, &reach);
        let round = exits.remove(&header);
        let around = closure(problem, round.as_ref());
        for function in exits.values_mut() {
            *function = function.then(&around);
        }
        watch(Collapse { region, round, exits: &exits });
        arcs[header] = exits;
        summaries.push(reach);
    }
    // What is left is the entry, whose only arc leads to the synthetic exit.
    if let Some(whole) = regions.last() {
        let entry = whole.nodes[0];
        summaries.push(BTreeMap::from([(entry, arcs[entry].clone())]));
    }
    for (node, functions) in summaries.into_iter().rev().flatten() {
        let mut fact = problem.top();
        for (&end, function) in &functions {
            problem.meet(&mut fact, &function.apply(&values[end]));
        }
        values[node] = fact;
    }
}
