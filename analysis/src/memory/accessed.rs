//! When an access cannot trap, because the same one has already succeeded.

use weir_ir::{Effects, Function, Inst, Operand};

use crate::calls::Summaries;
use crate::shape::Shape;
use crate::ssa::Place;

/// How many instructions and blocks to search for an earlier access.
const SEARCH_BUDGET: usize = 200;

/// One cell, by the operands that name it. In SSA form, equal locations are the same cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    pub pointer: Operand,
    pub index: Operand,
}

impl Location {
    /// The cell that `inst` loads or stores. An access to a vector has none, as it spans several.
    pub fn of(func: &Function, inst: &Inst) -> Option<Location> {
        let value = match inst.op {
            op if op.is_load() => inst.dest?.into(),
            op if op.is_store() => inst.args[2],
            _ => return None,
        };
        let location = Location { pointer: inst.args[0], index: inst.args[1] };
        (!func.type_of(value).is_vector()).then_some(location)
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
            if Location::of(func, inst) == Some(cell) {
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
