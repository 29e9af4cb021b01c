//! Induction variables. Those that move in step are merged. Strength reduction then gives a value
//! such as `p + (i * n + j)` an induction variable of its own, so that one addition does the work
//! of all the operations that only served it.

use rustc_hash::{FxHashMap, FxHashSet};
use weir_analysis::{Evolution, Induction, Polynomial, SimpleLoop};
use weir_ir::{BinOp, Builder, Function, Inst, Op, Operand, SecondaryMap, Type, Var};

use crate::Context;
use crate::edit::{Substitution, emit, simplify_loops};

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let Some(loops) = simplify_loops(func, cx) else { return false };
    let (uses, mut substitution) = (func.use_counts(), Substitution::default());
    for it in loops.inside_out() {
        let inductions = it.inductions(func);
        let mut firsts = FxHashMap::default();
        for twin in &inductions {
            let first = *firsts.entry((twin.init, &twin.step)).or_insert(twin.var);
            if first != twin.var {
                cx.remark(func[it.latch].span, || {
                    "merged two counters that move in step".to_owned()
                });
                substitution.insert(twin.var, first.into());
            }
        }
        for (var, pointer, evolution) in candidates(func, &it, &inductions, &uses, cx) {
            substitution.insert(var, reduce(func, &it, var, pointer, &evolution));
        }
    }
    substitution.apply(func) | loops.has_changed
}

/// The values worth an induction variable, each with the pointer that it is an offset from.
fn candidates(
    func: &Function,
    it: &SimpleLoop<'_>,
    inductions: &[Induction],
    uses: &SecondaryMap<Var, u32>,
    cx: &Context<'_>,
) -> Vec<(Var, Option<Operand>, Evolution)> {
    let runs_each_time = |&&block: &&_| {
        it.shape.loops().innermost(block) == Some(it.id)
            && it.shape.dominators().dominates(block, it.latch)
    };
    let (mut found, mut absorbed) = (Vec::new(), FxHashSet::default());
    let nexts: FxHashSet<Operand> = it.nexts(func).iter().copied().collect();
    for inst in
        it.blocks().iter().filter(runs_each_time).flat_map(|&block| &func[block].insts).rev()
    {
        let Some(dest) = inst.dest.filter(|dest| {
            is_linear(inst) && !absorbed.contains(dest) && !nexts.contains(&(*dest).into())
        }) else {
            continue;
        };
        let (pointer, value) = if inst.op == Op::PtrAdd {
            (Some(inst.args[0]), inst.args[1])
        } else {
            (None, dest.into())
        };
        // The operations that die with this one.
        let mut served = vec![dest];
        let mut done = 0;
        while let Some(inst) = served.get(done).and_then(|&var| it.defs.inst(func, var)) {
            done += 1;
            served.extend(inst.uses().filter(|&var| {
                uses[var] == 1
                    && !it.is_invariant(var)
                    && it.defs.inst(func, var).is_some_and(is_linear)
            }));
        }
        if served.len() > 1
            && pointer.is_none_or(|pointer| it.is_invariant(pointer))
            && let Some(evolution) =
                it.evolution(&it.expand(func, value), inductions, Polynomial::atom)
        {
            cx.remark(inst.span, || {
                format!("replaced {} operations by one addition", served.len())
            });
            found.push((dest, pointer, evolution));
            absorbed.extend(served);
        }
    }
    found
}

fn is_linear(inst: &Inst) -> bool {
    matches!(inst.op, Op::PtrAdd | Op::Binary(BinOp::Add | BinOp::Sub | BinOp::Mul))
}

/// Adds a header parameter that always equals `var`.
fn reduce(
    func: &mut Function,
    it: &SimpleLoop<'_>,
    var: Var,
    pointer: Option<Operand>,
    evolution: &Evolution,
) -> Operand {
    let (param, ty): (_, Type) = (func.add_version(var), func.type_of(var));
    let mut builder = Builder::new(func, it.preheader);
    let (mut start, stride) =
        (emit(&mut builder, it, &evolution.start), emit(&mut builder, it, &evolution.stride));
    if let Some(pointer) = pointer {
        start = if start == Operand::int(0) {
            pointer
        } else {
            builder.compute(Op::PtrAdd, ty, &[pointer, start])
        };
    }
    crate::edit::add_induction(func, it, param, start, stride);
    param.into()
}
