//! A relation in which each thing on either side has at most one partner.

use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub(super) struct OneToOne<T> {
    partners: FxHashMap<T, T>,
    taken: FxHashSet<T>,
}

impl<T: Clone + Eq + Hash> OneToOne<T> {
    /// Whether the two are partners. They become so if both are still free.
    pub(super) fn relates(&mut self, before: T, after: T) -> bool {
        if let Some(partner) = self.partners.get(&before) {
            return *partner == after;
        }
        let is_free = self.taken.insert(after.clone());
        if is_free {
            self.partners.insert(before, after);
        }
        is_free
    }
}
