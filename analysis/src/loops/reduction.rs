//! Integer reductions: variables that a loop only accumulates terms in.
//!
//! ```text
//! loop(s):  t = s + x; u = t - y; goto loop(u)          a reduction by +
//! loop(s):  t = s + x; print(t); goto loop(t)           none: the loop looks at a partial sum
//! ```
//!
//! The terms of such a sum may be grouped in any way. So it is with `&`, `|` and `^`.

use weir_ir::{BinOp, Function, Inst, Op, Operand, Type, Var};

use super::simple_loop::SimpleLoop;

/// A parameter of a loop of one block that only accumulates terms.
#[non_exhaustive]
pub struct Reduction {
    pub var: Var,
    pub position: usize,
    /// Its value for the next iteration.
    pub next: Operand,
    pub op: BinOp,
}

impl Reduction {
    /// Follows the parameter at `position` from each sole reader to the next, and round the loop.
    pub fn at(func: &Function, this_loop: &SimpleLoop<'_>, position: usize) -> Option<Reduction> {
        if this_loop.header != this_loop.latch {
            return None;
        }
        let body = &func[this_loop.header];
        let nexts = this_loop.nexts(func);
        let var = body.params[position];
        let next = nexts[position];
        let is_read_once = |partial: Var| {
            let reads = body.insts.iter().flat_map(|inst| &inst.args).chain(nexts);
            reads.filter(|&&read| read == partial.into()).count() == 1
        };
        let mut partial = var;
        let mut op = None;
        while func.type_of(partial) == Type::INT && is_read_once(partial) {
            if next == partial.into() {
                return Some(Reduction { var, position, next, op: op? });
            }
            let reader = body.insts.iter().find(|inst| inst.args.contains(&partial.into()))?;
            let own_op = accumulation(reader, partial)?;
            if *op.get_or_insert(own_op) != own_op {
                return None;
            }
            partial = reader.dest?;
        }
        None
    }
}

/// The operation by which `inst` accumulates a term in `partial`.
fn accumulation(inst: &Inst, partial: Var) -> Option<BinOp> {
    match inst.op {
        Op::Binary(op @ (BinOp::Add | BinOp::And | BinOp::Or | BinOp::Xor)) => Some(op),
        Op::Binary(BinOp::Sub) if inst.args[0] == partial.into() => Some(BinOp::Add),
        _ => None,
    }
}
