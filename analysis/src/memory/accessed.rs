//! When an access cannot trap, because the same one has already succeeded.

use weir_ir::{Effects, Function, Inst, Op, Operand};

use super::holders::Holder;
use crate::calls::Summaries;
use crate::shape::Shape;
use crate::ssa::Place;

/// How many instructions and blocks to search for an earlier access.
const SEARCH_BUDGET: usize = 200;

/// One cell, field or global, by the operands that name it. In SSA form, equal locations are the
/// same place in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The pointer or the struct. For a global it is 0.
    pub pointer: Operand,
    /// For a field or a global it is 0.
    pub index: Operand,
    pub holder: Holder,
}

impl Location {
    /// What `inst` loads or stores. An access to a vector has none, as it spans several cells.
    pub fn of(func: &Function, inst: &Inst) -> Option<Location> {
        let zero = Operand::int(0);
        let (pointer, index, holder) = match inst.op {
            op if op.is_access() => (inst.args[0], inst.args[1], Holder::Cell),
            op if let Some(name) = op.field() => (inst.args[0], zero, Holder::Field(name)),
            op => (zero, zero, Holder::Global(op.global()?)),
        };
        let value = inst.stored_value().or(inst.dest.map(Operand::Var))?;
        (!func.type_of(value).is_vector()).then_some(Location { pointer, index, holder })
    }

    /// Whether this location exists once `inst` has run. A struct has all its fields or none.
    fn is_shown_by(self, func: &Function, inst: &Inst) -> bool {
        match (self.holder, inst.op) {
            (Holder::Field(_), Op::Construct(_)) => inst.dest == self.pointer.var(),
            (Holder::Field(_), op) => op.field().is_some() && inst.args[0] == self.pointer,
            _ => Location::of(func, inst) == Some(self),
        }
    }
}

/// Whether `cell` is accessed on every path to `place`, and nothing is freed in between.
pub fn was_accessed(
    func: &Function,
    shape: &Shape,
    summaries: &Summaries,
    cell: Location,
    mut place: Place,
) -> bool {
    let frees = |inst: &Inst| summaries.effects(inst).contains(Effects::FREES);
    let mut budget = SEARCH_BUDGET;
    // What lies on every path lies in a dominator, so the search climbs the dominator tree.
    loop {
        for inst in func[place.block].insts[..place.index].iter().rev() {
            if cell.is_shown_by(func, inst) {
                return true;
            }
            if frees(inst) || budget == 0 {
                return false;
            }
            budget -= 1;
        }
        let Some(idom) = shape.dominators().idom(place.block) else { return false };
        let Some(between) = shape.between(idom, place.block, budget) else { return false };
        let mut insts = between.iter().flat_map(|&block| &func[block].insts);
        let cost = 1 + between.len() + insts.clone().count();
        if cost > budget || insts.any(frees) {
            return false;
        }
        budget -= cost;
        place = Place::end_of(func, idom);
    }
}
