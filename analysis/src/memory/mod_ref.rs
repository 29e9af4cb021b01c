//! What memory an instruction, or a set of blocks, may read, write or free.
//!
//! [`Effects`] says what an instruction does, and [`Origins`] says where a pointer may lead. This
//! puts the two together, and is the only place that does. Its answers are about whole regions.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use weir_ir::{Block, Effects, Function, Inst, NativeOp, Op, Operand, Type};

use super::alias::{Origin, Origins};
use crate::calls::Summaries;

/// With more distinct extents than this in a footprint, further ones count as anywhere.
const MOST_EXTENTS: usize = 64;

const ON_MEMORY: Effects = Effects::READS.union(Effects::CLOBBERS);

/// A part of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Extent {
    /// The regions that a pointer of this type and origin may lead into.
    Regions { ty: Type, origin: Origin },
    /// Whatever a callee can reach, which is all but this function's private regions.
    Shared,
    /// Whatever a raw address can reach.
    Anywhere,
}

impl Extent {
    /// What can happen to it at all.
    pub fn possible_effects(self) -> Effects {
        match self {
            Extent::Regions { ty, .. } if ty.is_permanent() => Effects::all() - Effects::FREES,
            _ => Effects::all(),
        }
    }
}

/// Answers for one function, in SSA form or not.
pub struct ModRef<'a> {
    origins: Origins,
    summaries: &'a Summaries,
}

/// What some blocks may write and free, by extent.
pub struct Footprint(IndexMap<Extent, Effects, FxBuildHasher>);

impl<'a> ModRef<'a> {
    pub fn new(func: &Function, summaries: &'a Summaries) -> Self {
        ModRef { origins: Origins::new(func), summaries }
    }

    /// Where `pointer` may lead.
    pub fn regions(&self, func: &Function, pointer: Operand) -> Extent {
        Extent::Regions { ty: func.type_of(pointer), origin: self.origins.of(pointer) }
    }

    /// The memory that `inst` may touch, if it touches any.
    pub fn extent(&self, func: &Function, inst: &Inst) -> Extent {
        match inst.op {
            Op::Call(_) => Extent::Shared,
            Op::Free | Op::Len => self.regions(func, inst.args[0]),
            op if op.is_access() => self.regions(func, inst.args[0]),
            _ => Extent::Anywhere,
        }
    }

    pub fn may_overlap(&self, a: Extent, b: Extent) -> bool {
        match (a, b) {
            (Extent::Regions { ty, origin }, Extent::Regions { ty: other_ty, origin: other }) => {
                ty == other_ty && self.origins.may_overlap(origin, other)
            }
            (Extent::Regions { origin, .. }, Extent::Shared)
            | (Extent::Shared, Extent::Regions { origin, .. }) => !self.origins.is_private(origin),
            _ => true,
        }
    }

    /// Which of `READS`, `WRITES` and `FREES` `inst` may do to `extent`.
    pub fn effects_on(&self, func: &Function, inst: &Inst, extent: Extent) -> Effects {
        let effects = self.summaries.effects(inst) & ON_MEMORY & extent.possible_effects();
        if !effects.is_empty() && self.may_overlap(self.extent(func, inst), extent) {
            effects
        } else {
            Effects::empty()
        }
    }

    /// Sums up the instructions of `blocks`, so that a question about them all takes constant time.
    pub fn footprint(&self, func: &Function, blocks: &[Block]) -> Footprint {
        let mut changed = IndexMap::<Extent, Effects, FxBuildHasher>::default();
        for inst in blocks.iter().flat_map(|&block| &func[block].insts) {
            let effects = self.summaries.effects(inst) & Effects::CLOBBERS;
            if effects.is_empty() {
                continue;
            }
            let mut extent = self.extent(func, inst);
            if changed.len() >= MOST_EXTENTS && !changed.contains_key(&extent) {
                extent = Extent::Anywhere;
            }
            *changed.entry(extent).or_default() |= effects;
        }
        Footprint(changed)
    }

    /// Whether `inst` could give another result after the code of `footprint` has run.
    pub fn may_change_result(&self, func: &Function, footprint: &Footprint, inst: &Inst) -> bool {
        let effects = self.summaries.effects(inst);
        let harmful = if effects.contains(Effects::READS) {
            Effects::CLOBBERS
        } else if effects.contains(Effects::MEASURES) {
            // A length changes only when its region is freed.
            Effects::FREES
        } else {
            return false;
        };
        if inst.op == NativeOp::Shortest.into() {
            return self.may_change_rows(func, footprint, inst.args[0]);
        }
        self.may_suffer(footprint, self.extent(func, inst), harmful)
    }

    /// Whether the code of `footprint` may replace or free any row of the array `rows`.
    pub fn may_change_rows(&self, func: &Function, footprint: &Footprint, rows: Operand) -> bool {
        let Some(ty) = func.type_of(rows).element() else { return true };
        let any_row = Extent::Regions { ty, origin: Origin::Unknown };
        self.may_suffer(footprint, self.regions(func, rows), Effects::CLOBBERS)
            || self.may_suffer(footprint, any_row, Effects::FREES)
    }

    /// Whether the code of `footprint` may do any of `harmful` to `seen`.
    fn may_suffer(&self, footprint: &Footprint, seen: Extent, harmful: Effects) -> bool {
        let harmful = harmful & seen.possible_effects();
        let Footprint(changed) = footprint;
        changed
            .iter()
            .any(|(&extent, done)| done.intersects(harmful) && self.may_overlap(extent, seen))
    }
}
