//! If-conversion (Allen, Kennedy, Porterfield and Warren, "Conversion of Control Dependence to Data
//! Dependence", 1983).
//!
//! ```text
//! x = a[i]                          x = a[i]
//! if x > best { best = x }    =>    best = select(x > best, x, best)
//! ```
//!
//! A branch on data, which the processor would often guess wrong, becomes a select when each of its
//! sides is a few pure instructions. Both sides then always run, which nothing can observe. If both
//! end by storing to one cell, the value to store is selected too.
//!
//! A side may also read fields, if the other reads one of the same struct, as on the way down a tree.
//! That struct then exists whichever way the branch goes, and it has all its fields.

use rustc_hash::{FxHashMap, FxHashSet};
use weir_analysis::{Definitions, Shape};
use weir_ir::{
    BinOp, Block, Builder, Edge, Function, Inst, MachineOp, NativeOp, Op, Operand, Terminator,
    Type, UnOp,
};

use crate::context::{Context, PassResult};
use crate::control::simplify::simplify_cfg;

/// The most instructions on one side, and the most values to select.
const LARGEST: usize = 3;
/// How many operations lie at most between the data and the condition.
const DEEPEST: usize = 4;
const MOST_NESTED: usize = 3;

/// A branch whose sides meet again at once.
struct Diamond {
    block: Block,
    condition: Operand,
    if_true: Side,
    if_false: Side,
}

struct Side {
    /// Missing if the branch leads straight to the join.
    block: Option<Block>,
    /// The store that ends the block, if any.
    store: Option<Inst>,
    /// The structs whose fields it reads.
    structs_read: FxHashSet<Operand>,
    to_join: Edge,
}

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    // An `if` within an `if` goes first, and leaves a side of one block.
    let mut rounds = 0;
    while rounds < MOST_NESTED && convert_all(func, cx) {
        rounds += 1;
    }
    Ok(rounds > 0)
}

fn convert_all(func: &mut Function, cx: &Context<'_>) -> bool {
    let shape = cx.shape(func);
    let defs = Definitions::new(func);
    let loads = func.insts().filter(|inst| inst.op.is_load());
    let indexes: FxHashSet<Operand> = loads.map(|load| load.args[1]).collect();
    let mut diamonds = Vec::new();
    // Outside a loop, a wrong guess is too rare to matter.
    for &block in shape.rpo().iter().filter(|&&block| shape.loops().innermost(block).is_some()) {
        if let Terminator::Branch(condition, edges) = &func[block].terminator
            && depends_on_data(func, &defs, *condition)
        {
            let [if_true, if_false] = edges.each_ref().map(|edge| side(func, &shape, edge, cx));
            if if_true.structs_read == if_false.structs_read
                && is_cheap_to_select(func, &if_true, &if_false)
                && !chooses_far_cell(func, &shape, &indexes, [&if_true.to_join, &if_false.to_join])
            {
                diamonds.push(Diamond { block, condition: *condition, if_true, if_false });
            }
        }
    }
    if diamonds.is_empty() {
        return false;
    }
    for diamond in diamonds {
        cx.remark(func[diamond.block].span, || "replaced this branch by a select".to_owned());
        convert(func, &defs, diamond);
    }
    simplify_cfg(func, cx);
    true
}

/// Follows `edge` through the block that it leads to, if that is small and pure.
fn side(func: &Function, shape: &Shape, edge: &Edge, cx: &Context<'_>) -> Side {
    let data = &func[edge.to];
    let is_quick = |inst: &Inst| {
        let is_slow =
            inst.op.is_from_libm() || matches!(inst.op, Op::Call(_) | Op::Binary(BinOp::FDiv));
        cx.effects(inst).is_empty() && !is_slow || reads_field(inst)
    };
    let store = data.insts.last().filter(|inst| inst.op == MachineOp::Write.into());
    let rest = &data.insts[..data.insts.len() - usize::from(store.is_some())];
    let is_small = data.params.is_empty() && rest.len() <= LARGEST && rest.iter().all(is_quick);
    match &data.terminator {
        Terminator::Jump(onward) if is_small && shape.sole_predecessor(edge.to).is_some() => {
            let reads = rest.iter().filter(|inst| reads_field(inst));
            Side {
                block: Some(edge.to),
                store: store.cloned(),
                structs_read: reads.map(|read| read.args[0]).collect(),
                to_join: onward.clone(),
            }
        }
        _ => Side {
            block: None,
            store: None,
            structs_read: FxHashSet::default(),
            to_join: edge.clone(),
        },
    }
}

fn reads_field(inst: &Inst) -> bool {
    matches!(inst.op, Op::Native(NativeOp::ReadField(_)))
}

fn is_cheap_to_select(func: &Function, a: &Side, b: &Side) -> bool {
    let stored = match (&a.store, &b.store) {
        (None, None) => None,
        (Some(a), Some(b)) if a.args[..2] == b.args[..2] => Some((&a.args[2], &b.args[2])),
        _ => return false,
    };
    let pairs = a.to_join.args.iter().zip(&b.to_join.args).chain(stored);
    let mut types = pairs.filter(|(a, b)| a != b).map(|(&arg, _)| func.type_of(arg));
    // Selecting a float or a pointer into an array takes more than one instruction.
    a.to_join.to == b.to_join.to
        && types.clone().count() <= LARGEST
        && types.all(|ty| ty.is_scalar() && ty != Type::FLOAT || ty.is_struct())
}

