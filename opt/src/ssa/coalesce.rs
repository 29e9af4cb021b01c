//! Decides which block parameters can share a variable with their arguments.
//!
//! Two variables interfere if one is live where the other is defined. Sharing is tried edge by
//! edge, the most frequent first, and allowed while no two members of a class interfere.

use rustc_hash::FxHashSet;
use weir_analysis::{Frequencies, LiveRanges, Occurrences, Shape};
use weir_ir::{Block, Function, SecondaryMap, Var};

/// Disjoint sets of variables.
#[derive(Default)]
pub(super) struct Classes(SecondaryMap<Var, Option<Var>>);

impl Classes {
    /// The variable that stands for the class of `var`.
    pub(super) fn find(&mut self, mut var: Var) -> Var {
        while let Some(parent) = self.0[var] {
            self.0[var] = self.0[parent].or(Some(parent));
            var = parent;
        }
        var
    }

    /// Merges two classes under the older variable, which is the likelier to have a name.
    fn merge(&mut self, a: Var, b: Var) -> Var {
        let (a, b) = (self.find(a), self.find(b));
        if a != b {
            self.0[a.max(b)] = Some(a.min(b));
        }
        a.min(b)
    }
}

pub(super) struct Coalescing {
    pub(super) classes: Classes,
    /// For each block, which of the variables that take part in an edge are live at its start.
    pub(super) live_in: SecondaryMap<Block, Vec<Var>>,
}

pub(super) fn coalesce(func: &Function, shape: &Shape, frequencies: &Frequencies) -> Coalescing {
    // Only variables that edges connect, directly or not, could ever share.
    let (mut webs, mut is_involved, mut wishes) =
        (Classes::default(), SecondaryMap::<Var, bool>::new(), Vec::new());
    for (block, data) in &func.blocks {
        data.params.iter().for_each(|&param| is_involved[param] = true);
        for (position, edge) in data.terminator.edges().iter().enumerate() {
            for (&param, arg) in func[edge.to].params.iter().zip(&edge.args) {
                let Some(arg) = arg.var() else { continue };
                is_involved[arg] = true;
                webs.merge(param, arg);
                wishes.push((frequencies.edge(block, position), param, arg));
            }
        }
    }
    let occurrences = Occurrences::new(func);
    let (mut ranges, mut live_in) =
        (LiveRanges::new(shape, &occurrences), SecondaryMap::<Block, Vec<Var>>::new());
    for var in func.vars.keys().filter(|&var| is_involved[var]) {
        ranges.live_in(var).iter().for_each(|&block| live_in[block].push(var));
    }
    let mut conflicts =
        interference(func, &live_in, |var| is_involved[var].then(|| webs.find(var)));

    wishes.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut classes = Classes::default();
    for (_, param, arg) in wishes {
        let (mut small, mut large) = (classes.find(param), classes.find(arg));
        if conflicts[small].len() > conflicts[large].len() {
            (small, large) = (large, small);
        }
        if small != large && !conflicts[small].iter().any(|&other| classes.find(other) == large) {
            let mut both = std::mem::take(&mut conflicts[large]);
            both.append(&mut conflicts[small]);
            conflicts[classes.merge(small, large)] = both;
        }
    }
    Coalescing { classes, live_in }
}

/// For each variable, those of its web that it interferes with.
fn interference(
    func: &Function,
    live_in: &SecondaryMap<Block, Vec<Var>>,
    mut web_of: impl FnMut(Var) -> Option<Var>,
) -> SecondaryMap<Var, Vec<Var>> {
    let mut conflicts = SecondaryMap::<Var, Vec<Var>>::new();
    // The live variables, by web.
    let mut live = SecondaryMap::<Var, FxHashSet<Var>>::new();
    for (block, data) in &func.blocks {
        let mut mark = |var: Var, is_live: bool, is_defined: bool| {
            let Some(web) = web_of(var) else { return };
            if is_live {
                live[web].insert(var)
            } else {
                live[web].remove(&var)
            };
            for &other in live[web].iter().filter(|_| is_defined) {
                conflicts[var].push(other);
                conflicts[other].push(var);
            }
        };
        let live_out = data.terminator.successors().flat_map(|next| live_in[next].iter().copied());
        live_out.chain(data.terminator.uses()).for_each(|var| mark(var, true, false));
        for inst in data.insts.iter().rev() {
            inst.dest.inspect(|&dest| mark(dest, false, true));
            inst.uses().for_each(|var| mark(var, true, false));
        }
        // Parameters are all assigned at once, so even unused ones interfere with each other.
        let params = if block == Block::ENTRY { &func.params } else { &data.params };
        params.iter().for_each(|&param| mark(param, true, false));
        params.iter().for_each(|&param| mark(param, false, true));
        live_in[block].iter().for_each(|&var| mark(var, false, false));
    }
    conflicts
}
