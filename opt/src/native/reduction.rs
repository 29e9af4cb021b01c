//! Integer reductions in a vectorized loop.
//!
//! ```text
//! s += a[0]; s += a[1]; s += a[2]; s += a[3]    =>    v += a[0..2]; v += a[2..4]
//!                                                     s += v[0] + v[1]
//! ```
//!
//! The terms of an integer sum may be grouped in any way. So each lane keeps a partial sum of its
//! own, and those are put together after the loop. So it is with `&`, `|` and `^`.

use weir_analysis::SimpleLoop;
use weir_ir::{BinOp, Block, Builder, Function, Inst, MachineOp, Op, Operand, Type, Var};

use super::lanes::LANES_PER_VECTOR;

/// A parameter of a loop of one block that only gathers terms, and that the loop never looks at.
pub(super) struct Reduction {
    pub(super) var: Var,
    pub(super) next: Operand,
    position: usize,
    op: BinOp,
}

/// One vector of partial results, at the start of a strip and at its end.
pub(super) struct Partial {
    pub(super) param: Var,
    pub(super) next: Operand,
}

/// The finished vector loop, and the blocks before and after it.
#[derive(Clone, Copy)]
pub(super) struct VectorLoop {
    pub(super) setup: Block,
    pub(super) body: Block,
    pub(super) exit: Block,
}

impl Reduction {
    /// Follows the parameter at `position` from each sole reader to the next, and round the loop.
    pub(super) fn at(
        func: &Function,
        this_loop: &SimpleLoop<'_>,
        position: usize,
    ) -> Option<Reduction> {
        let body = &func[this_loop.header];
        let nexts = this_loop.nexts(func);
        let var = body.params[position];
        let next = nexts[position];
        let is_read_once = |partial: Var| {
            let in_body = body.insts.iter().flat_map(|inst| &inst.args).chain(nexts).copied();
            let reads = in_body.chain(body.terminator.operand());
            reads.filter(|&read| read == partial.into()).count() == 1
        };
        let mut partial = var;
        let mut op = None;
        while func.type_of(partial) == Type::INT && is_read_once(partial) {
            if next == partial.into() {
                return Some(Reduction { var, next, position, op: op? });
            }
            let reader = body.insts.iter().find(|inst| inst.args.contains(&partial.into()))?;
            let gathers_by = gathering(reader, partial)?;
            if *op.get_or_insert(gathers_by) != gathers_by {
                return None;
            }
            partial = reader.dest?;
        }
        None
    }

    /// Makes the `partials` parameters of the vector loop. At its exit they join the scalar
    /// variable, which has gone through that loop unchanged.
    pub(super) fn gather(&self, func: &mut Function, blocks: VectorLoop, partials: &[Partial]) {
        let VectorLoop { setup, body, exit } = blocks;
        let identity = Operand::int(if self.op == BinOp::And { -1 } else { 0 });
        let mut total = func[exit].terminator.edges()[0].args[self.position];
        for &Partial { param, next } in partials {
            let ty = func.type_of(param);
            let start = Builder::new(func, setup).compute(
                MachineOp::Pack,
                ty,
                &[identity; LANES_PER_VECTOR],
            );
            func[body].params.push(param);
            func[setup].terminator.edges_mut()[0].args.push(start);
            func[body].terminator.edges_mut()[0].args.push(next);
            let mut builder = Builder::new(func, exit);
            for lane in 0..LANES_PER_VECTOR as i64 {
                let part = builder.compute(MachineOp::Lane, Type::INT, &[next, Operand::int(lane)]);
                total = builder.binary(self.op, total, part);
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
