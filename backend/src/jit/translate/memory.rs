//! Pointers, and accesses to cells. There are two kinds of pointer:
//!
//! | Kind | It is | The length is | The cells are |
//! | --- | --- | --- | --- |
//! | permanent | an address | just before that address | at that address |
//! | freeable | a handle, and an offset unless that is known to be 0 | in the handle's descriptor,
//! or 0 if the generation there has moved on | where the descriptor says |

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value, types};
use cranelift_entity::SecondaryMap;
use weir_ir::{BinOp, Function, MachineOp, NativeOp, Op, Operand, TrapKind, Type, Var};

use super::runtime_calls::FailedAccess;
use super::{Parts, Translator, machine_type};
use crate::jit::host::Runtime;
use crate::jit::unit::Unit;
use crate::runtime::{Descriptor, HEADER};

/// The pointer variables whose offset may be other than 0.
pub(super) fn offset_carriers(func: &Function, unit: &Unit<'_>) -> SecondaryMap<Var, bool> {
    let mut carries = SecondaryMap::new();
    if !func.vars.values().any(|var| unit.has_offset(var.ty)) {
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
        if unit.has_offset(func.type_of(var)) && !carries[var] {
            carries[var] = true;
            pending.extend(&flows[var]);
        }
    }
    carries
}

/// No access faults, since each follows its check or a proof. Vectors need not be aligned, and
/// Cranelift may not move a load above its check.
pub(super) const CELL: MemFlagsData = MemFlagsData::new().with_notrap();
pub(super) const FIELD: MemFlagsData = MemFlagsData::trusted();

/// A displacement is a signed 32-bit number. Below this, it still fits with the offset of a
/// value's last part added.
const DISPLACEMENT_LIMIT: u32 = 1 << 30;

