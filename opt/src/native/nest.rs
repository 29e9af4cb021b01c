//! Counted loops, and nests of them whose inner control flow is the same in every outer iteration.

use weir_analysis::{Counter, Evolution, Induction, Polynomial, SimpleLoop};
use weir_ir::{BinOp, Block, Function, Heat, Operand, SecondaryMap, Terminator, Var};

/// Larger loops are left alone, which bounds the growth of the code.
const LARGEST: usize = 160;

/// A loop with a counter.
pub(super) struct Counted<'a> {
    pub(super) it: SimpleLoop<'a>,
    pub(super) inductions: Vec<Induction>,
    pub(super) counter: Counter,
}

impl<'a> Counted<'a> {
    pub(super) fn new(func: &Function, it: SimpleLoop<'a>) -> Option<Self> {
        if func[it.header].heat > Heat::Widened
            || crate::edit::size_of_blocks(func, it.blocks()) > LARGEST
        {
            return None;
        }
        let inductions = it.inductions(func);
        Some(Counted { counter: it.counter(func, &inductions)?, inductions, it })
    }

    /// `operand` through all arithmetic, outside the loop too, so that neighbours differ by
    /// constants.
    pub(super) fn expand(&self, func: &Function, operand: Operand) -> Polynomial {
        Polynomial::expand(func, self.it.defs, operand, &|_| true)
    }

    pub(super) fn evolution(&self, func: &Function, value: &Polynomial) -> Option<Evolution> {
        self.it.evolution(value, &self.inductions, |init| self.expand(func, init))
    }

    /// How far the counter has to go after its first test. With a step of 1 or -1, that is the
    /// number of the last iteration, counted from 0.
    pub(super) fn distance(&self, func: &Function) -> Polynomial {
        let Counter { init, step, offset, test, limit, .. } = self.counter;
        let first = self.expand(func, init).plus(&Polynomial::constant(offset));
        let inclusive = Polynomial::constant(matches!(test, BinOp::Le | BinOp::Ge).into());
        self.expand(func, limit).minus(&first).scaled(step.signum()).plus(&inclusive)
    }
}

/// A counted loop around counted innermost loops.
pub(super) struct Nest<'a> {
    pub(super) outer: Counted<'a>,
    pub(super) inner: Vec<Counted<'a>>,
    /// The variables that may differ between iterations of the outer loop.
    pub(super) varies: SecondaryMap<Var, bool>,
}

impl<'a> Nest<'a> {
    /// The nest of `it`, if every branch in it but its own test is the same in all its iterations.
    pub(super) fn new(func: &Function, it: SimpleLoop<'a>) -> Option<Self> {
        let loops = it.shape.loops();
        let outer = Counted::new(func, it).filter(|_| !loops.is_innermost(it.id))?;
        let inner = it.blocks()[1..].iter().filter_map(|&block| loops.headed_by(block));
        let inner = inner
            .map(|id| {
                Counted::new(
                    func,
                    SimpleLoop::new(it.shape, it.defs, id).filter(|_| loops.is_innermost(id))?,
                )
            })
            .collect::<Option<_>>()?;
        let mut varies = SecondaryMap::new();
        func[it.header].params.iter().for_each(|&param| varies[param] = true);
        while spread(func, it.blocks(), &mut varies) {}
        let is_uniform = |&block: &Block| match func[block].terminator {
            Terminator::Branch(Operand::Var(condition), _) => {
                block == it.latch || !varies[condition]
            }
            _ => true,
        };
        (it.blocks().iter().all(is_uniform) && it.exits_at_latch_only()).then_some(Nest {
            outer,
            inner,
            varies,
        })
    }

    /// The position in `inner` of the loop that `block` is in.
    pub(super) fn inner_at(&self, block: Block) -> Option<usize> {
        self.inner.iter().position(|inner| inner.it.contains(block))
    }
}

/// Marks what depends on a varying variable or on memory, and tells whether that was anything new.
fn spread(func: &Function, blocks: &[Block], varies: &mut SecondaryMap<Var, bool>) -> bool {
    let mut has_changed = false;
    for &block in blocks {
        for inst in &func[block].insts {
            if let Some(dest) = inst
                .dest
                .filter(|_| !inst.effects().is_empty() || inst.uses().any(|var| varies[var]))
            {
                has_changed |= !std::mem::replace(&mut varies[dest], true);
            }
        }
        for edge in func[block].terminator.edges().iter().filter(|edge| blocks.contains(&edge.to)) {
            for (&param, arg) in func[edge.to].params.iter().zip(&edge.args) {
                has_changed |= arg.var().is_some_and(|arg| varies[arg])
                    && !std::mem::replace(&mut varies[param], true);
            }
        }
    }
    has_changed
}
