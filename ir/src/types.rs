//! Types: a scalar or a struct, under any number of pointers.

use std::fmt;

use crate::Symbol;
use crate::print::quoted;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Base {
    Int,
    Float,
    Bool,
    Char,
    Str,
    Struct,
}

/// The type of a variable or constant. Weir's `[T]` and Bril's `ptr<T>` are the same type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Type {
    base: Base,
    depth: u8,
    /// More than 1 only for a vector.
    lanes: u8,
    family: Family,
    /// Empty unless the base is a struct.
    name: Symbol,
}

/// Arrays that never mix with any others. On the way to machine code, each pointer type is split
/// into families. Types that differ cannot alias, and the verifier sees to it that they stay apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Family(u8);

impl Family {
    /// That of every type in a program as it is written.
    const NONE: Family = Family(0);
    const PERMANENT: u8 = 1 << 7;

    /// Families past the last number share it, which is safe, and only hides that they differ.
    pub fn freeable(number: usize) -> Family {
        Family(number.clamp(1, usize::from(Family::PERMANENT - 1)) as u8)
    }

    /// A family that no `free` and no pointer arithmetic reaches.
    pub fn permanent(number: usize) -> Family {
        Family(Family::freeable(number).0 | Family::PERMANENT)
    }
}

impl Type {
    pub const INT: Type = Type::scalar(Base::Int);
    pub const FLOAT: Type = Type::scalar(Base::Float);
    pub const BOOL: Type = Type::scalar(Base::Bool);
    pub const CHAR: Type = Type::scalar(Base::Char);
    /// A string literal, which only `print` accepts.
    pub const STR: Type = Type::scalar(Base::Str);

    /// `[char]`, which is how a program holds text.
    pub const TEXT: Type = Type { depth: 1, ..Type::CHAR };
    /// How many pointers a type may nest.
    pub const MAX_DEPTH: u8 = 64;

    const fn scalar(base: Base) -> Type {
        Type { base, depth: 0, lanes: 1, family: Family::NONE, name: Symbol::EMPTY }
    }

    /// A reference to the struct that is [declared](crate::Declarations) with this name.
    pub fn of_struct(name: Symbol) -> Type {
        Type { name, ..Type::scalar(Base::Struct) }
    }

    /// The name of the struct that this refers to. An array of structs has none.
    pub fn struct_name(self) -> Option<Symbol> {
        self.is_struct().then_some(self.name)
    }

    /// Whether this is a reference to a struct. That is no pointer: it has no offset and no length.
    pub fn is_struct(self) -> bool {
        self.base == Base::Struct && self.depth == 0
    }

    /// Whether a value of this type leads to memory, as a pointer or a struct does.
    pub fn is_reference(self) -> bool {
        self.is_pointer() || self.is_struct()
    }

    /// The scalar type that is spelled `name`.
    pub fn named(name: &str) -> Option<Type> {
        match name {
            "int" => Some(Type::INT),
            "float" => Some(Type::FLOAT),
            "bool" => Some(Type::BOOL),
            "char" => Some(Type::CHAR),
            _ => None,
        }
    }

    /// A pointer to this type, unless that nests deeper than [`Type::MAX_DEPTH`].
    pub fn pointer(self) -> Option<Type> {
        (self.depth < Type::MAX_DEPTH).then_some(Type { depth: self.depth + 1, ..self })
    }

    /// What this type points to, if it is a pointer.
    pub fn element(self) -> Option<Type> {
        let depth = self.depth.checked_sub(1)?;
        // The rows of an array are in its family.
        Some(Type { depth, family: if depth > 0 { self.family } else { Family::NONE }, ..self })
    }

    /// This type without all its pointers.
    pub fn innermost(self) -> Type {
        Type { depth: 0, family: Family::NONE, ..self }
    }

    /// This type within `family`, if it is a pointer. Any other stays as it is.
    pub fn in_family(self, family: Family) -> Type {
        if self.is_pointer() { Type { family, ..self } } else { self }
    }

    /// This type as a program would write it.
    pub fn without_family(self) -> Type {
        self.in_family(Family::NONE)
    }

    /// Whether this points to the start of an array that is never freed. In machine code, such a
    /// pointer is a bare address.
    pub fn is_permanent(self) -> bool {
        self.family.0 & Family::PERMANENT != 0
    }

    pub fn is_pointer(self) -> bool {
        self.depth > 0
    }

    /// Whether this is `int`, `float`, `bool` or `char`.
    pub fn is_scalar(self) -> bool {
        matches!(self, Type::INT | Type::FLOAT | Type::BOOL | Type::CHAR)
    }

    /// The two-lane vector of `int` or `float`. Vectors exist only on the way to machine code.
    pub fn vector(self) -> Option<Type> {
        matches!(self, Type::INT | Type::FLOAT).then_some(Type { lanes: 2, ..self })
    }

    /// A vector of this scalar type. The number of lanes must be a power of two from 2 to 16.
    pub fn with_lanes(self, lanes: usize) -> Option<Type> {
        let fits = self.is_scalar() && lanes.is_power_of_two() && (2..=16).contains(&lanes);
        fits.then_some(Type { lanes: lanes as u8, ..self })
    }

    /// The type of one lane of a vector. Any other type is its own lane.
    pub fn lane(self) -> Type {
        Type { lanes: 1, ..self }
    }

    /// How many lanes a vector has. Any other type has one.
    pub fn lanes(self) -> usize {
        self.lanes.into()
    }

    pub fn is_vector(self) -> bool {
        self.lanes > 1
    }

    /// The bytes that a value takes in memory. A pointer is a region and an offset, unless it is
    /// permanent.
    pub fn size(self) -> u8 {
        let cell: u8 = match self.lane() {
            Type::BOOL => 1,
            Type::CHAR => 4,
            Type::INT | Type::FLOAT => 8,
            _ if self.is_permanent() || self.is_struct() => 8,
            _ => 16,
        };
        cell * self.lanes
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self.base {
            Base::Int => "int",
            Base::Float => "float",
            Base::Bool => "bool",
            Base::Char => "char",
            Base::Str => "string",
            Base::Struct => &quoted(self.name.as_str()),
        };
        let depth = usize::from(self.depth);
        write!(f, "{}{name}", "[".repeat(depth))?;
        if self.is_vector() {
            write!(f, "{}", self.lanes)?;
        }
        f.write_str(&"]".repeat(depth))?;
        match self.family {
            Family::NONE => Ok(()),
            Family(bits) if self.is_permanent() => write!(f, "@p{}", bits - Family::PERMANENT),
            Family(number) => write!(f, "@f{number}"),
        }
    }
}
