//! Inlining (Scheifler, "An Analysis of Inline Substitution for a Structured Programming
//! Language", 1977).
//!
//! ```text
//! fn twice(a) { return a + a }
//! x = twice(n); print(x)          =>    x = n + n; print(x)
//! ```
//!
//! A call becomes a copy of its callee with variables of its own, so the same instructions run as
//! before. The pass works bottom-up over the call graph, so that a callee is measured with its own
//! callees in it. How large a callee may be depends on what the call stands to gain.

use weir_analysis::{CallGraph, Place};
use weir_ir::{
    Block, BlockData, FuncId, Function, Inst, Op, Operand, Program, SecondaryMap, Terminator, Var,
};

use crate::context::{Context, PassResult};
use crate::control::simplify::simplify_cfg;
use crate::scalar::dce::remove_uncalled;

/// The largest callee to inline: at any call, at a call that repeats, and at its only call.
const ANYWHERE: usize = 16;
const REPEATED: usize = 100;
const ONLY_CALL: usize = 600;
/// A function with a loop, where the call itself hardly matters.
const LOOPING: usize = 40;
/// A recursive function may grow to this size by taking in copies of itself.
const RECURSIVE: usize = 90;
/// No caller grows past this.
const LARGEST_CALLER: usize = 1500;

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) -> PassResult {
    let calls = CallGraph::new(program);
    let mut inliner = Inliner { calls: &calls, callees: SecondaryMap::new() };
    for id in calls.bottom_up() {
        cx.enter(program, id);
        inliner.measure(id, &program.functions[id], cx);
        let count = calls.callers(id).count() + usize::from(calls.is_root(id));
        inliner.callees[id].calls_ever = count;
        inliner.callees[id].calls_left = count;
    }
    let mut has_changed = false;
    for id in calls.bottom_up() {
        cx.enter(program, id);
        let sites = inliner.choose(program, id, cx);
        if !sites.is_empty() {
            inliner.inline(program, id, &sites, cx);
            cx.unsettle(id);
            has_changed = true;
        }
    }
    has_changed |= remove_uncalled(program, cx);
    Ok(has_changed)
}

/// What is known about a function as a candidate.
#[derive(Clone, Default)]
struct Callee {
    size: usize,
    has_loop: bool,
    /// The calls of it that there have been, those in inlined copies included.
    calls_ever: usize,
    /// Those of them that are not inlined.
    calls_left: usize,
}

struct CallSite {
    place: Place,
    callee: FuncId,
    is_in_loop: bool,
}

struct Inliner<'a> {
    calls: &'a CallGraph,
    callees: SecondaryMap<FuncId, Callee>,
}

