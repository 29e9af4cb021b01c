//! Interned names. A type or an operation is a few bytes that are copied freely, and with a symbol
//! in it, it can still say which struct, field or global it means.

use std::fmt;
use std::sync::{LazyLock, PoisonError, RwLock};

use indexmap::IndexSet;

/// Every name that the process has met. None is ever dropped, so a symbol is always valid.
static NAMES: LazyLock<RwLock<IndexSet<&'static str>>> =
    LazyLock::new(|| RwLock::new(IndexSet::from([""])));

/// The name of a struct, a field or a global. Equal names are equal symbols, and their order means
/// nothing.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(u32);

impl Symbol {
    pub(crate) const EMPTY: Symbol = Symbol(0);

    pub fn new(name: &str) -> Symbol {
        let mut names = NAMES.write().unwrap_or_else(PoisonError::into_inner);
        let position = names.get_index_of(name).unwrap_or_else(|| {
            names.insert(String::from(name).leak());
            names.len() - 1
        });
        Symbol(position as u32)
    }

    pub fn as_str(self) -> &'static str {
        NAMES.read().unwrap_or_else(PoisonError::into_inner)[self.0 as usize]
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}
