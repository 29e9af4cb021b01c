//! Names a cell by value numbers, so that `p[i + 1]` and `(p + 1)[i]` get the same name, and
//! `p[i]` is seen to be their neighbour.

use smallvec::SmallVec;
use weir_analysis::Holder;
use weir_ir::{BinOp, Op, Operand};

use super::table::{Number, Numbered, Table};

/// How many additions are looked through, in the pointer and in the index.
const MOST_ADDITIONS: usize = 6;

/// The cell at `base + terms + offset`, a field of the struct `base`, or a global.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Address {
    pub(super) base: Numbered,
    pub(super) holder: Holder,
    /// Sorted.
    terms: SmallVec<[Number; 2]>,
    offset: i64,
}

impl Address {
    pub(super) fn new(
        table: &Table,
        pointer: Numbered,
        index: Numbered,
        holder: Holder,
    ) -> Address {
        let mut base = pointer;
        let mut parts = SmallVec::<[Numbered; 4]>::from_slice(&[index]);
        while parts.len() < MOST_ADDITIONS
            && let Some(&[inner, cells]) = table.operands(base, Op::PtrAdd)
        {
            base = inner;
            parts.push(cells);
        }
        let mut address = Address { base, holder, terms: SmallVec::new(), offset: 0 };
        let mut additions = 0;
        while let Some(part) = parts.pop() {
            if additions < MOST_ADDITIONS
                && let Some(summands) = table.operands(part, BinOp::Add)
            {
                parts.extend_from_slice(summands);
                additions += 1;
                continue;
            }
            match part {
                Operand::Var(number) => address.terms.push(number),
                Operand::Const(cells) => {
                    address.offset = address.offset.wrapping_add(cells.bits() as i64)
                }
            }
        }
        address.terms.sort_unstable();
        address
    }

    /// Whether the two differ by a constant other than zero, and so are different cells.
    pub(super) fn is_beside(&self, other: &Address) -> bool {
        self.base == other.base && self.terms == other.terms && self.offset != other.offset
    }
}
