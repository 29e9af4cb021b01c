//! The memory that a set of blocks may change.

use rustc_hash::FxHashSet;
use weir_analysis::{Origin, Origins};
use weir_ir::{Block, Effects, Function, Inst, Op, Type};

use crate::Context;

/// With more distinct regions than this, anything is assumed to change.
const MOST_REGIONS: usize = 64;

pub(crate) struct Footprint<'a> {
    origins: &'a Origins,
    /// The type and origin of each pointer that is stored through, or with `FREES`, freed.
    regions: FxHashSet<(Type, Origin, u16)>,
    /// What calls do, to regions that are not private.
    calls: Effects,
    /// What is done to regions that cannot be told.
    anywhere: Effects,
}

impl<'a> Footprint<'a> {
    pub(crate) fn of(
        func: &Function,
        blocks: &[Block],
        origins: &'a Origins,
        cx: &Context<'_>,
    ) -> Self {
        let mut footprint = Footprint {
            origins,
            regions: FxHashSet::default(),
            calls: Effects::empty(),
            anywhere: Effects::empty(),
        };
        for inst in blocks.iter().flat_map(|&block| &func[block].insts) {
            let effects = cx.effects(inst) & Effects::CLOBBERS;
            match inst.op {
                Op::Call(_) => footprint.calls |= effects,
                op if (op.is_store() || op == Op::Free)
                    && footprint.regions.len() < MOST_REGIONS =>
                {
                    footprint.regions.insert((
                        func.type_of(inst.args[0]),
                        origins.of(inst.args[0]),
                        effects.bits(),
                    ));
                }
                _ => footprint.anywhere |= effects,
            }
        }
        footprint
    }

    /// Whether `inst`, which has these effects, could give another result after the blocks ran.
    pub(crate) fn may_change_result(&self, func: &Function, inst: &Inst, effects: Effects) -> bool {
        let harmful = match effects {
            _ if effects.contains(Effects::READS) => Effects::CLOBBERS,
            _ if effects.contains(Effects::MEASURES) => Effects::FREES,
            _ => return false,
        };
        let pointer = (inst.op.is_load() || inst.op == Op::Len)
            .then(|| (func.type_of(inst.args[0]), self.origins.of(inst.args[0])));
        let is_shared = pointer.is_none_or(|(_, origin)| !self.origins.is_private(origin));
        let overlaps = |ty: Type, other: Origin| {
            pointer.is_none_or(|(own, origin)| own == ty && self.origins.may_overlap(origin, other))
        };
        self.anywhere.intersects(harmful)
            || is_shared && self.calls.intersects(harmful)
            || self
                .regions
                .iter()
                .any(|&(ty, origin, done)| done & harmful.bits() != 0 && overlaps(ty, origin))
    }
}
