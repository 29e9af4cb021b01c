//! The graph facts about one function that most passes need, each computed when first asked for.

use std::cell::OnceCell;

use rustc_hash::FxHashSet;
use weir_ir::{Block, Function, Operand, Terminator};

use crate::graph::{DepthFirst, Dominators, FlowGraph, Graph, Loop, LoopForest};

/// A function's flow graph with its depth-first walk, dominators and loops.
pub struct Shape {
    graph: Graph,
    walk: DepthFirst<Block>,
    dominators: OnceCell<Dominators<Block>>,
    loops: OnceCell<LoopForest<Block>>,
}

impl Shape {
    pub fn new(func: &Function) -> Shape {
        let graph = Graph::of(func);
        Shape {
            walk: DepthFirst::new(&graph),
            graph,
            dominators: OnceCell::new(),
            loops: OnceCell::new(),
        }
    }

    /// Whether `func` still has this flow graph. Asking is cheaper than recomputing, and safer
    /// than trusting each pass to say so.
    pub fn fits(&self, func: &Function) -> bool {
        self.graph.node_count() == func.blocks.len()
            && func.blocks.iter().all(|(block, data)| {
                data.terminator.successors().eq(self.successors(block).iter().copied())
            })
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    pub fn walk(&self) -> &DepthFirst<Block> {
        &self.walk
    }

    pub fn dominators(&self) -> &Dominators<Block> {
        self.dominators.get_or_init(|| Dominators::from_walk(&self.graph, &self.walk))
    }

    pub fn loops(&self) -> &LoopForest<Block> {
        self.loops.get_or_init(|| LoopForest::from_walk(&self.graph, &self.walk))
    }

    /// The reachable blocks in reverse postorder.
    pub fn rpo(&self) -> &[Block] {
        self.walk.rpo()
    }

    pub fn successors(&self, block: Block) -> &[Block] {
        self.graph.successors(block)
    }

    /// One entry for each edge into `block`, those from unreachable blocks included.
    pub fn predecessors(&self, block: Block) -> &[Block] {
        self.graph.predecessors(block)
    }

    /// The block with the only way into `block`.
    pub fn sole_predecessor(&self, block: Block) -> Option<Block> {
        match self.predecessors(block) {
            &[only] if block != Block::ENTRY => Some(only),
            _ => None,
        }
    }

    /// If the only way into `block` is one side of a branch: the branch's condition, and the value
    /// that it has had.
    pub fn branch_into(&self, func: &Function, block: Block) -> Option<(Operand, bool)> {
        match &func[self.sole_predecessor(block)?].terminator {
            Terminator::Branch(condition, [if_true, _]) => Some((*condition, if_true.to == block)),
            _ => None,
        }
    }

    /// The edges into `block`, as their source and their position in its terminator.
    pub fn incoming(&self, block: Block) -> impl Iterator<Item = (Block, usize)> + '_ {
        self.predecessors(block).chunk_by(|a, b| a == b).flat_map(move |same| {
            let edges = self.successors(same[0]).iter().enumerate();
            edges.filter(move |(_, to)| **to == block).map(|(position, _)| (same[0], position))
        })
    }

    /// The blocks that can run after `dominator` and before `block`, unless they are more than
    /// `most`. `block` is among them if it can repeat in between.
    pub fn between(&self, dominator: Block, block: Block, most: usize) -> Option<Vec<Block>> {
        let mut found = vec![block];
        let mut seen = FxHashSet::from_iter([dominator]);
        let mut done = 0;
        while let Some(&next) = found.get(done) {
            done += 1;
            for &source in self.predecessors(next) {
                if seen.insert(source) {
                    found.push(source);
                }
            }
            if found.len() > most {
                return None;
            }
        }
        found.swap_remove(0);
        Some(found)
    }

    /// Whether the edge from `from` to `to` closes a cycle.
    pub fn is_back_edge(&self, from: Block, to: Block) -> bool {
        self.walk.is_ancestor(to, from)
    }

    /// The edges that leave a loop, as their source and their position in its terminator.
    pub fn exits(&self, id: Loop) -> impl Iterator<Item = (Block, usize)> + '_ {
        self.loops().nodes(id).iter().flat_map(move |&from| {
            let edges = self.successors(from).iter().enumerate();
            edges
                .filter(move |(_, to)| !self.loops().contains(id, **to))
                .map(move |(position, _)| (from, position))
        })
    }
}
