//! Constant placement, for Bril. There every operand is a variable, so each constant costs an
//! instruction. Placing them is a simple case of Click, "Global Code Motion, Global Value
//! Numbering", 1995.
//!
//! ```text
//!                                     c1 = 1
//! again:  i = i + 1       =>  again:  i = i + c1
//! ```
//!
//! Each constant gets a variable that never holds anything else. It is loaded in a set of blocks
//! such that one of them dominates each use, so every use finds it set. Of all such sets, the pass
//! takes the one that is expected to run least often.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use weir_analysis::{Frequencies, Place, Shape};
use weir_ir::algebra::{self, Opaque, Purpose, Rewrite};
use weir_ir::{Block, BlockData, Function, Inst, Op, Operand, SecondaryMap, Type, Value, Var};

use crate::context::{Context, PassResult};
use crate::edit::remove_unreachable;

/// The most steps up the dominator tree, for all constants together. The rest go in the entry.
const SEARCH_BUDGET: usize = 1 << 22;
/// One load must be this much cheaper than several below it, to win. On a tie the later loads are
/// better, since they cost no more whatever the estimates are worth.
const MARGIN: f64 = 1.001;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let mut has_changed = remove_unreachable(func, cx);
    let shape = cx.shape(func);
    let frequencies = cx.frequencies(func);
    has_changed |= reuse_holders(func, &shape);
    has_changed |= economize(func);

    let mut holders = FxHashMap::<Value, Var>::default();
    let mut loads = SecondaryMap::<Block, Vec<Inst>>::new();
    let mut budget = SEARCH_BUDGET;
    for (value, users) in users_of_constants(func) {
        let holder = add_holder(func, value);
        holders.insert(value, holder);
        let cover = cheapest_cover(&shape, &frequencies, &users, &mut budget);
        for home in cover.unwrap_or_else(|| vec![Block::ENTRY]) {
            let span = func[home].insts.first().map_or(func[home].span, |inst| inst.span);
            loads[home].push(Inst::copy(holder, value.into(), span));
        }
    }
    for (block, data) in &mut func.blocks {
        for Immediate { value, operand, .. } in immediates(data) {
            *operand = holders[&value].into();
        }
        data.insts.splice(0..0, std::mem::take(&mut loads[block]));
    }
    Ok(has_changed || !holders.is_empty())
}

/// A constant operand for which Bril needs a variable.
struct Immediate<'a> {
    /// The position of its instruction in the block.
    index: usize,
    value: Value,
    operand: &'a mut Operand,
}

fn immediates(data: &mut BlockData) -> impl Iterator<Item = Immediate<'_>> {
    let end = data.insts.len();
    let mut operands = Vec::new();
    for (index, inst) in data.insts.iter_mut().enumerate() {
        // A copy of a constant is Bril's `const` already. A machine operation never becomes Bril,
        // and may need its constant as it stands.
        if inst.op == Op::Copy || inst.op.is_machine() {
            continue;
        }
        let is_access = inst.op.is_access();
        for (position, arg) in inst.args.iter_mut().enumerate() {
            // Bril's loads and stores take no index, so an index of 0 is free.
            if !(is_access && position == 1 && *arg == Operand::int(0)) {
                operands.push((index, arg));
            }
        }
    }
    operands.extend(data.terminator.operands_mut().map(|operand| (end, operand)));
    operands.into_iter().filter_map(|(index, operand)| match *operand {
        Operand::Const(value) if value.ty() != Type::STR => {
            Some(Immediate { index, value, operand })
        }
        _ => None,
    })
}

/// For each constant that needs a variable, the block of each use.
fn users_of_constants(func: &mut Function) -> IndexMap<Value, Vec<Block>, FxBuildHasher> {
    let mut users = IndexMap::<Value, Vec<Block>, FxBuildHasher>::default();
    for (block, data) in &mut func.blocks {
        for immediate in immediates(data) {
            users.entry(immediate.value).or_default().push(block);
        }
    }
    users
}

fn add_holder(func: &mut Function, value: Value) -> Var {
    let name = match value.as_int() {
        Some(int) => format!("c{int}").replace('-', "_"),
        None => "c".to_owned(),
    };
    func.add_var(Some(name.into()), value.ty())
}

/// A variable whose only assignment gives it a constant.
struct Holder {
    var: Var,
    place: Place,
}

