//! Possibly unassigned variables: those that some path reaches without assigning them, either
//! from the entry or from a declaration without a value.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use weir_ir::{Function, Op, Printer, Var};

use super::{Direction, Effect, GenKill, Meet, Step};

pub struct Unassigned {
    /// A variable's position here is its fact.
    pub vars: IndexSet<Var, FxBuildHasher>,
    params: Vec<Var>,
}

impl Unassigned {
    /// The problem for the variables that are worth asking about: no other is ever read unassigned.
    pub fn new(func: &Function) -> Self {
        let declared =
            func.insts().filter(|inst| inst.op == Op::Undef).filter_map(|inst| inst.dest);
        let undominated = crate::Occurrences::new(func).undominated(&crate::Shape::new(func));
        Unassigned { vars: declared.chain(undominated).collect(), params: func.params.clone() }
    }
}

impl GenKill for Unassigned {
    const DIRECTION: Direction = Direction::Forward;
    const MEET: Meet = Meet::Union;

    fn fact_count(&self) -> usize {
        self.vars.len()
    }

    fn boundary(&self, effect: &mut Effect<'_>) {
        effect.generate(0..self.vars.len());
        effect.kill(self.params.iter().filter_map(|var| self.vars.get_index_of(var)));
    }

    fn transfer(&self, step: Step<'_>, effect: &mut Effect<'_>) {
        let facts = step.defs().filter_map(|var| self.vars.get_index_of(&var));
        if step.inst().is_some_and(|inst| inst.op == Op::Undef) {
            effect.generate(facts)
        } else {
            effect.kill(facts)
        }
    }

    fn spell(&self, fact: usize, printer: &Printer<'_>) -> String {
        printer.names().var(self.vars[fact]).to_owned()
    }
}
