//! Decides which block parameters can share a place with their arguments, in SSA form.
//!
//! Two variables interfere if their live ranges overlap. Sharing is tried edge by edge, the most
//! frequent first, and allowed while no two members of a class interfere. An interference graph
//! would be quadratic in the variables that are live at once, so each class keeps its live range
//! instead, as intervals of the function's text.

use std::collections::BTreeMap;

use weir_ir::{Block, Function, SecondaryMap, Var};

use crate::{Frequencies, LiveRanges, Occurrences, Shape};

/// Disjoint sets of variables.
#[derive(Default)]
pub struct Classes(SecondaryMap<Var, Option<Var>>);

impl Classes {
    /// The variable that stands for the class of `var`.
    pub fn find(&mut self, mut var: Var) -> Var {
        while let Some(parent) = self.0[var] {
            self.0[var] = self.0[parent].or(Some(parent));
            var = parent;
        }
        var
    }

    /// Merges two classes under the older variable, which is the likelier to have a name.
    fn merge(&mut self, a: Var, b: Var) -> Var {
        self.0[a.max(b)] = Some(a.min(b));
        a.min(b)
    }
}

/// A place in the text of a function. A block has one for the assignment of its parameters, and
/// one for the moment after each instruction.
type Point = u32;

/// Disjoint intervals: for the first point of each, the point after its last.
#[derive(Clone, Default)]
struct LiveRange(BTreeMap<Point, Point>);

impl LiveRange {
    fn intersects(&self, start: Point, end: Point) -> bool {
        self.0.range(..end).next_back().is_some_and(|(_, &last_end)| last_end > start)
    }

    fn interval_count(&self) -> usize {
        self.0.len()
    }

    /// Takes time for each interval of `self`, and hardly any for those of `other`.
    fn overlaps(&self, other: &LiveRange) -> bool {
        self.0.iter().any(|(&start, &end)| other.intersects(start, end))
    }

    fn absorb(&mut self, LiveRange(intervals): LiveRange) {
        self.0.extend(intervals);
    }

    /// Adds an interval that comes after all the others.
    fn append(&mut self, start: Point, end: Point) {
        match self.0.last_entry().filter(|last| *last.get() == start) {
            Some(mut last) => *last.get_mut() = end,
            None => {
                self.0.insert(start, end);
            }
        }
    }
}

pub struct Coalescing {
    pub classes: Classes,
    /// For each block, which of the variables that take part in an edge are live at its start.
    pub live_in: SecondaryMap<Block, Vec<Var>>,
}

/// A parameter that would like to share with an argument, and how often the edge between is taken.
struct Wish {
    frequency: f64,
    param: Var,
    arg: Var,
}

pub fn coalesce(func: &Function, shape: &Shape, frequencies: &Frequencies) -> Coalescing {
    let mut is_involved = SecondaryMap::<Var, bool>::new();
    let mut wishes = Vec::new();
    for (block, data) in &func.blocks {
        for &param in &data.params {
            is_involved[param] = true;
        }
        for (position, edge) in data.terminator.edges().iter().enumerate() {
            for (&param, arg) in func[edge.to].params.iter().zip(&edge.args) {
                let Some(arg) = arg.var() else { continue };
                is_involved[arg] = true;
                wishes.push(Wish { frequency: frequencies.edge(block, position), param, arg });
            }
        }
    }
    let occurrences = Occurrences::new(func);
    let mut liveness = LiveRanges::new(shape, &occurrences);
    let mut live_in = SecondaryMap::<Block, Vec<Var>>::new();
    for var in func.vars.keys().filter(|&var| is_involved[var]) {
        for &block in liveness.live_in(var) {
            live_in[block].push(var);
        }
    }
    let mut ranges = live_ranges(func, &live_in, &is_involved);

    wishes.sort_by(|a, b| b.frequency.total_cmp(&a.frequency));
    let mut classes = Classes::default();
    for Wish { param, arg, .. } in wishes {
        // The work goes with the smaller range, so no interval is moved more than log n times.
        let (mut small, mut large) = (classes.find(param), classes.find(arg));
        if ranges[small].interval_count() > ranges[large].interval_count() {
            (small, large) = (large, small);
        }
        if small != large && !ranges[small].overlaps(&ranges[large]) {
            let mut both = std::mem::take(&mut ranges[large]);
            both.absorb(std::mem::take(&mut ranges[small]));
            ranges[classes.merge(small, large)] = both;
        }
    }
    Coalescing { classes, live_in }
}

/// The points at which each involved variable is live or assigned.
fn live_ranges(
    func: &Function,
    live_in: &SecondaryMap<Block, Vec<Var>>,
    is_involved: &SecondaryMap<Var, bool>,
) -> SecondaryMap<Var, LiveRange> {
    let mut ranges = SecondaryMap::<Var, LiveRange>::new();
    // The point after the last at which each variable is needed, in the blocks so far.
    let mut needed_until = SecondaryMap::<Var, Point>::new();
    let mut start: Point = 0;
    for (block, data) in &func.blocks {
        let end = start + 1 + data.insts.len() as Point;
        let params = if block == Block::ENTRY { &func.params } else { &data.params };
        let mut births: Vec<(Var, Point)> =
            params.iter().chain(&live_in[block]).map(|&var| (var, start)).collect();
        // An instruction's result may take the place of an operand that it reads for the last time.
        for (after, inst) in (start + 1..).zip(&data.insts) {
            for var in inst.uses() {
                needed_until[var] = after;
            }
            births.extend(inst.dest.map(|dest| (dest, after)));
        }
        let live_out = data.terminator.successors().flat_map(|next| live_in[next].iter().copied());
        for var in live_out.chain(data.terminator.uses()) {
            needed_until[var] = end;
        }
        for (var, birth) in births.into_iter().filter(|&(var, _)| is_involved[var]) {
            // Even a value that nothing reads is written, and so takes its variable for a moment.
            ranges[var].append(birth, needed_until[var].max(birth + 1));
        }
        start = end;
    }
    ranges
}
