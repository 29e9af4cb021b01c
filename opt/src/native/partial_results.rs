//! Reductions in a vectorized loop. Each lane keeps a partial result of its own, and those are put
//! together after the loop.
//!
//! ```text
//!                               u = [0, 0]; v = [0, 0]
//! for i { s += a[i] }     =>    for i in steps of 4 { u += a[i..i + 2]; v += a[i + 2..i + 4] }
//!                               s += u[0] + u[1] + v[0] + v[1]
//! ```

use weir_analysis::Reduction;
use weir_ir::{BinOp, Block, Builder, Function, MachineOp, Operand, Type, Var};

use super::lanes::LANES_PER_VECTOR;
use crate::edit::StripLoop;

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

/// Makes the `partials` parameters of the vector loop. At its exit they join the scalar variable,
/// which has gone through that loop unchanged.
pub(super) fn carry_partials(
    func: &mut Function,
    blocks: VectorLoop,
    reduction: &Reduction,
    partials: &[Partial],
) {
    let VectorLoop { setup, body, exit } = blocks;
    let identity = Operand::int(if reduction.op == BinOp::And { -1 } else { 0 });
    let mut total = func[exit].terminator.edges()[0].args[reduction.position];
    for &Partial { param, next } in partials {
        let ty = func.type_of(param);
        let start =
            Builder::new(func, setup).compute(MachineOp::Pack, ty, &[identity; LANES_PER_VECTOR]);
        func[body].params.push(param);
        func[setup].terminator.edges_mut()[0].args.push(start);
        func[body].terminator.edges_mut()[StripLoop::BACK_EDGE].args.push(next);
        let mut builder = Builder::new(func, exit);
        for lane in 0..LANES_PER_VECTOR as i64 {
            let part = builder.compute(MachineOp::Lane, Type::INT, &[next, Operand::int(lane)]);
            total = builder.binary(reduction.op, total, part);
        }
    }
    func[exit].terminator.edges_mut()[0].args[reduction.position] = total;
}
