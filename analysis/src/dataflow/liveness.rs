//! Live variables: a variable is live where some path reads it before writing it.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use weir_ir::{Function, Printer, Var};

use super::{Direction, Effect, GenKill, Meet, Step};

pub struct Liveness {
    /// A variable's position here is its fact.
    pub vars: IndexSet<Var, FxBuildHasher>,
}

impl Liveness {
    /// The problem for every variable, as facts within blocks need it.
    pub fn new(func: &Function) -> Self {
        Liveness { vars: func.vars.keys().collect() }
    }

    /// The smaller problem for only those variables that can be live at the edge of a block.
    pub fn across_blocks(func: &Function) -> Self {
        Liveness { vars: crate::Occurrences::new(func).crossing().collect() }
    }
}

impl GenKill for Liveness {
    const DIRECTION: Direction = Direction::Backward;
    const MEET: Meet = Meet::Union;

    fn fact_count(&self) -> usize {
        self.vars.len()
    }

    fn transfer(&self, step: Step<'_>, effect: &mut Effect<'_>) {
        effect.kill(step.defs().filter_map(|var| self.vars.get_index_of(&var)));
        effect.generate(step.uses().filter_map(|var| self.vars.get_index_of(&var)));
    }

    fn spell(&self, fact: usize, printer: &Printer<'_>) -> String {
        printer.names().var(self.vars[fact]).to_owned()
    }
}
