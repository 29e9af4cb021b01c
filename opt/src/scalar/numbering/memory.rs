//! What value numbering knows about memory: the contents of some cells, and some regions' lengths.
//!
//! A cell is known only after an access to it succeeded, and until its region may have been freed.
//! So a load that is replaced could not have trapped.

use smallvec::SmallVec;
use weir_analysis::{Origin, Shape};
use weir_ir::{BinOp, Block, Effects, Inst, Op, Operand, Type};

use super::Numbering;
use super::table::{Num, Number};

/// Bounds that keep the pass linear: the facts kept, the blocks searched between a join and its
/// dominator, and the additions looked through in an address.
const MOST_FACTS: usize = 32;
const MOST_BLOCKS: usize = 200;
const MOST_TERMS: usize = 6;

/// A cell: `root + terms + offset`.
#[derive(Clone, PartialEq)]
struct Address {
    root: Num,
    terms: SmallVec<[Number; 2]>,
    offset: i64,
}

#[derive(Clone)]
struct Fact {
    address: Address,
    /// Whether this is about the length of the root's region, and not about a cell.
    is_length: bool,
    value: Num,
}

#[derive(Clone, Default)]
pub(super) struct Memory(Vec<Fact>);

/// The part of memory that an instruction may change.
enum Clobber {
    Cell(Address),
    /// Any cell in a region of this type and origin, and with `true`, its length too.
    Region(Type, Origin, bool),
    /// Whatever a callee can reach.
    Shared(bool),
    /// A cell at a raw address.
    AnyCell,
}

