//! Constant folding: monotone, but not distributive, so its fixed point can be less precise than
//! the meet over all paths.

use std::collections::BTreeMap;

use weir_ir::{Block, Function, Op, Operand, SecondaryMap, Terminator, Value, Var};

use super::{Analysis, Direction, Step, Stepwise};

/// The variables that are known to be constant. `None` is the top: no path has arrived yet.
pub type Constants = Option<BTreeMap<Var, Value>>;

/// The problem of finding constant variables. Nothing is known at the entry.
pub struct ConstantFolding<'a> {
    func: &'a Function,
    /// In the conditional variant, the variables that stay known past the end of a block.
    tracked: Option<SecondaryMap<Var, bool>>,
}

impl<'a> ConstantFolding<'a> {
    /// The textbook problem, in which every edge counts as executable.
    pub fn new(func: &'a Function) -> Self {
        ConstantFolding { func, tracked: None }
    }

    /// The optimizer's variant: nothing flows along an edge that a constant condition rules out,
    /// and only `vars` are followed from block to block.
    pub fn conditional(func: &'a Function, vars: impl IntoIterator<Item = Var>) -> Self {
        let mut tracked = SecondaryMap::new();
        for var in vars {
            tracked[var] = true;
        }
        ConstantFolding { func, tracked: Some(tracked) }
    }
}

fn assign(known: &mut BTreeMap<Var, Value>, var: Var, value: Option<Value>) {
    match value {
        Some(value) => known.insert(var, value),
        None => known.remove(&var),
    };
}

impl Stepwise<Constants> for ConstantFolding<'_> {
    fn step(&self, step: Step<'_>, fact: &mut Constants) {
        if let Some(known) = fact
            && let Some(inst) = step.inst()
            && let Some(dest) = inst.dest
        {
            let zero = (inst.op == Op::Undef).then(|| Value::zero(self.func.type_of(dest)));
            assign(known, dest, zero.or_else(|| inst.fold(|var| known.get(&var).copied())));
        }
    }
}

impl Analysis for ConstantFolding<'_> {
    type Fact = Constants;

    fn direction(&self) -> Direction {
        Direction::Forward
    }

    fn top(&self) -> Constants {
        None
    }

    fn boundary(&self) -> Constants {
        Some(BTreeMap::new())
    }

    fn meet(&self, fact: &mut Constants, other: &Constants) {
        match (fact.as_mut(), other) {
            (Some(known), Some(other)) => known.retain(|var, value| other.get(var) == Some(value)),
            (None, _) => fact.clone_from(other),
            (_, None) => {}
        }
    }

    fn transfer(&self, block: Block, fact: &mut Constants) {
        for step in Step::all(self.func, block, Direction::Forward) {
            self.step(step, fact);
        }
    }

    fn transfer_arc(&self, from: Block, arc: usize, fact: &Constants) -> Option<Constants> {
        let before = fact.as_ref()?;
        Some(self.across(from, arc, before))
    }
}

impl ConstantFolding<'_> {
    /// What is known at the far end of successor arc number `arc` of `from`. That is the top if the
    /// arc is never taken.
    fn across(&self, from: Block, arc: usize, before: &BTreeMap<Var, Value>) -> Constants {
        let terminator = &self.func[from].terminator;
        let value =
            |operand: Operand| operand.constant().or_else(|| before.get(&operand.var()?).copied());
        let mut after = before.clone();
        let edge = &terminator.edges()[arc];
        for (&param, &arg) in self.func[edge.to].params.iter().zip(&edge.args) {
            assign(&mut after, param, value(arg));
        }
        if let Some(tracked) = &self.tracked {
            if let Terminator::Branch(condition, _) = terminator
                && value(*condition) == Some((arc == 1).into())
            {
                return self.top();
            }
            after.retain(|&var, _| tracked[var]);
        }
        Some(after)
    }
}