/// Uses the variables that already hold a constant for good, where their assignment dominates.
fn reuse_holders(func: &mut Function, shape: &Shape) -> bool {
    let assignments = func.def_counts();
    let mut holders = FxHashMap::<Value, Holder>::default();
    let is_above = |holder: &Holder, block: Block| {
        shape.dominators().strictly_dominates(holder.place.block, block)
    };
    let mut has_changed = false;
    for &block in shape.rpo() {
        // Backward, so that the first holder in the block wins, unless there is one above it.
        for (index, inst) in func[block].insts.iter().enumerate().rev() {
            if let (Op::Copy, Some(var), &[Operand::Const(value)]) =
                (inst.op, inst.dest, &inst.args[..])
                && assignments[var] == 1
                && !holders.get(&value).is_some_and(|holder| is_above(holder, block))
            {
                holders.insert(value, Holder { var, place: Place { block, index } });
            }
        }
        for Immediate { index, value, operand } in immediates(&mut func[block]) {
            let Some(holder) = holders.get(&value) else { continue };
            if is_above(holder, block) || holder.place.block == block && holder.place.index < index
            {
                *operand = holder.var.into();
                has_changed = true;
            }
        }
    }
    has_changed
}

/// Rewrites operations so that they need no constant, or one that more of the others need too.
fn economize(func: &mut Function) -> bool {
    let users = users_of_constants(func);
    // Of two constants that are equally popular, the positive one wins.
    let popularity = |constant: Operand| {
        let count = constant.constant().and_then(|value| users.get(&value)).map_or(0, Vec::len);
        (count, constant.as_int())
    };
    let values = Opaque::new(func);
    let mut rewrites = Vec::new();
    for (place, inst) in Place::insts(func, func.block_ids()) {
        let &[Operand::Var(_), constant @ Operand::Const(_)] = inst.args.as_slice() else {
            continue;
        };
        let by_rule =
            |purpose| algebra::matches(purpose, inst.op, &inst.args, &values).next()?.rewrite();
        if let Some(Rewrite::Operation(op, args)) = by_rule(Purpose::DropConstant) {
            rewrites.push((place, op, args));
        } else if let Some(Rewrite::Operation(op, args)) = by_rule(Purpose::NegateConstant)
            && popularity(args[1]) > popularity(constant)
        {
            rewrites.push((place, op, args));
        }
    }
    for (place, op, args) in &rewrites {
        place.inst_mut(func).rewrite(*op, args);
    }
    !rewrites.is_empty()
}

/// The blocks to load a constant in, so that one of them dominates each of `users`. Gives nothing
/// if the search runs out of `budget`.
fn cheapest_cover(
    shape: &Shape,
    frequencies: &Frequencies,
    users: &[Block],
    budget: &mut usize,
) -> Option<Vec<Block>> {
    let dominators = shape.dominators();
    let top = highest_useful_block(shape, users)?;
    // For each block between the users and `top`, the cost of covering the users below it. A user
    // cannot leave the load to the blocks below it.
    let mut cost_below: FxHashMap<Block, f64> =
        users.iter().map(|&user| (user, f64::INFINITY)).collect();
    for &user in users.iter().filter(|&&user| user != top) {
        for block in dominators.ancestors(user).skip(1) {
            *budget = budget.checked_sub(1)?;
            if cost_below.contains_key(&block) {
                break;
            }
            cost_below.insert(block, 0.0);
            if block == top {
                break;
            }
        }
    }
    let mut blocks: Vec<Block> = cost_below.keys().copied().collect();
    blocks.sort_unstable_by_key(|&block| shape.walk().rpo_index(block));

    // Bottom up, each block takes the cheaper of one load of its own and those below it.
    for &block in blocks[1..].iter().rev() {
        let cost = cost_below[&block].min(frequencies.block(block));
        *cost_below.get_mut(&dominators.idom(block)?)? += cost;
    }
    // Top down, the first block for which its own load is cheaper gets it.
    let mut cover = Vec::new();
    let mut covered = FxHashSet::default();
    for block in blocks {
        if dominators.idom(block).is_some_and(|idom| covered.contains(&idom)) {
            covered.insert(block);
        } else if frequencies.block(block) * MARGIN < cost_below[&block] {
            covered.insert(block);
            cover.push(block);
        }
    }
    Some(cover)
}

/// The deepest block that dominates all `users` and is in no loop. No higher block runs less often.
fn highest_useful_block(shape: &Shape, users: &[Block]) -> Option<Block> {
    let dominators = shape.dominators();
    let loops = shape.loops();
    let mut top = users.iter().copied().reduce(|a, b| dominators.common(a, b))?;
    while let Some(outermost) = loops.around(top).last()
        && let Some(outside) = dominators.idom(loops.header(outermost))
    {
        top = outside;
    }
    Some(top)
}
