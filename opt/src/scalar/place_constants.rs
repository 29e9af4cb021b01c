//! In Bril every operand is a variable, so each constant costs an instruction. This loads each one
//! at the set of blocks that dominates its uses and is expected to run least often.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use weir_analysis::{Frequencies, Shape};
use weir_ir::{
    BinOp, Block, BlockData, Function, Inst, Op, Operand, SecondaryMap, Type, Value, Var,
};

use crate::Context;
use crate::edit::remove_unreachable;

/// The most steps up the dominator tree, for all constants together. The rest go in the entry.
const SEARCH_BUDGET: usize = 1 << 22;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let has_pruned = remove_unreachable(func, cx);
    let (shape, frequencies) = (cx.shape(func), cx.frequencies(func));
    let has_reused = reuse_holders(func, &shape);
    economize(func);
    let mut users = IndexMap::<Value, Vec<Block>, FxBuildHasher>::default();
    for (block, data) in &mut func.blocks {
        immediates(data).for_each(|(_, operand)| {
            _ = operand.constant().inspect(|&value| users.entry(value).or_default().push(block))
        });
    }
    let mut budget = SEARCH_BUDGET;
    let (mut holders, mut loads) = (FxHashMap::default(), SecondaryMap::<Block, Vec<Inst>>::new());
    for (&value, blocks) in &users {
        let name = value
            .as_int()
            .map(|int| format!("c{int}").replace('-', "_"))
            .unwrap_or_else(|| "c".to_owned());
        let holder = func.add_var(Some(name.into()), value.ty());
        holders.insert(value, holder);
        for home in cheapest_cover(&shape, &frequencies, blocks, &mut budget)
            .unwrap_or_else(|| vec![Block::ENTRY])
        {
            loads[home].push(Inst::copy(
                holder,
                value.into(),
                func[home].insts.first().map_or(func[home].span, |inst| inst.span),
            ));
        }
    }
    for (block, data) in &mut func.blocks {
        immediates(data).for_each(|(_, operand)| {
            _ = operand.constant().inspect(|value| *operand = holders[value].into())
        });
        data.insts.splice(0..0, std::mem::take(&mut loads[block]));
    }
    has_pruned || has_reused || !users.is_empty()
}

/// The operands for which Bril needs a variable and has a constant, each with its position.
fn immediates(data: &mut BlockData) -> impl Iterator<Item = (usize, &mut Operand)> {
    let end = data.insts.len();
    let args = data.insts.iter_mut().enumerate().filter(|(_, inst)| inst.op != Op::Copy).flat_map(
        |(index, inst)| {
            let is_access = inst.op.is_access();
            let is_free = move |position: usize, arg: &Operand| {
                is_access && position == 1 && *arg == Operand::int(0)
            };
            inst.args
                .iter_mut()
                .enumerate()
                .filter(move |(position, arg)| !is_free(*position, arg))
                .map(move |(_, arg)| (index, arg))
        },
    );
    let all = args.chain(data.terminator.operands_mut().map(move |operand| (end, operand)));
    all.filter(|(_, operand)| operand.constant().is_some_and(|value| value.ty() != Type::STR))
}

/// Uses the variables that already hold a constant for good, where their assignment dominates.
fn reuse_holders(func: &mut Function, shape: &Shape) -> bool {
    let assignments = func.def_counts();
    let mut holders = FxHashMap::<Value, (Var, Block, usize)>::default();
    let mut has_changed = false;
    for &block in shape.rpo() {
        for (index, inst) in
            func[block].insts.iter().enumerate().rev().filter(|(_, inst)| inst.op == Op::Copy)
        {
            if let (Some(dest), Some(value)) =
                (inst.dest.filter(|&dest| assignments[dest] == 1), inst.args[0].constant())
                && !holders
                    .get(&value)
                    .is_some_and(|holder| shape.dominators().strictly_dominates(holder.1, block))
            {
                holders.insert(value, (dest, block, index));
            }
        }
        for (index, operand) in immediates(&mut func[block]) {
            if let Some(&(holder, home, at)) =
                operand.constant().and_then(|value| holders.get(&value))
                && if home == block {
                    at < index
                } else {
                    shape.dominators().dominates(home, block)
                }
            {
                (*operand, has_changed) = (holder.into(), true);
            }
        }
    }
    has_changed
}

/// Rewrites operations so that they need no constant, or one that others need too.
fn economize(func: &mut Function) {
    let mut counts = FxHashMap::<Value, usize>::default();
    for data in func.blocks.values_mut() {
        immediates(data)
            .filter_map(|(_, operand)| operand.constant())
            .for_each(|value| *counts.entry(value).or_default() += 1);
    }
    let count = |int: i64| counts.get(&int.into()).copied().unwrap_or(0);
    for inst in func.blocks.values_mut().flat_map(|data| &mut data.insts) {
        let (Op::Binary(op), &[left @ Operand::Var(_), right]) = (inst.op, inst.args.as_slice())
        else {
            continue;
        };
        match (op, right.as_int()) {
            (BinOp::Mul, Some(2)) => inst.rewrite(BinOp::Add, &[left, left]),
            (BinOp::FMul, _) if right == Value::from(2.0).into() => {
                inst.rewrite(BinOp::FAdd, &[left, left])
            }
            (BinOp::Add | BinOp::Sub, Some(int))
                if (count(int.wrapping_neg()), int.wrapping_neg()) > (count(int), int) =>
            {
                inst.rewrite(
                    if op == BinOp::Add { BinOp::Sub } else { BinOp::Add },
                    &[left, Operand::int(int.wrapping_neg())],
                );
            }
            _ => {}
        }
    }
}

/// The blocks to load a constant in, so that one of them dominates each of `users`.
fn cheapest_cover(
    shape: &Shape,
    frequencies: &Frequencies,
    users: &[Block],
    budget: &mut usize,
) -> Option<Vec<Block>> {
    let (dominators, loops) = (shape.dominators(), shape.loops());
    let mut top = users.iter().copied().reduce(|a, b| dominators.common(a, b))?;
    while let Some(outside) =
        loops.around(top).last().and_then(|id| dominators.idom(loops.header(id)))
    {
        top = outside;
    }
    // For each block between the users and `top`, the cost of covering the users below it.
    let mut below: FxHashMap<Block, f64> =
        users.iter().map(|&user| (user, f64::INFINITY)).collect();
    for &user in users.iter().filter(|&&user| user != top) {
        for block in dominators.ancestors(user).skip(1) {
            *budget = budget.checked_sub(1)?;
            let is_known = below.contains_key(&block);
            below.entry(block).or_insert(0.0);
            if is_known || block == top {
                break;
            }
        }
    }
    let mut blocks: Vec<Block> = below.keys().copied().collect();
    blocks.sort_unstable_by_key(|&block| shape.walk().rpo_index(block));
    for &block in blocks[1..].iter().rev() {
        let cost = below[&block].min(frequencies.block(block));
        below.entry(dominators.idom(block)?).and_modify(|sum| *sum += cost);
    }
    // On a tie the later blocks win, which costs no more whatever the estimates are worth.
    let (mut cover, mut is_covered) = (Vec::new(), FxHashMap::default());
    for block in blocks {
        let is_inherited = block != top && is_covered[&dominators.idom(block)?];
        let is_home = !is_inherited && frequencies.block(block) * 1.001 < below[&block];
        cover.extend(is_home.then_some(block));
        is_covered.insert(block, is_inherited || is_home);
    }
    Some(cover)
}
