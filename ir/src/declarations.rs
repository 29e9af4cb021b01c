//! What a program declares besides functions: structs and globals.

use std::fmt;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::print::{braced, quoted};
use crate::{Symbol, Type};

/// The structs and the globals of a program, in the order of their declaration.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Declarations {
    structs: IndexMap<Symbol, Vec<Member>, FxBuildHasher>,
    globals: IndexMap<Symbol, Member, FxBuildHasher>,
}

/// A field of a struct, or a global.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Member {
    pub name: Symbol,
    pub ty: Type,
}

impl Member {
    pub fn new(name: Symbol, ty: Type) -> Member {
        Member { name, ty }
    }
}

impl Declarations {
    /// The most fields in one struct.
    pub const MAX_FIELDS: usize = 255;

    /// Declares a struct, in place of any other of that name.
    pub fn add_struct(&mut self, name: Symbol, fields: Vec<Member>) {
        self.structs.insert(name, fields);
    }

    /// Declares a global, in place of any other of that name. It holds zero when a run starts.
    pub fn add_global(&mut self, global: Member) {
        self.globals.insert(global.name, global);
    }

    /// The name and the fields of each struct.
    pub fn structs(&self) -> impl Iterator<Item = (Symbol, &[Member])> {
        self.structs.iter().map(|(&name, fields)| (name, fields.as_slice()))
    }

    pub fn globals(&self) -> impl Iterator<Item = Member> + '_ {
        self.globals.values().copied()
    }

    /// The fields of `ty`, if it is a declared struct.
    pub fn fields(&self, ty: Type) -> Option<&[Member]> {
        self.structs.get(&ty.struct_name()?).map(Vec::as_slice)
    }

    /// The type of a field of the struct `ty`.
    pub fn field(&self, ty: Type, name: Symbol) -> Option<Type> {
        self.fields(ty)?.iter().find(|field| field.name == name).map(|field| field.ty)
    }

    /// The type of a global.
    pub fn global(&self, name: Symbol) -> Option<Type> {
        self.globals.get(&name).map(|global| global.ty)
    }
}

impl fmt::Display for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", quoted(self.name.as_str()), self.ty)
    }
}

impl fmt::Display for Declarations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, fields) in self.structs() {
            let fields: Vec<String> = fields.iter().map(Member::to_string).collect();
            writeln!(f, "struct {} {}", Type::of_struct(name), braced(&fields))?;
        }
        self.globals().try_for_each(|global| writeln!(f, "global {global}"))
    }
}
