//! Sparse conditional constant propagation (Wegman and Zadeck, "Constant Propagation with
//! Conditional Branches", 1991).
//!
//! ```text
//! x = 1
//! while .. { if x != 1 { x = 2 } }     =>     while .. { }
//! return x                                    return 1
//! ```
//!
//! It assumes the best, that no edge is executable and that every value is at top, and gives ground
//! only as it must. So it finds the constants that go round a loop, or hide behind their own
//! branch. A value only ever moves down the lattice, twice at most. Once nothing moves, every
//! assumption that is left is true of every run.

use smallvec::SmallVec;
use weir_ir::{Block, Function, Inst, Op, Operand, SecondaryMap, Value, Var};

use super::fold::{decide_branch, make_constant, substitute};
use crate::context::{Context, PassResult};
use crate::edit::remove_unreachable;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let Solver { values, is_reached, .. } = Solver::solve(func);
    let known = |var: Var| values[var].constant();
    let mut has_changed = false;
    for block in func.block_ids().filter(|&block| is_reached[block]) {
        for operand in func[block].operands_mut() {
            has_changed |= substitute(operand, known);
        }
        for inst in &mut func[block].insts {
            if let Some(value) = inst.dest.and_then(known) {
                has_changed |= make_constant(inst, value, cx);
            }
        }
        has_changed |= decide_branch(func, block, cx);
    }
    has_changed |= remove_unreachable(func, cx);
    Ok(has_changed)
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Lattice {
    /// No definition has been seen to run.
    #[default]
    Top,
    Constant(Value),
    /// It may have several values.
    Bottom,
}

impl Lattice {
    fn meet(self, other: Lattice) -> Lattice {
        match (self, other) {
            (Lattice::Top, only) | (only, Lattice::Top) => only,
            _ if self == other => self,
            _ => Lattice::Bottom,
        }
    }

    fn constant(self) -> Option<Value> {
        if let Lattice::Constant(value) = self { Some(value) } else { None }
    }
}

/// Something to evaluate again when one of its operands is lowered.
#[derive(Clone, Copy)]
struct User {
    block: Block,
    part: Part,
}

#[derive(Clone, Copy)]
enum Part {
    Inst(u32),
    Terminator,
    Argument { edge: u8, index: u32 },
}

struct Solver<'a> {
    func: &'a Function,
    users: SecondaryMap<Var, SmallVec<[User; 2]>>,
    values: SecondaryMap<Var, Lattice>,
    is_reached: SecondaryMap<Block, bool>,
    /// For the first and the second edge of each block.
    is_executable: SecondaryMap<Block, [bool; 2]>,
    worklist: Vec<User>,
}

impl<'a> Solver<'a> {
    fn solve(func: &'a Function) -> Self {
        let mut solver = Solver {
            func,
            users: find_users(func),
            values: SecondaryMap::new(),
            is_reached: SecondaryMap::new(),
            is_executable: SecondaryMap::new(),
            worklist: Vec::new(),
        };
        for &param in &func.params {
            solver.values[param] = Lattice::Bottom;
        }
        solver.reach(Block::ENTRY);
        while let Some(User { block, part }) = solver.worklist.pop() {
            match part {
                Part::Inst(index) => solver.visit_inst(&func[block].insts[index as usize]),
                Part::Terminator => solver.visit_terminator(block),
                Part::Argument { edge, index } => {
                    solver.visit_argument(block, edge.into(), index as usize)
                }
            }
        }
        solver
    }

    fn visit_inst(&mut self, inst: &Inst) {
        let Some(dest) = inst.dest else { return };
        if inst.args.iter().any(|&arg| self.value(arg) == Lattice::Top) {
            return;
        }
        let result = match inst.op {
            Op::Undef => Some(Value::zero(self.func.type_of(dest))),
            _ => inst.fold(|var| self.values[var].constant()),
        };
        self.lower(dest, result.map_or(Lattice::Bottom, Lattice::Constant));
    }

    fn visit_terminator(&mut self, block: Block) {
        let terminator = &self.func[block].terminator;
        for (position, edge) in terminator.edges().iter().enumerate() {
            let may_be_taken = match terminator.operand().map(|condition| self.value(condition)) {
                Some(Lattice::Top) => false,
                Some(Lattice::Constant(holds)) => holds == Value::from(position == 0),
                Some(Lattice::Bottom) | None => true,
            };
            if may_be_taken && !self.is_executable[block][position] {
                self.is_executable[block][position] = true;
                for index in 0..edge.args.len() {
                    self.visit_argument(block, position, index);
                }
                self.reach(edge.to);
            }
        }
    }

    /// A parameter is the meet of its arguments on the executable edges alone.
    fn visit_argument(&mut self, block: Block, position: usize, index: usize) {
        if self.is_executable[block][position] {
            let edge = &self.func[block].terminator.edges()[position];
            self.lower(self.func[edge.to].params[index], self.value(edge.args[index]));
        }
    }

    fn reach(&mut self, block: Block) {
        if self.is_reached[block] {
            return;
        }
        self.is_reached[block] = true;
        // The worklist is a stack, so this visits the block from its start to its end.
        self.worklist.push(User { block, part: Part::Terminator });
        for index in (0..self.func[block].insts.len() as u32).rev() {
            self.worklist.push(User { block, part: Part::Inst(index) });
        }
    }

    fn value(&self, operand: Operand) -> Lattice {
        match operand {
            Operand::Var(var) => self.values[var],
            Operand::Const(value) => Lattice::Constant(value),
        }
    }

    /// Meets the value of `var` with `other`, and revisits its users if that lowers it.
    fn lower(&mut self, var: Var, other: Lattice) {
        let lowered = self.values[var].meet(other);
        if lowered != self.values[var] {
            self.values[var] = lowered;
            let reached = self.users[var].iter().filter(|user| self.is_reached[user.block]);
            self.worklist.extend(reached);
        }
    }
}

fn find_users(func: &Function) -> SecondaryMap<Var, SmallVec<[User; 2]>> {
    let mut users = SecondaryMap::<Var, SmallVec<_>>::with_capacity(func.vars.len());
    for (block, data) in &func.blocks {
        for (index, inst) in (0..).zip(&data.insts) {
            for var in inst.uses() {
                users[var].push(User { block, part: Part::Inst(index) });
            }
        }
        if let Some(Operand::Var(var)) = data.terminator.operand() {
            users[var].push(User { block, part: Part::Terminator });
        }
        for (position, edge) in (0..).zip(data.terminator.edges()) {
            for (index, arg) in (0..).zip(&edge.args) {
                if let Operand::Var(var) = *arg {
                    users[var].push(User { block, part: Part::Argument { edge: position, index } });
                }
            }
        }
    }
    users
}
