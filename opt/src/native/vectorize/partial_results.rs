//! Reductions in a vectorized loop. Each lane keeps a partial result of its own, and those are put
//! together after the loop.
//!
//! ```text
//!                               v = [0, 0, 0, 0]
//! for i { s += a[i] }     =>    for i in steps of 4 { v += a[i..i + 4] }
//!                               s += v[0] + v[1] + v[2] + v[3]
//! ```

use weir_analysis::Reduction;
use weir_ir::{Block, Builder, Function, MachineOp, NativeOp, Operand, Type, Var};

use crate::edit::StripLoop;

/// The vector of partial results, at the start of a strip and at its end.
pub(super) struct Partials {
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

/// Makes the `partials` a parameter of the vector loop. At its exit they join the scalar variable,
/// which has gone through that loop unchanged.
pub(super) fn carry_partials(
    func: &mut Function,
    blocks: VectorLoop,
    reduction: &Reduction,
    partials: Partials,
) {
    let VectorLoop { setup, body, exit } = blocks;
    let ty = func.type_of(partials.param);
    let lanes = ty.lanes() as i64;
    let args = [Operand::int(reduction.identity()), Operand::int(lanes)];
    let start = Builder::new(func, setup).compute(NativeOp::Splat, ty, &args);
    func[body].params.push(partials.param);
    func[setup].terminator.edges_mut()[0].args.push(start);
    func[body].terminator.edges_mut()[StripLoop::BACK_EDGE].args.push(partials.next);

    let mut total = func[exit].terminator.edges()[0].args[reduction.position];
    let mut builder = Builder::new(func, exit);
    for lane in 0..lanes {
        let part =
            builder.compute(MachineOp::Lane, Type::INT, &[partials.next, Operand::int(lane)]);
        total = builder.binary(reduction.op, total, part);
    }
    func[exit].terminator.edges_mut()[0].args[reduction.position] = total;
}
