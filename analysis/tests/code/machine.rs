//! The plainest interpreter for one function. A pointer is just the number of its region, and no
//! access is out of bounds.

use std::collections::HashMap;

use weir_analysis::Place;
use weir_ir::{Block, Function, Inst, Op, Operand, SecondaryMap, Terminator, Var};

#[derive(Default)]
pub(crate) struct Machine {
    values: SecondaryMap<Var, i64>,
    cells: HashMap<(i64, i64), i64>,
    regions: i64,
    /// The regions that a callee has been shown. A call gives back the latest.
    pub(crate) shown: Vec<i64>,
}

/// Below this are the regions that a test passes as arguments.
const FIRST_REGION: i64 = 100;

impl Machine {
    pub(crate) fn new(func: &Function, args: &[i64]) -> Machine {
        let mut machine = Machine { regions: FIRST_REGION, ..Machine::default() };
        for (&param, &arg) in func.params.iter().zip(args) {
            machine.values[param] = arg;
        }
        machine
    }

    pub(crate) fn value(&self, operand: impl Into<Operand>) -> i64 {
        match operand.into() {
            Operand::Var(var) => self.values[var],
            Operand::Const(value) => value.bits() as i64,
        }
    }

    /// Calls `watch` before each instruction and terminator. Tells whether the function returned
    /// within `most_blocks`.
    pub(crate) fn run(
        &mut self,
        func: &Function,
        most_blocks: usize,
        mut watch: impl FnMut(Place, &Machine),
    ) -> bool {
        let mut block = Block::ENTRY;
        for _ in 0..most_blocks {
            for (index, inst) in func[block].insts.iter().enumerate() {
                watch(Place { block, index }, self);
                let result = self.execute(inst);
                if let Some(dest) = inst.dest {
                    self.values[dest] = result;
                }
            }
            watch(Place::end_of(func, block), self);
            let edge = match &func[block].terminator {
                Terminator::Jump(edge) => edge,
                Terminator::Branch(test, edges) => &edges[usize::from(self.value(*test) == 0)],
                _ => return true,
            };
            let args: Vec<i64> = edge.args.iter().map(|&arg| self.value(arg)).collect();
            for (&param, arg) in func[edge.to].params.iter().zip(args) {
                self.values[param] = arg;
            }
            block = edge.to;
        }
        false
    }

    fn execute(&mut self, inst: &Inst) -> i64 {
        let args: Vec<i64> = inst.args.iter().map(|&arg| self.value(arg)).collect();
        match inst.op {
            Op::Copy | Op::PtrAdd => args[0],
            Op::Unary(op) => op.eval(args[0] as u64).unwrap() as i64,
            Op::Binary(op) => op.eval(args[0] as u64, args[1] as u64).unwrap() as i64,
            Op::New => {
                self.regions += 1;
                self.regions
            }
            Op::Call(_) => {
                self.shown.extend(args);
                self.shown.last().copied().unwrap_or(0)
            }
            op if op.is_load() => self.cells.get(&(args[0], args[1])).copied().unwrap_or(0),
            op if op.is_store() => {
                self.cells.insert((args[0], args[1]), args[2]);
                0
            }
            _ => 0,
        }
    }
}
