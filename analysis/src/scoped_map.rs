//! The map that every walk over the dominator tree shares.
//!
//! What is learned in a block holds in the blocks that it dominates, and nowhere else. So a walk
//! enters a scope with each block, and leaving the scope takes back all that was inserted in it.

use std::hash::Hash;

use rustc_hash::FxHashMap;
use weir_ir::{EntityRef, SecondaryMap};

/// A map whose insertions last until their scope is left. A lookup costs the same at any depth.
pub struct ScopedMap<K, V, S = FxHashMap<K, V>> {
    entries: S,
    /// For each insertion, its key and the value that it hid.
    shadowed: Vec<(K, Option<V>)>,
    /// Where each open scope starts in `shadowed`.
    scopes: Vec<usize>,
}

/// A [`ScopedMap`] whose keys are small numbers, such as variables, and so need no hashing.
pub type DenseScopedMap<K, V> = ScopedMap<K, V, SecondaryMap<K, Option<V>>>;

impl<K, V, S: Default> Default for ScopedMap<K, V, S> {
    fn default() -> Self {
        ScopedMap { entries: S::default(), shadowed: Vec::new(), scopes: Vec::new() }
    }
}

impl<K: EntityRef, V: Clone> DenseScopedMap<K, V> {
    /// An empty map with room for the first `count` keys.
    pub fn with_capacity(count: usize) -> Self {
        let mut entries = SecondaryMap::new();
        entries.resize(count);
        ScopedMap { entries, shadowed: Vec::with_capacity(count), scopes: Vec::new() }
    }
}

impl<K: Clone, V, S: Storage<K, V>> ScopedMap<K, V, S> {
    pub fn get(&self, key: &K) -> Option<&V> {
        self.entries.get(key)
    }

    pub fn insert(&mut self, key: K, value: V) {
        let hidden = self.entries.set(key.clone(), Some(value));
        self.shadowed.push((key, hidden));
    }

    pub fn enter_scope(&mut self) {
        self.scopes.push(self.shadowed.len());
    }

    /// Takes back every insertion since the matching [`Self::enter_scope`].
    pub fn leave_scope(&mut self) {
        let start = self.scopes.pop().expect("a scope is open");
        for (key, hidden) in self.shadowed.drain(start..).rev() {
            self.entries.set(key, hidden);
        }
    }
}

/// Where a [`ScopedMap`] keeps its current entries.
pub trait Storage<K, V> {
    fn get(&self, key: &K) -> Option<&V>;

    /// Sets or removes an entry, and gives its old value.
    fn set(&mut self, key: K, value: Option<V>) -> Option<V>;
}

impl<K: Eq + Hash, V> Storage<K, V> for FxHashMap<K, V> {
    fn get(&self, key: &K) -> Option<&V> {
        FxHashMap::get(self, key)
    }

    fn set(&mut self, key: K, value: Option<V>) -> Option<V> {
        match value {
            Some(value) => self.insert(key, value),
            None => self.remove(&key),
        }
    }
}

impl<K: EntityRef, V: Clone> Storage<K, V> for SecondaryMap<K, Option<V>> {
    fn get(&self, key: &K) -> Option<&V> {
        self[*key].as_ref()
    }

    fn set(&mut self, key: K, value: Option<V>) -> Option<V> {
        std::mem::replace(&mut self[key], value)
    }
}

#[cfg(test)]
mod tests {
    use weir_ir::Var;

    use super::*;

    /// The naive way copies the whole map for each scope.
    fn behaves_like_a_stack_of_maps<S: Storage<Var, u8> + Default>() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut map = ScopedMap::<Var, u8, S>::default();
        let mut stack = vec![[None; 5]];
        for _ in 0..5000 {
            match rng.u8(..4) {
                0 => {
                    map.enter_scope();
                    stack.push(*stack.last().unwrap());
                }
                1 if stack.len() > 1 => {
                    map.leave_scope();
                    stack.pop();
                }
                _ => {
                    let (key, value) = (rng.usize(..5), rng.u8(..));
                    map.insert(Var::new(key), value);
                    stack.last_mut().unwrap()[key] = Some(value);
                }
            }
            let seen = std::array::from_fn(|key| map.get(&Var::new(key)).copied());
            assert_eq!(Some(&seen), stack.last());
        }
    }

    #[test]
    fn leaving_a_scope_restores_the_map() {
        behaves_like_a_stack_of_maps::<FxHashMap<_, _>>();
        behaves_like_a_stack_of_maps::<SecondaryMap<_, _>>();
    }
}