impl Translator<'_> {
    /// Translates an operation on pointers or memory whose result, if any, has type `ty`.
    pub(super) fn memory(&mut self, op: Op, args: &[Operand], ty: Type) -> Parts {
        let first = self.value(args[0]);
        let pointer = self.func.type_of(args[0]);
        let result = match op {
            Op::Restrict => {
                let other = self.value(args[1]);
                let differ = self.builder.ins().icmp(IntCC::NotEqual, first, other);
                self.trap_unless(differ, TrapKind::RestrictViolated);
                None
            }
            Op::PtrAdd => return Parts::from_slice(&[first, self.offset(args[0], args[1])]),
            Op::Len => Some(self.length(first, pointer)),
            Op::Native(NativeOp::Shortest) => Some(self.shortest(args)),
            _ if op.is_access() => {
                let index = self.offset(args[0], args[1]);
                if matches!(op, Op::Load | Op::Store) {
                    let length = self.length(first, pointer);
                    self.check(args[0], index, length);
                }
                let address = self.cell_address(first, pointer, index);
                return self.access((address, 0), args.get(2).copied(), ty);
            }
            Op::Machine(MachineOp::Region) => Some(first),
            Op::Machine(MachineOp::Offset) => Some(self.offset(args[0], Operand::int(0))),
            Op::Machine(MachineOp::Base) => Some(self.base(first, pointer)),
            Op::Machine(MachineOp::Check) => {
                let index = self.value(args[1]);
                let length = self.value(args[2]);
                self.check(args[0], index, length);
                None
            }
            Op::Machine(MachineOp::ReadAt | MachineOp::WriteAt) => {
                let address = self.displaced(args[0]);
                let value = (op == MachineOp::WriteAt.into()).then(|| args[1]);
                return self.access(address, value, ty);
            }
            _ => unreachable!("`{}` has no translation", op.name()),
        };
        result.into_iter().collect()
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
    pub(super) fn access(
        &mut self,
        (address, bytes): (Value, i32),
        value: Option<Operand>,
        ty: Type,
    ) -> Parts {
        if value.map_or(ty, |value| self.func.type_of(value)).is_vector() {
            return self.access_vector(address, bytes, value, ty);
        }
        let offsets = [bytes, bytes + 8];
        let Some(value) = value else {
            let parts = &offsets[..self.unit.part_count(ty)];
            return parts
                .iter()
                .map(|&offset| self.builder.ins().load(machine_type(ty), CELL, address, offset))
                .collect();
        };
        for (part, offset) in self.whole(value).into_iter().zip(offsets) {
            self.builder.ins().store(CELL, part, address, offset);
        }
        Parts::new()
    }

    /// The offset of `pointer + cells`.
    pub(super) fn offset(&mut self, pointer: Operand, cells: Operand) -> Value {
        match self.parts(pointer).get(1) {
            Some(&offset) if cells == Operand::int(0) => offset,
            Some(&offset) => {
                let cells = self.value(cells);
                self.builder.ins().iadd(offset, cells)
            }
            None => self.value(cells),
        }
    }

    pub(super) fn descriptor(&mut self, handle: Value) -> Value {
        if let Some((last, descriptor)) = self.last_lookup
            && last == handle
        {
            return descriptor;
        }
        let table = self.descriptors();
        let index = self.builder.ins().ireduce(types::I32, handle);
        let index = self.builder.ins().uextend(types::I64, index);
        let distance = self.builder.ins().ishl_imm_s(index, i64::from(Descriptor::SIZE.ilog2()));
        let descriptor = self.builder.ins().iadd(table, distance);
        self.last_lookup = Some((handle, descriptor));
        descriptor
    }

    /// Where the descriptors are, until the next call.
    pub(super) fn descriptors(&mut self) -> Value {
        let runtime = self.runtime();
        self.field(runtime, offset_of!(Runtime, heap.table))
    }

    /// Loads a field of one of the runtime's structures.
    pub(super) fn field(&mut self, structure: Value, offset: usize) -> Value {
        self.builder.ins().load(types::I64, FIELD, structure, offset as i32)
    }

    /// The length behind a pointer of type `ty`.
    fn length(&mut self, pointer: Value, ty: Type) -> Value {
        if ty.is_permanent() {
            return self.builder.ins().load(types::I64, FIELD, pointer, -(HEADER as i32));
        }
        let descriptor = self.descriptor(pointer);
        let current = self.field(descriptor, offset_of!(Descriptor, handle));
        let length = self.field(descriptor, offset_of!(Descriptor, len));
        let is_live = self.builder.ins().icmp(IntCC::Equal, current, pointer);
        let zero = self.int(0);
        self.builder.ins().select(is_live, length, zero)
    }

    fn base(&mut self, pointer: Value, ty: Type) -> Value {
        if ty.is_permanent() {
            return pointer;
        }
        let descriptor = self.descriptor(pointer);
        self.field(descriptor, offset_of!(Descriptor, base))
    }

    fn cell_address(&mut self, pointer: Value, ty: Type, index: Value) -> Value {
        let base = self.base(pointer, ty);
        let size = ty.element().map_or(1, Type::size);
        let distance = self.builder.ins().ishl_imm_s(index, i64::from(size.ilog2()));
        self.builder.ins().iadd(base, distance)
    }

    fn check(&mut self, region: Operand, index: Value, length: Value) {
        let is_inside = self.builder.ins().icmp(IntCC::UnsignedLessThan, index, length);
        let handle = (!self.func.type_of(region).is_permanent()).then(|| self.value(region));
        let failure =
            self.failure(TrapKind::OutOfBounds, Some(FailedAccess { handle, length, index }));
        self.guard(is_inside, failure);
    }

    /// A loop over the rows between two indexes, which keeps the least of their lengths.
    fn shortest(&mut self, args: &[Operand]) -> Value {
        let ty = self.func.type_of(args[0]);
        let [rows, a, b] = [args[0], args[1], args[2]].map(|arg| self.value(arg));
        let (body, done) = (self.new_block(), self.new_block());
        let [index, least] = [(); 2].map(|()| self.builder.append_block_param(body, types::I64));
        let result = self.builder.append_block_param(done, types::I64);

        // Without a sign, a negative index is beyond every length.
        let first = self.builder.ins().umin(a, b);
        let last = self.builder.ins().umax(a, b);
        let count = self.length(rows, ty);
        let has_all = self.builder.ins().icmp(IntCC::UnsignedLessThan, last, count);
        let (zero, most) = (self.int(0), self.int(i64::MAX));
        self.builder.ins().brif(has_all, body, &[first.into(), most.into()], done, &[zero.into()]);

        self.builder.switch_to_block(body);
        let address = self.cell_address(rows, ty, index);
        let row = self.builder.ins().load(types::I64, CELL, address, 0);
        let length = self.length(row, ty.element().unwrap_or(ty));
        let least = self.builder.ins().umin(least, length);
        let next = self.builder.ins().iadd_imm_s(index, 1);
        let goes_on = self.builder.ins().icmp(IntCC::UnsignedLessThanOrEqual, next, last);
        self.builder.ins().brif(goes_on, body, &[next.into(), least.into()], done, &[least.into()]);

        self.builder.switch_to_block(done);
        self.last_lookup = None;
        result
    }
}
