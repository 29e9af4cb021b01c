//! How often each block and edge runs: counted by a training run, or estimated from the shape.

use weir_ir::{BinOp, Block, Function, Heat, Op, SecondaryMap, Terminator};

use crate::Shape;

/// The iterations assumed for each entry into a loop.
const ITERATIONS: f64 = 8.0;
/// Deeper loops count for no more, which keeps the estimates finite.
const DEEPEST: usize = 12;

/// Runs of each block and edge. Only their ratios mean anything.
pub struct Frequencies {
    blocks: SecondaryMap<Block, f64>,
    edges: SecondaryMap<Block, [f64; 2]>,
}

impl Frequencies {
    /// From a training run's counts for one function.
    pub fn counted(counts: &SecondaryMap<Block, [u64; 2]>) -> Self {
        let mut this = Frequencies { blocks: SecondaryMap::new(), edges: SecondaryMap::new() };
        for (block, taken) in counts.iter() {
            this.edges[block] = taken.map(|count| count as f64);
            this.blocks[block] = this.edges[block].iter().sum();
        }
        this
    }

    /// Lets one call flow through the graph. Each loop multiplies what enters it, and its exits
    /// share out that amount again.
    pub fn estimated(func: &Function, shape: &Shape) -> Self {
        let mut this = Frequencies { blocks: SecondaryMap::new(), edges: SecondaryMap::new() };
        let loops = shape.loops();
        let mut entering = SecondaryMap::<Block, f64>::new();
        for &block in loops.order() {
            let incoming = shape.incoming(block).map(|(from, position)| this.edges[from][position]);
            entering[block] =
                (incoming.sum::<f64>() + f64::from(block == Block::ENTRY)).max(f64::EPSILON);
            let repeats = loops.headed_by(block).is_some_and(|id| loops.depth(id) <= DEEPEST);
            let runs = entering[block] * if repeats { ITERATIONS } else { 1.0 };
            let first = first_edge_probability(func, shape, block);
            this.blocks[block] = runs;
            this.edges[block] = [runs * first, runs * (1.0 - first)];
            let ended =
                loops.around(block).take_while(|&id| loops.nodes(id).last() == Some(&block));
            for id in ended.filter(|&id| loops.depth(id) <= DEEPEST) {
                let leaving: f64 =
                    shape.exits(id).map(|(from, position)| this.edges[from][position]).sum();
                let scale = entering[loops.header(id)] / leaving.max(f64::MIN_POSITIVE);
                for (from, position) in shape.exits(id) {
                    this.edges[from][position] *= scale;
                }
            }
        }
        this
    }

    pub fn block(&self, block: Block) -> f64 {
        self.blocks[block]
    }

    /// The runs of the edge at `position` in the terminator of `from`.
    pub fn edge(&self, from: Block, position: usize) -> f64 {
        self.edges[from][position]
    }
}

/// A few of the heuristics from Ball and Larus, "Branch Prediction for Free", strongest first.
fn first_edge_probability(func: &Function, shape: &Shape, block: Block) -> f64 {
    let Terminator::Branch(condition, [first, second]) = &func[block].terminator else {
        return 1.0;
    };
    let loops = shape.loops();
    let is_warm =
        |to: Block| func[to].heat != Heat::Cold && func[to].terminator != Terminator::MissingReturn;
    let stays = |to: Block| loops.innermost(block).is_none_or(|id| loops.contains(id, to));
    let is_inner_header =
        |to: Block| loops.headed_by(to).is_some_and(|id| !loops.contains(id, block));
    let enters_loop = |to: Block| {
        is_inner_header(to) || matches!(shape.successors(to), &[next] if is_inner_header(next))
    };
    let goes_on = |to: Block| !shape.successors(to).is_empty();
    let is_silent = |to: Block| {
        shape.sole_predecessor(to).is_none()
            || !func[to]
                .insts
                .iter()
                .any(|inst| matches!(inst.op, Op::Print | Op::Put | Op::PutText))
    };
    let heuristics: [(&dyn Fn(Block) -> bool, f64); 5] = [
        (&is_warm, 0.999),
        (&stays, 1.0 - 1.0 / ITERATIONS),
        (&enters_loop, 0.8),
        (&goes_on, 0.6),
        (&is_silent, 0.7),
    ];
    for (favours, odds) in heuristics {
        match (favours(first.to), favours(second.to)) {
            (true, false) => return odds,
            (false, true) => return 1.0 - odds,
            _ => {}
        }
    }
    // Two values are more often different than equal.
    let comparison = func[block].insts.iter().rfind(|inst| inst.dest == condition.var());
    match comparison.map(|inst| inst.op) {
        Some(Op::Binary(BinOp::Eq | BinOp::FEq)) => 0.35,
        Some(Op::Binary(BinOp::Ne | BinOp::FNe)) => 0.65,
        _ => 0.5,
    }
}
