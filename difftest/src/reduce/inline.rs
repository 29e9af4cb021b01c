//! Puts a function's body in the place of its only call.

use weir_frontend::listing::{Arg, Ident, Instruction, Item, Listing, Operation, Routine, Target};
use weir_ir::{Op, Type, Unique};

use crate::strict::Place;

/// `call` must be the only call of `callee`, and stand in another function.
pub(super) fn inline(listing: &mut Listing, call: Place, callee: usize) {
    let mut body = listing.functions[callee].clone();
    let caller = &mut listing.functions[call.function];
    let (Item::Inst(inst), span) = caller.items[call.item].clone() else { return };
    let after = Ident::from(rename_apart(&mut body, caller).as_str());

    let mut items = Vec::new();
    for ((param, ty), arg) in body.params.into_iter().zip(inst.args) {
        items.push(copy((param, Some(ty)), arg));
    }
    for (item, _) in body.items {
        let Item::Return(value) = item else {
            items.push(item);
            continue;
        };
        if let Some((dest, value)) = inst.dest.clone().zip(value) {
            items.push(copy(dest, value));
        }
        items.push(Item::Jump(Target::from(after.clone())));
    }
    items.push(Item::Label(after, Vec::new()));
    caller.items.splice(call.item..=call.item, items.into_iter().map(|item| (item, span)));
    listing.functions.remove(callee);
}

/// `dest = source`
pub(super) fn copy(dest: (Ident, Option<Type>), source: Arg) -> Item {
    let operation = Operation::Overloaded(Op::Copy);
    Item::Inst(Instruction { dest: Some(dest), operation, args: vec![source] })
}

/// Changes each name in `body` that `caller` has too, and gives a label that neither has.
fn rename_apart(body: &mut Routine, caller: &mut Routine) -> String {
    let mut unique = Unique::default();
    for_each_name(caller, |name| {
        unique.claim(&name.text);
    });
    let mut new_names = rustc_hash::FxHashMap::default();
    for_each_name(body, |name| {
        let new = new_names.entry(name.text.clone()).or_insert_with(|| unique.fresh(&name.text));
        name.text = new.as_str().into();
    });
    unique.fresh("after")
}

fn for_each_name(routine: &mut Routine, mut visit: impl FnMut(&mut Ident)) {
    for (param, _) in &mut routine.params {
        visit(param);
    }
    for (item, _) in &mut routine.items {
        item.rename_variables(&mut visit);
        item.rename_labels(&mut visit);
    }
}
