//! Types: a scalar under any number of pointers.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Base {
    Int,
    Float,
    Bool,
    Char,
    Str,
    IntPair,
    FloatPair,
}

/// The type of a variable or constant. Weir's `[T]` and Bril's `ptr<T>` are the same type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Type {
    base: Base,
    depth: u8,
}

impl Type {
    pub const INT: Type = Type::scalar(Base::Int);
    pub const FLOAT: Type = Type::scalar(Base::Float);
    pub const BOOL: Type = Type::scalar(Base::Bool);
    pub const CHAR: Type = Type::scalar(Base::Char);
    /// A string literal, which only `print` accepts.
    pub const STR: Type = Type::scalar(Base::Str);

    /// How many pointers a type may nest.
    pub const MAX_DEPTH: u8 = 64;

    const fn scalar(base: Base) -> Type {
        Type { base, depth: 0 }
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
        Some(Type { depth: self.depth.checked_sub(1)?, ..self })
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
        match self {
            Type::INT => Some(Type::scalar(Base::IntPair)),
            Type::FLOAT => Some(Type::scalar(Base::FloatPair)),
            _ => None,
        }
    }

    /// The type of one lane of a vector. Any other type is its own lane.
    pub fn lane(self) -> Type {
        match self.base {
            Base::IntPair => Type { base: Base::Int, ..self },
            Base::FloatPair => Type { base: Base::Float, ..self },
            _ => self,
        }
    }

    pub fn is_vector(self) -> bool {
        self.lane() != self
    }

    /// The bytes that a value takes in memory. A pointer is a region and an offset.
    pub fn size(self) -> u8 {
        match self {
            Type::BOOL => 1,
            Type::CHAR => 4,
            Type::INT | Type::FLOAT => 8,
            _ => 16,
        }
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
            Base::IntPair => "int2",
            Base::FloatPair => "float2",
        };
        let depth = usize::from(self.depth);
        write!(f, "{}{name}{}", "[".repeat(depth), "]".repeat(depth))
    }
}
