//! Bril's `set` and `get` become copies through a shadow variable, one for one.
//!
//! ```text
//! set x a;                  x.shadow = a
//! x: int = get;       =>    x = x.shadow
//! ```

use rustc_hash::FxHashSet;

use super::{Arg, Ident, Instruction, Item, Operation, Routine};

pub(super) fn lower(routine: &mut Routine) {
    let is_shadowed = |item: &Item| {
        matches!(item, Item::Set(..) | Item::Inst(Instruction { operation: Operation::Get, .. }))
    };
    if !routine.items.iter().any(|(item, _)| is_shadowed(item)) {
        return;
    }
    let suffix = unused_suffix(routine, ".shadow");
    let shadow =
        |name: &Ident| Ident { text: format!("{}{suffix}", name.text).into(), span: name.span };
    for (item, span) in std::mem::take(&mut routine.items) {
        let (dest, source) = match item {
            Item::Set(name, value) => ((shadow(&name), None), value),
            Item::Inst(Instruction {
                dest: Some((name, ty)), operation: Operation::Get, ..
            }) => {
                // A `get` types its shadow, which need not be `set` anywhere.
                routine.items.extend(ty.map(|ty| (Item::Declare(shadow(&name), ty), span)));
                let source = Arg::Name(shadow(&name));
                ((name, ty), source)
            }
            other => {
                routine.items.push((other, span));
                continue;
            }
        };
        let copy =
            Instruction { dest: Some(dest), operation: Operation::Shadow, args: vec![source] };
        routine.items.push((Item::Inst(copy), span));
    }
}

/// `stem`, with a number after it if that is needed so that it ends no name in `routine`.
pub(super) fn unused_suffix(routine: &Routine, stem: &str) -> String {
    let mut names: Vec<&Ident> = routine.params.iter().map(|(name, _)| name).collect();
    for (item, _) in &routine.items {
        names.extend(item.dest().into_iter().chain(item.label()).chain(item.uses()));
    }
    let endings = names.iter().filter_map(|name| name.text.rsplit_once(stem));
    let taken: FxHashSet<&str> = endings.map(|(_, number)| number).collect();
    let mut number = String::new();
    let mut count = 0;
    while taken.contains(number.as_str()) {
        count += 1;
        number = count.to_string();
    }
    format!("{stem}{number}")
}
