//! Writes the copies of a nest into one another, block by block.
//!
//! The nest is uniform, so all copies take the same branches, and the jammed nest has the very CFG
//! of the original. Only its contents grow: each copy is a lane, and a variable that differs
//! between the copies gets a value in each. What does not differ is computed once, and shared.

use rustc_hash::FxHashMap;
use weir_analysis::{Access, Place, UniformNest};
use weir_ir::{
    Block, BlockData, Builder, Edge, Function, Inst, Operand, SecondaryMap, Terminator, Type, Var,
};

use crate::edit::{StripLoop, emit_polynomial};
use crate::native::lanes::{Lanes, Order, Values};

/// How the copies run within a block.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    /// The whole block for one copy, and then for the next.
    Scalars,
    /// One instruction for all copies, and then the next, with data in vectors.
    Vectors,
    /// The same, where the inner loops need nothing but vectors. That leaves registers for more.
    WideVectors,
}

impl Layout {
    /// Enough for several additions to be under way at once.
    pub(super) fn copies(self) -> usize {
        match self {
            Layout::Scalars => 4,
            Layout::Vectors => 8,
            Layout::WideVectors => 16,
        }
    }
}

/// How the copies' values of a parameter are passed along edges.
enum Passing {
    Shared,
    Scalars,
    Vector,
}

/// Builds the jammed nest. What it needs beforehand is computed in `setup`.
pub(super) fn interleave(
    func: &mut Function,
    nest: &UniformNest<'_>,
    accesses: &[Access],
    layout: Layout,
    setup: Block,
) -> StripLoop {
    let outer = &nest.outer.simple;
    let mut steps = Vec::new();
    for induction in &nest.outer.inductions {
        steps.push(emit_polynomial(&mut Builder::new(func, setup), outer, &induction.step));
    }
    let mut jammed = FxHashMap::default();
    for &block in outer.blocks() {
        jammed.insert(block, func.blocks.push(BlockData::default()));
    }
    let is_data = nest.data(func);
    let header = jammed[&outer.header];
    let latch = jammed[&outer.latch];

    // The outer header's parameters are all induction variables.
    let mut lanes = Lanes::new(Builder::new(func, header), layout.copies());
    let mut nexts = Vec::new();
    for (induction, step) in nest.outer.inductions.iter().zip(steps) {
        nexts.push(lanes.add_induction(induction.var, step, Order::EarliestFirst));
    }
    let mut interleaver = Interleaver { nest, accesses, layout, is_data, jammed, lanes };
    // In this order a definition comes before its uses.
    for &block in outer.blocks() {
        interleaver.jam_block(block);
    }
    StripLoop { header, latch, nexts }
}

struct Interleaver<'a> {
    nest: &'a UniformNest<'a>,
    accesses: &'a [Access],
    layout: Layout,
    is_data: SecondaryMap<Var, bool>,
    /// For each block of the nest, its counterpart.
    jammed: FxHashMap<Block, Block>,
    lanes: Lanes<'a>,
}

impl Interleaver<'_> {
    fn func(&self) -> &Function {
        self.lanes.builder.func
    }

    fn jam_block(&mut self, block: Block) {
        let outer = self.nest.outer.simple;
        let original = self.func()[block].clone();
        let jammed = self.jammed[&block];
        self.lanes.builder.block = jammed;
        if block != outer.header {
            for &param in &original.params {
                self.add_params(jammed, param);
            }
        }
        match self.layout {
            Layout::Scalars => self.run_copy_by_copy(&original.insts),
            Layout::Vectors | Layout::WideVectors => self.run_together(block, &original.insts),
        }
        // The strip-mining frame closes the outer loop.
        if block != outer.latch {
            let terminator = self.jam_terminator(original.terminator);
            self.lanes.builder.func[jammed].terminator = terminator;
        }
        let data = &mut self.lanes.builder.func[jammed];
        data.label = original.label;
        data.span = original.span;
    }

    fn run_copy_by_copy(&mut self, insts: &[Inst]) {
        for copy in 0..self.layout.copies() {
            for inst in insts {
                let is_shared = inst.dest.is_some_and(|dest| !self.nest.varies(dest));
                if !is_shared {
                    self.lanes.run_in_lane(inst, copy);
                } else if copy == 0 {
                    self.lanes.run_once(inst);
                }
            }
        }
    }

    fn run_together(&mut self, block: Block, insts: &[Inst]) {
        for (index, inst) in insts.iter().enumerate() {
            match self.accesses.iter().find(|access| access.place == Place { block, index }) {
                Some(access) => self.lanes.access(inst, access.root_stride()),
                None => self.lanes.compute(inst),
            }
        }
    }

    fn passing(&self, param: Var) -> Passing {
        let ty = self.func().type_of(param);
        let is_vector = match self.layout {
            Layout::Scalars => false,
            Layout::Vectors => ty == Type::FLOAT,
            Layout::WideVectors => ty == Type::FLOAT || ty.is_scalar() && self.is_data[param],
        };
        match (self.nest.varies(param), is_vector) {
            (false, _) => Passing::Shared,
            (true, false) => Passing::Scalars,
            (true, true) => Passing::Vector,
        }
    }

    /// Gives the jammed block the parameters that stand for one of the original's.
    fn add_params(&mut self, jammed: Block, param: Var) {
        let count = match self.passing(param) {
            Passing::Shared => 1,
            Passing::Scalars => self.layout.copies(),
            Passing::Vector => {
                let vector = self.lanes.add_vector(param);
                return self.lanes.builder.func[jammed].params.push(vector);
            }
        };
        let func = &mut *self.lanes.builder.func;
        let vars: Vec<Var> = (0..count).map(|_| func.add_version(param)).collect();
        func[jammed].params.extend(&vars);
        let values = match vars[..] {
            [only] => Values::Shared(only.into()),
            _ => Values::Scalars(vars.into_iter().map(Operand::Var).collect()),
        };
        self.lanes.define(param, values);
    }

    fn jam_terminator(&mut self, mut terminator: Terminator) -> Terminator {
        if let Terminator::Branch(condition, _) = &mut terminator {
            // It is the same in all copies.
            *condition = self.lanes.scalar(*condition, 0);
        }
        for edge in terminator.edges_mut() {
            *edge = self.jam_edge(edge);
        }
        terminator
    }

    fn jam_edge(&mut self, edge: &Edge) -> Edge {
        let params = self.func()[edge.to].params.clone();
        let mut args = Vec::new();
        for (param, &arg) in params.into_iter().zip(&edge.args) {
            match self.passing(param) {
                Passing::Shared => args.push(self.lanes.scalar(arg, 0)),
                Passing::Scalars => {
                    for copy in 0..self.layout.copies() {
                        args.push(self.lanes.scalar(arg, copy));
                    }
                }
                Passing::Vector => args.push(self.lanes.vector(arg)),
            }
        }
        Edge { to: self.jammed[&edge.to], args }
    }
}
