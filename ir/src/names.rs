//! Unique names for showing a function. Nothing else in the compiler looks at names.

use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Block, Function, Var};

/// Hands out names that differ from each other.
#[derive(Default)]
pub struct Unique {
    taken: FxHashSet<String>,
    next: FxHashMap<String, usize>,
}

impl Unique {
    /// Takes `name` if it is still free.
    pub fn claim(&mut self, name: &str) -> bool {
        self.taken.insert(name.to_owned())
    }

    /// The first free name of `prefix1`, `prefix2` and so on.
    pub fn numbered(&mut self, prefix: &str) -> String {
        let next = self.next.entry(prefix.to_owned()).or_default();
        loop {
            *next += 1;
            let name = format!("{prefix}{next}");
            if self.taken.insert(name.clone()) {
                return name;
            }
        }
    }

    /// `name` itself if it is free, and otherwise `name.1`, `name.2` and so on.
    pub fn fresh(&mut self, name: &str) -> String {
        if self.claim(name) { name.to_owned() } else { self.numbered(&format!("{name}.")) }
    }

    /// Names everything in `wishes`. The first to want a name gets it, before any is made up.
    fn assign<K: EntityRef>(
        wishes: &[(K, Option<&str>)],
        anonymous: &str,
    ) -> SecondaryMap<K, String> {
        let mut unique = Unique::default();
        let granted: Vec<bool> =
            wishes.iter().map(|(_, wish)| wish.is_some_and(|name| unique.claim(name))).collect();
        let mut names = SecondaryMap::new();
        for (&(key, wish), granted) in wishes.iter().zip(granted) {
            names[key] = match wish {
                Some(name) if granted => name.to_owned(),
                Some(name) => unique.fresh(name),
                None => unique.numbered(anonymous),
            };
        }
        names
    }
}

/// A distinct name for each block and each variable that occurs in a function. Versions of `x` are
/// `x.1`, `x.2` and so on, and temporaries are `t1`, `t2`, in the order of the text.
pub struct Names {
    vars: SecondaryMap<Var, String>,
    labels: SecondaryMap<Block, String>,
}

impl Names {
    pub fn new(func: &Function) -> Names {
        let mut seen = SecondaryMap::<Var, bool>::new();
        let occurrences = func.blocks.values().flat_map(|block| block.defs().chain(block.uses()));
        let mut in_order = Vec::new();
        for var in func.params.iter().copied().chain(occurrences) {
            if !seen[var] {
                seen[var] = true;
                in_order.push(var);
            }
        }
        Names::of(func, in_order.into_iter())
    }

    /// Names that stay the same from pass to pass, at the price of gaps in their numbers.
    pub fn stable(func: &Function) -> Names {
        Names::of(func, func.vars.keys())
    }

    fn of(func: &Function, vars: impl Iterator<Item = Var>) -> Names {
        let vars: Vec<_> = vars.map(|var| (var, func.vars[var].name.as_deref())).collect();
        let mut labels: Vec<_> =
            func.blocks.iter().map(|(id, data)| (id, data.label.as_deref())).collect();
        if !labels.iter().any(|(_, label)| *label == Some("entry"))
            && let Some((_, label @ None)) = labels.first_mut()
        {
            *label = Some("entry");
        }
        Names { vars: Unique::assign(&vars, "t"), labels: Unique::assign(&labels, "b") }
    }

    pub fn var(&self, var: Var) -> &str {
        &self.vars[var]
    }

    pub fn label(&self, block: Block) -> &str {
        &self.labels[block]
    }
}
