//! Mends a function after something was cut out of it.

use rustc_hash::FxHashSet;
use weir_frontend::listing::{Arg, Instruction, Item, Operation, Routine};
use weir_ir::Op;

/// Removes whatever reads a variable that has lost its last definition, until nothing does. `before`
/// is the function as it was, in which some names, such as `__undefined`, may have had none.
pub(super) fn remove_orphans(routine: &mut Routine, before: &Routine) {
    let once_defined = defined_in(before);
    loop {
        let defined = defined_in(routine);
        let is_orphan = |arg: &Arg| {
            arg.name().is_some_and(|name| {
                once_defined.contains(name.text.as_str()) && !defined.contains(name.text.as_str())
            })
        };
        let count = routine.items.len();
        routine.items.retain_mut(|(item, _)| match item {
            Item::Inst(print) if print.is(Op::Print) && !print.args.is_empty() => {
                print.args.retain(|arg| !is_orphan(arg));
                !print.args.is_empty()
            }
            Item::Branch(condition, _, Some(no)) if is_orphan(condition) => {
                *item = Item::Jump(no.clone());
                true
            }
            _ => !item.args().into_iter().any(is_orphan),
        });
        if routine.items.len() == count {
            return;
        }
    }
}

fn defined_in(routine: &Routine) -> FxHashSet<String> {
    let params = routine.params.iter().map(|(name, _)| name);
    let defs = routine.items.iter().flat_map(|(item, _)| item.defs()).map(|(name, _)| name);
    params.chain(defs).map(|name| name.text.to_string()).collect()
}

/// Removes instructions whose results nothing reads, until there are none. Calls stay.
pub(super) fn remove_dead_code(routine: &mut Routine) {
    loop {
        let mut reads = FxHashSet::default();
        for (item, _) in &routine.items {
            // A counter that only feeds itself is dead too.
            let is_own = |name: &str| item.dest().is_some_and(|dest| dest.text == name);
            for name in item.uses().into_iter().filter(|name| !is_own(&name.text)) {
                reads.insert(name.text.clone());
            }
        }
        let count = routine.items.len();
        routine.items.retain(|(item, _)| {
            item.callee().is_some() || item.dest().is_none_or(|dest| reads.contains(&dest.text))
        });
        if routine.items.len() == count {
            return;
        }
    }
}

/// Removes jumps to the next line, and labels that nothing mentions.
pub(super) fn remove_idle_control(routine: &mut Routine) {
    let items = &mut routine.items;
    for position in (0..items.len()).rev() {
        let (Item::Jump(target), _) = &items[position] else { continue };
        let mut labels_below = items[position + 1..].iter().map_while(|(item, _)| item.label());
        if target.args.is_empty() && labels_below.any(|label| label.text == target.label.text) {
            items.remove(position);
        }
    }
    let mut mentioned = FxHashSet::default();
    let mut has_phis = false;
    for (item, _) in items.iter() {
        mentioned.extend(item.targets().into_iter().map(|target| target.label.text.clone()));
        if let Item::Inst(Instruction { operation: Operation::Phi(labels), .. }) = item {
            mentioned.extend(labels.iter().map(|label| label.text.clone()));
            has_phis = true;
        }
    }
    // With `phi`s, even a label that is only passed matters. Those are deleted one at a time.
    if !has_phis {
        items.retain(|(item, _)| item.label().is_none_or(|label| mentioned.contains(&label.text)));
    }
}
