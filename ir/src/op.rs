//! The operations that an instruction can perform.

use crate::{BinOp, FuncId, Symbol, TableId, UnOp};

/// What an instruction does. Each comment gives the operands in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Op {
    Nop,
    /// Marks its destination as unassigned, so that it reads as zero.
    Undef,
    /// `x = a`
    Copy,
    /// `x = op a`
    Unary(UnOp),
    /// `x = a op b`
    Binary(BinOp),
    /// `p = alloc(count)`: a new region of at least one zeroed cell, as in Bril.
    Alloc,
    /// `p = new(count)`: a new region that may be empty, as in Weir.
    New,
    /// `p = [1, 2, 3]`: a new region with the cells of a constant table.
    Table(TableId),
    /// `free(p)`, of a region or of a struct.
    Free,
    /// `q = p + cells`. The result may lie outside the region.
    PtrAdd,
    /// `n = len(p)`: the cells in the region, or 0 once it is freed.
    Len,
    /// `x = p[index]`
    Load,
    /// `p[index] = x`
    Store,
    /// `x = call f(args...)`, with or without a destination.
    Call(FuncId),
    /// `print(args...)`
    Print,
    /// `assert(condition)`
    Assert,
    /// `restrict(p, q)`: traps if both point into one region.
    Restrict,
    /// An operation that no input may contain. Only the passes for the JIT introduce one.
    Machine(MachineOp),
    /// More operations of the same kind.
    Native(NativeOp),
    /// `s = Name { fields... }`: a new struct, with a value for each field as they are declared.
    Construct(Symbol),
    /// `x = s->field`
    LoadField(Symbol),
    /// `s->field = x`
    StoreField(Symbol),
    /// `x = @global`
    LoadGlobal(Symbol),
    /// `@global = x`
    StoreGlobal(Symbol),
    /// `put(args...)`: like `print`, without the spaces and the newline.
    Put,
    /// `put_text(p)`: prints all the characters in a region.
    PutText,
    /// `p = text(x)` or `p = text(x, digits)`: a new region with the characters that `put` would
    /// print, or with those of a float that has so many decimals.
    Text,
    /// `x = read_int()`
    ReadInt,
    /// `x = read_float()`
    ReadFloat,
    /// `p = read_line()`: a new region with the rest of the line.
    ReadLine,
    /// `x = eof()`: whether only white space is left of the input.
    Eof,
}

/// Operations that exist only between the portable pipeline and the JIT. Several rely on a proof
/// for their safety, so no reader produces them and [`verify`](crate::verify()) rejects them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MachineOp {
    /// `x = select(condition, a, b)`
    Select,
    /// `r = region(p)`: the same region at offset 0.
    Region,
    /// `n = offset(p)`
    Offset,
    /// `address = base(r)`: where the cells start. Meaningless once the region is freed.
    Base,
    /// `check(r, index, length)`: traps unless `0 <= index < length`. The region tells which trap.
    Check,
    /// `x = read(r, index)`, unchecked. A vector reads consecutive cells.
    Read,
    /// `write(r, index, x)`, unchecked.
    Write,
    /// `x = read_at(address, r)`. The region serves only to audit the address, and may be missing.
    ReadAt,
    /// `write_at(address, x, r)`, likewise.
    WriteAt,
    /// `v = pack(a, b, ..)`: a vector with these lanes.
    Pack,
    /// `x = lane(v, number)`, where the number is a constant.
    Lane,
}

/// Machine operations too. They stand apart because [`MachineOp`] may gain no variants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NativeOp {
    /// `v = splat(x, lanes)`: a vector with `x` in each of a constant number of lanes.
    Splat,
    /// `v = iota(lanes)`: the vector 0, 1, 2 and so on.
    Iota,
    /// `w = reverse(v)`: the same lanes, last first.
    Reverse,
    /// `n = shortest(r, a, b)`: the least length of the rows of `r` from `a` to `b`, in either
    /// order. It is 0 unless `r` has all those rows.
    Shortest,
    /// `audit(index, limit)`: traps unless `0 <= index < limit`, which a pass has claimed.
    Audit,
    /// `check_null(s)`: traps if the struct is null.
    CheckNull,
    /// `check_live(s)`: traps if the struct, which is not null, has been freed.
    CheckLive,
    /// `audit_struct(s)`: traps unless both checks would pass, which a pass has claimed.
    AuditStruct,
    /// `x = read(s->field)`, unchecked.
    ReadField(Symbol),
    /// `write(s->field, x)`, unchecked.
    WriteField(Symbol),
}

