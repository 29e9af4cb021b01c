//! The SSA property, and the definition of each variable in a function that has it.

use weir_ir::{Block, Function, Inst, Operand, SecondaryMap, Var};

use crate::{Occurrences, Shape};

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
        func.block_ids().for_each(|block| definitions.update(func, block));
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
            inst.dest.inspect(|&dest| self.0[dest] = Site::Inst(block, index));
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
        let (loops, Some(var)) = (shape.loops(), operand.into().var()) else { return 0 };
        let shared = loops.around(block).find(|&id| loops.contains(id, self.block(var)));
        shared.map_or(0, |id| loops.depth(id))
    }

    /// The instruction that computes `operand`.
    pub fn inst<'a>(&self, func: &'a Function, operand: impl Into<Operand>) -> Option<&'a Inst> {
        let var = operand.into().var()?;
        let Site::Inst(block, index) = self.0[var] else { return None };
        func[block].insts.get(index).filter(|inst| inst.dest == Some(var))
    }
}

/// The variables that keep `func` from being in SSA form: those with several definitions, and
/// those with a read that their definition does not dominate.
pub fn ssa_violations(func: &Function, shape: &Shape, occurrences: &Occurrences) -> Vec<Var> {
    let mut is_violation = SecondaryMap::<Var, bool>::with_capacity(func.vars.len());
    occurrences.undominated(shape).into_iter().for_each(|var| is_violation[var] = true);
    func.vars
        .keys()
        .filter(|&var| is_violation[var] || occurrences.assignments(var).len() > 1)
        .collect()
}