impl Inliner<'_> {
    fn measure(&mut self, id: FuncId, func: &Function, cx: &Context<'_>) {
        self.callees[id].size = func.size();
        self.callees[id].has_loop = !cx.shape(func).loops().is_empty();
    }

    /// The calls in one function that are worth inlining, in order.
    fn choose(&self, program: &Program, caller: FuncId, cx: &Context<'_>) -> Vec<CallSite> {
        let func = &program.functions[caller];
        let shape = cx.shape(func);
        let mut size = self.callees[caller].size;
        let mut has_unfolded = false;
        let mut chosen = Vec::new();
        for (place, inst) in Place::insts(func, shape.rpo().iter().copied()) {
            let Op::Call(callee) = inst.op else { continue };
            if program.functions[callee].is_external {
                continue;
            }
            let is_in_loop = shape.loops().innermost(place.block).is_some();
            // Recursive calls without effects often overlap. With only the first inlined, `pre`
            // finds the later ones among its inner calls.
            let may_overlap = callee == caller && !is_in_loop && cx.effects(inst).is_repeatable();
            if may_overlap && has_unfolded && cx.is_native() {
                continue;
            }
            let site = CallSite { place, callee, is_in_loop };
            let growth = self.callees[callee].size;
            let name = &program.functions[callee].name;
            let room = LARGEST_CALLER.saturating_sub(size);
            if growth > self.largest_callee(caller, size, &site, cx).min(room) {
                cx.missed(inst.span, || {
                    format!(
                        "did not inline `{name}`: its {growth} instructions are over the budget here"
                    )
                });
                continue;
            }
            cx.remark(inst.span, || format!("inlined `{name}`"));
            size += growth;
            has_unfolded |= callee == caller;
            chosen.push(site);
        }
        chosen
    }

    fn largest_callee(
        &self,
        caller: FuncId,
        caller_size: usize,
        site: &CallSite,
        cx: &Context<'_>,
    ) -> usize {
        let callee = &self.callees[site.callee];
        let repeats = site.is_in_loop || self.calls.is_recursive(caller);
        if self.calls.share_cycle(caller, site.callee) {
            RECURSIVE.saturating_sub(caller_size)
        } else if self.calls.is_recursive(site.callee) {
            // That saves one call of many.
            if cx.is_native() { 0 } else { LOOPING }
        } else if callee.calls_ever == 1 {
            ONLY_CALL
        } else if cx.is_native() && !repeats {
            // Machine code gains little from saving a call that runs once, or that runs a loop.
            ANYWHERE
        } else if cx.is_native() && callee.has_loop {
            LOOPING
        } else {
            REPEATED
        }
    }

    fn inline(
        &mut self,
        program: &mut Program,
        caller: FuncId,
        sites: &[CallSite],
        cx: &Context<'_>,
    ) {
        // The work is on a copy, since the caller may be its own callee.
        let mut func = program.functions[caller].clone();
        // Later calls first, so that splitting a block leaves the earlier places valid.
        for site in sites.iter().rev() {
            let body = &program.functions[site.callee];
            splice(&mut func, site.place, body);
            for inst in body.insts() {
                if let Op::Call(inner) = inst.op {
                    self.callees[inner].calls_ever += 1;
                    self.callees[inner].calls_left += 1;
                }
            }
            self.callees[site.callee].calls_left -= 1;
        }
        // Only now are the counts final: a copy of a recursive function brings its calls along.
        for &CallSite { callee, .. } in sites {
            if self.callees[callee].calls_left == 0 && !self.calls.is_recursive(callee) {
                discard_body(&mut program.functions[callee]);
            }
        }
        simplify_cfg(&mut func, cx);
        self.measure(caller, &func, cx);
        program.functions[caller] = func;
    }
}

/// Frees a function that nothing calls any more, ahead of its removal. Each link in a long chain of
/// calls would otherwise keep its copy of all the links below it.
fn discard_body(func: &mut Function) {
    *func = Function::new(func.name.clone(), func.result, func.span);
    func.add_block(None, Terminator::MissingReturn, func.span);
}

/// Replaces the call at `place` by a copy of `callee`. The rest of the call's block becomes the
/// *continuation*, which the copy's returns jump to.
pub(crate) fn splice(func: &mut Function, place: Place, callee: &Function) {
    let first = func.blocks.len() as u32;
    let copy_of = |block: Block| Block::from_u32(first + block.as_u32());
    let continuation = Block::from_u32(first + callee.blocks.len() as u32);

    let data = &mut func[place.block];
    let mut rest = BlockData::default();
    rest.insts = data.insts.split_off(place.index + 1);
    let Inst { dest, args, span, .. } = data.insts.remove(place.index);
    rest.params.extend(dest);
    rest.terminator =
        std::mem::replace(&mut data.terminator, Terminator::Jump(copy_of(Block::ENTRY).into()));
    rest.span = std::mem::replace(&mut data.span, span);
    rest.heat = data.heat;

    // In SSA form a parameter is never assigned, so the argument itself can stand for it.
    let mut renamed = SecondaryMap::<Var, Option<Operand>>::new();
    for (&param, arg) in callee.params.iter().zip(args) {
        renamed[param] = Some(arg);
    }
    let mut copies: Vec<BlockData> = callee.blocks.values().cloned().collect();
    for copy in &mut copies {
        let dests = copy.insts.iter_mut().flat_map(|inst| &mut inst.dest);
        for var in copy.params.iter_mut().chain(dests) {
            let own = func.vars.push(callee.vars[*var].clone());
            renamed[*var] = Some(own.into());
            *var = own;
        }
    }
    for mut copy in copies {
        copy.replace_uses(|var| renamed[var]);
        for edge in copy.terminator.edges_mut() {
            edge.to = copy_of(edge.to);
        }
        if let Terminator::Return(value) = copy.terminator {
            let result = if dest.is_some() { Vec::from_iter(value) } else { Vec::new() };
            copy.terminator = Terminator::jump(continuation, result);
        }
        func.blocks.push(copy);
    }
    func.blocks.push(rest);
}
