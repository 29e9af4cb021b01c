//! Implements each public trait, and calls the solvers and the graph algorithms.

use weir::analysis::Shape;
use weir::analysis::dataflow::{
    self, Analysis, BitVector, Bits, ConstantFolding, Direction, Effect, Elimination, GenKill,
    Liveness, Meet, Order, Reaching, Step, Stepwise, Unassigned,
};
use weir::analysis::graph::{
    self, Connectedness, DepthFirst, DerivedSequence, Dominators, FlowGraph, Graph, LoopForest,
    Postdominators, Reachunder, ReducibilityTest, Reduction, Witness,
};
use weir::ir::{Block, EntityRef, Function, Names, Op, Printer, Program, Var};

/// The variables that every path has printed since it last assigned them.
struct Printed {
    variables: usize,
}

impl GenKill for Printed {
    const DIRECTION: Direction = Direction::Forward;
    const MEET: Meet = Meet::Intersection;

    fn fact_count(&self) -> usize {
        self.variables
    }

    fn transfer(&self, step: Step, effect: &mut Effect) {
        if step.inst().is_some_and(|inst| inst.op == Op::Print) {
            effect.generate(step.uses().map(Var::index));
        }
        effect.kill(step.defs().map(Var::index));
    }

    fn spell(&self, fact: usize, printer: &Printer) -> String {
        printer.names().var(Var::new(fact)).to_owned()
    }
}

/// The fewest instructions on a path from the entry.
struct Distance<'a>(&'a Function);

impl Analysis for Distance<'_> {
    type Fact = usize;

    fn direction(&self) -> Direction {
        Direction::Forward
    }

    fn top(&self) -> usize {
        usize::MAX
    }

    fn boundary(&self) -> usize {
        0
    }

    fn meet(&self, fact: &mut usize, other: &usize) {
        *fact = (*fact).min(*other);
    }

    fn transfer(&self, block: Block, fact: &mut usize) {
        Step::all(self.0, block, Direction::Forward).for_each(|step| self.step(step, fact));
    }
}

impl Stepwise<usize> for Distance<'_> {
    fn step(&self, step: Step<'_>, fact: &mut usize) {
        *fact = fact.saturating_add(step.inst().iter().count());
    }
}

/// A graph in a representation of its user's own.
struct Lists(Vec<[Vec<Block>; 2]>);

impl FlowGraph<Block> for Lists {
    fn node_count(&self) -> usize {
        self.0.len()
    }

    fn entry(&self) -> Block {
        Block::ENTRY
    }

    fn successors(&self, node: Block) -> &[Block] {
        &self.0[node.index()][0]
    }

    fn predecessors(&self, node: Block) -> &[Block] {
        &self.0[node.index()][1]
    }
}

fn countdown() -> Program {
    let text = "fn main(a: int, b: int) {
        start: print(a, b); one = 1
        test: if a >= b goto done
        body: b = b - one; goto test
        done: return
    }";
    weir::compile(&weir::Source::new("p.tac", text)).unwrap()
}

#[test]
fn problems_of_ones_own_have_every_solver() {
    let program = countdown();
    let func = &program.functions[program.main().unwrap()];
    let (graph, done, printer) = (Graph::of(func), Block::new(3), Printer::new(&program, func));
    let printed = Printed { variables: func.vars.len() };
    let problem = BitVector::of(func, &printed);
    for solution in [
        dataflow::round_robin(&graph, &problem, Order::best(Direction::Forward)).0,
        dataflow::round_robin_watched(&graph, &problem, Order::Source, |_| {}).0,
        dataflow::worklist(&graph, &problem),
        dataflow::worklist_watched(&graph, &problem, None, |_| {}),
        dataflow::allen_cocke(&graph, &problem),
        dataflow::schwartz_sharir(&graph, &problem),
        dataflow::eliminate_watched(&graph, &problem, Elimination::AllenCocke, |_| {}),
        dataflow::meet_over_paths(&graph, &problem).ok().unwrap(),
    ] {
        let facts: &Bits = solution.at_end(done);
        assert_eq!(
            facts.iter().map(|fact| printed.spell(fact, &printer)).collect::<Vec<_>>(),
            ["a"]
        );
    }
    let distances = dataflow::worklist(&graph, &Distance(func));
    assert_eq!(*distances.at_start(done), 3);
    assert_eq!(Distance(func).facts_within(func, &distances, Block::ENTRY), [0, 1, 2]);
}

#[test]
fn the_built_in_problems_are_solved() {
    let program = countdown();
    let func = &program.functions[program.main().unwrap()];
    let (shape, names, test) = (Shape::new(func), Names::new(func), Block::new(1));
    let liveness = Liveness::new(func);
    let live = dataflow::worklist(shape.graph(), &BitVector::of(func, &liveness));
    let live: Vec<_> = live.at_start(test).iter().map(|it| names.var(liveness.vars[it])).collect();
    assert_eq!(live, ["a", "b", "one"]);
    let reaching = dataflow::worklist(shape.graph(), &BitVector::of(func, &Reaching::new(func)));
    assert_eq!(reaching.at_start(test).iter().count(), 5);
    let constants = dataflow::worklist(shape.graph(), &ConstantFolding::new(func));
    let constants: &dataflow::Constants = constants.at_start(test);
    assert_eq!(
        constants.iter().flatten().map(|(_, it)| it.as_int()).collect::<Vec<_>>(),
        [Some(1)]
    );
    assert!(Unassigned::new(func).vars.is_empty() && shape.is_back_edge(Block::new(2), test));
}

#[test]
fn graph_algorithms_take_any_graph() {
    // The entry leads into both nodes of a cycle.
    let [s, a, b] = [0, 1, 2].map(Block::new);
    let tangle = Lists(vec![[vec![a, b], vec![]], [vec![b], vec![s, b]], [vec![a], vec![s, a]]]);
    let walk = DepthFirst::new(&tangle);
    assert_eq!((walk.preorder(), walk.rpo()), (&[s, a, b][..], &[s, a, b][..]));
    assert_eq!(walk.back_arcs(&tangle).collect::<Vec<_>>(), [(b, a)]);
    assert_eq!((walk.arcs(&tangle).len(), walk.topological_order(&tangle)), (4, None));
    let dominators = Dominators::new(&tangle);
    assert_eq!((dominators.idom(b), dominators.common(a, b)), (Some(s), s));
    assert_eq!(dominators.frontiers(&tangle)[a], [b]);
    assert_eq!(Postdominators::new(&tangle).ipdom(a), Some(b));
    assert_eq!(graph::tarjan_components(&tangle).len(), graph::kosaraju_sharir(&tangle).len());
    assert_eq!(graph::largest_pre_interval(&tangle, &walk, s).nodes, [s]);
    let loops = LoopForest::new(&tangle);
    let cycle: graph::Loop = loops.innermost(b).unwrap();
    assert_eq!((loops.header(cycle), loops.depth(cycle), loops.is_reducible(cycle)), (a, 1, false));
    assert_eq!(Connectedness::new(&tangle).bound(), 1);
    assert!(
        !DerivedSequence::new(&tangle).is_reducible() && !Reduction::new(&tangle).is_reducible()
    );
    assert!(!Reachunder::is_reducible(&tangle) && !ReducibilityTest::T1T2.is_reducible(&tangle));
    assert_eq!(Witness::find(&tangle).unwrap().cycle.len(), 2);
    assert!(Reduction::new(&Graph::new(2, s, [(s, a), (a, s)])).is_reducible());
}
