//! Loop-invariant code motion (Cooper and Torczon, "Engineering a Compiler", chapter 10).
//!
//! ```text
//! loop:  t = n + 1                  t = n + 1
//!        s = s + t        =>  loop: s = s + t
//! ```
//!
//! An instruction is invariant if all its operands are defined outside the loop, or by instructions
//! that have been hoisted. In SSA form nothing else assigns those operands or its result, so it can
//! compute that result once in the *preheader*, the one block from which the loop is entered.
//!
//! An effect is *visible* if it can be seen from outside: printing, trapping, or never finishing.
//! An invariant moves only if all of these hold:
//!
//! - It does not write, free, allocate or print, since those must happen in every iteration.
//! - If it reads memory, nothing in the loop can change that memory.
//! - If it may trap, it is guaranteed to execute before any visible effect, since a trap must not
//!   come early. The same goes for an unchecked read, which must not overtake the test that makes
//!   it safe. A load is excused if its cell is accessed on every path to the loop, and not freed.
//! - It is expected to run no more often in the preheader than it does now.
//!
//! Inner loops go first, so an instruction can leave a whole nest in one run of the pass.

use rustc_hash::FxHashSet;
use weir_analysis::{
    Footprint, Frequencies, GuaranteedToExecute, Location, ModRef, Place, SimpleLoop, was_accessed,
};
use weir_ir::{Block, Effects, Function, Heat, Inst, MachineOp, Op, Var};

use crate::context::{Context, PassResult};
use crate::edit::simplify_loops;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let Some(mut loops) = simplify_loops(func, cx) else { return Ok(false) };
    let memory = cx.mod_ref(func);
    let frequencies = cx.frequencies(func);
    let mut has_changed = loops.has_changed;
    for id in loops.ids() {
        let Some(this_loop) = SimpleLoop::new(&loops.shape, &loops.defs, id) else { continue };
        let hoister = Hoister {
            cx,
            memory: &memory,
            frequencies: &frequencies,
            this_loop,
            footprint: memory.footprint(func, this_loop.blocks()),
            guaranteed: GuaranteedToExecute::new(&this_loop),
            hoisted: FxHashSet::default(),
        };
        if hoister.hoist_invariants(func) {
            // The loop around this one must see where the hoisted values are now defined.
            let preheader = this_loop.preheader;
            loops.defs.update(func, preheader);
            has_changed = true;
        }
    }
    if has_changed {
        // A hoisted value is live throughout its loop.
        cx.check_live_ranges(func)?;
    }
    Ok(has_changed)
}

/// What becomes of one instruction.
enum Verdict {
    Hoist,
    /// It is not invariant, has to run each time, or would cost more in the preheader.
    Stay,
    /// It would be worth hoisting, but for this reason.
    Blocked(&'static str),
}

/// The work on one loop.
struct Hoister<'a> {
    cx: &'a Context<'a>,
    memory: &'a ModRef<'a>,
    frequencies: &'a Frequencies,
    this_loop: SimpleLoop<'a>,
    /// The memory that the loop may change.
    footprint: Footprint,
    guaranteed: GuaranteedToExecute<'a>,
    /// The results of the instructions that have moved so far.
    hoisted: FxHashSet<Var>,
}

impl Hoister<'_> {
    /// Tells whether anything moved. The blocks come in an order in which a definition precedes its
    /// uses, so one sweep finds whole chains of invariants.
    fn hoist_invariants(mut self, func: &mut Function) -> bool {
        let this_loop = self.this_loop;
        let mut has_hoisted = false;
        // The blocks of inner loops are skipped. What they could shed is in their preheaders by
        // now.
        for &block in this_loop.blocks().iter().filter(|&&block| this_loop.owns(block)) {
            self.guaranteed.enter_block(block);
            for inst in std::mem::take(&mut func[block].insts) {
                let verdict = self.decide(func, block, &inst);
                self.report(&inst, &verdict);
                if let Verdict::Hoist = verdict {
                    self.hoisted.extend(inst.dest);
                    func[this_loop.preheader].insts.push(inst);
                    has_hoisted = true;
                } else {
                    self.guaranteed.step_over(self.cx.effects(&inst));
                    func[block].insts.push(inst);
                }
            }
        }
        has_hoisted
    }

    fn decide(&self, func: &Function, block: Block, inst: &Inst) -> Verdict {
        let effects = self.cx.effects(inst);
        let is_invariant =
            inst.uses().all(|var| self.this_loop.is_invariant(var) || self.hoisted.contains(&var));
        let must_repeat =
            effects.intersects(Effects::CLOBBERS | Effects::ALLOCATES | Effects::PRINTS);
        if !is_invariant || must_repeat || !self.pays(func, block, inst) {
            return Verdict::Stay;
        }
        if self.memory.may_change_result(func, &self.footprint, inst) {
            return Verdict::Blocked("the loop may change the memory that it reads");
        }
        if !self.guaranteed.allows_hoisting(effects) && !self.is_safe_load(func, inst) {
            return Verdict::Blocked(
                "it may trap, and is not sure to run before all else that can be seen",
            );
        }
        Verdict::Hoist
    }

    /// Whether hoisting `inst` from `block` is expected to save time.
    fn pays(&self, func: &Function, block: Block, inst: &Inst) -> bool {
        if self.frequencies.block(block) >= self.frequencies.block(self.this_loop.preheader) {
            return true;
        }
        // In a loop around a `switch`, each case is rare. But if all of them index one array,
        // nearly every iteration looks up its length and its address, and perhaps the global that
        // holds it. Once hoisted, `gvn` merges those.
        let is_lookup = match inst.op {
            Op::LoadGlobal(_) => inst.dest.is_some_and(|dest| func.type_of(dest).is_pointer()),
            op => matches!(op, Op::Len | Op::Machine(MachineOp::Base)),
        };
        is_lookup && self.cx.is_native() && func[block].heat != Heat::Cold
    }

    /// Whether `inst` loads a cell that is known to exist at the end of the preheader.
    fn is_safe_load(&self, func: &Function, inst: &Inst) -> bool {
        let Some(cell) = Location::of(func, inst) else { return false };
        let place = Place::end_of(func, self.this_loop.preheader);
        was_accessed(func, self.this_loop.shape, &self.cx.summaries, cell, place)
    }

    fn report(&self, inst: &Inst, verdict: &Verdict) {
        let name = inst.op.name();
        match verdict {
            Verdict::Hoist if inst.op != Op::Copy => {
                self.cx.remark(inst.span, || format!("hoisted this `{name}` out of its loop"));
            }
            Verdict::Blocked(reason) => self.cx.missed(inst.span, || {
                format!("this invariant `{name}` stays in its loop: {reason}")
            }),
            _ => {}
        }
    }
}
