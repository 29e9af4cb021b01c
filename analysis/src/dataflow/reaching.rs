//! Reaching definitions: a definition reaches a point if some path from it to there does not
//! assign its variable again.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use weir_ir::{Block, Function, Printer, SecondaryMap, Var};

use super::{Direction, Effect, GenKill, Meet, Step};
use crate::Site;

pub struct Reaching {
    /// A definition's position here is its fact.
    pub definitions: IndexSet<(Var, Site), FxBuildHasher>,
    by_var: SecondaryMap<Var, Vec<usize>>,
}

impl Reaching {
    pub fn new(func: &Function) -> Self {
        let params = func.params.iter().map(|&param| (param, Site::Argument));
        let steps = func.block_ids().flat_map(|block| Step::all(func, block, Direction::Forward));
        let definitions: IndexSet<_, _> = params.chain(steps.flat_map(definitions)).collect();
        let mut by_var = SecondaryMap::<Var, Vec<usize>>::new();
        for (fact, &(var, _)) in definitions.iter().enumerate() {
            by_var[var].push(fact);
        }
        Reaching { definitions, by_var }
    }
}

fn definitions(step: Step<'_>) -> impl Iterator<Item = (Var, Site)> {
    step.defs().enumerate().map(move |(position, var)| match step {
        Step::Inst(block, index, _) => (var, Site::Inst(block, index)),
        Step::Params(block, _) | Step::Terminator(block, _) => (var, Site::Param(block, position)),
    })
}

impl GenKill for Reaching {
    const DIRECTION: Direction = Direction::Forward;
    const MEET: Meet = Meet::Union;

    fn fact_count(&self) -> usize {
        self.definitions.len()
    }

    fn boundary(&self, effect: &mut Effect<'_>) {
        effect.generate(0..self.definitions.partition_point(|(_, site)| *site == Site::Argument));
    }

    fn transfer(&self, step: Step<'_>, effect: &mut Effect<'_>) {
        for (var, site) in definitions(step) {
            effect.kill(self.by_var[var].iter().copied());
            effect.generate(self.definitions.get_index_of(&(var, site)));
        }
    }

    fn spell(&self, fact: usize, printer: &Printer<'_>) -> String {
        let (var, site) = self.definitions[fact];
        let name = printer.names().var(var);
        let label = |block: Block| printer.names().label(block);
        match site {
            Site::Inst(block, index) => format!("{name}@{}:{index}", label(block)),
            Site::Param(block, _) => format!("{name}@{}:param", label(block)),
            Site::Argument => format!("{name}@param"),
        }
    }
}
