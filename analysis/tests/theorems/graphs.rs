use weir_analysis::dataflow::{Dominance, Order, round_robin, worklist};
use weir_analysis::graph::*;
use weir_ir::{Block, EntityRef};

use crate::{Set, graphs, live, reach, reach_through};

const COUNT: u64 = 3000;

fn dominates(graph: &Graph, above: Block, node: Block) -> bool {
    !reach_through(graph, &[graph.entry()], |other| other != above).contains(&node)
}

fn set(nodes: &[Block]) -> Set {
    nodes.iter().copied().collect()
}

#[test]
fn the_walk_matches_a_recursive_one() {
    fn visit(
        graph: &Graph,
        node: Block,
        pre: &mut Vec<Block>,
        post: &mut Vec<Block>,
        arcs: &mut Vec<Arc<Block>>,
    ) {
        pre.push(node);
        for &to in graph.successors(node) {
            let position = |node| pre.iter().position(|&other| other == node);
            let kind = match position(to) {
                None => ArcKind::Tree,
                _ if !post.contains(&to) => ArcKind::Back,
                later if later > position(node) => ArcKind::Forward,
                _ => ArcKind::Cross,
            };
            arcs.push(Arc { from: node, to, kind });
            if kind == ArcKind::Tree {
                visit(graph, to, pre, post, arcs);
            }
        }
        post.push(node);
    }
    for (graph, _) in graphs(COUNT) {
        let (mut pre, mut post, mut arcs) = (Vec::new(), Vec::new(), Vec::new());
        visit(&graph, graph.entry(), &mut pre, &mut post, &mut arcs);
        let walk = DepthFirst::new(&graph);
        post.reverse();
        arcs.sort_by_key(|arc| walk.pre(arc.from));
        assert_eq!((walk.preorder(), walk.rpo(), walk.arcs(&graph)), (&pre[..], &post[..], arcs));
        for &node in &pre {
            let ancestors: Set = std::iter::successors(Some(node), |&at| walk.parent(at)).collect();
            assert_eq!(
                graph.nodes().filter(|&other| walk.is_ancestor(other, node)).collect::<Set>(),
                ancestors
            );
        }
        let is_cyclic =
            pre.iter().any(|&node| reach(&graph, graph.successors(node)).contains(&node));
        assert_eq!(walk.topological_order(&graph).is_none(), is_cyclic);
        assert_eq!(DepthFirst::forest(&graph).preorder().len(), graph.node_count());
    }
}

#[test]
fn components_are_the_classes_of_mutual_reachability() {
    for (graph, _) in graphs(COUNT) {
        let components = tarjan_components(&graph);
        assert_eq!(components, kosaraju_sharir(&graph), "{graph:?}");
        assert_eq!(set(&components.concat()), live(&graph));
        for (index, component) in components.iter().enumerate() {
            let reached = reach(&graph, &component[..1]);
            assert_eq!(
                set(component),
                reached
                    .iter()
                    .copied()
                    .filter(|&node| reach(&graph, &[node]).contains(&component[0]))
                    .collect()
            );
            assert!(components[..index].iter().all(|earlier| !reached.contains(&earlier[0])));
        }
    }
}

#[test]
fn dominators_agree_three_ways_and_with_the_definition() {
    for (graph, _) in graphs(COUNT) {
        let (nodes, problem) = (live(&graph), Dominance::problem(&graph));
        let by_passes = Dominance::tree(&graph, &round_robin(&graph, &problem, Order::Source).0);
        for tree in [
            Dominators::new(&graph),
            by_passes,
            Dominance::tree(&graph, &worklist(&graph, &problem)),
        ] {
            let frontiers = tree.frontiers(&graph);
            for (&a, &b) in nodes.iter().flat_map(|a| nodes.iter().map(move |b| (a, b))) {
                assert_eq!(tree.dominates(a, b), dominates(&graph, a, b), "{graph:?}");
                assert_eq!(
                    Some(tree.common(a, b)),
                    tree.ancestors(a).find(|&above| tree.dominates(above, b))
                );
                let is_frontier = graph.predecessors(b).iter().any(|&from| tree.dominates(a, from))
                    && !tree.strictly_dominates(a, b);
                assert_eq!(frontiers[a].contains(&b), is_frontier, "{graph:?}");
            }
        }
    }
}

#[test]
fn postdominators_and_control_dependence_follow_their_definitions() {
    for (graph, _) in graphs(COUNT) {
        let (nodes, tree) = (live(&graph), Postdominators::new(&graph));
        let dependence = tree.control_dependence();
        assert!(
            nodes
                .iter()
                .all(|&node| !graph.successors(node).is_empty() || tree.exits().contains(&node))
        );
        for (&a, &b) in nodes.iter().flat_map(|a| nodes.iter().map(move |b| (a, b))) {
            assert_eq!(
                tree.postdominates(a, b),
                reach_through(&graph, &[b], |node| node != a).is_disjoint(&set(tree.exits())),
                "{graph:?}"
            );
            let depends = graph.successors(b).iter().any(|&next| tree.postdominates(a, next))
                && (a == b || !tree.postdominates(a, b));
            assert_eq!(dependence[a].contains(&b), depends, "{graph:?}");
        }
    }
}

