//! Integer reassociation (Briggs and Cooper, "Effective Partial Redundancy Elimination", 1994).
//!
//! ```text
//! loop(i):  t = a + i                loop(i):  t = a + b
//!           x = t + b          =>              x = t + i
//! ```
//!
//! A tree of additions and subtractions, or of multiplications, is flattened into its leaves. It is
//! then rebuilt in the order of their *rank*, the number of loops in which a leaf changes.
//! Constants fold, opposite terms cancel, and `licm` finds the invariant part in one piece.
//!
//! Integers wrap, so every grouping gives the same result. Floats are never regrouped.

use rustc_hash::FxHashMap;
use weir_analysis::{Definitions, Shape};
use weir_ir::{BinOp, Block, Builder, Function, Inst, Op, Operand, SecondaryMap, Var};

use crate::context::{Context, PassResult};

/// The most operations in one tree.
const LARGEST: usize = 16;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let shape = cx.shape(func);
    let defs = Definitions::new(func);
    let uses = func.use_counts();
    let mut is_absorbed = SecondaryMap::new();
    let mut plans = Vec::new();
    for &block in shape.rpo() {
        let finder = TreeFinder { func, shape: &shape, defs: &defs, uses: &uses, block };
        let trees = finder.trees_worth_rebuilding(&mut is_absorbed);
        if !trees.is_empty() {
            plans.push((block, trees));
        }
    }
    let has_changed = !plans.is_empty();
    for (block, trees) in plans.into_iter().rev() {
        for (index, inst) in std::mem::take(&mut func[block].insts).into_iter().enumerate() {
            // The old operations below a root are left to `dce`.
            let Some(tree) = trees.get(&index) else {
                func[block].insts.push(inst);
                continue;
            };
            cx.remark(inst.span, || format!("regrouped {} operations", tree.operations.len()));
            let mut builder = Builder { func, block, span: inst.span };
            let result = tree.rebuild(&mut builder);
            builder.push(Op::Copy, inst.dest, &[result]);
        }
    }
    Ok(has_changed)
}

/// An operand of the whole tree.
#[derive(Clone, Copy)]
struct Leaf {
    operand: Operand,
    is_subtracted: bool,
    rank: usize,
    /// Whether it changes in the innermost loop around the tree.
    varies: bool,
}

struct Tree {
    /// `Add` or `Mul`.
    op: BinOp,
    /// The pointer that the sum is added to, if any.
    pointer: Option<Leaf>,
    leaves: Vec<Leaf>,
    /// The results of its operations as they are written.
    operations: Vec<Var>,
    /// How many of those vary, and so have to stay in the loop.
    varying_operations: usize,
}

/// The kind of tree that `inst` can be part of.
fn family(inst: &Inst) -> Option<BinOp> {
    match inst.op {
        Op::Binary(BinOp::Add | BinOp::Sub) | Op::PtrAdd => Some(BinOp::Add),
        Op::Binary(BinOp::Mul) => Some(BinOp::Mul),
        _ => None,
    }
}

struct TreeFinder<'a> {
    func: &'a Function,
    shape: &'a Shape,
    defs: &'a Definitions,
    uses: &'a SecondaryMap<Var, u32>,
    block: Block,
}

impl TreeFinder<'_> {
    /// The trees of the block, by the index of their root.
    fn trees_worth_rebuilding(
        &self,
        is_absorbed: &mut SecondaryMap<Var, bool>,
    ) -> FxHashMap<usize, Tree> {
        let mut trees = FxHashMap::default();
        // Backward, so that a root is seen before the operations under it.
        for (index, root) in self.func[self.block].insts.iter().enumerate().rev() {
            let (Some(op), Some(dest)) = (family(root), root.dest) else { continue };
            // There is no constant vector for a tree's constants to fold into.
            if is_absorbed[dest] || self.func.type_of(dest).is_vector() {
                continue;
            }
            let mut tree = Tree::empty(op);
            self.flatten(&mut tree, root, self.leaf(dest.into()));
            for &var in &tree.operations {
                is_absorbed[var] = true;
            }
            if tree.operations.len() < 2 {
                continue;
            }
            tree.fold_and_cancel();
            tree.leaves.sort_by_key(|leaf| (leaf.rank, leaf.is_subtracted, leaf.operand));
            if tree.pays() {
                trees.insert(index, tree);
            }
        }
        trees
    }

    /// Adds the leaves under `inst`, which takes the place of the leaf `whole`. Tells whether any
    /// of them varies.
    fn flatten(&self, tree: &mut Tree, inst: &Inst, whole: Leaf) -> bool {
        tree.operations.extend(inst.dest);
        let mut varies = false;
        for (position, &arg) in inst.args.iter().enumerate() {
            let is_subtrahend = position == 1 && inst.op == BinOp::Sub.into();
            let leaf =
                Leaf { is_subtracted: whole.is_subtracted != is_subtrahend, ..self.leaf(arg) };
            if let Some(below) = self.subtree(tree, arg) {
                varies |= self.flatten(tree, below, leaf);
                continue;
            }
            varies |= leaf.varies;
            if position == 0 && inst.op == Op::PtrAdd {
                tree.pointer = Some(leaf);
            } else {
                tree.leaves.push(leaf);
            }
        }
        tree.varying_operations += usize::from(varies);
        varies
    }

    /// The instruction behind `operand`, if it serves only this tree and can join it.
    fn subtree(&self, tree: &Tree, operand: Operand) -> Option<&Inst> {
        let var = operand.var()?;
        let inst = self.defs.inst(self.func, var)?;
        let is_private = self.uses[var] == 1 && self.defs.block(var) == self.block;
        let fits = family(inst) == Some(tree.op) && tree.operations.len() < LARGEST;
        (is_private && fits).then_some(inst)
    }

    fn leaf(&self, operand: Operand) -> Leaf {
        let rank = self.defs.rank(self.shape, self.block, operand);
        let varies = rank > 0 && rank == self.shape.loops().node_depth(self.block);
        Leaf { operand, is_subtracted: false, rank, varies }
    }
}

