//! Sinking (the late half of Click, "Global Code Motion, Global Value Numbering", 1995).
//!
//! ```text
//!        x = a * a                            if c goto show else end
//!        if c goto show else end    =>  show: x = a * a
//! show:  print(x)                             print(x)
//! ```
//!
//! A pure computation moves down to the deepest block that dominates all its uses, if that runs
//! less often. Its operands dominate it, so they are still there. It never moves into a loop.

use rustc_hash::FxHashSet;
use weir_analysis::{Frequencies, Shape};
use weir_ir::{BinOp, Block, Function, Inst, Op, SecondaryMap, Terminator, Var};

use crate::context::{Context, PassResult};

/// Estimates that differ by less than this are taken for equal.
const RARER: f64 = 0.95;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let shape = cx.shape(func);
    let mut sinker = Sinker {
        shape: &shape,
        frequencies: cx.frequencies(func),
        needed_in: SecondaryMap::with_capacity(func.vars.len()),
    };
    // For each block, the instructions that move to it, last first.
    let mut arrivals = SecondaryMap::<Block, Vec<Inst>>::new();
    let mut has_changed = false;
    // Postorder, and each block backward, sees every use before its definition.
    for &block in shape.rpo().iter().rev() {
        sinker.note_uses(func[block].terminator.uses(), block);
        let mut staying = Vec::new();
        for inst in std::mem::take(&mut func[block].insts).into_iter().rev() {
            let target = match inst.dest {
                Some(dest) if cx.effects(&inst).is_empty() => sinker.better_block(dest, block),
                _ => None,
            };
            sinker.note_uses(inst.uses(), target.unwrap_or(block));
            let Some(target) = target else {
                staying.push(inst);
                continue;
            };
            cx.remark(inst.span, || {
                format!("moved this `{}` to the path that uses it", inst.op.name())
            });
            arrivals[target].push(inst);
            has_changed = true;
        }
        staying.reverse();
        if shape.loops().innermost(block).is_some() {
            has_changed |= postpone_counting(&mut staying, &func[block].terminator);
        }
        func[block].insts = staying;
    }
    for (block, insts) in arrivals.iter_mut() {
        func[block].insts.splice(0..0, insts.drain(..).rev());
    }
    Ok(has_changed)
}

struct Sinker<'a> {
    shape: &'a Shape,
    frequencies: Frequencies,
    /// For each variable, the deepest block that dominates every use seen so far.
    needed_in: SecondaryMap<Var, Option<Block>>,
}

impl Sinker<'_> {
    fn note_uses(&mut self, vars: impl Iterator<Item = Var>, block: Block) {
        for var in vars {
            self.needed_in[var] = match self.needed_in[var] {
                Some(other) => Some(self.shape.dominators().common(other, block)),
                None => Some(block),
            };
        }
    }

    /// A rarer block than `home` in which `var` could be computed.
    fn better_block(&self, var: Var, home: Block) -> Option<Block> {
        let dominators = self.shape.dominators();
        let loops = self.shape.loops();
        let mut target = self.needed_in[var]?;
        // Stop short of the outermost loop that the move would enter.
        if let Some(entered) =
            loops.around(target).take_while(|&id| !loops.contains(id, home)).last()
        {
            target = dominators.idom(loops.header(entered))?;
        }
        let is_rarer = self.frequencies.block(target) < RARER * self.frequencies.block(home);
        (is_rarer && dominators.dominates(home, target)).then_some(target)
    }
}

/// Moves the additions that only the terminator needs, and its comparison, to the end. An old
/// value is then dead when the new one is born, and the two can share a variable.
fn postpone_counting(insts: &mut [Inst], terminator: &Terminator) -> bool {
    let needed_at_end: FxHashSet<Var> = terminator.uses().collect();
    let mut needed_early = FxHashSet::default();
    let mut postponed = FxHashSet::default();
    for inst in insts.iter().rev() {
        if let Some(dest) = inst.dest
            && is_counting(inst)
            && needed_at_end.contains(&dest)
            && !needed_early.contains(&dest)
        {
            postponed.insert(dest);
        } else {
            needed_early.extend(inst.uses());
        }
    }
    let is_postponed = |inst: &Inst| inst.dest.is_some_and(|dest| postponed.contains(&dest));
    if insts.is_sorted_by_key(is_postponed) {
        return false;
    }
    insts.sort_by_key(is_postponed);
    true
}

fn is_counting(inst: &Inst) -> bool {
    match inst.op {
        Op::PtrAdd | Op::Binary(BinOp::Add | BinOp::Sub) => inst.args[1].constant().is_some(),
        Op::Binary(op) => op.is_comparison(),
        _ => false,
    }
}
