//! Fewer and cheaper divisions (Warren, "Hacker's Delight", chapters 9 and 10).
//!
//! ```text
//! q = a / b; t = q * b; r = a - t    =>    r = a % b                 if q and t serve nothing else
//! r = a % 8; even = r == 0           =>    r = a & 7; even = r == 0  if r is only tested for zero
//! r = a % b; q = a / b               =>    t = a / b; r = a - t * b; q = a / b, left for `gvn`
//! ```
//!
//! The identities are in the table of `weir_ir::algebra`. This pass decides where each one pays. A
//! new division or remainder stands exactly where the old one stood, so a zero divisor still traps
//! at the same moment.

use rustc_hash::FxHashSet;
use weir_analysis::{Definitions, Place, Site};
use weir_ir::algebra::{self, Match, Opaque, Purpose, Rewrite};
use weir_ir::{BinOp, Builder, Function, Inst, Op, Operand, SecondaryMap, Type, Var};

use crate::context::{Context, PassResult};
use crate::edit::{Substitution, remove_nops};

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    if !func.insts().any(is_division) {
        return Ok(false);
    }
    let mut has_changed = find_remainders(func, cx);
    has_changed |= mask_remainders(func, cx);
    has_changed |= share_divisions(func, cx);
    Ok(has_changed)
}

fn is_division(inst: &Inst) -> bool {
    matches!(inst.op, Op::Binary(op) if op.is_division())
}

/// A rule that fits at `root`, and the instructions below the root that it looks through.
struct Fit {
    root: Place,
    rule: Match<Var>,
    inner: Vec<Place>,
}

fn fits(func: &Function, purpose: Purpose) -> Vec<Fit> {
    let defs = Definitions::new(func);
    let values = defs.values(func);
    let mut fits = Vec::new();
    for (root, inst) in Place::insts(func, func.block_ids()) {
        if let Some(rule) = algebra::matches(purpose, inst.op, &inst.args, &values).next() {
            let inner = rule.inner_values().filter_map(|var| match defs.site(var) {
                Site::Inst(block, index) => Some(Place { block, index }),
                _ => None,
            });
            fits.push(Fit { root, inner: inner.collect(), rule });
        }
    }
    fits
}

/// Turns a quotient that only serves to find a remainder into that remainder.
fn find_remainders(func: &mut Function, cx: &Context<'_>) -> bool {
    let uses = func.use_counts();
    let serves_only_root =
        |&place: &Place| place.inst(func).dest.is_some_and(|dest| uses[dest] == 1);
    let mut fits = fits(func, Purpose::FindRemainder);
    fits.retain(|fit| fit.inner.iter().all(serves_only_root));
    let mut substitution = Substitution::default();
    for Fit { root, rule, inner } in &fits {
        // The rules look through a product, and the quotient below it.
        let &[product, quotient] = inner.as_slice() else { continue };
        let &Inst { dest: Some(remainder), span, .. } = quotient.inst(func) else { continue };
        cx.remark(span, || "this division only serves to find a remainder".to_owned());
        *product.inst_mut(func) = Inst::new(Op::Nop, None, &[], span);
        let mut divide = |op: Op, args: &[Operand]| {
            quotient.inst_mut(func).rewrite(op, args);
            Operand::Var(remainder)
        };
        let result = match rule.rewrite_with(&mut divide) {
            Some(Rewrite::Operation(op @ Op::Binary(binary), args)) if binary.is_division() => {
                divide(op, &args)
            }
            Some(Rewrite::Operation(op, args)) => {
                root.inst_mut(func).rewrite(op, &args);
                continue;
            }
            // The operands were constants.
            Some(Rewrite::Value(value)) => value,
            _ => unreachable!("a rule gives a value or an operation"),
        };
        let old = std::mem::replace(root.inst_mut(func), Inst::new(Op::Nop, None, &[], span));
        if let Some(dest) = old.dest {
            substitution.insert(dest, result);
        }
    }
    if fits.is_empty() {
        return false;
    }
    substitution.apply(func);
    remove_nops(func);
    true
}

/// Turns a remainder by a power of two into a mask, if it is only ever compared with zero.
fn mask_remainders(func: &mut Function, cx: &Context<'_>) -> bool {
    let fits = fits(func, Purpose::MaskRemainder);
    let mut other_uses: SecondaryMap<Var, u32> = func.use_counts();
    for fit in &fits {
        for var in fit.rule.inner_values() {
            other_uses[var] -= 1;
        }
    }
    let mut has_changed = false;
    for Fit { rule, inner, .. } in &fits {
        let &[remainder] = inner.as_slice() else { continue };
        let &Inst { dest: Some(dest), span, .. } = remainder.inst(func) else { continue };
        // An earlier comparison may have had this remainder changed already.
        if other_uses[dest] > 0 || !is_division(remainder.inst(func)) {
            continue;
        }
        // The comparison is the same on both sides of the rule, so only the remainder changes.
        rule.rewrite_with(|op, args| {
            cx.remark(span, || "a mask tells whether this remainder is zero".to_owned());
            remainder.inst_mut(func).rewrite(op, args);
            has_changed = true;
            Operand::Var(dest)
        });
    }
    has_changed
}

/// Computes `a % b` from `a / b` where a block needs both. The new division stands in the
/// remainder's place, and `gvn` then drops whichever of the two comes later.
fn share_divisions(func: &mut Function, cx: &Context<'_>) -> bool {
    let mut has_changed = false;
    for block in func.block_ids() {
        // The back end multiplies in place of dividing by a constant, which is cheap enough twice.
        let divisions: FxHashSet<(Op, Operand, Operand)> = func[block]
            .insts
            .iter()
            .filter(|inst| is_division(inst) && inst.args[1].var().is_some())
            .map(|inst| (inst.op, inst.args[0], inst.args[1]))
            .collect();
        let has_quotient = |inst: &Inst| {
            let division = match inst.op {
                Op::Binary(BinOp::Rem) => BinOp::Div,
                Op::Binary(BinOp::URem) => BinOp::UDiv,
                _ => return false,
            };
            divisions.contains(&(division.into(), inst.args[0], inst.args[1]))
        };
        for mut inst in std::mem::take(&mut func[block].insts) {
            if has_quotient(&inst) {
                cx.remark(inst.span, || "this remainder comes from its quotient".to_owned());
                compute_from_quotient(&mut Builder { func, block, span: inst.span }, &mut inst);
                has_changed = true;
            }
            func[block].insts.push(inst);
        }
    }
    has_changed
}

fn compute_from_quotient(builder: &mut Builder<'_>, remainder: &mut Inst) {
    let values = Opaque::new(builder.func);
    let rule =
        algebra::matches(Purpose::ShareDivision, remainder.op, &remainder.args, &values).next();
    let emit = |op: Op, args: &[Operand]| builder.compute(op, Type::INT, args);
    if let Some(Rewrite::Operation(op, args)) = rule.and_then(|rule| rule.rewrite_with(emit)) {
        remainder.rewrite(op, &args);
    }
}
