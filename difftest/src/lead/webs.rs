//! Webs (Muchnick, "Advanced Compiler Design and Implementation", section 16.3).
//!
//! ```text
//! x = 1; print x; x = 2; print x
//! ```
//!
//! A web is a set of definitions and uses that must share a name, since a use belongs with every
//! definition that reaches it. Here `x` has two webs, and either could be renamed alone. So two
//! functions differ only by renaming if their webs correspond one to one.

use rustc_hash::FxHashMap;
use weir_analysis::UnionFind;
use weir_frontend::listing::Routine;
use weir_ir::EntityRef;

/// The most pairs of a block and a variable that are followed. Past that, a name is one web.
const BUDGET: usize = 5_000_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Web(usize);

impl EntityRef for Web {
    fn new(index: usize) -> Web {
        Web(index)
    }

    fn index(self) -> usize {
        self.0
    }
}

/// The web of each mention of a variable.
pub(super) struct Webs {
    pub(super) params: Vec<Web>,
    /// For each item, those of its uses and then those of its definitions.
    pub(super) items: Vec<Vec<Web>>,
}

/// A variable at the start or the end of a block.
type Key<'a> = (usize, &'a str);

/// Each definition starts as a web, and so does each variable that is live into a block. Then the
/// webs on the two ends of each edge are joined.
#[derive(Default)]
struct Builder<'a> {
    at_start: FxHashMap<Key<'a>, Web>,
    /// The last definition in each block.
    at_end: FxHashMap<Key<'a>, Web>,
    /// What is live into a block, and has yet to be followed into its predecessors.
    pending: Vec<Key<'a>>,
    joins: Vec<[Web; 2]>,
    /// The variable of each web.
    names: Vec<&'a str>,
}

impl Webs {
    pub(super) fn of(routine: &Routine) -> Webs {
        let (homes, predecessors) = blocks(routine);
        let mut builder = Builder::default();
        // The parameters are defined in block 0, which has no items.
        let params = routine.params.iter().map(|(name, _)| builder.define((0, &name.text)));
        let mut webs = Webs { params: params.collect(), items: Vec::new() };
        for ((item, _), block) in routine.items.iter().zip(homes) {
            let mut mentions = Vec::new();
            for name in item.uses() {
                mentions.push(builder.current((block, &name.text)));
            }
            for (name, _) in item.defs() {
                mentions.push(builder.define((block, &name.text)));
            }
            webs.items.push(mentions);
        }

        let mut sets = builder.join(&predecessors);
        for web in webs.items.iter_mut().flatten().chain(&mut webs.params) {
            *web = sets.find(*web);
        }
        webs
    }
}

impl<'a> Builder<'a> {
    fn fresh(&mut self, name: &'a str) -> Web {
        self.names.push(name);
        Web(self.names.len() - 1)
    }

    fn define(&mut self, key @ (_, name): Key<'a>) -> Web {
        let web = self.fresh(name);
        self.at_end.insert(key, web);
        web
    }

    /// The web that the variable has after all that has been seen of the block.
    fn current(&mut self, key @ (_, name): Key<'a>) -> Web {
        if let Some(&web) = self.at_end.get(&key).or(self.at_start.get(&key)) {
            return web;
        }
        let web = self.fresh(name);
        self.at_start.insert(key, web);
        self.pending.push(key);
        web
    }

    fn join(mut self, predecessors: &[Vec<usize>]) -> UnionFind<Web> {
        while self.names.len() < BUDGET
            && let Some(key @ (block, name)) = self.pending.pop()
        {
            for &predecessor in &predecessors[block] {
                let before = self.current((predecessor, name));
                self.joins.push([self.at_start[&key], before]);
            }
        }
        if !self.pending.is_empty() {
            let mut first = FxHashMap::default();
            for (index, &name) in self.names.iter().enumerate() {
                self.joins.push([*first.entry(name).or_insert(Web(index)), Web(index)]);
            }
        }
        let mut sets = UnionFind::new(self.names.len());
        for [first, second] in self.joins {
            let (first, second) = (sets.find(first), sets.find(second));
            sets.collapse(first, second);
        }
        sets
    }
}

/// The basic block of each item, and the predecessors of each block. Block 0 leads to the first.
fn blocks(routine: &Routine) -> (Vec<usize>, Vec<Vec<usize>>) {
    let mut homes = Vec::new();
    let mut predecessors = vec![Vec::new(), vec![0]];
    let mut labels = FxHashMap::default();
    let mut falls_through = true;
    for (item, _) in &routine.items {
        if item.label().is_some() || !falls_through {
            let above = predecessors.len() - 1;
            predecessors.push(if falls_through { vec![above] } else { Vec::new() });
        }
        let block = predecessors.len() - 1;
        labels.extend(item.label().map(|label| (&label.text, block)));
        homes.push(block);
        falls_through = item.falls_through();
    }
    for ((item, _), &block) in routine.items.iter().zip(&homes) {
        for target in item.targets() {
            if let Some(&successor) = labels.get(&target.label.text) {
                predecessors[successor].push(block);
            }
        }
    }
    (homes, predecessors)
}
