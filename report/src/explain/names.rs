//! Names that stay put from one stage to the next, so that a diff shows only what a pass did.
//!
//! A pass that copies code makes new variables, and repairing SSA form may give the old variable to
//! the copy. So a variable's id says little. We line up the definitions of two stages instead, and
//! each takes the name of its counterpart. Blocks get their names in the same way.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};
use similar::{Algorithm, DiffOp, capture_diff_slices};
use weir_ir::{Block, EntityRef, Function, Name, Names, SecondaryMap, Span, Unique, Var};

/// What tells one definition, or one block, from another without its number.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Key {
    /// The name that it has in the source, if any.
    stem: Option<Name>,
    /// The place and the operation of a variable's first assignment.
    origin: Option<(Span, &'static str)>,
}

/// The variables or the blocks of one stage, in the order of the text.
#[derive(Clone, Default)]
struct Roll {
    keys: Vec<Key>,
    names: Vec<String>,
}

/// The names of one function at one stage.
#[derive(Clone, Default)]
pub(super) struct Naming {
    vars: Roll,
    blocks: Roll,
}

/// Every name that a function has had at any stage. None is used again for something else.
#[derive(Default)]
pub(super) struct Namer {
    vars: Unique,
    blocks: Unique,
}

impl Namer {
    /// Writes a name into each variable and block of `func`, given those of the stage `before`.
    pub(super) fn name(&mut self, func: &mut Function, before: Option<&Naming>) -> Naming {
        let (vars, var_keys): (Vec<Var>, Vec<Key>) = definitions(func).into_iter().unzip();
        let key = |block: Block| Key { stem: func[block].label.clone(), origin: None };
        let block_keys: Vec<Key> = func.block_ids().map(key).collect();
        let naming = match before {
            Some(before) => Naming {
                vars: before.vars.carry_over(var_keys, &mut self.vars, "t"),
                blocks: before.blocks.carry_over(block_keys, &mut self.blocks, "b"),
            },
            None => {
                let names = Names::new(func);
                Naming {
                    vars: Roll::first(
                        var_keys,
                        vars.iter().map(|&var| names.var(var)),
                        &mut self.vars,
                    ),
                    blocks: Roll::first(
                        block_keys,
                        func.block_ids().map(|block| names.label(block)),
                        &mut self.blocks,
                    ),
                }
            }
        };
        for (&var, name) in vars.iter().zip(&naming.vars.names) {
            func.vars[var].name = Some(name.as_str().into());
        }
        for (position, name) in naming.blocks.names.iter().enumerate() {
            func[Block::new(position)].label = Some(name.as_str().into());
        }
        naming
    }
}

impl Roll {
    fn first<'a>(keys: Vec<Key>, names: impl Iterator<Item = &'a str>, used: &mut Unique) -> Roll {
        Roll { keys, names: names.map(|name| used.fresh(name)).collect() }
    }

    /// Names the `keys` of the next stage. A new one without a stem is `anonymous` and a number.
    fn carry_over(&self, keys: Vec<Key>, used: &mut Unique, anonymous: &str) -> Roll {
        let mut counterparts: Vec<Option<usize>> = vec![None; keys.len()];
        for step in capture_diff_slices(Algorithm::Myers, &self.keys, &keys) {
            if let DiffOp::Equal { old_index, new_index, len } = step {
                for offset in 0..len {
                    counterparts[new_index + offset] = Some(old_index + offset);
                }
            }
        }
        // Then come those that have moved, and last those that are now computed in another way.
        self.match_by(&keys, &mut counterparts, |key| Some(key.clone()));
        self.match_by(&keys, &mut counterparts, |key| match key {
            Key { stem: Some(_), .. } => Some(Key { origin: None, ..key.clone() }),
            Key { origin, .. } => {
                origin.map(|(span, _)| Key { stem: None, origin: Some((span, "")) })
            }
        });
        let name = |(key, counterpart): (&Key, Option<usize>)| match (counterpart, &key.stem) {
            (Some(position), _) => self.names[position].clone(),
            (None, Some(stem)) => used.fresh(stem),
            (None, None) => used.numbered(anonymous),
        };
        Roll { names: keys.iter().zip(counterparts).map(name).collect(), keys }
    }

    /// Pairs up, in order, the old and new keys that have no counterpart yet and have the same `likeness`.
    fn match_by(
        &self,
        keys: &[Key],
        counterparts: &mut [Option<usize>],
        likeness: impl Fn(&Key) -> Option<Key>,
    ) {
        let taken: FxHashSet<usize> = counterparts.iter().flatten().copied().collect();
        let mut free = FxHashMap::<Key, VecDeque<usize>>::default();
        for (position, key) in self.keys.iter().enumerate() {
            if let Some(like) = likeness(key).filter(|_| !taken.contains(&position)) {
                free.entry(like).or_default().push_back(position);
            }
        }
        for (key, counterpart) in keys.iter().zip(counterparts).filter(|(_, found)| found.is_none())
        {
            *counterpart = likeness(key).and_then(|like| free.get_mut(&like)?.pop_front());
        }
    }
}

/// Each variable that occurs, at its first definition. Those that have none come last.
fn definitions(func: &Function) -> Vec<(Var, Key)> {
    let mut is_listed = SecondaryMap::<Var, bool>::new();
    let mut all = Vec::new();
    let mut list = |var: Var, origin: Option<(Span, &'static str)>| {
        if !std::mem::replace(&mut is_listed[var], true) {
            all.push((var, Key { stem: func.vars[var].name.clone(), origin }));
        }
    };
    for &param in &func.params {
        list(param, Some((func.span, "parameter")));
    }
    for data in func.blocks.values() {
        for &param in &data.params {
            list(param, None);
        }
        for inst in &data.insts {
            if let Some(dest) = inst.dest {
                list(dest, Some((inst.span, inst.op.name())));
            }
        }
    }
    for var in func.blocks.values().flat_map(|data| data.uses()) {
        list(var, None);
    }
    all
}
