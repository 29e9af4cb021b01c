//! Sparse conditional constant propagation (Wegman and Zadeck, 1991).
//!
//! It assumes the best, that no edge runs and that every value is still open, and gives ground only
//! as it must. So it finds the constants that go round a loop, or hide behind their own branch.

use smallvec::SmallVec;
use weir_ir::{Block, Function, Op, Operand, SecondaryMap, Value, Var};

use super::fold::{decide_branch, make_constant, substitute};
use crate::Context;
use crate::edit::remove_unreachable;

#[derive(Clone, Copy, Default, PartialEq)]
enum Lattice {
    #[default]
    Open,
    Constant(Value),
    Varying,
}

/// Something to evaluate again when one of its operands changes.
#[derive(Clone, Copy)]
enum Place {
    /// An instruction by its position. The position after the last is the terminator.
    Inst(Block, u32),
    /// An argument by its position, on the block's first or second edge.
    Arg(Block, u8, u32),
}

struct Solver<'a> {
    func: &'a Function,
    values: SecondaryMap<Var, Lattice>,
    users: SecondaryMap<Var, SmallVec<[Place; 2]>>,
    runs: SecondaryMap<Block, bool>,
    is_taken: SecondaryMap<Block, [bool; 2]>,
    pending: Vec<Place>,
}

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let Solver { values, runs, .. } = Solver::solve(func);
    let known =
        |var: Var| if let Lattice::Constant(value) = values[var] { Some(value) } else { None };
    let mut has_changed = false;
    for block in func.block_ids().filter(|&block| runs[block]) {
        has_changed |= func[block].uses().any(|var| known(var).is_some());
        func[block].operands_mut().for_each(|operand| substitute(operand, known));
        for inst in &mut func[block].insts {
            has_changed |=
                inst.dest.and_then(known).is_some_and(|value| make_constant(inst, value, cx));
        }
        has_changed |= decide_branch(func, block, cx);
    }
    remove_unreachable(func, cx) | has_changed
}

impl<'a> Solver<'a> {
    fn solve(func: &'a Function) -> Self {
        let users = SecondaryMap::with_capacity(func.vars.len());
        let mut solver = Solver {
            func,
            values: SecondaryMap::new(),
            users,
            runs: SecondaryMap::new(),
            is_taken: SecondaryMap::new(),
            pending: Vec::new(),
        };
        for (block, data) in &func.blocks {
            let mut note = |operand: Operand, place: Place| {
                operand.var().into_iter().for_each(|var| solver.users[var].push(place))
            };
            for (index, inst) in (0..).zip(&data.insts) {
                inst.args.iter().for_each(|&arg| note(arg, Place::Inst(block, index)));
            }
            let end = Place::Inst(block, data.insts.len() as u32);
            data.terminator.operand().into_iter().for_each(|operand| note(operand, end));
            for (side, edge) in (0..).zip(data.terminator.edges()) {
                (0..)
                    .zip(&edge.args)
                    .for_each(|(index, &arg)| note(arg, Place::Arg(block, side, index)));
            }
        }
        func.params.iter().for_each(|&param| solver.values[param] = Lattice::Varying);
        solver.reach(Block::ENTRY);
        while let Some(place) = solver.pending.pop() {
            match place {
                Place::Inst(block, index) => solver.visit(block, index as usize),
                Place::Arg(block, side, index) => solver.pass(block, side.into(), index as usize),
            }
        }
        solver
    }

    fn visit(&mut self, block: Block, index: usize) {
        let data = &self.func[block];
        let Some(inst) = data.insts.get(index) else { return self.follow(block) };
        let Some(dest) = inst.dest else { return };
        if inst.args.iter().all(|&arg| self.value(arg) != Lattice::Open) {
            let zero = (inst.op == Op::Undef).then(|| Value::zero(self.func.type_of(dest)));
            let folded = inst.fold(|var| {
                if let Lattice::Constant(value) = self.values[var] { Some(value) } else { None }
            });
            self.lower(dest, zero.or(folded).map_or(Lattice::Varying, Lattice::Constant));
        }
    }

    fn follow(&mut self, block: Block) {
        let terminator = &self.func[block].terminator;
        for (position, edge) in terminator.edges().iter().enumerate() {
            let is_taken = match terminator.operand().map(|condition| self.value(condition)) {
                Some(Lattice::Open) => false,
                Some(Lattice::Constant(holds)) => holds == (position == 0).into(),
                Some(Lattice::Varying) | None => true,
            };
            if is_taken && !std::mem::replace(&mut self.is_taken[block][position], true) {
                (0..edge.args.len()).for_each(|index| self.pass(block, position, index));
                self.reach(edge.to);
            }
        }
    }

    /// Meets a parameter with its argument on one edge, if that edge can run.
    fn pass(&mut self, block: Block, side: usize, index: usize) {
        let edge = &self.func[block].terminator.edges()[side];
        if self.is_taken[block][side] {
            self.lower(self.func[edge.to].params[index], self.value(edge.args[index]));
        }
    }

    fn reach(&mut self, block: Block) {
        if !std::mem::replace(&mut self.runs[block], true) {
            self.pending.extend(
                (0..=self.func[block].insts.len())
                    .rev()
                    .map(|index| Place::Inst(block, index as u32)),
            );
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
        let old = self.values[var];
        if other != Lattice::Open && other != old && old != Lattice::Varying {
            self.values[var] = if old == Lattice::Open { other } else { Lattice::Varying };
            let runs =
                |&&(Place::Inst(block, _) | Place::Arg(block, ..)): &&Place| self.runs[block];
            self.pending.extend(self.users[var].iter().filter(runs));
        }
    }
}
