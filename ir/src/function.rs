//! Functions: variables and basic blocks in dense arenas.
//!
//! Blocks are laid out in the order of their ids, and the first one is the entry. It has no
//! parameters, but may have predecessors.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use cranelift_entity::{EntityRef, Keys, PrimaryMap, SecondaryMap};

use crate::{Block, Inst, Operand, Span, Terminator, Type, Var};

/// A name from the source. Names need not be unique: [`Names`](crate::Names) makes them so.
pub type Name = Arc<str>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VarData {
    /// Temporaries have no name.
    pub name: Option<Name>,
    pub ty: Type,
}

/// How much optimization a block deserves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Heat {
    #[default]
    Normal,
    /// Part of a loop that was already widened.
    Widened,
    /// Part of a loop that runs the few iterations which a widened copy leaves over.
    Remainder,
    /// Expected not to run at all.
    Cold,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockData {
    pub label: Option<Name>,
    pub params: Vec<Var>,
    pub insts: Vec<Inst>,
    pub terminator: Terminator,
    /// Where the terminator came from.
    pub span: Span,
    /// The source wrote the terminator out, so it counts even where falling through would do.
    pub spelled_out: bool,
    /// What the loop passes have made of the block. It steers effort and layout, never meaning.
    pub heat: Heat,
}

