//! What value numbering knows about memory: the contents of some cells, and some regions' lengths.
//!
//! ```text
//! p[0] = x          p[0] = x       p[0] holds x.
//! p[1] = 7          p[1] = 7       That is the cell beside it, so p[0] still does.
//! y = p[0]     =>   y = x
//! q[0] = 5          q[0] = 5       q may be p, so both cells are forgotten.
//! z = p[0]          z = p[0]
//! ```
//!
//! A cell is known only after an access to it succeeded, and until its region may have been freed.
//! So a load that is replaced could not have trapped. Fields and globals are cells like any other.

use weir_analysis::{Extent, Holder, Location, ModRef, Shape};
use weir_ir::algebra::Values;
use weir_ir::{Block, Effects, Function, Inst, NativeOp, Op, Operand, Var};

use super::address::Address;
use super::table::{Numbered, Table};
use crate::context::Context;

/// Bounds that keep the pass linear: the facts kept, and the blocks searched between a join and
/// its dominator.
const MOST_FACTS: usize = 32;
const MOST_BLOCKS: usize = 200;

#[derive(Clone)]
struct Cell {
    address: Address,
    value: Numbered,
}

/// For a struct, this only says that it has not been freed.
#[derive(Clone)]
struct Length {
    /// A pointer into the region.
    base: Numbered,
    value: Numbered,
}

/// What is known at one point. Each list has its oldest fact first.
#[derive(Clone, Default)]
struct Facts {
    cells: Vec<Cell>,
    lengths: Vec<Length>,
}

impl Facts {
    fn contents(&self, address: &Address) -> Option<Numbered> {
        let cell = self.cells.iter().find(|cell| cell.address == *address)?;
        Some(cell.value)
    }

    fn add_cell(&mut self, cell: Cell) {
        self.make_room();
        self.cells.push(cell);
    }

    fn add_length(&mut self, length: Length) {
        self.make_room();
        self.lengths.push(length);
    }

    /// Lengths are few and remove checks, so the oldest cell goes first.
    fn make_room(&mut self) {
        if self.cells.len() + self.lengths.len() < MOST_FACTS {
            return;
        }
        if self.cells.is_empty() {
            self.lengths.remove(0);
        } else {
            self.cells.remove(0);
        }
    }
}

pub(super) struct Memory<'a> {
    cx: &'a Context<'a>,
    mod_ref: ModRef<'a>,
    facts: Facts,
    /// The facts as they were when each open scope was entered. A store takes facts away, so a
    /// scope cannot just undo its insertions. They are few enough to copy.
    outer: Vec<Facts>,
}

impl<'a> Memory<'a> {
    pub(super) fn new(func: &Function, cx: &'a Context<'a>) -> Self {
        Memory { cx, mod_ref: cx.mod_ref(func), facts: Facts::default(), outer: Vec::new() }
    }

    pub(super) fn known_cells(&self) -> impl Iterator<Item = &Address> {
        self.facts.cells.iter().map(|cell| &cell.address)
    }

    pub(super) fn enter_scope(&mut self) {
        self.outer.push(self.facts.clone());
    }

    pub(super) fn leave_scope(&mut self) {
        self.facts = self.outer.pop().unwrap_or_default();
    }

    /// Forgets what may be overwritten on some path from the immediate dominator to `join`.
    pub(super) fn enter_join(
        &mut self,
        func: &Function,
        table: &Table,
        shape: &Shape,
        join: Block,
    ) {
        if self.facts.cells.is_empty() && self.facts.lengths.is_empty() {
            return;
        }
        let idom = shape.dominators().idom(join);
        let Some(between) = idom.and_then(|idom| shape.between(idom, join, MOST_BLOCKS)) else {
            self.facts = Facts::default();
            return;
        };
        // In these blocks, only what is defined above them has a number, and that holds throughout.
        for block in between {
            for inst in &func[block].insts {
                self.forget_changed_by(func, table, inst);
            }
        }
    }

    /// Follows an instruction with effects, whose operands are numbered. Gives the number of its
    /// result, if memory has something to say about that.
    pub(super) fn execute(
        &mut self,
        func: &Function,
        table: &mut Table,
        inst: &mut Inst,
    ) -> Option<Numbered> {
        match (inst.op, address_of(func, table, inst)) {
            (Op::Alloc | Op::New, _) => {
                let length = table.number_of(func, inst.args[0]);
                Some(self.allocate(func, table, inst.dest?, length))
            }
            (Op::Table(id), _) => {
                let length = Operand::int(self.cx.table_length(id) as i64);
                Some(self.allocate(func, table, inst.dest?, length))
            }
            (Op::Len, _) => {
                let pointer = table.number_of(func, inst.args[0]);
                Some(self.measure(func, table, inst.dest?, pointer))
            }
            (Op::Construct(_), _) => self.construct(func, table, inst),
            (Op::Native(NativeOp::CheckLive), _) => {
                self.check_live(func, table, inst);
                None
            }
            (_, Some(address)) if let Some(value) = inst.stored_value() => {
                let value = table.number_of(func, value);
                self.store(func, table, inst, Cell { address, value });
                None
            }
            (_, Some(address)) => Some(self.load(func, table, inst.dest?, address)),
            (_, None) => {
                self.forget_changed_by(func, table, inst);
                None
            }
        }
    }

