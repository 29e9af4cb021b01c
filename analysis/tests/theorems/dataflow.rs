use weir_analysis::dataflow::*;
use weir_analysis::graph::{Connectedness, FlowGraph, Graph, Reachunder};
use weir_ir::{BinOp, Block, Builder, Function, Op, Operand, Span, Terminator, Type, Var};

use crate::{graphs, live, reach_through};

const COUNT: u64 = 1500;
const FACTS: usize = 5;

fn problems(graph: &Graph, rng: &mut fastrand::Rng) -> Vec<BitVector> {
    let mut some = || (0..FACTS).filter(|_| rng.u8(..4) == 0).collect::<Vec<_>>();
    let kinds = [Direction::Forward, Direction::Backward]
        .into_iter()
        .flat_map(|direction| [(direction, Meet::Union), (direction, Meet::Intersection)]);
    let problem = |(direction, meet)| {
        let mut boundary = Bits::empty(FACTS);
        for fact in some() {
            boundary.set(fact, true);
        }
        let mut problem = BitVector::new(direction, meet, boundary);
        for node in graph.nodes() {
            problem.function_mut(node).effect().kill(some());
            problem.function_mut(node).effect().generate(some());
        }
        problem
    };
    kinds.map(problem).collect()
}

fn table<F: Clone>(graph: &Graph, solution: &Solution<F>) -> Vec<(F, F)> {
    live(graph)
        .into_iter()
        .map(|node| (solution.at_start(node).clone(), solution.at_end(node).clone()))
        .collect()
}

/// Whether `fact` flows into `node`: follows each path against the flow until something decides it.
fn holds(graph: &Graph, problem: &BitVector, node: Block, fact: usize) -> bool {
    let (nodes, is_forward) = (live(graph), problem.direction() == Direction::Forward);
    let arcs = nodes.iter().flat_map(|&from| {
        graph
            .successors(from)
            .iter()
            .map(move |&to| if is_forward { (to, from) } else { (from, to) })
    });
    let upstream = Graph::new(graph.node_count(), node, arcs);
    let decides = |node: Block| {
        (problem.function(node).generated().contains(fact).then_some(true)).or(problem
            .function(node)
            .killed()
            .contains(fact)
            .then_some(false))
    };
    let mut open =
        reach_through(&upstream, upstream.successors(node), |other| decides(other).is_none());
    open.insert(node);
    let is_boundary = |&&node: &&Block| {
        if is_forward { node == graph.entry() } else { graph.successors(node).is_empty() }
    };
    let from_nodes = open
        .iter()
        .flat_map(|&node| upstream.successors(node))
        .filter_map(|&source| decides(source));
    let mut outcomes = from_nodes
        .chain(open.iter().filter(is_boundary).map(|_| problem.boundary().contains(fact)));
    if problem.meet_operator() == Meet::Union {
        outcomes.any(|holds| holds)
    } else {
        outcomes.all(|holds| holds)
    }
}

#[test]
fn all_solvers_find_the_meet_over_paths_of_a_bit_vector_problem() {
    for (graph, mut rng) in graphs(COUNT) {
        for problem in problems(&graph, &mut rng) {
            let expected = meet_over_paths(&graph, &problem).unwrap();
            for (node, fact) in
                live(&graph).into_iter().flat_map(|node| (0..FACTS).map(move |fact| (node, fact)))
            {
                let inflow = if problem.direction() == Direction::Forward {
                    expected.at_start(node)
                } else {
                    expected.at_end(node)
                };
                assert_eq!(
                    inflow.contains(fact),
                    holds(&graph, &problem, node, fact),
                    "{graph:?} {problem:?}"
                );
            }
            let orders = [Order::ReversePostorder, Order::Postorder, Order::Source]
                .map(|order| round_robin(&graph, &problem, order).0);
            for solution in orders.into_iter().chain([
                worklist(&graph, &problem),
                allen_cocke(&graph, &problem),
                schwartz_sharir(&graph, &problem),
            ]) {
                assert_eq!(
                    table(&graph, &solution),
                    table(&graph, &expected),
                    "{graph:?} {problem:?}"
                );
            }
        }
    }
}

#[test]
fn round_robin_needs_at_most_lc_plus_two_passes() {
    for (graph, mut rng) in graphs(COUNT).filter(|(graph, _)| Reachunder::is_reducible(graph)) {
        for problem in problems(&graph, &mut rng) {
            let passes = round_robin(&graph, &problem, Order::best(problem.direction())).1;
            assert!(passes <= Connectedness::new(&graph).bound() + 2, "{graph:?} {problem:?}");
        }
    }
}

/// Code over three variables whose values stay small, so that the paths can be enumerated.
fn function(graph: &Graph, rng: &mut fastrand::Rng) -> Function {
    let mut func = Function::new("f".into(), None, Span::default());
    let vars: [Var; 3] = [(); 3].map(|()| func.add_var(None, Type::INT));
    for node in graph.nodes() {
        let terminator = match *graph.successors(node) {
            [] => Terminator::Return(None),
            [only] => Terminator::Jump(only.into()),
            [first, second, ..] => {
                Terminator::Branch(Operand::bool(true), [first.into(), second.into()])
            }
        };
        func.add_block(None, terminator, Span::default());
        for _ in 0..rng.u8(..4) {
            let [dest, a, b] = [(); 3].map(|()| vars[rng.usize(..3)]);
            match rng.bool() {
                true => Builder::new(&mut func, node).push(
                    Op::Copy,
                    Some(dest),
                    &[Operand::int(rng.i64(0..2))],
                ),
                false => Builder::new(&mut func, node).push(
                    BinOp::Xor,
                    Some(dest),
                    &[a.into(), b.into()],
                ),
            }
        }
    }
    func
}

#[test]
fn the_fixed_point_of_constants_is_never_above_the_meet_over_paths() {
    let mut below = 0;
    for (graph, mut rng) in graphs(COUNT) {
        let func = function(&graph, &mut rng);
        let (graph, problem) = (Graph::of(&func), ConstantFolding::new(&func));
        let fixed = table(&graph, &worklist(&graph, &problem));
        assert_eq!(fixed, table(&graph, &round_robin(&graph, &problem, Order::Source).0));
        for ((_, fixed), (_, ideal)) in
            fixed.into_iter().zip(table(&graph, &meet_over_paths(&graph, &problem).unwrap()))
        {
            let mut both = fixed.clone();
            problem.meet(&mut both, &ideal);
            assert_eq!(both, fixed);
            below += usize::from(fixed != ideal);
        }
    }
    assert!(below > 0);
}

#[test]
fn liveness_needs_only_the_variables_that_cross_blocks() {
    for (graph, mut rng) in graphs(COUNT / 5) {
        let func = function(&graph, &mut rng);
        let graph = Graph::of(&func);
        let [all, crossing] =
            [Liveness::new(&func), Liveness::across_blocks(&func)].map(|problem| {
                let table = table(&graph, &worklist(&graph, &BitVector::of(&func, &problem)));
                table
                    .iter()
                    .map(|(start, _)| {
                        start.iter().map(|fact| problem.vars[fact]).collect::<Vec<_>>()
                    })
                    .collect::<Vec<_>>()
            });
        assert_eq!(all, crossing);
    }
}
