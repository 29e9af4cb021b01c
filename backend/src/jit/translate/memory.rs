//! Pointers and the heap. A pointer is a handle, and an offset unless that is known to be 0.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value, types};
use cranelift_entity::SecondaryMap;
use weir_ir::{BinOp, Function, MachineOp, Op, Operand, TableId, TrapKind, Type, Var};

use super::{Parts, Translator, machine_type};
use crate::jit::host::{Helper, Runtime};
use crate::runtime::{Descriptor, Heap};

/// The pointer variables whose offset may be other than 0.
pub(super) fn offset_carriers(
    func: &Function,
    program_has_offsets: bool,
) -> SecondaryMap<Var, bool> {
    let mut carries = SecondaryMap::new();
    if !program_has_offsets {
        return carries;
    }
    let mut flows = SecondaryMap::<Var, Vec<Var>>::new();
    let mut pending = func.params.clone();
    for inst in func.insts() {
        match (inst.op, inst.dest) {
            (Op::Copy, Some(dest)) => {
                for source in inst.uses() {
                    flows[source].push(dest);
                }
            }
            (
                Op::Alloc | Op::New | Op::Table(_) | Op::Undef | Op::Machine(MachineOp::Region),
                _,
            ) => {}
            (_, dest) => pending.extend(dest),
        }
    }
    for edge in func.blocks.values().flat_map(|block| block.terminator.edges()) {
        for (arg, &param) in edge.args.iter().zip(&func[edge.to].params) {
            if func.type_of(param).is_pointer()
                && let Some(source) = arg.var()
            {
                flows[source].push(param);
            }
        }
    }
    while let Some(var) = pending.pop() {
        if func.type_of(var).is_pointer() && !carries[var] {
            carries[var] = true;
            pending.extend(&flows[var]);
        }
    }
    carries
}

/// No access faults, since each follows its check or a proof. Vectors need not be aligned, and
/// Cranelift may not move a load above its check.
const CELL: MemFlagsData = MemFlagsData::new().with_notrap();
const FIELD: MemFlagsData = MemFlagsData::trusted();

/// A displacement is a signed 32-bit number. Below this, it still fits with the offset of a
/// pointer's second part added.
const DISPLACEMENT_LIMIT: u32 = 1 << 30;

