//! Scalar replacement: a small array becomes one variable for each cell, if every use of it names
//! a cell by constants and none can trap.

use rustc_hash::FxHashMap;
use weir_analysis::{LiveRanges, Occurrences};
use weir_ir::{Function, Inst, Op, Operand, SecondaryMap, Value, Var};

use crate::{Context, ssa};

/// The most cells in an array worth replacing.
const LARGEST: i64 = 32;

/// For each pointer at a constant offset in a small array: the allocation, and that offset.
type Pointers = SecondaryMap<Var, Option<(Var, i64)>>;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let (mut sizes, mut pointers) = (FxHashMap::<Var, i64>::default(), Pointers::new());
    for inst in cx.shape(func).rpo().iter().flat_map(|&block| &func[block].insts) {
        let Some(dest) = inst.dest else { continue };
        if inst.op.is_allocation()
            && let Some(size @ 1..=LARGEST) = inst.args[0].as_int()
        {
            sizes.insert(dest, size);
            pointers[dest] = Some((dest, 0));
        } else if inst.op.keeps_region() {
            pointers[dest] = cell(&pointers, inst);
        }
    }
    if !sizes.is_empty() {
        reject_unsuitable(func, &pointers, &mut sizes, cx);
    }
    if sizes.is_empty() {
        return false;
    }
    let mut cells = FxHashMap::<Var, Vec<Var>>::default();
    for array in func.vars.keys().filter(|array| sizes.contains_key(array)) {
        let (name, Some(ty)) = (func.vars[array].name.clone(), func.type_of(array).element())
        else {
            continue;
        };
        cells.insert(array, (0..sizes[&array]).map(|_| func.add_var(name.clone(), ty)).collect());
    }
    for block in func.block_ids() {
        for mut inst in std::mem::take(&mut func[block].insts) {
            if let Some(vars) = inst.dest.and_then(|dest| cells.get(&dest)) {
                cx.remark(inst.span, || format!("replaced this array by {} variables", vars.len()));
                let zero = Value::zero(func.type_of(vars[0]));
                func[block]
                    .insts
                    .extend(vars.iter().map(|&var| Inst::copy(var, zero.into(), inst.span)));
                continue;
            }
            match cell(&pointers, &inst)
                .and_then(|(array, offset)| Some((cells.get(&array)?, offset as usize)))
            {
                Some((vars, offset)) if inst.op.is_load() => {
                    inst.rewrite(Op::Copy, &[vars[offset].into()])
                }
                Some((vars, offset)) if inst.op.is_store() => {
                    inst = Inst::copy(vars[offset], inst.args[2], inst.span)
                }
                Some((vars, _)) if inst.op == Op::Len => {
                    inst.rewrite(Op::Copy, &[Operand::int(vars.len() as i64)])
                }
                Some(_) => continue,
                None => {}
            }
            func[block].insts.push(inst);
        }
    }
    ssa::repair(func, cx);
    true
}

/// The array and offset that the first operands of `inst` name, if constants decide that.
fn cell(pointers: &Pointers, inst: &Inst) -> Option<(Var, i64)> {
    let (array, offset) = pointers[inst.args.first()?.var()?]?;
    match inst.op {
        op if op.is_access() || op == Op::PtrAdd => {
            Some((array, offset.wrapping_add(inst.args[1].as_int()?)))
        }
        Op::Copy | Op::Len | Op::Free => Some((array, offset)),
        _ => None,
    }
}

/// Drops the arrays that escape, are indexed by variables, or may trap.
fn reject_unsuitable(
    func: &Function,
    pointers: &Pointers,
    sizes: &mut FxHashMap<Var, i64>,
    cx: &Context<'_>,
) {
    let (shape, occurrences) = (cx.shape(func), Occurrences::new(func));
    let (mut ranges, mut live_in) =
        (LiveRanges::new(&shape, &occurrences), SecondaryMap::<_, Vec<Var>>::new());
    for (pointer, &(array, _)) in
        pointers.iter().filter_map(|(pointer, place)| Some((pointer, place.as_ref()?)))
    {
        ranges.live_in(pointer).iter().for_each(|&block| live_in[block].push(array));
    }
    for (block, data) in &func.blocks {
        data.terminator
            .uses()
            .filter_map(|var| pointers[var])
            .for_each(|(array, _)| _ = sizes.remove(&array));
        let mut used_later: rustc_hash::FxHashSet<Var> =
            data.terminator.successors().flat_map(|next| live_in[next].iter().copied()).collect();
        for inst in func[block].insts.iter().rev() {
            for (position, (array, _)) in inst
                .args
                .iter()
                .enumerate()
                .filter_map(|(position, arg)| Some((position, pointers[arg.var()?]?)))
            {
                let is_last_use = used_later.insert(array);
                let is_suitable =
                    cell(pointers, inst).filter(|_| position == 0).is_some_and(|(_, offset)| {
                        match inst.op {
                            Op::Free => offset == 0 && is_last_use,
                            op => {
                                !op.is_access()
                                    || sizes
                                        .get(&array)
                                        .is_some_and(|size| (0..*size).contains(&offset))
                            }
                        }
                    });
                if !is_suitable && sizes.remove(&array).is_some() {
                    cx.missed(inst.span, || {
                        format!("this `{}` keeps a small array in memory", inst.op.name())
                    });
                }
            }
        }
    }
}
