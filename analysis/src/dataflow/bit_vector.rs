//! Bit-vector problems: sets of facts, with transfer functions of the form `gen ∪ (in − kill)`.

use cranelift_entity::SecondaryMap;
use weir_ir::{Block, Function, Printer};

use super::{Analysis, Bits, Direction, Step, Stepwise};
use crate::graph::Node;

/// Whether a fact must hold on some path, or on every path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meet {
    Union,
    Intersection,
}

impl Meet {
    fn apply(self, fact: &mut Bits, other: &Bits) {
        if self == Meet::Union { fact.unite(other) } else { fact.intersect(other) }
    }
}

/// A problem over one function, given by what each step generates and kills.
pub trait GenKill {
    const DIRECTION: Direction;
    const MEET: Meet;

    /// Facts are numbered from 0 up to this.
    fn fact_count(&self) -> usize;

    /// Generates what holds at the boundary. By default nothing does.
    fn boundary(&self, _effect: &mut Effect<'_>) {}

    /// Of two calls on `effect` for one fact, the later wins.
    fn transfer(&self, step: Step<'_>, effect: &mut Effect<'_>);

    /// How tables show a fact.
    fn spell(&self, fact: usize, printer: &Printer<'_>) -> String;
}

/// Takes note of what a step generates and kills.
pub struct Effect<'a>(&'a mut [Bits]);

impl Effect<'_> {
    pub fn generate(&mut self, facts: impl IntoIterator<Item = usize>) {
        for fact in facts {
            for bits in self.0.iter_mut() {
                bits.insert(fact);
            }
        }
    }

    pub fn kill(&mut self, facts: impl IntoIterator<Item = usize>) {
        for fact in facts {
            for bits in self.0.iter_mut() {
                bits.remove(fact);
            }
        }
    }
}

impl<P: GenKill> Stepwise<Bits> for P {
    fn step(&self, step: Step<'_>, fact: &mut Bits) {
        self.transfer(step, &mut Effect(std::slice::from_mut(fact)));
    }
}

/// A gen and kill function, kept as its values for the empty and for the full set. In that form
/// equal functions look equal, and composing and meeting work on each value alone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transfer([Bits; 2]);

impl Transfer {
    pub fn identity(size: usize) -> Transfer {
        Transfer([Bits::empty(size), Bits::full(size)])
    }

    pub fn constant(value: Bits) -> Transfer {
        Transfer([value.clone(), value])
    }

    /// Goes on to generate and kill more.
    pub fn effect(&mut self) -> Effect<'_> {
        Effect(&mut self.0)
    }

    pub fn generated(&self) -> &Bits {
        &self.0[0]
    }

    /// What is killed and not generated again.
    pub fn killed(&self) -> Bits {
        let mut killed = Bits::full(self.0[1].size());
        killed.subtract(&self.0[1]);
        killed
    }

    pub fn apply(&self, fact: &Bits) -> Bits {
        let mut result = fact.clone();
        self.apply_in_place(&mut result);
        result
    }

    /// This function, followed by `next`.
    pub fn then(&self, next: &Transfer) -> Transfer {
        Transfer(self.0.each_ref().map(|value| next.apply(value)))
    }

    pub fn meet(&self, other: &Transfer, meet: Meet) -> Transfer {
        let Transfer(mut values) = self.clone();
        let Transfer(others) = other;
        for (mine, theirs) in values.iter_mut().zip(others) {
            meet.apply(mine, theirs);
        }
        Transfer(values)
    }

    fn apply_in_place(&self, fact: &mut Bits) {
        fact.intersect(&self.0[1]);
        fact.unite(&self.0[0]);
    }
}

/// A bit-vector problem with one function for each node, ready for any solver.
#[derive(Clone, Debug)]
pub struct BitVector<N: Node = Block> {
    direction: Direction,
    meet: Meet,
    boundary: Bits,
    functions: SecondaryMap<N, Transfer>,
}

impl<N: Node> BitVector<N> {
    /// A problem over a bare graph. Every node starts with the identity function.
    pub fn new(direction: Direction, meet: Meet, boundary: Bits) -> Self {
        let functions = SecondaryMap::with_default(Transfer::identity(boundary.size()));
        BitVector { direction, meet, boundary, functions }
    }

    pub fn function(&self, node: N) -> &Transfer {
        &self.functions[node]
    }

    pub fn function_mut(&mut self, node: N) -> &mut Transfer {
        &mut self.functions[node]
    }

    pub fn fact_count(&self) -> usize {
        self.boundary.size()
    }

    pub fn meet_operator(&self) -> Meet {
        self.meet
    }
}

impl BitVector {
    /// Composes the steps of each block of `func`.
    pub fn of<P: GenKill>(func: &Function, problem: &P) -> Self {
        let mut boundary = Bits::empty(problem.fact_count());
        problem.boundary(&mut Effect(std::slice::from_mut(&mut boundary)));
        let mut summary = BitVector::new(P::DIRECTION, P::MEET, boundary);
        for block in func.block_ids() {
            let mut effect = summary.function_mut(block).effect();
            for step in Step::all(func, block, P::DIRECTION) {
                problem.transfer(step, &mut effect);
            }
        }
        summary
    }
}

impl<N: Node> Analysis<N> for BitVector<N> {
    type Fact = Bits;

    fn direction(&self) -> Direction {
        self.direction
    }

    fn top(&self) -> Bits {
        if self.meet == Meet::Union {
            Bits::empty(self.fact_count())
        } else {
            Bits::full(self.fact_count())
        }
    }

    fn boundary(&self) -> Bits {
        self.boundary.clone()
    }

    fn meet(&self, fact: &mut Bits, other: &Bits) {
        self.meet.apply(fact, other);
    }

    fn transfer(&self, node: N, fact: &mut Bits) {
        self.functions[node].apply_in_place(fact);
    }
}
