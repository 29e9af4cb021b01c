//! Induction variables, and strength reduction (Allen, Cocke and Kennedy, "Reduction of Operator
//! Strength", 1981).
//!
//! ```text
//! loop(i):  t = i * n                 loop(i, x):  print(x)
//!           x = t + 5           =>                 goto loop(i + 1, x + n)
//!           print(x)
//!           goto loop(i + 1)
//! ```
//!
//! Induction variables with the same start and step are merged. Then a value that is an add
//! recurrence gets an induction variable of its own, so that one addition does the work of all the
//! operations that only served it. The two are equal in every iteration, even if they wrap around.

use rustc_hash::{FxHashMap, FxHashSet};
use weir_analysis::{AddRecurrence, Induction, Place, Polynomial, SimpleLoop};
use weir_ir::{BinOp, Builder, Function, Inst, Op, Operand, SecondaryMap, Var};

use crate::context::{Context, PassResult};
use crate::edit::{Substitution, add_induction, emit_polynomial, simplify_loops};

/// A value that is worth an induction variable.
struct Candidate {
    var: Var,
    /// If the value is a pointer, the invariant pointer that the recurrence is added to.
    base: Option<Operand>,
    recurrence: AddRecurrence,
}

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let Some(loops) = simplify_loops(func, cx) else { return Ok(false) };
    let uses = func.use_counts();
    let mut substitution = Substitution::default();
    for this_loop in loops.inside_out() {
        let inductions = this_loop.inductions(func);
        let mut first_with = FxHashMap::default();
        for induction in &inductions {
            let first =
                *first_with.entry((induction.init, &induction.step)).or_insert(induction.var);
            if first != induction.var {
                let span = func[this_loop.latch].span;
                cx.remark(span, || "merged two counters that move in step".to_owned());
                substitution.insert(induction.var, first.into());
            }
        }
        for candidate in candidates(func, &this_loop, &inductions, &uses, cx) {
            let param = reduce(func, &this_loop, &candidate);
            substitution.insert(candidate.var, param.into());
        }
    }
    // The old computations are now unused, and left to `dce`.
    let has_replaced = substitution.apply(func);
    Ok(loops.has_changed || has_replaced)
}

fn candidates(
    func: &Function,
    this_loop: &SimpleLoop<'_>,
    inductions: &[Induction],
    uses: &SecondaryMap<Var, u32>,
    cx: &Context<'_>,
) -> Vec<Candidate> {
    // The new addition runs in every iteration, so what it replaces should too.
    let blocks = this_loop.blocks().iter().copied();
    let blocks = blocks.filter(|&block| this_loop.owns(block) && this_loop.always_runs(block));
    let insts: Vec<&Inst> = Place::insts(func, blocks).map(|(_, inst)| inst).collect();
    let mut is_spoken_for: FxHashSet<Var> =
        this_loop.nexts(func).iter().filter_map(|next| next.var()).collect();
    let mut found = Vec::new();
    // Backward, so that a whole expression is seen before its parts.
    for inst in insts.into_iter().rev() {
        let Some(var) = inst.dest else { continue };
        if !is_linear(inst) || is_spoken_for.contains(&var) {
            continue;
        }
        let (base, value) = match inst.op {
            Op::PtrAdd => (Some(inst.args[0]), inst.args[1]),
            _ => (None, var.into()),
        };
        let replaced = dying_with(func, this_loop, uses, var);
        if replaced.len() < 2 || base.is_some_and(|base| !this_loop.is_invariant(base)) {
            continue;
        }
        if func.type_of(value).is_vector() {
            continue;
        }
        let value = this_loop.expand(func, value);
        if let Some(recurrence) = this_loop.recurrence(&value, inductions, Polynomial::atom) {
            let count = replaced.len();
            cx.remark(inst.span, || format!("replaced {count} operations by one addition"));
            found.push(Candidate { var, base, recurrence });
            is_spoken_for.extend(replaced);
        }
    }
    found
}

/// `root`, and the results of the arithmetic in the loop that serves nothing else.
fn dying_with(
    func: &Function,
    this_loop: &SimpleLoop<'_>,
    uses: &SecondaryMap<Var, u32>,
    root: Var,
) -> Vec<Var> {
    let mut dying = vec![root];
    let mut done = 0;
    while let Some(inst) = dying.get(done).and_then(|&var| this_loop.defs.inst(func, var)) {
        done += 1;
        for var in inst.uses() {
            let is_arithmetic = this_loop.defs.inst(func, var).is_some_and(is_linear);
            if is_arithmetic && uses[var] == 1 && !this_loop.is_invariant(var) {
                dying.push(var);
            }
        }
    }
    dying
}

fn is_linear(inst: &Inst) -> bool {
    matches!(inst.op, Op::PtrAdd | Op::Binary(BinOp::Add | BinOp::Sub | BinOp::Mul))
}

/// Adds a header parameter that always equals the candidate.
fn reduce(func: &mut Function, this_loop: &SimpleLoop<'_>, candidate: &Candidate) -> Var {
    let param = func.add_version(candidate.var);
    let ty = func.type_of(param);
    let mut builder = Builder::new(func, this_loop.preheader);
    let offset = emit_polynomial(&mut builder, this_loop, &candidate.recurrence.start);
    let stride = emit_polynomial(&mut builder, this_loop, &candidate.recurrence.stride);
    let start = match candidate.base {
        None => offset,
        Some(base) if offset == Operand::int(0) => base,
        Some(base) => builder.compute(Op::PtrAdd, ty, &[base, offset]),
    };
    add_induction(func, this_loop, param, start, stride);
    param
}