/// Whether the branch chooses the index of a load, as on the way down a heap. The
/// load could not start before the select had its data, and each miss in the cache would wait for
/// the one before. After a branch, even a wrong guess fetches the right line.
fn chooses_far_cell(
    func: &Function,
    shape: &Shape,
    indexes: &FxHashSet<Operand>,
    [a, b]: [&Edge; 2],
) -> bool {
    // An index that is chosen for the next iteration, as in a merge, mostly moves by one.
    let is_for_later = shape.loops().headed_by(a.to).is_some();
    let mut choices = func[a.to].params.iter().zip(a.args.iter().zip(&b.args));
    !is_for_later && choices.any(|(&param, (a, b))| a != b && indexes.contains(&param.into()))
}

/// Whether `operand` comes from memory, or from the low bits of a number.
pub(super) fn depends_on_data(func: &Function, defs: &Definitions, operand: Operand) -> bool {
    has_data_within(func, defs, operand, DEEPEST)
}

fn has_data_within(func: &Function, defs: &Definitions, operand: Operand, depth: usize) -> bool {
    let Some(inst) = defs.inst(func, operand).filter(|_| depth > 0) else { return false };
    let takes_bits =
        matches!(inst.op, Op::Binary(BinOp::Rem | BinOp::URem | BinOp::And | BinOp::Xor));
    takes_bits && func.type_of(operand) == Type::INT
        || inst.op.is_load()
        || reads_field(inst)
        || inst.args.iter().any(|&arg| has_data_within(func, defs, arg, depth - 1))
}

fn convert(func: &mut Function, defs: &Definitions, diamond: Diamond) {
    let Diamond { block, condition, if_true, if_false } = diamond;
    let test = defs.inst(func, condition).cloned();
    let mut sums = FxHashMap::default();
    for side in [if_true.block, if_false.block].into_iter().flatten() {
        let mut insts = std::mem::take(&mut func[side].insts);
        insts.truncate(insts.len() - usize::from(if_true.store.is_some()));
        for inst in insts.iter().filter(|inst| inst.op == BinOp::Add.into()) {
            sums.extend(inst.dest.map(|dest| (Operand::Var(dest), [inst.args[0], inst.args[1]])));
        }
        func[block].insts.extend(insts);
    }
    let mut chooser = Chooser { builder: Builder::new(func, block), condition, test, sums };
    let pairs = if_true.to_join.args.into_iter().zip(if_false.to_join.args);
    let args = pairs.map(|(a, b)| chooser.choose(a, b)).collect();
    if let (Some(mut store), Some(other)) = (if_true.store, if_false.store) {
        store.args[2] = chooser.choose(store.args[2], other.args[2]);
        func[block].insts.push(store);
    }
    func[block].terminator = Terminator::jump(if_true.to_join.to, args);
}

struct Chooser<'a> {
    builder: Builder<'a>,
    condition: Operand,
    /// The instruction that computes the condition.
    test: Option<Inst>,
    /// The summands of each sum that a side computes.
    sums: FxHashMap<Operand, [Operand; 2]>,
}

impl Chooser<'_> {
    /// Gives `a` if the condition holds, and `b` if not.
    fn choose(&mut self, a: Operand, b: Operand) -> Operand {
        let ty = self.builder.func.type_of(a);
        let zero = Operand::int(0);
        if a == b {
            a
        } else if let Some(op) =
            self.test.as_ref().and_then(|test| extremum(test, a, b)).filter(|_| ty == Type::INT)
        {
            self.builder.binary(op, a, b)
        } else if let Some(term) = self.excess(a, b) {
            // A running total then waits only for its addition, and not for a select as well.
            let term = self.choose(term, zero);
            self.builder.binary(BinOp::Add, b, term)
        } else if let Some(term) = self.excess(b, a) {
            let term = self.choose(zero, term);
            self.builder.binary(BinOp::Add, a, term)
        } else if (a, b) == (Operand::int(1), zero) {
            self.builder.unary(UnOp::BoolToInt, self.condition)
        } else {
            self.builder.compute(MachineOp::Select, ty, &[self.condition, a, b])
        }
    }

    /// What a side adds to the variable `base`, if that is how it gets `sum`.
    fn excess(&self, sum: Operand, base: Operand) -> Option<Operand> {
        match *self.sums.get(&sum).filter(|_| base.var().is_some())? {
            [first, term] | [term, first] if first == base => Some(term),
            _ => None,
        }
    }
}

/// `min` or `max`, if that is what choosing `a` when `test` holds, and `b` when not, comes to. A
/// loop that keeps the best so far is then seen to be a reduction.
fn extremum(test: &Inst, a: Operand, b: Operand) -> Option<BinOp> {
    let Op::Binary(op) = test.op else { return None };
    let a_to_b = match test.args[..] {
        [left, right] if [left, right] == [a, b] => op,
        [left, right] if [left, right] == [b, a] => op.swapped()?,
        _ => return None,
    };
    match a_to_b {
        BinOp::Lt | BinOp::Le => Some(BinOp::Min),
        BinOp::Gt | BinOp::Ge => Some(BinOp::Max),
        _ => None,
    }
}
