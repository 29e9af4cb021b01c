//! From "the outputs differ" to the place of the bug: the function, what was done to it, and the
//! first value that went wrong.

mod align;
mod diff;
mod one_to_one;
mod values;
mod webs;

use rustc_hash::{FxHashMap, FxHashSet};
use weir_frontend::listing::{Ident, Instruction, Item, Listing, Operation};

use crate::Reference;
use align::Alignment;
pub use values::{FirstValue, Observation};

/// What is known about a change that made a program wrong.
#[derive(Clone, Debug)]
pub struct Lead {
    /// A function whose change is enough for that.
    pub function: String,
    /// What was done to that function, as the hunks of a unified diff. A line that was only renamed
    /// counts as unchanged, and is shown with its new names.
    pub diff: String,
    pub first_value: Option<FirstValue>,
}

impl Lead {
    /// `before` behaves as `reference` does, and `after` does not. Each must be in the same notation,
    /// and come from [`Listing::of`] unless that is Bril's.
    pub fn find(before: &Listing, after: &Listing, reference: &Reference) -> Option<Lead> {
        let after = &with_old_function_names(before, after);
        let alignments = align::functions(before, after);
        let first_value = values::first_difference(before, after, &alignments, reference);
        let fault = reference.run(after).fault.and_then(|fault| fault.place);
        let scene = first_value.as_ref().map(|first| first.function.as_str());
        let scene = scene.or(fault.map(|place| after.functions[place.function].name.text.as_str()));
        let mut changed: Vec<&Alignment> =
            alignments.iter().filter(|alignment| alignment.has_changes()).collect();
        // Of several functions that are wrong, the one where the run went wrong explains that run.
        changed.sort_by_key(|alignment| Some(alignment.name.as_str()) != scene);
        let suspect = suspect(before, after, &changed, reference)?;
        let diff = diff::unified(before, after, suspect);
        Some(Lead { function: suspect.name.clone(), diff, first_value })
    }
}

/// Undoes the renaming of functions. A new name in the position of one that is gone is taken for that.
fn with_old_function_names(before: &Listing, after: &Listing) -> Listing {
    let names = |listing: &Listing| -> FxHashSet<_> {
        listing.functions.iter().map(|routine| routine.name.text.clone()).collect()
    };
    let (old_names, new_names) = (names(before), names(after));
    let mut renamed = FxHashMap::default();
    for (old, new) in before.functions.iter().zip(&after.functions) {
        if !new_names.contains(&old.name.text) && !old_names.contains(&new.name.text) {
            renamed.insert(&new.name.text, &old.name.text);
        }
    }
    let restore = |name: &mut Ident| {
        if let Some(&old) = renamed.get(&name.text) {
            name.text = old.clone();
        }
    };
    let mut restored = after.clone();
    for routine in &mut restored.functions {
        restore(&mut routine.name);
        for (item, _) in &mut routine.items {
            if let Item::Inst(Instruction { operation: Operation::Call { callee, .. }, .. }) = item
            {
                restore(callee);
            }
        }
    }
    restored
}

/// Takes over the changed functions one at a time, until the program goes wrong.
fn suspect<'a>(
    before: &Listing,
    after: &Listing,
    changed: &[&'a Alignment],
    reference: &Reference,
) -> Option<&'a Alignment> {
    let mut mixed = before.clone();
    // New functions are harmless until a changed one calls them.
    let new = after.functions.iter().filter(|routine| before.find(&routine.name.text).is_none());
    mixed.functions.extend(new.cloned());
    for &alignment in changed {
        let (Some(old), Some(new)) = (alignment.before, alignment.after) else { continue };
        // With another signature, a function would fail for its old callers alone.
        if alignment.has_new_signature {
            return Some(alignment);
        }
        mixed.functions[old] = after.functions[new].clone();
        if reference.differs_from(&reference.run(&mixed)) {
            return Some(alignment);
        }
    }
    // What is left is a function that has gone missing.
    changed.iter().find(|alignment| alignment.after.is_none()).or(changed.first()).copied()
}

/// Gives each item of `after` the place of the item of `before` that it stems from, or else of the
/// one before that. So what a pass has made of a program can be shown beside its source.
pub fn carry_places(before: &Listing, after: &mut Listing) {
    for alignment in align::functions(before, after) {
        let Some(new) = alignment.after else { continue };
        let old = alignment.before.map(|old| &before.functions[old]);
        let routine = &mut after.functions[new];
        routine.name.span = old.map(|old| old.name.span).unwrap_or_default();
        routine.end = old.map(|old| old.end).unwrap_or_default();
        let mut place = routine.name.span;
        for row in &alignment.rows {
            if let Some((old, item)) = old.zip(row.before) {
                (_, place) = old.items[item];
            }
            if let Some(item) = row.after {
                let (_, span) = &mut routine.items[item];
                *span = place;
            }
        }
    }
}
