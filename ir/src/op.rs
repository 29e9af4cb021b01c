//! The operations that an instruction can perform.

use crate::{BinOp, FuncId, TableId, UnOp};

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
    /// `free(p)`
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
