//! Facts at any instruction.

use weir_ir::{Block, Function, Inst, Terminator, Var};

use super::{Direction, Solution};

/// A part of a block that facts pass through.
#[derive(Clone, Copy, Debug)]
pub enum Step<'a> {
    /// The assignment of the block's parameters.
    Params(Block, &'a [Var]),
    /// An instruction, with its block and its position there.
    Inst(Block, usize, &'a Inst),
    Terminator(Block, &'a Terminator),
}

impl<'a> Step<'a> {
    /// The steps of `block`, in the order in which facts meet them.
    pub fn all(
        func: &'a Function,
        block: Block,
        direction: Direction,
    ) -> impl Iterator<Item = Step<'a>> {
        let data = &func[block];
        let last = data.insts.len() + 1;
        (0..=last).map(move |count| {
            match if direction == Direction::Forward { count } else { last - count } {
                0 => Step::Params(block, &data.params),
                at if at == last => Step::Terminator(block, &data.terminator),
                at => Step::Inst(block, at - 1, &data.insts[at - 1]),
            }
        })
    }

    pub fn inst(self) -> Option<&'a Inst> {
        if let Step::Inst(_, _, inst) = self { Some(inst) } else { None }
    }

    /// The variables that the step assigns.
    pub fn defs(self) -> impl Iterator<Item = Var> + 'a {
        let params = if let Step::Params(_, params) = self { params } else { &[] };
        params.iter().copied().chain(self.inst().and_then(|inst| inst.dest))
    }

    /// The variables that the step reads.
    pub fn uses(self) -> impl Iterator<Item = Var> + 'a {
        let terminator =
            if let Step::Terminator(_, terminator) = self { Some(terminator) } else { None };
        self.inst()
            .into_iter()
            .flat_map(Inst::uses)
            .chain(terminator.into_iter().flat_map(Terminator::uses))
    }
}

/// A problem whose transfer function for a block is made of one for each step.
pub trait Stepwise<F: Clone> {
    fn step(&self, step: Step<'_>, fact: &mut F);

    /// The facts just before each instruction of `block`, and last those before its terminator.
    fn facts_within(&self, func: &Function, solution: &Solution<F>, block: Block) -> Vec<F> {
        let mut fact = solution.inflow[block].clone();
        let mut facts = Vec::new();
        for step in Step::all(func, block, solution.direction).take(func[block].insts.len() + 1) {
            self.step(step, &mut fact);
            facts.push(fact.clone());
        }
        if solution.direction == Direction::Backward {
            facts.reverse();
        }
        facts
    }
}
