//! Integer sums in a vectorized loop. Their terms may be grouped in any way, so each lane keeps a
//! sum of its own, and the lanes are put together after the loop. So it is with `&`, `|` and `^`.

use weir_analysis::SimpleLoop;
use weir_ir::{BinOp, Block, Builder, Function, Inst, MachineOp, Op, Operand, Type, Var};

/// A parameter of a loop of one block that only gathers terms, and that the loop never looks at.
pub(super) struct Sum {
    pub(super) var: Var,
    pub(super) next: Operand,
    position: usize,
    op: BinOp,
}

impl Sum {
    /// Follows the parameter at `position` from each sole reader to the next, and round the loop.
    pub(super) fn at(func: &Function, it: &SimpleLoop<'_>, position: usize) -> Option<Sum> {
        let (data, nexts) = (&func[it.header], it.nexts(func));
        let (var, next) = (data.params[position], nexts[position]);
        let is_read_once = |partial: Var| {
            let reads = data.insts.iter().flat_map(|inst| &inst.args).chain(nexts);
            reads.filter(|&&read| read == partial.into()).count() == 1
        };
        let (mut partial, mut op) = (var, None);
        while is_read_once(partial) && func.type_of(partial) == Type::INT {
            if next == partial.into() {
                return Some(Sum { var, next, position, op: op? });
            }
            let reader = data.insts.iter().find(|inst| inst.args.contains(&partial.into()))?;
            let own = gathering(reader, partial).filter(|&own| op.is_none_or(|op| op == own))?;
            (partial, op) = (reader.dest?, Some(own));
        }
        None
    }

    /// Makes `lanes` parameters of the finished wide loop `block`, each with its next value. At
    /// `exit` they join the scalar sum, which has gone through that loop unchanged.
    pub(super) fn gather(
        &self,
        func: &mut Function,
        [setup, block, exit]: [Block; 3],
        lanes: &[(Var, Operand)],
    ) {
        let identity = Operand::int(if self.op == BinOp::And { -1 } else { 0 });
        let mut total = func[exit].terminator.edges()[0].args[self.position];
        for &(param, next) in lanes {
            let ty = func.type_of(param);
            let start = Builder::new(func, setup).compute(MachineOp::Pack, ty, &[identity; 2]);
            func[block].params.push(param);
            func[setup].terminator.edges_mut()[0].args.push(start);
            func[block].terminator.edges_mut()[0].args.push(next);
            let mut builder = Builder::new(func, exit);
            for half in [0, 1].map(Operand::int) {
                let lane = builder.compute(MachineOp::Lane, Type::INT, &[next, half]);
                total = builder.binary(self.op, total, lane);
            }
        }
        func[exit].terminator.edges_mut()[0].args[self.position] = total;
    }
}

/// The operation by which `inst` gathers a term into `partial`.
fn gathering(inst: &Inst, partial: Var) -> Option<BinOp> {
    match inst.op {
        Op::Binary(op @ (BinOp::Add | BinOp::And | BinOp::Or | BinOp::Xor)) => Some(op),
        Op::Binary(BinOp::Sub) if inst.args[0] == partial.into() => Some(BinOp::Add),
        _ => None,
    }
}
