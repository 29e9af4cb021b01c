//! What memory an instruction, or a set of blocks, may read, write or free.
//!
//! [`Effects`] says what an instruction does, and [`Origins`] says where a pointer may lead. This
//! puts the two together, and is the only place that does. Its answers are about whole
//! regions, about one field in all the structs that a reference may lead to, or about one global.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use weir_ir::{Block, Effects, Function, Inst, NativeOp, Op, Operand, Symbol, Type};

use super::accessed::Location;
use super::alias::{Origin, Origins};
use super::holders::{Holder, Holders};
use crate::calls::Summaries;

/// With more distinct extents than this in a footprint, further ones count as anywhere.
const MOST_EXTENTS: usize = 64;

const ON_MEMORY: Effects = Effects::READS.union(Effects::CLOBBERS);

/// A part of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Extent {
    /// The regions that a pointer of this type and origin may lead into, or the whole structs.
    Regions {
        ty: Type,
        origin: Origin,
    },
    /// One field of such structs.
    Field {
        ty: Type,
        origin: Origin,
        name: Symbol,
    },
    Global(Symbol),
    /// These holders wherever a callee can reach them, which is outside this function's private regions.
    Shared(Holders),
    /// Whatever a raw address can reach.
    Anywhere,
}

impl Extent {
    /// Whatever any other function can reach.
    pub const SHARED: Extent = Extent::Shared(Holders::ALL);

    /// What can happen to it at all.
    pub fn possible_effects(self) -> Effects {
        match self {
            Extent::Regions { ty, .. } if ty.is_permanent() => Effects::all() - Effects::FREES,
            Extent::Global(_) => Effects::all() - Effects::FREES,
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

    /// What may be meant by this part of what `pointer` leads to.
    pub fn part(&self, func: &Function, pointer: Operand, holder: Holder) -> Extent {
        match holder {
            Holder::Cell => self.regions(func, pointer),
            Holder::Field(name) => {
                Extent::Field { ty: func.type_of(pointer), origin: self.origins.of(pointer), name }
            }
            Holder::Global(name) => Extent::Global(name),
        }
    }

    /// The memory that `inst` may write or free, if it does either.
    pub fn changed_by(&self, func: &Function, inst: &Inst) -> Extent {
        match inst.op {
            Op::Call(callee) => Extent::Shared(self.summaries.of(callee).changed),
            _ => self.seen_by(func, inst),
        }
    }

    /// The memory that `inst` may look at, if it looks at any.
    fn seen_by(&self, func: &Function, inst: &Inst) -> Extent {
        match inst.op {
            Op::Call(callee) => Extent::Shared(self.summaries.of(callee).seen),
            Op::Free | Op::Len | Op::PutText | Op::Native(NativeOp::CheckLive) => {
                self.regions(func, inst.args[0])
            }
            op if op.is_access() => self.regions(func, inst.args[0]),
            _ => match Location::of(func, inst) {
                Some(location) => self.part(func, location.pointer, location.holder),
                None => Extent::Anywhere,
            },
        }
    }

    pub fn may_overlap(&self, a: Extent, b: Extent) -> bool {
        use Extent::*;
        match (a, b) {
            (Anywhere, _) | (_, Anywhere) => true,
            (Field { name, .. }, Field { name: other, .. }) if name != other => false,
            // Two arrays, the same field twice, or a field and a whole struct.
            (
                Regions { ty, origin } | Field { ty, origin, .. },
                Regions { ty: other_ty, origin: other } | Field { ty: other_ty, origin: other, .. },
            ) => ty == other_ty && self.origins.may_overlap(origin, other),
            // What a call may touch, and anything else.
            (Shared(holders), other) | (other, Shared(holders)) => {
                holders.intersects(self.shared_part(other))
            }
            // No pointer leads to a global.
            (Global(_), _) | (_, Global(_)) => a == b,
        }
    }

    /// The holders in `extent` that another function can reach.
    fn shared_part(&self, extent: Extent) -> Holders {
        let bits = &self.summaries.bits;
        match extent {
            Extent::Regions { origin, .. } | Extent::Field { origin, .. }
                if self.origins.is_private(origin) =>
            {
                Holders::default()
            }
            Extent::Regions { ty, .. } => bits.behind(ty),
            Extent::Field { name, .. } => bits.of(Holder::Field(name)),
            Extent::Global(name) => bits.of(Holder::Global(name)),
            Extent::Shared(holders) => holders,
            Extent::Anywhere => Holders::ALL,
        }
    }

    /// Which of `READS`, `WRITES` and `FREES` `inst` may do to `extent`.
    pub fn effects_on(&self, func: &Function, inst: &Inst, extent: Extent) -> Effects {
        let mut effects = self.summaries.effects(inst) & ON_MEMORY & extent.possible_effects();
        if effects.contains(Effects::READS) && !self.may_overlap(self.seen_by(func, inst), extent) {
            effects -= Effects::READS;
        }
        if effects.intersects(Effects::CLOBBERS)
            && !self.may_overlap(self.changed_by(func, inst), extent)
        {
            effects -= Effects::CLOBBERS;
        }
        effects
    }

    /// Sums up the instructions of `blocks`, so that a question about them all takes constant time.
    pub fn footprint(&self, func: &Function, blocks: &[Block]) -> Footprint {
        let mut changed = IndexMap::<Extent, Effects, FxBuildHasher>::default();
        for inst in blocks.iter().flat_map(|&block| &func[block].insts) {
            let effects = self.summaries.effects(inst) & Effects::CLOBBERS;
            if effects.is_empty() {
                continue;
            }
            let mut extent = self.changed_by(func, inst);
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
        self.may_suffer(footprint, self.seen_by(func, inst), harmful)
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
