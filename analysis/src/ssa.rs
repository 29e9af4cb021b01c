//! The SSA property, and the definition of each variable in a function that has it.

use weir_ir::algebra::Values;
use weir_ir::{Block, Function, Inst, Op, Operand, SecondaryMap, Type, Var};

use crate::live_ranges::Occurrences;
use crate::shape::Shape;

/// Where an instruction stands. The index after a block's last instruction is its terminator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Place {
    pub block: Block,
    pub index: usize,
}

impl Place {
    /// The place of the terminator of `block`.
    pub fn end_of(func: &Function, block: Block) -> Place {
        Place { block, index: func[block].insts.len() }
    }

    /// The instructions of `blocks` in order, each with its place.
    pub fn insts(
        func: &Function,
        blocks: impl IntoIterator<Item = Block>,
    ) -> impl Iterator<Item = (Place, &Inst)> {
        blocks.into_iter().flat_map(move |block| {
            let insts = func[block].insts.iter().enumerate();
            insts.map(move |(index, inst)| (Place { block, index }, inst))
        })
    }

    pub fn inst(self, func: &Function) -> &Inst {
        &func[self.block].insts[self.index]
    }

    pub fn inst_mut(self, func: &mut Function) -> &mut Inst {
        &mut func[self.block].insts[self.index]
    }
}

/// Where a variable is assigned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Site {
    /// By the call, as a parameter of the function.
    #[default]
    Argument,
    /// As a parameter of a block, at this position.
    Param(Block, usize),
    /// By an instruction, at this position in its block.
    Inst(Block, usize),
}

/// The one definition of each variable of a function in SSA form.
pub struct Definitions(SecondaryMap<Var, Site>);

impl Definitions {
    pub fn new(func: &Function) -> Self {
        let mut definitions = Definitions(SecondaryMap::with_capacity(func.vars.len()));
        for block in func.block_ids() {
            definitions.update(func, block);
        }
        definitions
    }

    /// Takes note of the parameters that `block` now has.
    pub fn update_params(&mut self, func: &Function, block: Block) {
        for (position, &param) in func[block].params.iter().enumerate() {
            self.0[param] = Site::Param(block, position);
        }
    }

    /// Takes note of what `block` now defines.
    pub fn update(&mut self, func: &Function, block: Block) {
        self.update_params(func, block);
        for (index, inst) in func[block].insts.iter().enumerate() {
            if let Some(dest) = inst.dest {
                self.0[dest] = Site::Inst(block, index);
            }
        }
    }

    pub fn site(&self, var: Var) -> Site {
        self.0[var]
    }

    pub fn block(&self, var: Var) -> Block {
        match self.0[var] {
            Site::Argument => Block::ENTRY,
            Site::Param(block, _) | Site::Inst(block, _) => block,
        }
    }

    /// The number of loops around `block` in which `operand` changes.
    pub fn rank(&self, shape: &Shape, block: Block, operand: impl Into<Operand>) -> usize {
        let Some(var) = operand.into().var() else { return 0 };
        let loops = shape.loops();
        let shared = loops.around(block).find(|&id| loops.contains(id, self.block(var)));
        shared.map_or(0, |id| loops.depth(id))
    }

    /// The instruction that computes `operand`.
    pub fn inst<'a>(&self, func: &'a Function, operand: impl Into<Operand>) -> Option<&'a Inst> {
        let var = operand.into().var()?;
        let Site::Inst(block, index) = self.0[var] else { return None };
        func[block].insts.get(index).filter(|inst| inst.dest == Some(var))
    }

    /// The variables of `func`, as the algebraic rules and the path facts see them.
    pub fn values<'a>(&'a self, func: &'a Function) -> impl Values<Var> + 'a {
        SsaValues { func, defs: self }
    }
}

struct SsaValues<'a> {
    func: &'a Function,
    defs: &'a Definitions,
}

impl Values<Var> for SsaValues<'_> {
    fn type_of(&self, operand: Operand) -> Type {
        self.func.type_of(operand)
    }

    fn definition(&self, var: Var) -> Option<(Op, &[Operand])> {
        self.defs.inst(self.func, var).map(|inst| (inst.op, inst.args.as_slice()))
    }
}

/// The variables that keep `func` from being in SSA form: those with several definitions, and
/// those with a read that their definition does not dominate.
pub fn ssa_violations(func: &Function, shape: &Shape, occurrences: &Occurrences) -> Vec<Var> {
    let mut is_violation = SecondaryMap::<Var, bool>::with_capacity(func.vars.len());
    for var in occurrences.undominated(shape) {
        is_violation[var] = true;
    }
    func.vars
        .keys()
        .filter(|&var| is_violation[var] || occurrences.assignments(var).len() > 1)
        .collect()
}