impl Op {
    pub fn name(self) -> &'static str {
        match self {
            Op::Nop => "nop",
            Op::Undef => "undef",
            Op::Copy => "id",
            Op::Unary(op) => op.name(),
            Op::Binary(op) => op.name(),
            Op::Alloc => "alloc",
            Op::New => "new",
            Op::Table(_) => "table",
            Op::Free => "free",
            Op::PtrAdd => "ptradd",
            Op::Len => "len",
            Op::Load => "load",
            Op::Store => "store",
            Op::Call(_) => "call",
            Op::Print => "print",
            Op::Assert => "assert",
            Op::Restrict => "restrict",
            Op::Machine(MachineOp::Select) => "select",
            Op::Machine(MachineOp::Region) => "region",
            Op::Machine(MachineOp::Offset) => "offset",
            Op::Machine(MachineOp::Base) => "base",
            Op::Machine(MachineOp::Check) => "check",
            Op::Machine(MachineOp::Read) => "read",
            Op::Machine(MachineOp::Write) => "write",
            Op::Machine(MachineOp::ReadAt) => "read_at",
            Op::Machine(MachineOp::WriteAt) => "write_at",
            Op::Machine(MachineOp::Pack) => "pack",
            Op::Machine(MachineOp::Lane) => "lane",
            Op::Native(NativeOp::Splat) => "splat",
            Op::Native(NativeOp::Iota) => "iota",
            Op::Native(NativeOp::Reverse) => "reverse",
            Op::Native(NativeOp::Shortest) => "shortest",
            Op::Native(NativeOp::Audit) => "audit",
            Op::Native(NativeOp::CheckNull) => "check_null",
            Op::Native(NativeOp::CheckLive) => "check_live",
            Op::Native(NativeOp::AuditStruct) => "audit_struct",
            Op::Native(NativeOp::ReadField(_)) => "read_field",
            Op::Native(NativeOp::WriteField(_)) => "write_field",
            Op::Construct(_) => "construct",
            Op::LoadField(_) => "load_field",
            Op::StoreField(_) => "store_field",
            Op::LoadGlobal(_) => "load_global",
            Op::StoreGlobal(_) => "store_global",
            Op::Put => "put",
            Op::PutText => "put_text",
            Op::Text => "text",
            Op::ReadInt => "read_int",
            Op::ReadFloat => "read_float",
            Op::ReadLine => "read_line",
            Op::Eof => "eof",
        }
    }

    /// Whether it looks at the program's input.
    pub fn is_input(self) -> bool {
        matches!(self, Op::ReadInt | Op::ReadFloat | Op::ReadLine | Op::Eof)
    }

    /// Whether it is one of the functions that the `libm` crate computes.
    pub fn is_from_libm(self) -> bool {
        use UnOp::*;
        matches!(self, Op::Unary(Floor | Ceil | Sin | Cos | Exp | Ln) | Op::Binary(BinOp::Pow))
    }

    /// The field that it loads or stores, of the struct that is its first operand.
    pub fn field(self) -> Option<Symbol> {
        match self {
            Op::LoadField(name)
            | Op::StoreField(name)
            | Op::Native(NativeOp::ReadField(name) | NativeOp::WriteField(name)) => Some(name),
            _ => None,
        }
    }

    /// The global that it loads or stores.
    pub fn global(self) -> Option<Symbol> {
        if let Op::LoadGlobal(name) | Op::StoreGlobal(name) = self { Some(name) } else { None }
    }

    /// If it loads a cell, a field or a global, with any checks, the operation that stores there.
    pub fn matching_store(self) -> Option<Op> {
        match self {
            Op::Load => Some(Op::Store),
            Op::LoadField(name) => Some(Op::StoreField(name)),
            Op::LoadGlobal(name) => Some(Op::StoreGlobal(name)),
            _ => None,
        }
    }

    /// Whether it exists only on the way to the JIT.
    pub fn is_machine(self) -> bool {
        matches!(self, Op::Machine(_) | Op::Native(_))
    }

    /// Whether the operands are a pointer and an index, and the result is that cell.
    pub fn is_load(self) -> bool {
        matches!(self, Op::Load | Op::Machine(MachineOp::Read))
    }

    /// Whether the operands are a pointer, an index, and the value for that cell.
    pub fn is_store(self) -> bool {
        matches!(self, Op::Store | Op::Machine(MachineOp::Write))
    }

    /// Whether the first two operands name a cell.
    pub fn is_access(self) -> bool {
        self.is_load() || self.is_store()
    }

    /// Whether this is an access whose check is a separate instruction, or is proved needless. Its
    /// pointer is always the start of a region.
    pub fn is_unchecked_access(self) -> bool {
        matches!(self, Op::Machine(MachineOp::Read | MachineOp::Write))
    }

    /// Whether the result is a fresh region, with as many cells as the operand says.
    pub fn is_allocation(self) -> bool {
        matches!(self, Op::Alloc | Op::New)
    }

    /// Whether the result points into the same region as the first operand.
    pub fn keeps_region(self) -> bool {
        matches!(self, Op::Copy | Op::PtrAdd | Op::Machine(MachineOp::Region))
    }
}

impl From<BinOp> for Op {
    fn from(op: BinOp) -> Op {
        Op::Binary(op)
    }
}

impl From<UnOp> for Op {
    fn from(op: UnOp) -> Op {
        Op::Unary(op)
    }
}

impl From<MachineOp> for Op {
    fn from(op: MachineOp) -> Op {
        Op::Machine(op)
    }
}

impl From<NativeOp> for Op {
    fn from(op: NativeOp) -> Op {
        Op::Native(op)
    }
}
