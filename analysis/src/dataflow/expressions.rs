//! Available and very busy expressions: mirror images over the same facts.
//!
//! An expression is available where every path to there has computed it and not changed an operand
//! since. It is very busy where every path from there computes it before changing an operand.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;
use weir_ir::{Function, Inst, Op, Operand, Printer, SecondaryMap, Var};

use super::{Direction, Effect, GenKill, Meet, Step};

/// An operation on operands, exactly as written.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Expression {
    pub op: Op,
    pub args: SmallVec<[Operand; 3]>,
}

impl Expression {
    /// What `inst` computes, if that depends on its operands alone.
    pub fn of(inst: &Inst) -> Option<Expression> {
        matches!(inst.op, Op::Unary(_) | Op::Binary(_) | Op::PtrAdd)
            .then(|| Expression { op: inst.op, args: inst.args.clone() })
    }
}

/// A numbering of expressions.
pub struct Expressions {
    /// An expression's position here is its fact.
    pub all: IndexSet<Expression, FxBuildHasher>,
    by_operand: SecondaryMap<Var, Vec<usize>>,
}

impl Expressions {
    /// Every expression of `func`.
    pub fn of(func: &Function) -> Self {
        func.insts().filter_map(Expression::of).collect()
    }

    /// The fact for what `inst` computes.
    pub fn fact(&self, inst: &Inst) -> Option<usize> {
        self.all.get_index_of(&Expression::of(inst)?)
    }

    fn computed(&self, step: Step<'_>) -> Option<usize> {
        self.fact(step.inst()?)
    }

    fn changed<'a>(&'a self, step: Step<'a>) -> impl Iterator<Item = usize> + 'a {
        step.defs().flat_map(|var| self.by_operand[var].iter().copied())
    }

    fn spell(&self, fact: usize, printer: &Printer<'_>) -> String {
        let Expression { op, args } = &self.all[fact];
        let spell = |&arg: &Operand| {
            arg.var()
                .map_or_else(|| printer.operand(arg), |var| printer.names().var(var).to_owned())
        };
        [op.name().to_owned()]
            .into_iter()
            .chain(args.iter().map(spell))
            .collect::<Vec<_>>()
            .join(" ")
    }
}

impl FromIterator<Expression> for Expressions {
    fn from_iter<I: IntoIterator<Item = Expression>>(expressions: I) -> Self {
        let all: IndexSet<Expression, _> = expressions.into_iter().collect();
        let mut by_operand = SecondaryMap::<Var, Vec<usize>>::new();
        for (fact, expression) in all.iter().enumerate() {
            for var in expression.args.iter().filter_map(|arg| arg.var()) {
                by_operand[var].push(fact);
            }
        }
        Expressions { all, by_operand }
    }
}

/// The problem of available expressions.
pub struct Available(pub Expressions);

impl GenKill for Available {
    const DIRECTION: Direction = Direction::Forward;
    const MEET: Meet = Meet::Intersection;

    fn fact_count(&self) -> usize {
        self.0.all.len()
    }

    fn transfer(&self, step: Step<'_>, effect: &mut Effect<'_>) {
        effect.generate(self.0.computed(step));
        effect.kill(self.0.changed(step));
    }

    fn spell(&self, fact: usize, printer: &Printer<'_>) -> String {
        self.0.spell(fact, printer)
    }
}

/// The problem of very busy expressions.
pub struct VeryBusy(pub Expressions);

impl GenKill for VeryBusy {
    const DIRECTION: Direction = Direction::Backward;
    const MEET: Meet = Meet::Intersection;

    fn fact_count(&self) -> usize {
        self.0.all.len()
    }

    fn transfer(&self, step: Step<'_>, effect: &mut Effect<'_>) {
        effect.kill(self.0.changed(step));
        effect.generate(self.0.computed(step));
    }

    fn spell(&self, fact: usize, printer: &Printer<'_>) -> String {
        self.0.spell(fact, printer)
    }
}
