//! What an instruction does besides computing its result. Passes ask here and keep no lists.

use crate::{Inst, MachineOp, NativeOp, Op, UnOp};

bitflags::bitflags! {
    /// What running some code may do. The empty set is a pure computation that can run anywhere.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Effects: u16 {
        /// Reads cells, fields or globals.
        const READS = 1;
        /// Writes them.
        const WRITES = 1 << 1;
        /// Depends on which regions and structs have been freed.
        const MEASURES = 1 << 2;
        const FREES = 1 << 3;
        const ALLOCATES = 1 << 4;
        /// Prints, or takes input. Either happens once, and in order.
        const PRINTS = 1 << 5;
        /// May trap, other than by running out of stack, heap or steps.
        const TRAPS = 1 << 6;
        /// May never finish.
        const DIVERGES = 1 << 7;
        /// Is safe only after the check or branch that guards it.
        const GUARDED = 1 << 8;

        /// Can be seen from outside, so the order of two such effects is fixed.
        const VISIBLE = Self::PRINTS.bits() | Self::TRAPS.bits() | Self::DIVERGES.bits();
        /// Changes what a later read finds.
        const CLOBBERS = Self::WRITES.bits() | Self::FREES.bits();
    }
}

impl Effects {
    /// Whether the code can be deleted when its result is unused.
    pub fn is_removable(self) -> bool {
        !self.intersects(Effects::VISIBLE | Effects::CLOBBERS)
    }

    /// Whether a second run on the same operands can be replaced by the first one's result.
    pub fn is_repeatable(self) -> bool {
        (Effects::TRAPS | Effects::DIVERGES).contains(self)
    }
}

impl Inst {
    /// What this instruction may do. A call may do anything; function summaries know better.
    pub fn effects(&self) -> Effects {
        let constant = |index: usize| self.args[index].constant();
        let traps_unless = |safe: bool| if safe { Effects::empty() } else { Effects::TRAPS };
        let at_least = |least: i64| self.args[0].as_int().is_some_and(|count| count >= least);
        match self.op {
            Op::Binary(op) if op.is_division() => {
                traps_unless(constant(1).is_some_and(|divisor| divisor.bits() != 0))
            }
            Op::Unary(op @ UnOp::IntToChar) => {
                traps_unless(constant(0).and_then(|code| op.fold(code)).is_some())
            }
            Op::Nop | Op::Undef | Op::Copy | Op::Unary(_) | Op::Binary(_) | Op::PtrAdd => {
                Effects::empty()
            }
            Op::Alloc => Effects::ALLOCATES | traps_unless(at_least(1)),
            Op::New => Effects::ALLOCATES | traps_unless(at_least(0)),
            Op::Table(_) | Op::Construct(_) => Effects::ALLOCATES,
            Op::Text => Effects::ALLOCATES | traps_unless(self.args.len() == 1),
            Op::Free => Effects::FREES | Effects::MEASURES | Effects::TRAPS,
            Op::Len => Effects::MEASURES,
            Op::Load | Op::LoadField(_) => Effects::READS | Effects::MEASURES | Effects::TRAPS,
            Op::Store | Op::StoreField(_) => Effects::WRITES | Effects::MEASURES | Effects::TRAPS,
            Op::Call(_) => Effects::all(),
            Op::LoadGlobal(_) => Effects::READS,
            Op::StoreGlobal(_) => Effects::WRITES,
            Op::Print | Op::Put => Effects::PRINTS,
            Op::PutText => Effects::PRINTS | Effects::READS | Effects::MEASURES | Effects::TRAPS,
            Op::ReadInt | Op::ReadFloat | Op::Eof => Effects::PRINTS | Effects::TRAPS,
            Op::ReadLine => Effects::PRINTS | Effects::TRAPS | Effects::ALLOCATES,
            Op::Assert => traps_unless(constant(0) == Some(true.into())),
            Op::Restrict => Effects::TRAPS,
            Op::Machine(op) => match op {
                MachineOp::Check => Effects::TRAPS,
                MachineOp::Read | MachineOp::ReadAt => Effects::READS | Effects::GUARDED,
                MachineOp::Write | MachineOp::WriteAt => Effects::WRITES | Effects::GUARDED,
                MachineOp::Select
                | MachineOp::Region
                | MachineOp::Offset
                | MachineOp::Base
                | MachineOp::Pack
                | MachineOp::Lane => Effects::empty(),
            },
            Op::Native(op) => match op {
                NativeOp::Splat | NativeOp::Iota | NativeOp::Reverse => Effects::empty(),
                NativeOp::Shortest => Effects::READS | Effects::MEASURES,
                NativeOp::Audit | NativeOp::CheckNull => Effects::TRAPS,
                NativeOp::CheckLive => Effects::TRAPS | Effects::MEASURES | Effects::GUARDED,
                NativeOp::AuditStruct => Effects::TRAPS | Effects::MEASURES,
                NativeOp::ReadField(_) => Effects::READS | Effects::GUARDED,
                NativeOp::WriteField(_) => Effects::WRITES | Effects::GUARDED,
            },
        }
    }
}
