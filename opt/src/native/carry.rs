//! Carries a stored value into the next iteration in a variable, where that iteration would load it.
//!
//! Such a load waits for the store, so the whole loop runs at the pace of that round trip. The first
//! iteration's value is loaded before the loop, which is safe for a load that opens the iteration.

use weir_analysis::{Evolution, Origins, Polynomial, SimpleLoop};
use weir_ir::{Builder, Effects, Function, Heat, Inst, Op, Operand, Var};

use crate::Context;
use crate::edit::{emit, simplify_loops, size_of_blocks};
use crate::memory::Opening;

/// The most instructions in a loop worth searching. A longer one hides the wait behind other work.
const LARGEST: usize = 160;

/// An access, and how its index moves if it does so steadily through scalar cells of one region.
struct Access {
    inst: Inst,
    index: Option<Evolution>,
    /// For a load, whether it opens the iteration. For a store, whether every iteration runs it.
    is_certain: bool,
}

impl Access {
    /// How many cells this access is ahead of `other`, if that is always the same.
    fn lead(&self, other: &Access) -> Option<i64> {
        let (own, theirs) = (self.index.as_ref()?, other.index.as_ref()?);
        let is_in_step = self.inst.args[0] == other.inst.args[0] && own.stride == theirs.stride;
        own.start.minus(&theirs.start).as_constant().filter(|_| is_in_step)
    }
}

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    if !func.insts().any(|inst| inst.op.is_store()) {
        return false;
    }
    let Some(loops) = simplify_loops(func, cx) else { return false };
    let (origins, mut has_changed) = (Origins::new(func), loops.has_changed);
    for it in loops.innermost() {
        let Some(accesses) = accesses(func, &it, cx) else { continue };
        let (stores, loads): (Vec<_>, Vec<_>) =
            accesses.iter().partition(|access| access.inst.op.is_store());
        for load in loads.into_iter().filter(|load| load.is_certain) {
            if let (Some(dest), Some(index)) = (load.inst.dest, &load.index)
                && let Some(value) = stored_before(func, load, &stores, &origins)
            {
                cx.remark(load.inst.span, || {
                    "this value now comes straight from the iteration before".to_owned()
                });
                carry(func, &it, (&load.inst, dest), &index.start, value);
                has_changed = true;
            }
        }
    }
    has_changed
}

/// The loop's accesses, if it is worth the search and nothing else in it changes memory.
fn accesses(func: &Function, it: &SimpleLoop<'_>, cx: &Context<'_>) -> Option<Vec<Access>> {
    let mut insts = it.blocks().iter().flat_map(|&block| &func[block].insts);
    if func[it.header].heat > Heat::Widened
        || size_of_blocks(func, it.blocks()) > LARGEST
        || !insts.any(|inst| inst.op.is_store())
    {
        return None;
    }
    let expand = |operand: Operand| Polynomial::expand(func, it.defs, operand, &|_| true);
    let (inductions, mut opening, mut found) = (it.inductions(func), Opening::new(it), Vec::new());
    for &block in it.blocks() {
        opening.enter(block);
        for inst in &func[block].insts {
            let effects = cx.effects(inst);
            if inst.op.is_access() {
                let cell =
                    inst.dest.map_or_else(|| inst.args.last().copied(), |it| Some(it.into()));
                let is_plain = it.is_invariant(inst.args[0])
                    && cell
                        .map(|cell| func.type_of(cell))
                        .is_some_and(|ty| !ty.is_vector() && !ty.is_pointer());
                let index =
                    is_plain.then(|| it.evolution(&expand(inst.args[1]), &inductions, expand));
                let is_certain = match inst.op.is_store() {
                    true => it.shape.dominators().dominates(block, it.latch),
                    false => opening.admits(effects),
                };
                found.push(Access { inst: inst.clone(), index: index.flatten(), is_certain });
            } else if effects.intersects(Effects::CLOBBERS) {
                return None;
            }
            opening.pass(effects);
        }
    }
    Some(found)
}

/// What the iteration before stored in the cell of `load`, if no other store can get there.
fn stored_before(
    func: &Function,
    load: &Access,
    stores: &[&Access],
    origins: &Origins,
) -> Option<Operand> {
    let stride = load.index.as_ref()?.stride.as_constant()?;
    let mut rivals = stores.iter().filter(|store| {
        origins.may_share_region(func, store.inst.args[0], load.inst.args[0])
            && store.lead(load).is_none_or(|lead| lead == 0 || lead == stride)
    });
    let (store, None) = (rivals.next()?, rivals.next()) else { return None };
    (stride != 0 && store.is_certain && store.lead(load) == Some(stride))
        .then(|| store.inst.args[2])
}

/// Replaces `load` by a parameter of the header, which begins as the cell at `start`.
fn carry(
    func: &mut Function,
    it: &SimpleLoop<'_>,
    (load, dest): (&Inst, Var),
    start: &Polynomial,
    value: Operand,
) {
    let (first, param) = (func.add_version(dest), func.add_version(dest));
    let mut builder = Builder { func, block: it.preheader, span: load.span };
    let index = emit(&mut builder, it, start);
    builder.push(load.op, Some(first), &[load.args[0], index]);
    func[it.header].params.push(param);
    func[it.preheader].terminator.edges_mut()[0].args.push(first.into());
    func[it.latch].terminator.edges_mut()[it.back_edge].args.push(value);
    for &block in it.blocks() {
        let loads = func[block].insts.iter_mut().filter(|inst| inst.dest == Some(dest));
        loads.for_each(|inst| inst.rewrite(Op::Copy, &[param.into()]));
    }
}
