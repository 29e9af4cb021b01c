//! Warns of variables in three-address code that look like fields or globals. A name may hold a dot,
//! so `p.x = 1` is valid, but it assigns a variable and leaves `p` alone.

use rustc_hash::FxHashSet;
use weir_ir::{Program, Symbol};

use crate::Diagnostic;
use crate::listing::{Ident, Instruction, Item, Listing, Routine};

/// A variable whose type is stated is taken to be meant. That goes for all that Weir prints.
pub(crate) fn in_functions(listing: &Listing) -> Vec<Diagnostic> {
    let declared = &listing.declarations;
    let all_fields = declared.structs().flat_map(|(_, fields)| fields);
    let fields: FxHashSet<&str> = all_fields.map(|field| field.name.as_str()).collect();
    let globals: FxHashSet<&str> =
        declared.globals().map(|global| global.name).map(Symbol::as_str).collect();
    if fields.is_empty() && globals.is_empty() {
        return Vec::new();
    }
    let mut warnings = Vec::new();
    for Ident { text, span } in listing.functions.iter().flat_map(untyped_variables) {
        let help = match text.rsplit_once('.') {
            Some((object, field)) if fields.contains(field) => {
                format!("the field is written `{object}->{field}`")
            }
            _ if globals.contains(text.as_str()) => format!("the global is written `@{text}`"),
            _ => continue,
        };
        warnings.push(Diagnostic::warning(*span, is_a_variable(text)).help(help));
    }
    warnings
}

/// The first assignment to each variable whose type is never stated.
fn untyped_variables(routine: &Routine) -> Vec<&Ident> {
    let mut seen: FxHashSet<&str> = routine.params.iter().map(|(name, _)| &*name.text).collect();
    let mut assigned = Vec::new();
    for (item, _) in &routine.items {
        match item {
            Item::Inst(Instruction { dest: Some((name, None)), .. }) => assigned.push(name),
            Item::Inst(Instruction { dest: Some((name, _)), .. }) | Item::Declare(name, _) => {
                seen.insert(&name.text);
            }
            Item::Label(_, params) => seen.extend(params.iter().map(|(name, _)| &*name.text)),
            _ => {}
        }
    }
    assigned.retain(|name| seen.insert(&name.text));
    assigned
}

/// A fragment has no structs. It may still read `a.length` as an input, so only assignments count.
pub(crate) fn in_fragment(program: &Program) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for func in program.functions.values() {
        let mut seen = FxHashSet::default();
        for inst in func.insts() {
            if let Some(name) = inst.dest.and_then(|dest| func.vars[dest].name.as_deref())
                && let Some((_, field)) = name.rsplit_once('.')
                && field.starts_with(char::is_alphabetic)
                && seen.insert(name)
            {
                let help = "a fragment has no fields; a file with `struct` and `fn` has `p->x`";
                warnings.push(Diagnostic::warning(inst.span, is_a_variable(name)).help(help));
            }
        }
    }
    warnings
}

fn is_a_variable(name: &str) -> String {
    format!("`{name}` is an ordinary variable here")
}
