//! Cheaper division. `a - a / b * b` becomes one remainder, and a remainder by a power of two
//! that is only compared with zero becomes a mask. A quotient and its remainder share one division.

use rustc_hash::FxHashSet;
use weir_analysis::{Definitions, Site};
use weir_ir::{BinOp, Builder, Function, Inst, Op, Operand, SecondaryMap, Var};

use crate::Context;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    if !func.insts().any(|inst| matches!(inst.op, Op::Binary(op) if op.is_division())) {
        return false;
    }
    let has_fused = fuse_remainders(func, cx);
    mask_parity_tests(func, cx) | share_divisions(func, cx) | has_fused
}

/// Computes `a % b` from `a / b` where a block needs both. The new division stands in the
/// remainder's place, so that a zero divisor still traps there. `gvn` then drops the later one.
fn share_divisions(func: &mut Function, cx: &Context<'_>) -> bool {
    let mut has_changed = false;
    for block in func.block_ids() {
        let is_quotient = |inst: &&Inst| {
            matches!(inst.op, Op::Binary(BinOp::Div | BinOp::UDiv)) && inst.args[1].var().is_some()
        };
        let quotients: FxHashSet<(Op, Operand, Operand)> = func[block]
            .insts
            .iter()
            .filter(is_quotient)
            .map(|inst| (inst.op, inst.args[0], inst.args[1]))
            .collect();
        for mut inst in std::mem::take(&mut func[block].insts) {
            let division = if inst.op == BinOp::Rem.into() { BinOp::Div } else { BinOp::UDiv };
            if let (Op::Binary(BinOp::Rem | BinOp::URem), &[a, b]) = (inst.op, &inst.args[..])
                && quotients.contains(&(division.into(), a, b))
            {
                cx.remark(inst.span, || "this remainder comes from its quotient".to_owned());
                let mut builder = Builder { func, block, span: inst.span };
                let quotient = builder.binary(division, a, b);
                inst.rewrite(BinOp::Sub, &[a, builder.binary(BinOp::Mul, quotient, b)]);
                has_changed = true;
            }
            func[block].insts.push(inst);
        }
    }
    has_changed
}

/// The division itself becomes the remainder, so that a zero divisor still traps in its place.
fn fuse_remainders(func: &mut Function, cx: &Context<'_>) -> bool {
    let (defs, uses) = (Definitions::new(func), func.use_counts());
    let mut fusions = Vec::new();
    for (block, data) in &func.blocks {
        for (index, inst) in data.insts.iter().enumerate() {
            let only = |operand: Operand| {
                defs.inst(func, operand)
                    .filter(|inst| inst.dest.is_some_and(|dest| uses[dest] == 1))
            };
            let (Op::Binary(op @ (BinOp::Sub | BinOp::Eq | BinOp::Ne)), &[left, right]) =
                (inst.op, inst.args.as_slice())
            else {
                continue;
            };
            let division = |dividend: Operand, whole: Operand| {
                let product = only(whole).filter(|product| product.op == Op::Binary(BinOp::Mul))?;
                [0, 1].into_iter().find_map(|side| {
                    let quotient = only(product.args[side]).filter(|quotient| {
                        matches!(quotient.op, Op::Binary(BinOp::Div | BinOp::UDiv))
                    })?;
                    quotient
                        .dest
                        .filter(|_| quotient.args[..] == [dividend, product.args[1 - side]])
                })
            };
            fusions.extend(
                division(left, right)
                    .or_else(|| division(right, left).filter(|_| op != BinOp::Sub))
                    .map(|quotient| (block, index, op, quotient)),
            );
        }
    }
    for &(block, index, op, quotient) in &fusions {
        let Site::Inst(home, position) = defs.site(quotient) else { continue };
        let division = &mut func[home].insts[position];
        division.op =
            if division.op == Op::Binary(BinOp::Div) { BinOp::Rem } else { BinOp::URem }.into();
        cx.remark(division.span, || "this division only serves to find a remainder".to_owned());
        func[block].insts[index].rewrite(op, &[quotient.into(), Operand::int(0)]);
    }
    !fusions.is_empty() && (crate::scalar::numbering::global(func, cx) | true)
}

fn mask_parity_tests(func: &mut Function, cx: &Context<'_>) -> bool {
    let mut other_uses: SecondaryMap<Var, u32> = func.use_counts();
    for inst in func.insts().filter(|inst| {
        matches!(inst.op, Op::Binary(BinOp::Eq | BinOp::Ne)) && inst.args[1] == Operand::int(0)
    }) {
        inst.uses().for_each(|var| other_uses[var] -= 1);
    }
    let mut has_changed = false;
    for inst in func
        .blocks
        .values_mut()
        .flat_map(|data| &mut data.insts)
        .filter(|inst| inst.op == Op::Binary(BinOp::Rem))
    {
        if let Some(divisor) =
            inst.args[1].as_int().filter(|&divisor| divisor > 0 && divisor.count_ones() == 1)
            && inst.dest.is_some_and(|dest| other_uses[dest] == 0)
        {
            cx.remark(inst.span, || "a mask tells whether this remainder is zero".to_owned());
            inst.rewrite(BinOp::And, &[inst.args[0], Operand::int(divisor - 1)]);
            has_changed = true;
        }
    }
    has_changed
}
