//! Alias analysis by names (after Diwan, McKinley and Moss, "Type-Based Alias Analysis", 1998).
//!
//! The language has no way to take an address. So `p.key` can only be reached as some `q.key`, and a
//! global only by its name. That holds across calls: a function that never assigns a `key` leaves
//! every `key` alone, whatever it is given.

use std::ops::BitOrAssign;

use rustc_hash::FxHashMap;
use weir_ir::{Declarations, Function, Inst, Symbol, Type};

/// The kinds of place that hold a value. Two that differ in this never overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Holder {
    Cell,
    Field(Symbol),
    Global(Symbol),
}

/// A set of holders, with one bit for each. Those past the last bit share it, which is safe.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Holders(u64);

impl Holders {
    pub const ALL: Holders = Holders(u64::MAX);
    const CELLS: Holders = Holders(1);

    pub fn intersects(self, other: Holders) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOrAssign for Holders {
    fn bitor_assign(&mut self, other: Holders) {
        self.0 |= other.0;
    }
}

/// Gives each holder of one program its bit.
#[derive(Default)]
pub(crate) struct HolderBits {
    members: FxHashMap<Holder, Holders>,
    /// All the fields of each struct.
    structs: FxHashMap<Type, Holders>,
}

impl HolderBits {
    pub(crate) fn new(declarations: &Declarations) -> HolderBits {
        let mut bits = HolderBits::default();
        for global in declarations.globals() {
            bits.add(Holder::Global(global.name));
        }
        for (name, fields) in declarations.structs() {
            let mut all = Holders::default();
            for field in fields {
                all |= bits.add(Holder::Field(field.name));
            }
            // Even a struct without fields can be freed, and some set must show that.
            bits.structs
                .insert(Type::of_struct(name), if fields.is_empty() { Holders::ALL } else { all });
        }
        bits
    }

    fn add(&mut self, holder: Holder) -> Holders {
        let next = (self.members.len() + 1).min(u64::BITS as usize - 1);
        *self.members.entry(holder).or_insert(Holders(1 << next))
    }

    pub(crate) fn of(&self, holder: Holder) -> Holders {
        match holder {
            Holder::Cell => Holders::CELLS,
            _ => self.members.get(&holder).copied().unwrap_or(Holders::ALL),
        }
    }

    /// All that a reference of this type leads to.
    pub(crate) fn behind(&self, ty: Type) -> Holders {
        self.structs.get(&ty).copied().unwrap_or(Holders::CELLS)
    }

    /// What `inst` touches, given that it touches memory and is no call.
    pub(crate) fn touched_by(&self, func: &Function, inst: &Inst) -> Holders {
        match (inst.op.field(), inst.op.global(), inst.args.first()) {
            (Some(name), ..) => self.of(Holder::Field(name)),
            (_, Some(name), _) => self.of(Holder::Global(name)),
            (.., Some(&first)) => self.behind(func.type_of(first)),
            _ => Holders::ALL,
        }
    }
}
