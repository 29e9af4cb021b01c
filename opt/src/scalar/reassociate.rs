//! Integer reassociation. A tree of additions and subtractions, or of multiplications, is rebuilt
//! with the operands that are defined farthest outside first. Constants then fold, opposite terms
//! cancel, and `licm` finds the invariant part in one piece. Floats are never regrouped.

use weir_analysis::Definitions;
use weir_ir::{BinOp, Block, Builder, Function, Inst, Op, Operand, SecondaryMap, Type, Var};

use crate::Context;

/// The most operations in one tree.
const LARGEST: usize = 16;

/// An operand of the whole tree, and whether it is subtracted.
type Leaf = (Operand, bool);

struct Tree {
    /// `Add` or `Mul`.
    op: BinOp,
    /// The pointer that the sum is added to, if any.
    pointer: Option<Operand>,
    leaves: Vec<Leaf>,
    operations: Vec<Var>,
    /// How many of the operations depend on something that changes in the loop.
    varying: usize,
}

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let (shape, defs, uses) = (cx.shape(func), Definitions::new(func), func.use_counts());
    let mut plans = Vec::new();
    let mut is_absorbed = SecondaryMap::<Var, bool>::new();
    for &block in shape.rpo() {
        let rank = |operand: Operand| defs.rank(&shape, block, operand);
        let varies = |operand: Operand| {
            rank(operand) > 0 && rank(operand) == shape.loops().node_depth(block)
        };
        let inner = |operand: Operand| {
            defs.inst(func, operand).filter(|inst| {
                inst.dest.is_some_and(|dest| uses[dest] == 1 && defs.block(dest) == block)
            })
        };
        for (index, root) in func[block].insts.iter().enumerate().rev() {
            let Some(op) =
                family(root).filter(|_| root.dest.is_some_and(|dest| !is_absorbed[dest]))
            else {
                continue;
            };
            let mut tree =
                Tree { op, pointer: None, leaves: Vec::new(), operations: Vec::new(), varying: 0 };
            tree.gather(root, false, &inner, &varies);
            tree.operations.iter().for_each(|&var| is_absorbed[var] = true);
            if tree.operations.len() < 2 {
                continue;
            }
            tree.simplify();
            tree.leaves.sort_by_key(|&(leaf, is_negative)| (rank(leaf), is_negative, leaf));
            if tree.pays(&varies) {
                let steady = tree.leaves.iter().filter(|leaf| !varies(leaf.0)).count();
                plans.push((block, index, tree, steady));
            }
        }
    }
    let has_changed = !plans.is_empty();
    while let Some(block) = plans.last().map(|plan| plan.0) {
        for (index, inst) in std::mem::take(&mut func[block].insts).into_iter().enumerate() {
            match plans.pop_if(|plan| (plan.0, plan.1) == (block, index)) {
                Some((_, _, tree, steady)) => {
                    cx.remark(inst.span, || {
                        format!("regrouped {} operations", tree.operations.len())
                    });
                    tree.rebuild(func, block, &inst, steady);
                }
                None => func[block].insts.push(inst),
            }
        }
    }
    has_changed
}

fn family(inst: &Inst) -> Option<BinOp> {
    match inst.op {
        Op::Binary(BinOp::Add | BinOp::Sub) | Op::PtrAdd => Some(BinOp::Add),
        Op::Binary(BinOp::Mul) => Some(BinOp::Mul),
        _ => None,
    }
}

impl Tree {
    /// Adds the leaves under `inst`, and tells whether any of them varies.
    fn gather<'a>(
        &mut self,
        inst: &Inst,
        is_negative: bool,
        inner: &impl Fn(Operand) -> Option<&'a Inst>,
        varies: &impl Fn(Operand) -> bool,
    ) -> bool {
        self.operations.extend(inst.dest);
        let mut any_varies = false;
        for (position, &arg) in inst.args.iter().enumerate() {
            let is_negative = is_negative != (position == 1 && inst.op == Op::Binary(BinOp::Sub));
            any_varies |= match inner(arg)
                .filter(|below| family(below) == Some(self.op) && self.operations.len() < LARGEST)
            {
                Some(below) => self.gather(below, is_negative, inner, varies),
                None => {
                    if position == 0 && inst.op == Op::PtrAdd {
                        self.pointer = Some(arg)
                    } else {
                        self.leaves.push((arg, is_negative))
                    }
                    varies(arg)
                }
            };
        }
        self.varying += usize::from(any_varies);
        any_varies
    }

    /// Folds the constants into one, and cancels what is both added and subtracted.
    fn simplify(&mut self) {
        let identity = i64::from(self.op == BinOp::Mul);
        let mut constant = identity;
        for (leaf, is_negative) in std::mem::take(&mut self.leaves) {
            match (
                leaf.as_int(),
                self.leaves.iter().position(|&other| other == (leaf, !is_negative)),
            ) {
                (Some(value), _) if self.op == BinOp::Mul => {
                    constant = constant.wrapping_mul(value)
                }
                (Some(value), _) => {
                    constant = if is_negative {
                        constant.wrapping_sub(value)
                    } else {
                        constant.wrapping_add(value)
                    }
                }
                (None, Some(opposite)) => _ = self.leaves.remove(opposite),
                (None, None) => self.leaves.push((leaf, is_negative)),
            }
        }
        self.leaves.extend((constant != identity).then_some((Operand::int(constant), false)));
    }

    /// Whether the new tree has fewer operations in the loop, or as many there and fewer in all.
    fn pays(&self, varies: &impl Fn(Operand) -> bool) -> bool {
        let operands = || self.leaves.iter().map(|leaf| leaf.0).chain(self.pointer);
        let (count, varying) =
            (operands().count(), operands().filter(|&operand| varies(operand)).count());
        let needs_negation = usize::from(
            self.pointer.is_some() && self.leaves.iter().any(|leaf| leaf.1)
                || self.leaves.iter().all(|leaf| leaf.1),
        );
        let in_loop =
            if varying == 0 { 0 } else { varying - usize::from(varying == count) + needs_negation };
        (in_loop, count.saturating_sub(1) + needs_negation) < (self.varying, self.operations.len())
    }

    /// Computes the root's result anew. The first `steady` leaves do not change in the loop.
    fn rebuild(&self, func: &mut Function, block: Block, root: &Inst, steady: usize) {
        let mut builder = Builder { func, block, span: root.span };
        let combine = |builder: &mut Builder<'_>, leaves: &[Leaf]| {
            let identity = (Operand::int(i64::from(self.op == BinOp::Mul)), false);
            let (total, is_negative) = leaves
                .iter()
                .copied()
                .reduce(|(a, minus_a), (b, minus_b)| match (minus_a, minus_b) {
                    (true, false) => (builder.binary(BinOp::Sub, b, a), false),
                    (false, true) => (builder.binary(BinOp::Sub, a, b), false),
                    _ => (builder.binary(self.op, a, b), minus_a),
                })
                .unwrap_or(identity);
            if is_negative { builder.binary(BinOp::Sub, identity.0, total) } else { total }
        };
        let result = match self.pointer {
            None => combine(&mut builder, &self.leaves),
            Some(pointer) => [&self.leaves[..steady], &self.leaves[steady..]]
                .into_iter()
                .filter(|part| !part.is_empty())
                .fold(pointer, |pointer, part| {
                    let (cells, ty): (_, Type) =
                        (combine(&mut builder, part), builder.func.type_of(pointer));
                    builder.compute(Op::PtrAdd, ty, &[pointer, cells])
                }),
        };
        builder.push(Op::Copy, root.dest, &[result]);
    }
}