impl Numbering<'_> {
    /// Numbers an instruction with effects. Gives the number of its result, if it has one.
    pub(super) fn access(
        &mut self,
        inst: &mut Inst,
        args: &[Num],
        effects: Effects,
    ) -> Option<Num> {
        let is_vector = inst
            .dest
            .map(Operand::Var)
            .iter()
            .chain(inst.args.last())
            .any(|&value| self.func.type_of(value).is_vector());
        let fresh = |this: &mut Self| {
            inst.dest.map(|dest| {
                this.table.fresh(this.func.type_of(dest), this.origins.of(dest.into()), None)
            })
        };
        let length = match inst.op {
            Op::Table(table) => Some(Operand::int(self.cx.table_length(table) as i64)),
            op if op.is_allocation() => Some(args[0]),
            _ => None,
        };
        if let Some(length) = length {
            let root = fresh(self)?;
            self.remember(Address { root, terms: SmallVec::new(), offset: 0 }, true, length);
            return Some(root);
        } else if is_vector || !(inst.op.is_access() || inst.op == Op::Len) {
            let clobber = self.clobber(inst, effects, |_| None);
            clobber.inspect(|clobber| self.forget(clobber));
            return None;
        }
        let is_length = inst.op == Op::Len;
        let mut address = self.address(args[0], args.get(1).copied());
        if is_length {
            address = Address { root: address.root, terms: SmallVec::new(), offset: 0 };
        }
        let known = self
            .memory
            .0
            .iter()
            .find(|fact| fact.is_length == is_length && fact.address == address)
            .map(|fact| fact.value);
        match args.get(2).copied() {
            Some(value) if known == Some(value) => {
                self.cx.remark(inst.span, || "this cell already holds the value".to_owned());
                inst.rewrite(Op::Nop, &[]);
                None
            }
            Some(value) => {
                self.forget(&Clobber::Cell(address.clone()));
                self.remember(address, false, value);
                None
            }
            None => known
                .or_else(|| fresh(self).inspect(|&value| self.remember(address, is_length, value))),
        }
    }

    /// Forgets what may be overwritten on some path from the immediate dominator to `block`.
    pub(super) fn forget_clobbered(&mut self, shape: &Shape, block: Block) {
        let Some(idom) = shape.dominators().idom(block).filter(|_| !self.memory.0.is_empty())
        else {
            return;
        };
        let Some(between) = shape.between(idom, block, MOST_BLOCKS) else {
            return self.memory.0.clear();
        };
        for block in between {
            for index in 0..self.func[block].insts.len() {
                let inst = &self.func[block].insts[index];
                // Only what is defined above has a number here, and the same value throughout.
                let numbered = |operand: Operand| {
                    operand
                        .constant()
                        .map(Operand::Const)
                        .or_else(|| self.table.current(operand.var()?))
                };
                if let Some(clobber) = self.clobber(inst, self.cx.effects(inst), numbered) {
                    self.forget(&clobber);
                }
            }
        }
    }

    fn clobber(
        &self,
        inst: &Inst,
        effects: Effects,
        numbered: impl Fn(Operand) -> Option<Num>,
    ) -> Option<Clobber> {
        let frees = effects.contains(Effects::FREES);
        if !effects.intersects(Effects::CLOBBERS) {
            return None;
        } else if let Op::Call(_) = inst.op {
            return Some(Clobber::Shared(frees));
        } else if !inst.op.is_store() && inst.op != Op::Free {
            return Some(Clobber::AnyCell);
        }
        let pointer = inst.args[0];
        let is_one_cell = inst.op.is_store() && !self.func.type_of(inst.args[2]).is_vector();
        let cell = is_one_cell
            .then(|| Some(self.address(numbered(pointer)?, Some(numbered(inst.args[1])?))))
            .flatten();
        Some(cell.map_or_else(
            || Clobber::Region(self.func.type_of(pointer), self.origins.of(pointer), frees),
            Clobber::Cell,
        ))
    }

    fn forget(&mut self, clobber: &Clobber) {
        let (table, origins) = (&self.table, self.origins);
        let origin =
            |root: Num| root.var().map_or(Origin::Null, |number| table.infos[number].origin);
        let overlaps = |root: Num, ty: Type, other: Origin| {
            table.type_of(root) == ty && origins.may_overlap(origin(root), other)
        };
        self.memory.0.retain(|Fact { address, is_length, .. }| match *clobber {
            Clobber::AnyCell => *is_length,
            Clobber::Cell(_) | Clobber::Region(_, _, false) | Clobber::Shared(false)
                if *is_length =>
            {
                true
            }
            Clobber::Cell(ref cell) if cell.root == address.root && cell.terms == address.terms => {
                cell.offset != address.offset
            }
            Clobber::Cell(ref cell) => {
                !overlaps(address.root, table.type_of(cell.root), origin(cell.root))
            }
            Clobber::Region(ty, other, _) => !overlaps(address.root, ty, other),
            Clobber::Shared(_) => origins.is_private(origin(address.root)),
        });
    }

    fn remember(&mut self, address: Address, is_length: bool, value: Num) {
        // Lengths are few and remove checks, so the oldest cell goes first.
        if self.memory.0.len() == MOST_FACTS {
            self.memory
                .0
                .remove(self.memory.0.iter().position(|fact| !fact.is_length).unwrap_or(0));
        }
        self.memory.0.push(Fact { address, is_length, value });
    }

    fn address(&self, mut root: Num, index: Option<Num>) -> Address {
        let mut parts: SmallVec<[Num; 4]> = index.into_iter().collect();
        while let Some(&[base, cells]) =
            self.table.operands(root, Op::PtrAdd).filter(|_| parts.len() < MOST_TERMS)
        {
            parts.push(cells);
            root = base;
        }
        let (mut terms, mut offset, mut budget) =
            (SmallVec::<[Number; 2]>::new(), 0i64, MOST_TERMS);
        while let Some(part) = parts.pop() {
            match (part, self.table.operands(part, BinOp::Add).filter(|_| budget > 0)) {
                (_, Some(summands)) => {
                    parts.extend_from_slice(summands);
                    budget -= 1;
                }
                (Operand::Var(number), None) => terms.push(number),
                (Operand::Const(constant), None) => {
                    offset = offset.wrapping_add(constant.bits() as i64)
                }
            }
        }
        terms.sort_unstable();
        Address { root, terms, offset }
    }
}
