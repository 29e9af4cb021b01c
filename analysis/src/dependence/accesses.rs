//! Describes the index of each access in a nest by where it starts, and how each loop moves it.

use rustc_hash::FxHashMap;
use weir_ir::{Block, Function, Operand};

use crate::graph::Loop;
use crate::loops::{Counter, Induction, SimpleLoop};
use crate::memory::Location;
use crate::polynomial::Polynomial;
use crate::ssa::Place;

/// An unchecked read or write.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Access {
    pub place: Place,
    pub region: Operand,
    pub is_write: bool,
    /// Missing unless the access is to a single cell, whose index moves steadily. The region may
    /// change on the way, as it does down a column of an array of rows.
    pub subscript: Option<Subscript>,
}

impl Access {
    /// By how much one iteration of the root moves its index, if that is a constant.
    pub fn root_stride(&self) -> Option<i64> {
        self.subscript.as_ref()?.strides[0].cells.as_constant()
    }
}

/// An index that is `start`, plus each stride times the iteration of its loop, counted from 0.
/// Neither the start nor the strides change while the root runs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Subscript {
    pub start: Polynomial,
    /// One for each loop around the access, the root first.
    pub strides: Vec<Stride>,
}

/// How many cells one iteration of a loop moves an index.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stride {
    pub of_loop: Loop,
    pub cells: Polynomial,
}

/// The root, and those loops in it that are in simple form.
pub(super) struct Nest<'a> {
    root: SimpleLoop<'a>,
    loops: FxHashMap<Loop, NestedLoop<'a>>,
}

struct NestedLoop<'a> {
    simple: SimpleLoop<'a>,
    inductions: Vec<Induction>,
    counter: Option<Counter>,
}

impl<'a> Nest<'a> {
    pub(super) fn new(func: &Function, root: SimpleLoop<'a>) -> Self {
        let mut loops = FxHashMap::default();
        for &block in root.blocks() {
            if let Some(id) = root.shape.loops().headed_by(block)
                && let Some(simple) = SimpleLoop::new(root.shape, root.defs, id)
            {
                let inductions = simple.inductions(func);
                let counter = simple.counter(func, &inductions);
                loops.insert(id, NestedLoop { simple, inductions, counter });
            }
        }
        Nest { root, loops }
    }

    pub(super) fn root(&self) -> &SimpleLoop<'a> {
        &self.root
    }

    pub(super) fn counter(&self, id: Loop) -> Option<&Counter> {
        self.loops.get(&id)?.counter.as_ref()
    }

    pub(super) fn accesses(&self, func: &Function) -> Vec<Access> {
        let mut accesses = Vec::new();
        for (place, inst) in self.root.insts(func) {
            if inst.op.is_unchecked_access() {
                let subscript = Location::of(func, inst)
                    .and_then(|cell| self.subscript(func, place.block, cell));
                let is_write = inst.op.is_store();
                accesses.push(Access { place, region: inst.args[0], is_write, subscript });
            }
        }
        accesses
    }

    /// Peels the loops off from the inside. Where the index starts in one loop is what the next
    /// loop moves.
    fn subscript(&self, func: &Function, block: Block, cell: Location) -> Option<Subscript> {
        let expand = |operand| Polynomial::of(func, self.root.defs, operand);
        let mut start = expand(cell.index);
        let mut strides = Vec::new();
        for id in self.root.shape.loops().around(block) {
            let nested = self.loops.get(&id)?;
            let recurrence = nested.simple.recurrence(&start, &nested.inductions, expand)?;
            if !self.root.is_fixed(&recurrence.stride) {
                return None;
            }
            start = recurrence.start;
            strides.push(Stride { of_loop: id, cells: recurrence.stride });
            if id == self.root.id {
                break;
            }
        }
        strides.reverse();
        Some(Subscript { start, strides })
    }
}
