//! Constant and unread globals (after LLVM's global optimizer).
//!
//! ```text
//! fn main() { @size = 100; @calls = 0; call f() }        fn main() { call f() }
//! fn f()    { @calls = 1; n = @size }              =>    fn f()    { n = 100 }
//! ```
//!
//! A global is a constant if the program has one store to it, which stores a constant and runs before
//! every load. We look for that store in `main`, where `inline` has put the initializers. A global
//! without any store is the constant zero. The stores to a global go once nothing loads it.

use rustc_hash::{FxHashMap, FxHashSet};
use weir_analysis::{Extent, Place};
use weir_ir::{Effects, FuncId, Function, Inst, Op, Program, Symbol, Value};

use crate::context::{Context, PassResult};

/// Each candidate costs a sweep over `main`, so only this many are tried.
const MOST_CANDIDATES: usize = 256;

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) -> PassResult {
    // Without `main`, any function may be called first, and its caller may look at the globals.
    let Some(main) = program.main().filter(|_| program.declarations.globals().next().is_some())
    else {
        return Ok(false);
    };
    if program.functions.values().any(|func| func.is_external) {
        return Ok(false);
    }
    let constants = constants(program, main, cx);
    let mut loaded = FxHashSet::default();
    for inst in program.functions.values().flat_map(Function::insts) {
        if let Op::LoadGlobal(name) = inst.op
            && !constants.contains_key(&name)
        {
            loaded.insert(name);
        }
    }
    let mut has_changed = false;
    for id in program.functions.keys() {
        cx.enter(program, id);
        if rewrite(&mut program.functions[id], &constants, &loaded, cx) {
            cx.unsettle(id);
            has_changed = true;
        }
    }
    Ok(has_changed)
}

/// The globals whose every load gives one constant.
fn constants(program: &Program, main: FuncId, cx: &mut Context<'_>) -> FxHashMap<Symbol, Value> {
    let mut stores = FxHashMap::<Symbol, usize>::default();
    for inst in program.functions.values().flat_map(Function::insts) {
        if let Op::StoreGlobal(name) = inst.op {
            *stores.entry(name).or_default() += 1;
        }
    }
    let never_stored =
        program.declarations.globals().filter(|global| !stores.contains_key(&global.name));
    let mut constants: FxHashMap<_, _> =
        never_stored.map(|global| (global.name, Value::zero(global.ty))).collect();

    cx.enter(program, main);
    let func = &program.functions[main];
    let (shape, memory) = (cx.shape(func), cx.mod_ref(func));
    let insts = || Place::insts(func, shape.rpo().iter().copied());
    let candidates = insts().filter_map(|(place, inst)| match inst.op {
        Op::StoreGlobal(name) if stores[&name] == 1 => {
            Some((place, name, inst.args[0].constant()?))
        }
        _ => None,
    });
    let readers: Vec<(Place, &Inst)> =
        insts().filter(|(_, inst)| matches!(inst.op, Op::Call(_) | Op::LoadGlobal(_))).collect();
    for (store, name, value) in candidates.take(MOST_CANDIDATES) {
        let follows_store = |place: Place| match place.block == store.block {
            true => place.index > store.index,
            false => shape.dominators().dominates(store.block, place.block),
        };
        let reads = |inst: &Inst| {
            memory.effects_on(func, inst, Extent::Global(name)).contains(Effects::READS)
        };
        if readers.iter().all(|&(place, inst)| follows_store(place) || !reads(inst)) {
            constants.insert(name, value);
        }
    }
    constants
}

fn rewrite(
    func: &mut Function,
    constants: &FxHashMap<Symbol, Value>,
    loaded: &FxHashSet<Symbol>,
    cx: &Context<'_>,
) -> bool {
    let mut has_changed = false;
    for block in func.blocks.values_mut() {
        block.insts.retain_mut(|inst| match inst.op {
            Op::LoadGlobal(name) if let Some(&value) = constants.get(&name) => {
                cx.remark(inst.span, || format!("`{name}` is always {value}"));
                inst.rewrite(Op::Copy, &[value.into()]);
                has_changed = true;
                true
            }
            Op::StoreGlobal(name) if !loaded.contains(&name) => {
                cx.remark(inst.span, || {
                    format!("nothing needs to load `{name}`, so this store goes")
                });
                has_changed = true;
                false
            }
            _ => true,
        });
    }
    has_changed
}
