//! Writes the copies of a nest into one another, block by block.
//!
//! The nest is uniform, so all copies take the same branches, and the jammed nest has the very CFG
//! of the original. Only its contents grow: each copy is a lane, and a variable that differs
//! between the copies gets a value in each. What does not differ is computed once, and shared.

use rustc_hash::FxHashMap;
use weir_analysis::{Access, Place, UniformNest};
use weir_ir::{Block, BlockData, Builder, Edge, Function, Inst, Operand, Terminator, Type, Var};

use crate::edit::{StripLoop, emit_polynomial};
use crate::native::lanes::{Lanes, Mode, Values, has_vector_form};

/// How the copies run within a block.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    /// The whole block for one copy, and then for the next.
    Scalars,
    /// One instruction for all copies, and then the next, with floats in vectors.
    Vectors,
}

impl Layout {
    /// Enough for four additions to be under way at once.
    pub(super) fn copies(self) -> usize {
        match self {
            Layout::Scalars => 4,
            Layout::Vectors => 8,
        }
    }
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
    let header = jammed[&outer.header];
    let latch = jammed[&outer.latch];

    // The outer header's parameters are all induction variables.
    let mut lanes = Lanes::new(Builder::new(func, header), layout.copies());
    let mut nexts = Vec::new();
    for (induction, step) in nest.outer.inductions.iter().zip(steps) {
        nexts.push(lanes.add_induction(induction.var, step));
    }
    let mut interleaver = Interleaver { nest, accesses, layout, jammed, lanes };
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
            Layout::Vectors => {
                for (index, inst) in original.insts.iter().enumerate() {
                    let mode = self.mode_of_inst(Place { block, index }, inst);
                    self.lanes.run(inst, mode);
                }
            }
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
                if copy == 0 || !self.is_shared(inst) {
                    self.lanes.run_in_lane(inst, copy);
                }
            }
        }
    }

    fn is_shared(&self, inst: &Inst) -> bool {
        inst.dest.is_some_and(|dest| !self.nest.varies(dest))
    }

    /// How an instruction runs in the layout with vectors.
    fn mode_of_inst(&self, place: Place, inst: &Inst) -> Mode {
        if self.is_shared(inst) {
            return Mode::Shared;
        }
        let Some(access) = self.accesses.iter().find(|access| access.place == place) else {
            let is_float = inst.dest.is_some_and(|dest| self.func().type_of(dest) == Type::FLOAT);
            return if is_float && has_vector_form(inst.op) { Mode::Vector } else { Mode::Scalar };
        };
        let holds_floats = self.func().type_of(access.region).element() == Some(Type::FLOAT);
        // How many cells apart the accesses of neighbouring copies are.
        match access.root_stride() {
            Some(0) => Mode::Shared,
            Some(1) if holds_floats => Mode::Vector,
            _ => Mode::Scalar,
        }
    }

    /// How the copies' values of a parameter are passed along edges.
    fn mode_of_param(&self, param: Var) -> Mode {
        if !self.nest.varies(param) {
            Mode::Shared
        } else if self.layout == Layout::Vectors && self.func().type_of(param) == Type::FLOAT {
            Mode::Vector
        } else {
            Mode::Scalar
        }
    }

    /// Gives the jammed block the parameters that stand for one of the original's.
    fn add_params(&mut self, jammed: Block, param: Var) {
        let vars = match self.mode_of_param(param) {
            Mode::Shared => self.add_scalars(param, 1),
            Mode::Scalar => self.add_scalars(param, self.layout.copies()),
            Mode::Vector => self.lanes.add_vectors(param),
        };
        self.lanes.builder.func[jammed].params.extend(vars);
    }

    fn add_scalars(&mut self, param: Var, count: usize) -> Vec<Var> {
        let vars: Vec<Var> =
            (0..count).map(|_| self.lanes.builder.func.add_version(param)).collect();
        self.lanes.define(param, Values::Scalars(vars.iter().copied().map(Operand::Var).collect()));
        vars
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
            match self.mode_of_param(param) {
                Mode::Shared => args.push(self.lanes.scalar(arg, 0)),
                Mode::Scalar => {
                    for copy in 0..self.layout.copies() {
                        args.push(self.lanes.scalar(arg, copy));
                    }
                }
                Mode::Vector => {
                    for vector in 0..self.lanes.vector_count() {
                        args.push(self.lanes.vector(arg, vector));
                    }
                }
            }
        }
        Edge { to: self.jammed[&edge.to], args }
    }
}
