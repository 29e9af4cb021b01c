//! How an access in a nest goes through memory. This only says what is worth doing, never what is
//! allowed.

use weir_analysis::{Access, UniformNest};
use weir_ir::Function;

/// How the cells lie that an access touches in neighbouring iterations of the outer loop, `i`, as
/// the inner loop, `j`, runs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pattern {
    /// `a[0]`
    OneCell,
    /// `a[j]`: all go through the same cells, which one load can fetch for them.
    SameCells,
    /// `a[j][i]`: they go down columns that lie side by side, so they share cache lines.
    Columns,
    /// `a[i]` or `a[i + j]`: they are in consecutive cells, but gain nothing by that alone.
    Neighbours,
    /// `a[i][j]`, or anything else.
    Apart,
}

impl Pattern {
    /// `accesses` are all those of the nest.
    pub(super) fn of(
        func: &Function,
        nest: &UniformNest<'_>,
        accesses: &[Access],
        access: &Access,
    ) -> Pattern {
        let Some(subscript) = &access.subscript else { return Pattern::Apart };
        let inner = nest.inner_at(access.place.block);
        let changes_row = inner.is_some_and(|inner| !inner.simple.is_invariant(access.region));
        let inner_stride =
            subscript.strides.get(1).map_or(Some(0), |stride| stride.cells.as_constant());
        let moves = changes_row || inner_stride != Some(0);
        let walks_row = !changes_row && matches!(inner_stride, Some(1 | -1));
        match access.root_stride().filter(|_| shares_region(func, nest, accesses, access)) {
            Some(0) if moves => Pattern::SameCells,
            Some(0) => Pattern::OneCell,
            Some(1 | -1) if moves && !walks_row => Pattern::Columns,
            Some(1 | -1) => Pattern::Neighbours,
            _ => Pattern::Apart,
        }
    }

    /// Whether every iteration of the outer loop comes back to the same cells.
    pub(super) fn is_in_place(self) -> bool {
        matches!(self, Pattern::OneCell | Pattern::SameCells)
    }
}

/// Whether the outer loop leaves the region alone: it is fixed, or a row that only `j` chooses.
fn shares_region(
    func: &Function,
    nest: &UniformNest<'_>,
    accesses: &[Access],
    access: &Access,
) -> bool {
    let outer = &nest.outer.simple;
    let loads_it = |other: &&Access| other.place.inst(func).dest == access.region.var();
    let load = accesses.iter().find(loads_it);
    outer.is_invariant(access.region)
        || load.is_some_and(|load| load.root_stride() == Some(0) && outer.is_invariant(load.region))
}
