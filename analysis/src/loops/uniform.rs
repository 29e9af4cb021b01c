//! Nests whose inner control flow is the same in every iteration of the outer loop.
//!
//! ```text
//! for i in 0..n { for j in 0..m { .. } }       uniform
//! for i in 0..n { for j in 0..i { .. } }       not uniform: the inner test depends on i
//! ```

use weir_ir::{Block, Function, Operand, SecondaryMap, Terminator, Var};

use super::counted_loop::CountedLoop;
use super::simple_loop::SimpleLoop;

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
        let SimpleLoop { shape, defs, latch, .. } = outer.simple;
        let blocks = outer.simple.blocks();
        let mut inner = Vec::new();
        for id in blocks[1..].iter().filter_map(|&block| shape.loops().headed_by(block)) {
            if !shape.loops().is_innermost(id) {
                return None;
            }
            inner.push(CountedLoop::new(func, SimpleLoop::new(shape, defs, id)?)?);
        }
        if inner.is_empty() || !outer.simple.exits_at_latch_only() {
            return None;
        }
        let varies = varying(func, &outer.simple);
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

    /// The inner loop that `block` is in.
    pub fn inner_at(&self, block: Block) -> Option<&CountedLoop<'a>> {
        self.inner.iter().find(|inner| inner.simple.contains(block))
    }
}

/// The header's parameters, the results of instructions with effects, and all that depends on them.
fn varying(func: &Function, outer: &SimpleLoop<'_>) -> SecondaryMap<Var, bool> {
    let mut varies = SecondaryMap::<Var, bool>::new();
    for &param in &func[outer.header].params {
        varies[param] = true;
    }
    let mut has_changed = true;
    while has_changed {
        has_changed = false;
        for &block in outer.blocks() {
            for inst in &func[block].insts {
                if let Some(dest) = inst.dest
                    && !varies[dest]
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