impl BlockData {
    /// The variables that the block assigns, its parameters first.
    pub fn defs(&self) -> impl Iterator<Item = Var> + '_ {
        self.params.iter().copied().chain(self.insts.iter().filter_map(|inst| inst.dest))
    }

    /// The variables that the block reads, once for each read.
    pub fn uses(&self) -> impl Iterator<Item = Var> + '_ {
        self.insts.iter().flat_map(Inst::uses).chain(self.terminator.uses())
    }

    pub fn operands_mut(&mut self) -> impl Iterator<Item = &mut Operand> {
        let args = self.insts.iter_mut().flat_map(|inst| inst.args.iter_mut());
        args.chain(self.terminator.operands_mut())
    }

    /// Replaces each read of a variable for which `replacement` has an answer.
    pub fn replace_uses(&mut self, mut replacement: impl FnMut(Var) -> Option<Operand>) {
        for operand in self.operands_mut() {
            if let Some(new) = operand.var().and_then(&mut replacement) {
                *operand = new;
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Function {
    pub name: Name,
    pub params: Vec<Var>,
    pub result: Option<Type>,
    pub vars: PrimaryMap<Var, VarData>,
    pub blocks: PrimaryMap<Block, BlockData>,
    /// Where the function's name stands.
    pub span: Span,
    /// It is declared but not defined, so a call of it may do anything. Its body only traps.
    pub is_external: bool,
}

impl Function {
    /// A function with no parameters and no blocks yet.
    pub fn new(name: Name, result: Option<Type>, span: Span) -> Function {
        let (vars, blocks) = (PrimaryMap::new(), PrimaryMap::new());
        Function { name, params: Vec::new(), result, vars, blocks, span, is_external: false }
    }

    /// A function that is [only declared](Self::is_external).
    pub fn external(name: Name, params: &[Type], result: Option<Type>, span: Span) -> Function {
        let mut func = Function { is_external: true, ..Function::new(name, result, span) };
        func.params = params.iter().map(|&ty| func.add_var(None, ty)).collect();
        func.add_block(None, Terminator::MissingReturn, span);
        func
    }

    pub fn add_var(&mut self, name: Option<Name>, ty: Type) -> Var {
        self.vars.push(VarData { name, ty })
    }

    /// A new variable with the name and type of `var`.
    pub fn add_version(&mut self, var: Var) -> Var {
        self.vars.push(self.vars[var].clone())
    }

    /// Appends a block that does nothing but end in `terminator`.
    pub fn add_block(&mut self, label: Option<Name>, terminator: Terminator, span: Span) -> Block {
        self.blocks.push(BlockData { label, terminator, span, ..BlockData::default() })
    }

    pub fn block_ids(&self) -> Keys<Block> {
        self.blocks.keys()
    }

    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.values().flat_map(|block| &block.insts)
    }

    pub fn type_of(&self, operand: impl Into<Operand>) -> Type {
        match operand.into() {
            Operand::Var(var) => self.vars[var].ty,
            Operand::Const(value) => value.ty(),
        }
    }

    /// Whether the terminator of `block` is free: it goes where the text goes on anyway.
    pub fn falls_through(&self, block: Block) -> bool {
        let is_last = block.index() + 1 == self.blocks.len();
        !self[block].spelled_out
            && match &self[block].terminator {
                Terminator::Jump(edge) => {
                    edge.to.index() == block.index() + 1 && edge.args.is_empty()
                }
                Terminator::Return(None) => is_last,
                Terminator::MissingReturn => is_last && self.result.is_some(),
                Terminator::Branch(..) | Terminator::Return(Some(_)) => false,
            }
    }

    /// The number of instructions, counting the terminators that do not fall through.
    pub fn size(&self) -> usize {
        let size = |block: Block| self[block].insts.len() + usize::from(!self.falls_through(block));
        self.block_ids().map(size).sum()
    }

    /// Whether the function is so large that only linear work on it is affordable. Such code is
    /// rarely written by hand. In SSA form, its edges may outweigh its instructions.
    pub fn is_huge(&self) -> bool {
        const MOST_INSTRUCTIONS: usize = 30_000;
        const MOST_EDGE_ARGUMENTS: usize = 100_000;
        let edges = self.blocks.values().flat_map(|block| block.terminator.edges());
        self.size() > MOST_INSTRUCTIONS
            || edges.map(|edge| edge.args.len()).sum::<usize>() > MOST_EDGE_ARGUMENTS
    }

    /// Lays the blocks out in `order` and drops the rest, to which no kept block may lead.
    pub fn reorder(&mut self, order: &[Block]) {
        let mut renamed = SecondaryMap::with_capacity(self.blocks.len());
        let mut blocks = PrimaryMap::with_capacity(order.len());
        for &block in order {
            renamed[block] = blocks.push(std::mem::take(&mut self.blocks[block]));
        }
        self.blocks = blocks;
        for block in self.blocks.values_mut() {
            for edge in block.terminator.edges_mut() {
                edge.to = renamed[edge.to];
            }
        }
    }

    /// Replaces each read of a variable for which `replacement` has an answer.
    pub fn replace_uses(&mut self, mut replacement: impl FnMut(Var) -> Option<Operand>) {
        for block in self.blocks.values_mut() {
            block.replace_uses(&mut replacement);
        }
    }

    /// How often each variable is read.
    pub fn use_counts(&self) -> SecondaryMap<Var, u32> {
        let mut counts = SecondaryMap::with_capacity(self.vars.len());
        for var in self.blocks.values().flat_map(BlockData::uses) {
            counts[var] += 1;
        }
        counts
    }

    /// How often each variable is assigned, counting the call for a parameter.
    pub fn def_counts(&self) -> SecondaryMap<Var, u32> {
        let mut counts = SecondaryMap::with_capacity(self.vars.len());
        let defs = self.blocks.values().flat_map(BlockData::defs);
        for var in self.params.iter().copied().chain(defs) {
            counts[var] += 1;
        }
        counts
    }

    pub fn has_block_params(&self) -> bool {
        self.blocks.values().any(|block| !block.params.is_empty())
    }
}

impl Index<Block> for Function {
    type Output = BlockData;

    fn index(&self, block: Block) -> &BlockData {
        &self.blocks[block]
    }
}

impl IndexMut<Block> for Function {
    fn index_mut(&mut self, block: Block) -> &mut BlockData {
        &mut self.blocks[block]
    }
}
