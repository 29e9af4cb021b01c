//! Integer reductions: variables that a loop only accumulates terms in.
//!
//! ```text
//! loop(s):  t = s + x; u = t - y; goto loop(u)                a reduction by +
//! loop(s):  t = s + x; u = select(c, t, s); goto loop(u)      one too: some terms are left out
//! loop(s):  t = s + x; print(t); goto loop(t)                 none: the loop looks at a partial sum
//! ```
//!
//! The terms of such a sum may be grouped in any way. So it is with `&`, `|`, `^`, `min` and `max`.

use rustc_hash::FxHashSet;
use weir_ir::{BinOp, Function, Inst, MachineOp, Op, Operand, Type, Var};

use super::simple_loop::SimpleLoop;

/// A parameter of an innermost loop that only accumulates terms.
#[non_exhaustive]
pub struct Reduction {
    pub var: Var,
    pub position: usize,
    /// Its value for the next iteration.
    pub next: Operand,
    pub op: BinOp,
}

impl Reduction {
    /// Follows the parameter at `position` round the loop. Its *partial results* are itself, a
    /// partial result with one more term, and a choice among partial results. Nothing else may read
    /// any of them.
    pub fn at(func: &Function, this_loop: &SimpleLoop<'_>, position: usize) -> Option<Reduction> {
        let var = func[this_loop.header].params[position];
        if func.type_of(var) != Type::INT || !this_loop.shape.loops().is_innermost(this_loop.id) {
            return None;
        }
        let mut partials = FxHashSet::from_iter([Operand::Var(var)]);
        let mut op = None;
        for &block in this_loop.blocks() {
            let params = if block == this_loop.header { &[][..] } else { &func[block].params };
            for (index, &param) in params.iter().enumerate() {
                let edges = this_loop.shape.incoming(block);
                let args =
                    edges.map(|(from, edge)| func[from].terminator.edges()[edge].args[index]);
                if all_or_none(args, &partials)? {
                    partials.insert(param.into());
                }
            }
            for inst in &func[block].insts {
                if !inst.args.iter().any(|arg| partials.contains(arg)) {
                    continue;
                }
                if inst.op == MachineOp::Select.into() {
                    all_or_none(inst.args[1..].iter().copied(), &partials)?;
                } else {
                    let own_op = accumulation(inst, &partials)?;
                    if *op.get_or_insert(own_op) != own_op {
                        return None;
                    }
                }
                partials.insert(inst.dest?.into());
            }
        }
        let nexts = this_loop.nexts(func);
        let carried = (0..nexts.len()).filter(|&index| partials.contains(&nexts[index]));
        carried.eq([position]).then_some(Reduction {
            var,
            position,
            next: nexts[position],
            op: op?,
        })
    }

    /// The term that changes nothing.
    pub fn identity(&self) -> i64 {
        match self.op {
            BinOp::And => -1,
            BinOp::Min => i64::MAX,
            BinOp::Max => i64::MIN,
            _ => 0,
        }
    }
}

/// Whether the alternatives of a choice are partial results. Gives nothing if only some are.
fn all_or_none(
    mut alternatives: impl Iterator<Item = Operand>,
    partials: &FxHashSet<Operand>,
) -> Option<bool> {
    let is_partial = partials.contains(&alternatives.next()?);
    alternatives.all(|other| partials.contains(&other) == is_partial).then_some(is_partial)
}

/// The operation by which `inst` adds a term to one partial result.
fn accumulation(inst: &Inst, partials: &FxHashSet<Operand>) -> Option<BinOp> {
    use BinOp::*;
    let (Op::Binary(op), [left, right]) = (inst.op, inst.args.as_slice()) else { return None };
    match op {
        _ if partials.contains(left) && partials.contains(right) => None,
        Add | And | Or | Xor | Min | Max => Some(op),
        Sub if partials.contains(left) => Some(Add),
        _ => None,
    }
}
