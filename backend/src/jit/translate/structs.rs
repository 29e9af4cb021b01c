//! Structs and globals. `runtime/structs.rs` describes the memory that this code works on.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value, types};
use weir_ir::{Inst, NativeOp, Operand, TrapKind, Type};

use super::{Data, Parts, Translator};
use crate::jit::host::{Helper, Runtime};
use crate::runtime::{GENERATION_BITS, WORD};

/// Where a free slot has the next one.
const LINK: usize = WORD;

/// Where the runtime has the first free slot of this size.
fn free_list(size: usize) -> usize {
    offset_of!(Runtime, heap.free_slots) + size
}

impl Translator<'_> {
    pub(super) fn construct(&mut self, fields: &[Operand], ty: Type) -> Value {
        let layout = self.unit.layouts.of(ty);
        let object = match layout.is_freeable {
            true => self.take_slot(layout.size),
            false => self.take_bytes(layout.size),
        };
        let address = self.address_of(object, ty);
        for (&value, &(_, offset)) in fields.iter().zip(&layout.offsets) {
            self.access((address, offset), Some(value), ty);
        }
        object
    }

    /// The reference to a slot that was freed before, or else to a new one.
    fn take_slot(&mut self, size: usize) -> Value {
        let (reuse, fresh, done) = (self.new_block(), self.new_block(), self.new_block());
        let object = self.builder.append_block_param(done, types::I64);
        let runtime = self.runtime();
        let first = self.field(runtime, free_list(size));
        self.builder.ins().brif(first, reuse, &[], fresh, &[]);

        self.builder.switch_to_block(reuse);
        let slot = self.builder.ins().ushr_imm_s(first, GENERATION_BITS);
        let second = self.field(slot, LINK);
        self.set_field(runtime, free_list(size), second);
        self.builder.ins().jump(done, &[first.into()]);

        self.builder.switch_to_block(fresh);
        let slot = self.take_bytes(size);
        let reference = self.builder.ins().ishl_imm_s(slot, GENERATION_BITS);
        self.set_field(slot, 0, reference);
        self.builder.ins().jump(done, &[reference.into()]);
        self.builder.switch_to_block(done);
        object
    }

    /// The address of `size` bytes from the arena.
    fn take_bytes(&mut self, size: usize) -> Value {
        let (slow, done) = (self.new_cold_block(), self.new_block());
        let result = self.builder.append_block_param(done, types::I64);
        let start = self.advance_arena(size, slow);
        self.builder.ins().jump(done, &[start.into()]);

        self.builder.switch_to_block(slow);
        let args = [self.site(), self.int(size as i64)];
        let start = self.call_helper(Helper::AllocateStruct, &args).expect("it gives an address");
        self.builder.ins().jump(done, &[start.into()]);
        self.builder.switch_to_block(done);
        result
    }

    pub(super) fn free_struct(&mut self, operand: Operand) {
        let ty = self.func.type_of(operand);
        let size = self.unit.layouts.of(ty).size;
        let object = self.value(operand);
        self.trap_unless(object, TrapKind::InvalidFree);
        self.require_live(object, ty, TrapKind::InvalidFree);
        let (retire, done) = (self.new_cold_block(), self.new_block());
        let slot = self.address_of(object, ty);
        let successor = self.builder.ins().iadd_imm_s(object, 1);
        let generation = self.builder.ins().band_imm_s(successor, (1 << GENERATION_BITS) - 1);
        self.guard(generation, retire);
        let runtime = self.runtime();
        let first = self.field(runtime, free_list(size));
        self.set_field(slot, 0, successor);
        self.set_field(slot, LINK, first);
        self.set_field(runtime, free_list(size), successor);
        self.builder.ins().jump(done, &[]);

        self.builder.switch_to_block(retire);
        let zero = self.int(0);
        self.set_field(slot, 0, zero);
        self.builder.ins().jump(done, &[]);
        self.builder.switch_to_block(done);
    }

    pub(super) fn check_struct(&mut self, check: NativeOp, operand: Operand) {
        let (object, ty) = (self.value(operand), self.func.type_of(operand));
        match check {
            NativeOp::CheckNull => self.trap_unless(object, TrapKind::NullReference),
            NativeOp::CheckLive => self.require_live(object, ty, TrapKind::UseAfterFree),
            _ => {
                self.trap_unless(object, TrapKind::AuditFailed);
                self.require_live(object, ty, TrapKind::AuditFailed);
            }
        }
    }

    /// Traps if `object`, which is not null, has been freed.
    fn require_live(&mut self, object: Value, ty: Type, kind: TrapKind) {
        if self.unit.layouts.of(ty).is_freeable {
            let slot = self.address_of(object, ty);
            let current = self.field(slot, 0);
            let is_live = self.builder.ins().icmp(IntCC::Equal, object, current);
            self.trap_unless(is_live, kind);
        }
    }

    fn address_of(&mut self, object: Value, ty: Type) -> Value {
        if !self.unit.layouts.of(ty).is_freeable {
            return object;
        }
        let shift = || self.builder.ins().ushr_imm_s(object, GENERATION_BITS);
        *self.struct_addresses.entry(object).or_insert_with(shift)
    }

    /// Loads or stores a field or a global. A load gives a `ty`.
    pub(super) fn access_member(&mut self, inst: &Inst, ty: Type) -> Parts {
        let place = match (inst.op.field(), inst.op.global()) {
            (Some(name), _) => {
                let operand = inst.args[0];
                if !inst.op.is_machine() {
                    self.check_struct(NativeOp::CheckNull, operand);
                    self.check_struct(NativeOp::CheckLive, operand);
                }
                let (object, owner) = (self.value(operand), self.func.type_of(operand));
                (self.address_of(object, owner), self.unit.layouts.of(owner).offset(name))
            }
            (_, Some(name)) => (self.data(Data::Globals), self.unit.layouts.global_offset(name)),
            _ => unreachable!("`{}` names no member", inst.op.name()),
        };
        self.access(place, inst.stored_value(), ty)
    }
}
