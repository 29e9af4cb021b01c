//! Statements on regions and pointers: bait for alias analysis, and for removing loads and stores.
//!
//! A pointer in scope always points at a written cell of a live region. It is only ever assigned
//! another that has as much room, and whose regions are all as old as its own.

use super::Generator;
use super::scope::{Access, Ty, Variable};
use crate::draw::Draw;

/// The most regions that one function holds at once.
const MOST_REGIONS: usize = 4;

const MAKE: &str = "\
@make(value: int): ptr<int> {
  one: int = const 1;
  cell: ptr<int> = alloc one;
  store cell value;
  ret cell;
}
";
const RELEASE: &str = "\
@release(region: ptr<int>) {
  free region;
}
";

const PEEK: &str = "\
@peek(cell: ptr<int>) {
  value: int = load cell;
  print value;
}
";
const POKE: &str = "\
@poke(cell: ptr<int>, value: int): int {
  store cell value;
  ret value;
}
";
const SAME: &str = "\
@same(pointer: ptr<int>): ptr<int> {
  ret pointer;
}
";

impl Generator {
    /// Allocates `count` regions of one size, and gives the last. An optimizer may take them for one.
    pub(super) fn allocate(&mut self, ty: Ty, count: u32) -> String {
        let element = ty.element().expect("it is a pointer");
        let cells = self.rng.pick(&[1, 1, 2, 3]);
        let is_made_by_call = ty == Ty::IntPointer && cells == 1 && self.rng.one_in(4);
        let size = if is_made_by_call { self.operand(Ty::Int) } else { self.int(cells.into()) };
        let mut owner = String::new();
        for _ in 0..count {
            if is_made_by_call {
                self.use_helper(MAKE);
                owner = self.own(ty, &format!("call @make {size}"));
                continue;
            }
            owner = self.own(ty, &format!("alloc {size}"));
            self.variable_mut(&owner).room = cells;
            for cell in 0..cells {
                let value = self.operand(element);
                let pointer = if cell == 0 { owner.clone() } else { self.step(&owner, cell) };
                self.emit(&format!("store {pointer} {value}"));
            }
        }
        owner
    }

    /// A variable for a new region, which its scope will free.
    fn own(&mut self, ty: Ty, value: &str) -> String {
        let owner = self.bind(ty, Access::Read, value);
        self.body.regions.push(owner.clone());
        self.variable_mut(&owner).regions += 1;
        owner
    }

    /// A new pointer, some cells past `base`.
    fn step(&mut self, base: &str, cells: u32) -> String {
        let Variable { ty, room, .. } = *self.variable_mut(base);
        let offset = self.int(cells.into());
        let pointer = self.bind(ty, Access::Write, &format!("ptradd {base} {offset}"));
        self.variable_mut(&pointer).room = room - cells;
        pointer
    }

    /// Frees all but the oldest `kept` regions, on a way out of their scopes.
    pub(super) fn free_regions_from(&mut self, kept: usize) {
        for owner in self.body.regions.split_at(kept).1.to_vec() {
            let variable = self.body.scope.iter().find(|variable| variable.name == owner);
            let element = variable.and_then(|variable| variable.ty.element());
            if element == Some(Ty::Int) && self.rng.one_in(8) {
                self.use_helper(RELEASE);
                self.emit(&format!("call @release {owner}"));
            } else {
                self.emit(&format!("free {owner}"));
            }
        }
    }

    fn use_helper(&mut self, text: &'static str) {
        if !self.helpers.contains(&text) {
            self.helpers.push(text);
        }
    }

    fn pointer(&mut self) -> Variable {
        let ty = self.pointer_type();
        let name = self.operand(ty);
        self.variable_mut(&name).clone()
    }

    pub(super) fn allocation(&mut self) {
        if self.body.regions.len() < MOST_REGIONS {
            let ty = self.pointer_type();
            let count = self.rng.u32(1..=2);
            self.allocate(ty, count);
        }
    }

    /// Makes another name for a cell, or turns an old pointer to it.
    pub(super) fn alias(&mut self) {
        let source = self.pointer();
        let cells = self.rng.u32(..source.room);
        let room = source.room - cells;
        let value = match self.rng.u8(..4) {
            0 | 1 if cells == 0 => format!("id {}", source.name),
            // A pointer may leave its region, as long as nothing is accessed there.
            0 => {
                let out = self.int(5);
                let back = self.int(i64::from(cells) - 5);
                let far =
                    self.bind(source.ty, Access::None, &format!("ptradd {} {out}", source.name));
                format!("ptradd {far} {back}")
            }
            _ => format!("ptradd {} {}", source.name, self.int(cells.into())),
        };
        let can_take_it = |old: &Variable| {
            old.ty == source.ty
                && old.access == Access::Write
                && old.room <= room
                && old.regions >= source.regions
        };
        match self.find(can_take_it).filter(|_| self.rng.bool()) {
            Some(old) => self.assign(&old.name, old.ty, &value),
            None => {
                let name = self.bind(source.ty, Access::Write, &value);
                self.variable_mut(&name).room = self.rng.pick(&[1, room]);
            }
        }
    }