impl Translator<'_> {
    /// Translates an operation on pointers or memory whose result, if any, has type `ty`.
    pub(super) fn memory(&mut self, op: Op, args: &[Operand], ty: Type) -> Parts {
        let first = self.value(args[0]);
        let result = match op {
            Op::Alloc | Op::New => {
                let size = self.int(ty.element().map_or(0, Type::size).into());
                let least = self.int((op == Op::Alloc).into());
                let site = self.site();
                self.call_helper(Helper::Allocate, &[site, first, size, least])
            }
            Op::Free => {
                let site = self.site();
                let offset = self.offset(args[0], Operand::int(0));
                self.call_helper(Helper::Free, &[site, first, offset])
            }
            Op::Restrict => {
                let other = self.value(args[1]);
                let differ = self.builder.ins().icmp(IntCC::NotEqual, first, other);
                self.trap_unless(differ, TrapKind::RestrictViolated);
                None
            }
            Op::PtrAdd => return Parts::from_slice(&[first, self.offset(args[0], args[1])]),
            Op::Len => {
                let descriptor = self.descriptor(first);
                Some(self.length(descriptor, first))
            }
            _ if op.is_access() => {
                let descriptor = self.descriptor(first);
                let index = self.offset(args[0], args[1]);
                if matches!(op, Op::Load | Op::Store) {
                    let length = self.length(descriptor, first);
                    self.check(first, index, length);
                }
                let cell = args.get(2).map_or(ty, |&value| self.func.type_of(value));
                let base = self.base(descriptor);
                let size = cell.lane().size().ilog2();
                let distance = self.builder.ins().ishl_imm_s(index, i64::from(size));
                let address = self.builder.ins().iadd(base, distance);
                return self.access((address, 0), args.get(2).copied(), ty);
            }
            Op::Machine(MachineOp::Region) => Some(first),
            Op::Machine(MachineOp::Offset) => Some(self.offset(args[0], Operand::int(0))),
            Op::Machine(MachineOp::Base) => {
                let descriptor = self.descriptor(first);
                Some(self.base(descriptor))
            }
            Op::Machine(MachineOp::Check) => {
                let index = self.value(args[1]);
                let length = self.value(args[2]);
                self.check(first, index, length);
                None
            }
            Op::Machine(MachineOp::ReadAt | MachineOp::WriteAt) => {
                let address = self.displaced(args[0]);
                return self.access(address, args.get(1).copied(), ty);
            }
            _ => unreachable!("`{}` has no translation", op.name()),
        };
        result.into_iter().collect()
    }

    pub(super) fn table(&mut self, table: TableId) -> Parts {
        let site = self.site();
        let table = self.int(table.as_u32().into());
        self.call_helper(Helper::AllocateTable, &[site, table]).into_iter().collect()
    }

    /// An address as a value plus a small constant, which the instruction can add for free.
    fn displaced(&mut self, address: Operand) -> (Value, i32) {
        let sum = self.recomputable(address).filter(|inst| inst.op == Op::Binary(BinOp::Add));
        let small = |operand: Operand| {
            i32::try_from(operand.as_int()?)
                .ok()
                .filter(|bytes| bytes.unsigned_abs() < DISPLACEMENT_LIMIT)
        };
        match sum.and_then(|sum| Some((sum.args[0], small(sum.args[1])?))) {
            Some((base, bytes)) => (self.value(base), bytes),
            None => (self.value(address), 0),
        }
    }

    /// Stores `value` in a cell, or without one, loads a `ty` from it.
    fn access(
        &mut self,
        (address, bytes): (Value, i32),
        value: Option<Operand>,
        ty: Type,
    ) -> Parts {
        let offsets = [bytes, bytes + 8];
        let Some(value) = value else {
            let parts = &offsets[..1 + usize::from(ty.is_pointer() && self.unit.has_offsets)];
            return parts
                .iter()
                .map(|&offset| self.builder.ins().load(machine_type(ty), CELL, address, offset))
                .collect();
        };
        for (part, offset) in self.passed(value, self.unit.has_offsets).into_iter().zip(offsets) {
            self.builder.ins().store(CELL, part, address, offset);
        }
        Parts::new()
    }

    /// The offset of `pointer + cells`.
    fn offset(&mut self, pointer: Operand, cells: Operand) -> Value {
        match self.parts(pointer).get(1) {
            Some(&offset) if cells == Operand::int(0) => offset,
            Some(&offset) => {
                let cells = self.value(cells);
                self.builder.ins().iadd(offset, cells)
            }
            None => self.value(cells),
        }
    }

    fn descriptor(&mut self, handle: Value) -> Value {
        if let Some((last, descriptor)) = self.last_lookup
            && last == handle
        {
            return descriptor;
        }
        let runtime = self.runtime();
        let table = self.builder.ins().load(
            types::I64,
            FIELD,
            runtime,
            (offset_of!(Runtime, heap) + offset_of!(Heap, table)) as i32,
        );
        let index = self.builder.ins().ireduce(types::I32, handle);
        let index = self.builder.ins().uextend(types::I64, index);
        let distance = self.builder.ins().ishl_imm_s(index, i64::from(Descriptor::SIZE.ilog2()));
        let descriptor = self.builder.ins().iadd(table, distance);
        self.last_lookup = Some((handle, descriptor));
        descriptor
    }

    fn length(&mut self, descriptor: Value, handle: Value) -> Value {
        let current = self.builder.ins().load(
            types::I64,
            FIELD,
            descriptor,
            offset_of!(Descriptor, handle) as i32,
        );
        let length = self.builder.ins().load(
            types::I64,
            FIELD,
            descriptor,
            offset_of!(Descriptor, len) as i32,
        );
        let is_live = self.builder.ins().icmp(IntCC::Equal, current, handle);
        let zero = self.int(0);
        self.builder.ins().select(is_live, length, zero)
    }

    fn base(&mut self, descriptor: Value) -> Value {
        self.builder.ins().load(types::I64, FIELD, descriptor, offset_of!(Descriptor, base) as i32)
    }

    fn check(&mut self, handle: Value, index: Value, length: Value) {
        let is_inside = self.builder.ins().icmp(IntCC::UnsignedLessThan, index, length);
        let failure = self.failure(TrapKind::OutOfBounds, Some(handle));
        self.guard(is_inside, failure);
    }
}
