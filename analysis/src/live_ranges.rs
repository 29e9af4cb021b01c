//! Liveness one variable at a time, by walking back from its reads. The cost is the size of the
//! live range, where bit vectors would cost every block for every variable.

use weir_ir::{Block, Function, SecondaryMap, Var};

use crate::Shape;
use crate::graph::Lists;

/// The blocks in which each variable is assigned, and in which it is read before that.
pub struct Occurrences {
    var_count: usize,
    assignments: Lists<Block>,
    exposed_reads: Lists<Block>,
    is_param: SecondaryMap<Var, bool>,
}

impl Occurrences {
    /// A parameter of the function counts as assigned at the start of the entry.
    pub fn new(func: &Function) -> Self {
        let mut assignments: Vec<(Var, Block)> =
            func.params.iter().map(|&param| (param, Block::ENTRY)).collect();
        let mut exposed_reads = Vec::new();
        let mut seen_in = SecondaryMap::<Var, Option<Block>>::with_capacity(func.vars.len());
        for (block, data) in &func.blocks {
            for &param in &data.params {
                seen_in[param] = Some(block);
                assignments.push((param, block));
            }
            for inst in &data.insts {
                for var in inst.uses() {
                    if seen_in[var].replace(block) != Some(block) {
                        exposed_reads.push((var, block));
                    }
                }
                if let Some(dest) = inst.dest {
                    seen_in[dest] = Some(block);
                    assignments.push((dest, block));
                }
            }
            for var in data.terminator.uses() {
                if seen_in[var].replace(block) != Some(block) {
                    exposed_reads.push((var, block));
                }
            }
        }
        let var_count = func.vars.len();
        let mut occurrences = Occurrences {
            var_count,
            assignments: Lists::new(var_count, assignments.into_iter()),
            exposed_reads: Lists::new(var_count, exposed_reads.into_iter()),
            is_param: SecondaryMap::new(),
        };
        for &param in &func.params {
            occurrences.is_param[param] = true;
        }
        occurrences
    }

    /// One entry for each assignment. That of a parameter comes first.
    pub fn assignments(&self, var: Var) -> &[Block] {
        self.assignments.get(var)
    }

    /// The variables that some block reads before it assigns them.
    pub fn crossing(&self) -> impl Iterator<Item = Var> + '_ {
        (0..self.var_count as u32)
            .map(Var::from_u32)
            .filter(|&var| !self.exposed_reads.get(var).is_empty())
    }

    /// The variables whose first assignment does not dominate all their reachable reads.
    pub fn undominated(&self, shape: &Shape) -> Vec<Var> {
        let is_covered = |var: Var, read: Block| {
            let dominates = |&first: &Block| shape.dominators().strictly_dominates(first, read);
            !shape.walk().reaches(read) || self.assignments(var).first().is_some_and(dominates)
        };
        let is_undominated = |&var: &Var| {
            !self.is_param[var]
                && !self.exposed_reads.get(var).iter().all(|&read| is_covered(var, read))
        };
        self.crossing().filter(is_undominated).collect()
    }
}

/// Finds the blocks at whose start a variable is live.
pub struct LiveRanges<'a> {
    shape: &'a Shape,
    occurrences: &'a Occurrences,
    /// The last variable that was found live at, and assigned in, each block.
    live: SecondaryMap<Block, Option<Var>>,
    assigned: SecondaryMap<Block, Option<Var>>,
    blocks: Vec<Block>,
}

impl<'a> LiveRanges<'a> {
    pub fn new(shape: &'a Shape, occurrences: &'a Occurrences) -> Self {
        LiveRanges {
            shape,
            occurrences,
            live: SecondaryMap::new(),
            assigned: SecondaryMap::new(),
            blocks: Vec::new(),
        }
    }

    /// The blocks at whose start `var` is live. Ask once for each variable.
    pub fn live_in(&mut self, var: Var) -> &[Block] {
        // A parameter gets its first value before the entry. An arc back to the entry does not
        // assign it again, so its range may go on along that arc.
        let is_entry_repeated = !self.shape.predecessors(Block::ENTRY).is_empty();
        let before_the_entry = usize::from(is_entry_repeated && self.occurrences.is_param[var]);
        for &block in &self.occurrences.assignments(var)[before_the_entry..] {
            self.assigned[block] = Some(var);
        }
        self.blocks.clear();
        self.blocks.extend(self.occurrences.exposed_reads.get(var));
        for &block in &self.blocks {
            self.live[block] = Some(var);
        }
        let mut done = 0;
        while let Some(&block) = self.blocks.get(done) {
            done += 1;
            for &source in self.shape.predecessors(block) {
                if self.assigned[source] != Some(var) && self.live[source].replace(var) != Some(var)
                {
                    self.blocks.push(source);
                }
            }
        }
        &self.blocks
    }

    /// Whether the variable last asked about is live at the start of `block`.
    pub fn is_live_in(&self, var: Var, block: Block) -> bool {
        self.live[block] == Some(var)
    }
}