    pub(super) fn load(&mut self) {
        let pointer = self.pointer();
        self.load_from(&pointer);
    }

    fn load_from(&mut self, pointer: &Variable) {
        self.apply("load", &[&pointer.name], pointer.ty.element().expect("it is a pointer"));
    }

    pub(super) fn store(&mut self) {
        let pointer = self.pointer();
        self.store_to(&pointer);
        // Through this pointer or another, which may or may not be the same.
        if self.rng.one_in(3) {
            self.load();
        }
    }

    fn store_to(&mut self, pointer: &Variable) {
        let value = self.operand(pointer.ty.element().expect("it is a pointer"));
        self.emit(&format!("store {} {value}", pointer.name));
    }

    /// Two accesses through one pointer, and between them something that makes neither redundant.
    pub(super) fn accesses_with_interference(&mut self) {
        let base = self.operand(Ty::IntPointer);
        let has_room = self.body.regions.len() < MOST_REGIONS;
        let other = if has_room && self.rng.bool() {
            self.allocate(Ty::IntPointer, 1)
        } else {
            self.operand(Ty::IntPointer)
        };
        let pointer = self.bind(Ty::IntPointer, Access::Write, &format!("id {base}"));
        let alias = match self.rng.u8(..3) {
            0 => format!("id {base}"),
            1 => format!("ptradd {base} {}", self.int(0)),
            _ => {
                self.use_helper(SAME);
                format!("call @same {base}")
            }
        };
        let alias = self.bind(Ty::IntPointer, Access::Read, &alias);
        let [first, second, third] = [(); 3].map(|()| self.new_constant(Ty::Int));

        self.store_or_show(&pointer, &first);
        match self.rng.u8(..7) {
            0 | 1 => self.store_or_show(&alias, &second),
            2 => {
                self.use_helper(PEEK);
                self.emit(&format!("call @peek {alias}"));
            }
            3 => {
                self.use_helper(POKE);
                self.discard(Ty::Int, &format!("call @poke {alias} {second}"));
            }
            4 => self.assign(&pointer, Ty::IntPointer, &format!("id {other}")),
            5 => self.assign(&first, Ty::Int, &format!("id {second}")),
            _ => self.statements(1, 2),
        }
        self.store_or_show(&pointer, &third);
        if self.rng.bool() {
            self.show(&base);
        }
    }

    fn store_or_show(&mut self, pointer: &str, value: &str) {
        if self.rng.bool() {
            self.emit(&format!("store {pointer} {value}"))
        } else {
            self.show(pointer)
        }
    }

    /// Prints the `int` that `pointer` points at.
    fn show(&mut self, pointer: &str) {
        let value = self.bind(Ty::Int, Access::Write, &format!("load {pointer}"));
        self.print(&value);
    }

    /// An access at any index, which is safe only because of the test before it.
    pub(super) fn guarded_access(&mut self) {
        let base = self.pointer();
        let index = self.operand(Ty::Int);
        let fits = self.is_between(&index, 0, i64::from(base.room) - 1);
        self.when(&fits, |this| {
            let name = this.bind(base.ty, Access::Read, &format!("ptradd {} {index}", base.name));
            let cell = this.variable_mut(&name).clone();
            if this.rng.bool() { this.load_from(&cell) } else { this.store_to(&cell) }
        });
    }

    /// A region that is freed while the function goes on.
    pub(super) fn short_lived_region(&mut self) {
        self.scoped(|this| {
            let ty = this.pointer_type();
            this.allocate(ty, 1);
            this.statements(1, 3);
            this.load();
        });
    }

    /// A pointer that goes through a cell, where an analysis may lose sight of it.
    pub(super) fn pointer_in_memory(&mut self) {
        let first = self.operand(Ty::IntPointer);
        let second = self.operand(Ty::IntPointer);
        let one = self.int(1);
        let holder = format!("holder{}", self.body.depth);
        self.emit(&format!("{holder}: ptr<ptr<int>> = alloc {one}"));
        self.emit(&format!("store {holder} {first}"));
        self.body.regions.push(holder.clone());
        self.scoped(|this| {
            let condition = this.condition();
            this.when(&condition, |this| this.emit(&format!("store {holder} {second}")));
            this.statements(0, 2);
        });
        self.body.regions.pop();
        let name = self.bind(Ty::IntPointer, Access::Write, &format!("load {holder}"));
        self.emit(&format!("free {holder}"));
        let loaded = self.variable_mut(&name).clone();
        self.store_to(&loaded);
        self.load();
    }

    /// Prints the first cell of most live regions, so that stores to them are not dead.
    pub(super) fn report_regions(&mut self) {
        let is_owner = |variable: &&Variable| {
            variable.ty == Ty::IntPointer && self.body.regions.contains(&variable.name)
        };
        let owners: Vec<Variable> = self.body.scope.iter().filter(is_owner).cloned().collect();
        for owner in owners {
            if !self.rng.one_in(4) {
                self.show(&owner.name);
            }
        }
    }
}