    fn allocate(
        &mut self,
        func: &Function,
        table: &mut Table,
        dest: Var,
        length: Numbered,
    ) -> Numbered {
        let base = table.new_value(func, dest);
        self.facts.add_length(Length { base, value: length });
        base
    }

    /// A new struct is live, and each field holds the value that it was given.
    fn construct(&mut self, func: &Function, table: &mut Table, inst: &Inst) -> Option<Numbered> {
        let dest = inst.dest?;
        let object = self.allocate(func, table, dest, Operand::int(1));
        for (field, &arg) in self.cx.declarations.fields(func.type_of(dest))?.iter().zip(&inst.args)
        {
            let address = Address::new(table, object, Operand::int(0), Holder::Field(field.name));
            self.facts.add_cell(Cell { address, value: table.number_of(func, arg) });
        }
        Some(object)
    }

    fn check_live(&mut self, func: &Function, table: &mut Table, check: &mut Inst) {
        let base = table.number_of(func, check.args[0]);
        if self.facts.lengths.iter().any(|length| length.base == base) {
            check.rewrite(Op::Nop, &[]);
        } else {
            self.facts.add_length(Length { base, value: Operand::int(1) });
        }
    }

    fn measure(
        &mut self,
        func: &Function,
        table: &mut Table,
        dest: Var,
        pointer: Numbered,
    ) -> Numbered {
        let base = Address::new(table, pointer, Operand::int(0), Holder::Cell).base;
        if let Some(known) = self.facts.lengths.iter().find(|length| length.base == base) {
            return known.value;
        }
        let value = table.new_value(func, dest);
        self.facts.add_length(Length { base, value });
        value
    }

    fn load(
        &mut self,
        func: &Function,
        table: &mut Table,
        dest: Var,
        address: Address,
    ) -> Numbered {
        if let Some(known) = self.facts.contents(&address) {
            return known;
        }
        let value = table.new_value(func, dest);
        self.facts.add_cell(Cell { address, value });
        value
    }

    fn store(&mut self, func: &Function, table: &mut Table, inst: &mut Inst, cell: Cell) {
        if self.facts.contents(&cell.address) == Some(cell.value) {
            self.cx.remark(inst.span, || "this cell already holds the value".to_owned());
            inst.rewrite(Op::Nop, &[]);
            return;
        }
        self.forget_aliases(func, table, &cell.address);
        self.facts.add_cell(cell);
    }

    /// Forgets the cells that may be the one at `address`.
    fn forget_aliases(&mut self, func: &Function, table: &Table, address: &Address) {
        let mod_ref = &self.mod_ref;
        let written = mod_ref.part(func, table.first_holder(address.base), address.holder);
        self.facts.cells.retain(|cell| {
            cell.address.is_beside(address)
                || !may_lie_in(
                    mod_ref,
                    func,
                    table,
                    cell.address.base,
                    cell.address.holder,
                    written,
                )
        });
    }

    fn forget_changed_by(&mut self, func: &Function, table: &Table, inst: &Inst) {
        let effects = self.cx.effects(inst);
        if !effects.intersects(Effects::CLOBBERS) {
            return;
        }
        if let Some(address) = address_of(func, table, inst) {
            return self.forget_aliases(func, table, &address);
        }
        let changed = self.mod_ref.changed_by(func, inst);
        let is_safe = |base: Numbered, holder: Holder| {
            !may_lie_in(&self.mod_ref, func, table, base, holder, changed)
        };
        self.facts.cells.retain(|cell| is_safe(cell.address.base, cell.address.holder));
        // A length changes only when its region is freed.
        if effects.contains(Effects::FREES) {
            self.facts.lengths.retain(|length| {
                table.type_of(length.base).is_permanent() || is_safe(length.base, Holder::Cell)
            });
        }
    }
}

/// The one cell that `inst` loads or stores, if its operands have numbers.
pub(super) fn address_of(func: &Function, table: &Table, inst: &Inst) -> Option<Address> {
    let cell = Location::of(func, inst)?;
    let (pointer, index) = (table.known_number(cell.pointer)?, table.known_number(cell.index)?);
    Some(Address::new(table, pointer, index, cell.holder))
}

/// Whether this part of what `pointer` leads to may lie in `extent`.
fn may_lie_in(
    mod_ref: &ModRef<'_>,
    func: &Function,
    table: &Table,
    pointer: Numbered,
    holder: Holder,
    extent: Extent,
) -> bool {
    mod_ref.may_overlap(mod_ref.part(func, table.first_holder(pointer), holder), extent)
}
