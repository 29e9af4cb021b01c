//! Which reads may find a variable without a value.
//!
//! There are two ways to have none. A variable may never have been assigned, or it may hold
//! `undef`. Code that leaves SSA form copies `undef` around on paths where nothing needs it, so in
//! such code a copy is no read: it hands the `undef` on, and the blame goes to whatever uses it.
//! What a copy does then depends on the facts before it, so this is no gen-kill problem.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use weir_ir::{Block, Function, Inst, Op, Operand, SecondaryMap, Var};

use crate::Shape;
use crate::dataflow::{Analysis, Bits, Direction, Solution, Unassigned, worklist};

/// The most blocks times variables that are looked at in one function.
const BUDGET: usize = 1 << 28;

/// What it means to copy a variable that holds `undef`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum UndefCopy {
    /// It is a read like any other.
    Reads,
    /// The destination holds `undef` too.
    HandsOn,
}

/// The answer for one function.
pub struct UnassignedReads<'a> {
    problem: Problem<'a>,
    shape: Shape,
    solution: Solution<Missing>,
    /// The last place asked about, as a block and a position, and the facts there.
    cursor: Option<(Block, usize, Missing)>,
}

impl<'a> UnassignedReads<'a> {
    /// Solves the problem, unless no variable can be without a value.
    pub fn new(func: &'a Function, copy: UndefCopy) -> Option<Self> {
        let mut vars = Unassigned::new(func).vars;
        if copy == UndefCopy::HandsOn {
            add_copies(func, &mut vars);
        }
        vars.truncate(BUDGET / func.blocks.len());
        if vars.is_empty() {
            return None;
        }
        let (problem, shape) = (Problem { func, vars, copy }, Shape::new(func));
        let solution = worklist(shape.graph(), &problem);
        Some(UnassignedReads { problem, shape, solution, cursor: None })
    }

    /// Whether `var` may have no value when it is read at position `index` of `block`. Asking in
    /// the order of the text takes linear time.
    pub fn may_lack_value(&mut self, var: Var, block: Block, index: usize) -> bool {
        let Problem { func, vars, .. } = &self.problem;
        let Some(fact) = vars.get_index_of(&var).filter(|_| self.shape.walk().reaches(block))
        else {
            return false;
        };
        let (start, mut missing) = match self.cursor.take() {
            Some((same, position, missing)) if same == block && position <= index => {
                (position, missing)
            }
            _ => (0, self.solution.at_start(block).clone()),
        };
        let data = &func[block];
        for inst in &data.insts[start..index] {
            self.problem.step(inst, &mut missing);
        }
        let is_copied = match data.insts.get(index) {
            Some(inst) => inst.op == Op::Copy,
            None => data.terminator.operand() != Some(var.into()),
        };
        let is_handed_on = is_copied && self.problem.copy == UndefCopy::HandsOn;
        let answer =
            missing.never_assigned.contains(fact) || missing.undef.contains(fact) && !is_handed_on;
        self.cursor = Some((block, index, missing));
        answer
    }
}

/// Adds the variables that copies of `vars` reach, directly or not.
fn add_copies(func: &Function, vars: &mut IndexSet<Var, FxBuildHasher>) {
    if !func.insts().any(|inst| inst.op == Op::Undef) {
        return;
    }
    let mut copies = SecondaryMap::<Var, Vec<Var>>::new();
    for inst in func.insts().filter(|inst| inst.op == Op::Copy) {
        if let Some(source) = inst.args[0].var() {
            copies[source].extend(inst.dest);
        }
    }
    for edge in func.blocks.values().flat_map(|data| data.terminator.edges()) {
        for (&param, arg) in func[edge.to].params.iter().zip(&edge.args) {
            if let Some(source) = arg.var() {
                copies[source].push(param);
            }
        }
    }
    let mut done = 0;
    while let Some(&var) = vars.get_index(done) {
        vars.extend(&copies[var]);
        done += 1;
    }
}

/// The variables that lack a value on some path, by their positions in [`Problem::vars`].
#[derive(Clone, PartialEq)]
struct Missing {
    never_assigned: Bits,
    undef: Bits,
}

struct Problem<'a> {
    func: &'a Function,
    vars: IndexSet<Var, FxBuildHasher>,
    copy: UndefCopy,
}

impl Problem<'_> {
    /// Whether a copy of `source` holds `undef`.
    fn copies_undef(&self, source: Operand, missing: &Missing) -> bool {
        let fact = source.var().and_then(|var| self.vars.get_index_of(&var));
        self.copy == UndefCopy::HandsOn && fact.is_some_and(|fact| missing.undef.contains(fact))
    }

    fn assign(&self, var: Var, is_undef: bool, missing: &mut Missing) {
        if let Some(fact) = self.vars.get_index_of(&var) {
            missing.never_assigned.set(fact, false);
            missing.undef.set(fact, is_undef);
        }
    }

    fn step(&self, inst: &Inst, missing: &mut Missing) {
        let Some(dest) = inst.dest else { return };
        let is_undef =
            inst.op == Op::Undef || inst.op == Op::Copy && self.copies_undef(inst.args[0], missing);
        self.assign(dest, is_undef, missing);
    }
}

impl Analysis for Problem<'_> {
    type Fact = Missing;

    fn direction(&self) -> Direction {
        Direction::Forward
    }

    fn top(&self) -> Missing {
        Missing {
            never_assigned: Bits::empty(self.vars.len()),
            undef: Bits::empty(self.vars.len()),
        }
    }

    fn boundary(&self) -> Missing {
        let mut never_assigned = Bits::full(self.vars.len());
        for fact in self.func.params.iter().filter_map(|param| self.vars.get_index_of(param)) {
            never_assigned.set(fact, false);
        }
        Missing { never_assigned, ..self.top() }
    }

    fn meet(&self, missing: &mut Missing, other: &Missing) {
        missing.never_assigned.unite(&other.never_assigned);
        missing.undef.unite(&other.undef);
    }

    fn transfer(&self, block: Block, missing: &mut Missing) {
        for inst in &self.func[block].insts {
            self.step(inst, missing);
        }
    }

    /// An edge copies all its arguments to the parameters at once.
    fn transfer_arc(&self, from: Block, arc: usize, before: &Missing) -> Option<Missing> {
        let edge = &self.func[from].terminator.edges()[arc];
        if edge.args.is_empty() {
            return None;
        }
        let mut after = before.clone();
        for (&param, &arg) in self.func[edge.to].params.iter().zip(&edge.args) {
            self.assign(param, self.copies_undef(arg, before), &mut after);
        }
        Some(after)
    }
}