impl Tree {
    fn empty(op: BinOp) -> Tree {
        Tree {
            op,
            pointer: None,
            leaves: Vec::new(),
            operations: Vec::new(),
            varying_operations: 0,
        }
    }

    /// The result of a tree without leaves.
    fn identity(&self) -> i64 {
        if self.op == BinOp::Mul { 1 } else { 0 }
    }

    /// Folds the constants into one, and cancels what is both added and subtracted.
    fn fold_and_cancel(&mut self) {
        let mut constant = self.identity();
        for leaf in std::mem::take(&mut self.leaves) {
            let is_opposite = |other: &Leaf| {
                other.operand == leaf.operand && other.is_subtracted != leaf.is_subtracted
            };
            if let Some(value) = leaf.operand.as_int() {
                constant = match self.op {
                    BinOp::Mul => constant.wrapping_mul(value),
                    _ if leaf.is_subtracted => constant.wrapping_sub(value),
                    _ => constant.wrapping_add(value),
                };
            } else if let Some(opposite) = self.leaves.iter().position(is_opposite) {
                self.leaves.remove(opposite);
            } else {
                self.leaves.push(leaf);
            }
        }
        if constant != self.identity() {
            let operand = Operand::int(constant);
            self.leaves.push(Leaf { operand, is_subtracted: false, rank: 0, varies: false });
        }
    }

    /// Whether the new tree has fewer operations in the loop, or as many there and fewer in all.
    fn pays(&self) -> bool {
        let operands = self.leaves.iter().chain(&self.pointer);
        let count = operands.clone().count();
        let varying = operands.filter(|leaf| leaf.varies).count();
        // A subtracted leaf needs something to be subtracted from, which a pointer cannot be.
        let subtracted = self.leaves.iter().filter(|leaf| leaf.is_subtracted).count();
        let needs_negation =
            subtracted == self.leaves.len() || self.pointer.is_some() && subtracted > 0;
        let negations = usize::from(needs_negation);
        let in_all = count.saturating_sub(1) + negations;
        let in_loop = match varying {
            0 => 0,
            _ if varying == count => in_all,
            // Each varying operand is combined with the one invariant part.
            _ => varying + negations,
        };
        (in_loop, in_all) < (self.varying_operations, self.operations.len())
    }

    /// Computes the root's result anew.
    fn rebuild(&self, builder: &mut Builder<'_>) -> Operand {
        let Some(Leaf { operand: mut pointer, .. }) = self.pointer else {
            return self.combine(builder, &self.leaves);
        };
        // The invariant part is added first, so that the pointer so far is invariant too.
        let ty = builder.func.type_of(pointer);
        let (invariant, varying) =
            self.leaves.split_at(self.leaves.partition_point(|leaf| !leaf.varies));
        for leaves in [invariant, varying] {
            if !leaves.is_empty() {
                let cells = self.combine(builder, leaves);
                pointer = builder.compute(Op::PtrAdd, ty, &[pointer, cells]);
            }
        }
        pointer
    }

    fn combine(&self, builder: &mut Builder<'_>, leaves: &[Leaf]) -> Operand {
        let Some((first, others)) = leaves.split_first() else {
            return Operand::int(self.identity());
        };
        let mut total = first.operand;
        // While only subtracted leaves have come, `total` is their sum, and is still to be negated.
        let mut is_negated = first.is_subtracted;
        for leaf in others {
            total = match (is_negated, leaf.is_subtracted) {
                (true, false) => builder.binary(BinOp::Sub, leaf.operand, total),
                (false, true) => builder.binary(BinOp::Sub, total, leaf.operand),
                _ => builder.binary(self.op, total, leaf.operand),
            };
            is_negated &= leaf.is_subtracted;
        }
        if is_negated { builder.binary(BinOp::Sub, Operand::int(0), total) } else { total }
    }
}