#[test]
fn intervals_partition_the_graph_into_maximal_single_entry_regions() {
    for (graph, _) in graphs(COUNT) {
        let (nodes, sequence) = (live(&graph), DerivedSequence::new(&graph));
        let intervals = &sequence.graphs[0].intervals;
        assert_eq!(
            intervals.iter().map(|interval| interval.nodes.len()).sum::<usize>(),
            nodes.len()
        );
        for interval in intervals {
            let (header, members) = (interval.header(), set(&interval.nodes));
            let is_enclosed = |&node: &Block| {
                node != graph.entry()
                    && graph
                        .predecessors(node)
                        .iter()
                        .all(|from| members.contains(from) || !nodes.contains(from))
            };
            assert_eq!(
                nodes.iter().copied().filter(is_enclosed).chain([header]).collect::<Set>(),
                members
            );
            let inside = |start: Block, also: bool| {
                reach_through(&graph, graph.successors(start), |node| {
                    members.contains(&node) && (also || node != header)
                })
            };
            assert!(interval.nodes[1..].iter().all(|&node| !inside(node, false).contains(&node)));
            assert_eq!(
                set(&interval.kernel),
                members
                    .iter()
                    .copied()
                    .filter(|&node| node == header || inside(node, true).contains(&header))
                    .collect()
            );
        }
        assert!(sequence.nesting_tree().iter().all(|&(header, parent)| {
            parent.is_none_or(|parent| dominates(&graph, parent, header))
        }));
    }
}

#[test]
fn the_four_tests_of_reducibility_agree_and_give_evidence() {
    let mut irreducible = 0;
    for (graph, _) in graphs(COUNT) {
        let expected =
            DepthFirst::new(&graph).back_arcs(&graph).all(|(from, to)| dominates(&graph, to, from));
        assert_eq!(
            ReducibilityTest::ALL.map(|test| test.is_reducible(&graph)),
            [expected; 4],
            "{graph:?}"
        );
        let is_path = |path: &[Block]| {
            path.windows(2).all(|pair| graph.successors(pair[0]).contains(&pair[1]))
        };
        if let Some(Witness { cycle, entries }) = Witness::find(&graph) {
            irreducible += 1;
            assert!(
                is_path(&[&cycle[..], &cycle[..1]].concat())
                    && entries[0].last() != entries[1].last()
            );
            for way in entries {
                assert!(way[0] == graph.entry() && is_path(&way));
                assert_eq!(way.iter().position(|node| cycle.contains(node)), Some(way.len() - 1));
            }
            continue;
        }
        // In reduction order, each node has one predecessor when its turn comes.
        let mut merged_into: Vec<Block> = graph.nodes().collect();
        for node in Reachunder::new(&graph).reduction_order() {
            let sources: Set = live(&graph)
                .iter()
                .filter(|&&from| graph.successors(from).contains(&node))
                .map(|from| merged_into[from.index()])
                .filter(|&from| from != node)
                .collect();
            assert_eq!(sources.len(), 1, "{graph:?}");
            for owner in merged_into.iter_mut().filter(|owner| **owner == node) {
                *owner = *sources.first().unwrap();
            }
        }
    }
    assert!((COUNT / 10..COUNT * 9 / 10).contains(&irreducible));
}

#[test]
fn a_loop_is_what_returns_to_its_header_within_the_headers_subtree() {
    for (graph, _) in graphs(COUNT) {
        let (walk, forest) = (DepthFirst::new(&graph), LoopForest::new(&graph));
        assert_eq!(
            forest.loops().map(|id| forest.header(id)).collect::<Set>(),
            walk.back_arcs(&graph).map(|arc| arc.1).collect()
        );
        for id in forest.loops() {
            let (header, members) = (forest.header(id), set(forest.nodes(id)));
            let returns = |&node: &Block| {
                reach_through(&graph, &[node], |other| walk.is_ancestor(header, other))
                    .contains(&header)
            };
            assert_eq!(members, graph.nodes().filter(returns).collect(), "{graph:?}");
            assert_eq!(
                forest.is_reducible(id),
                members.iter().all(|&node| dominates(&graph, header, node)),
                "{graph:?}"
            );
            assert_eq!(
                forest.depth(id),
                forest.loops().filter(|&outer| forest.contains(outer, header)).count()
            );
        }
    }
}

#[test]
fn loop_connectedness_matches_brute_force_and_is_at_most_the_derived_sequence_length() {
    fn most(graph: &Graph, walk: &DepthFirst<Block>, path: &mut Vec<Block>) -> usize {
        let (node, mut best) = (*path.last().unwrap(), 0);
        for &next in graph.successors(node) {
            if !path.contains(&next) {
                path.push(next);
                best =
                    best.max(usize::from(walk.is_ancestor(next, node)) + most(graph, walk, path));
                path.pop();
            }
        }
        best
    }
    for (graph, _) in graphs(COUNT) {
        let (walk, sequence) = (DepthFirst::new(&graph), DerivedSequence::new(&graph));
        let lc = live(&graph)
            .into_iter()
            .map(|start| most(&graph, &walk, &mut vec![start]))
            .max()
            .unwrap();
        assert_eq!(Connectedness::new(&graph), Connectedness::Exactly(lc), "{graph:?}");
        assert!(Connectedness::within(&graph, 3).bound() >= lc);
        assert!(!sequence.is_reducible() || lc <= sequence.length(), "{graph:?}");
    }
}

#[test]
fn nothing_recurses_on_a_deep_graph() {
    let size = 100_000;
    let ladder = (1..size).flat_map(|node| [(node - 1, node), (node, node - 1)]);
    let graph =
        Graph::new(size, Block::ENTRY, ladder.map(|(from, to)| (Block::new(from), Block::new(to))));
    assert_eq!((tarjan_components(&graph).len(), kosaraju_sharir(&graph).len()), (1, 1));
    assert_eq!(Dominators::new(&graph).idom(Block::new(size - 1)), Some(Block::new(size - 2)));
    assert_eq!(LoopForest::new(&graph).node_depth(Block::new(size - 1)), size - 1);
    assert!(Reachunder::is_reducible(&graph) && Reduction::new(&graph).is_reducible());
}
