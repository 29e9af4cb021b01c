//! Nests whose inner control flow is the same in every iteration of the outer loop.
//!
//! ```text
//! for i in 0..n { for j in 0..m { .. } }       uniform
//! for i in 0..n { for j in 0..i { .. } }       not uniform: the inner test depends on i
//! ```

use weir_ir::{Block, Function, Operand, SecondaryMap, Terminator, Var};

use super::counted_loop::{CountedLoop, Extremes};
use super::simple_loop::SimpleLoop;
use crate::polynomial::Polynomial;

/// A counted loop around counted innermost loops. Its own test is its only exit, and every other
/// branch in it goes the same way in all its iterations.
#[non_exhaustive]
pub struct UniformNest<'a> {
    pub outer: CountedLoop<'a>,
    pub inner: Vec<CountedLoop<'a>>,
    varies: SecondaryMap<Var, bool>,
}

impl<'a> UniformNest<'a> {
    pub fn new(func: &Function, outer: CountedLoop<'a>) -> Option<Self> {
        let SimpleLoop { shape, defs, header, latch, hoisted, .. } = outer.simple;
        let blocks = outer.simple.blocks();
        let mut inner = Vec::new();
        for id in blocks[1..].iter().filter_map(|&block| shape.loops().headed_by(block)) {
            if !shape.loops().is_innermost(id) {
                return None;
            }
            let simple = SimpleLoop { hoisted, ..SimpleLoop::new(shape, defs, id)? };
            inner.push(CountedLoop::new(func, simple)?);
        }
        if inner.is_empty() || !outer.simple.exits_at_latch_only() {
            return None;
        }
        let varies = derived(func, &outer.simple, &func[header].params);
        let is_uniform = |&block: &Block| match func[block].terminator {
            Terminator::Branch(Operand::Var(condition), _) => block == latch || !varies[condition],
            _ => true,
        };
        blocks.iter().all(is_uniform).then_some(UniformNest { outer, inner, varies })
    }

    /// Whether `var` may differ between iterations of the outer loop, at the same point in them.
    pub fn varies(&self, var: Var) -> bool {
        self.varies[var]
    }

    /// Which variables are computed from what the nest reads in memory.
    pub fn data(&self, func: &Function) -> SecondaryMap<Var, bool> {
        derived(func, &self.outer.simple, &[])
    }

    /// The extremes over the whole nest of a value in `block`. They are found for its inner loop
    /// first, and what that leaves is lifted out of the outer one.
    pub fn extremes(&self, func: &Function, block: Block, value: &Polynomial) -> Option<Extremes> {
        let Some(inner) = self.inner_at(block) else { return self.outer.extremes(func, value) };
        let within = inner.extremes(func, value)?;
        let mut all = Extremes::default();
        for claim in &within.provided {
            all.provided.extend(self.outer.lift(func, claim)?);
        }
        for value in &within.values {
            let Extremes { values, provided } = self.outer.extremes(func, value)?;
            all.values.extend(values);
            all.provided.extend(provided);
        }
        Some(all)
    }

    /// The inner loop that `block` is in.
    pub fn inner_at(&self, block: Block) -> Option<&CountedLoop<'a>> {
        self.inner.iter().find(|inner| inner.simple.contains(block))
    }
}

/// The `sources`, the results of instructions with effects, and all that depends on either.
fn derived(func: &Function, outer: &SimpleLoop<'_>, sources: &[Var]) -> SecondaryMap<Var, bool> {
    let mut varies = SecondaryMap::<Var, bool>::new();
    for &source in sources {
        varies[source] = true;
    }
    let mut has_changed = true;
    while has_changed {
        has_changed = false;
        for &block in outer.blocks() {
            for inst in &func[block].insts {
                if let Some(dest) = inst.dest
                    && !varies[dest]
                    && !outer.is_invariant(dest)
                    && (!inst.effects().is_empty() || inst.uses().any(|var| varies[var]))
                {
                    varies[dest] = true;
                    has_changed = true;
                }
            }
            for edge in func[block].terminator.edges().iter().filter(|edge| outer.contains(edge.to))
            {
                for (&param, arg) in func[edge.to].params.iter().zip(&edge.args) {
                    if !varies[param] && arg.var().is_some_and(|arg| varies[arg]) {
                        varies[param] = true;
                        has_changed = true;
                    }
                }
            }
        }
    }
    varies
}
