//! Making and freeing arrays. Where that may happen often, the common case for a small array is
//! done in line, just as `runtime/heap.rs` and `runtime/arena.rs` would do it. Every other case
//! calls them.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, Value, types};
use weir_ir::{Op, Operand, TableId, Type};

use super::Translator;
use super::memory::FIELD;
use crate::jit::host::{Helper, Runtime};
use crate::runtime::{
    Arena, Cells, Descriptor, Element, FreeList, GENERATION, GRANULE, HEADER, MOST_CACHED,
    SMALL_CLASSES, WORD,
};

/// The most bytes of cells that are cleared in line.
const LARGEST_IN_LINE: usize = 128;
/// A larger function allocates by calls alone, which compile faster.
const MOST_VARIABLES: usize = 2000;

impl Translator<'_> {
    /// A pointer of type `ty` to `count` new cells.
    pub(super) fn allocate(&mut self, op: Op, count: Operand, ty: Type) -> Value {
        let element = ty.element().unwrap_or(Type::INT);
        let cell_size = usize::from(element.size());
        let most = (LARGEST_IN_LINE / cell_size) as i64;
        let small = count.as_int().filter(|count| (1..=most).contains(count));
        let Some(cells) = small.filter(|_| self.is_worth_a_fast_path()) else {
            return self.allocate_by_call(op, count, ty);
        };
        let (slow, done) = (self.new_cold_block(), self.new_block());
        let result = self.builder.append_block_param(done, types::I64);
        let size = cells as usize * cell_size;
        let pointer = if ty.is_permanent() {
            self.take_from_arena(cells, size, element, slow)
        } else {
            self.take_from_cache(cells, size, slow)
        };
        self.builder.ins().jump(done, &[pointer.into()]);
        self.builder.switch_to_block(slow);
        let pointer = self.allocate_by_call(op, count, ty);
        self.builder.ins().jump(done, &[pointer.into()]);
        self.builder.switch_to_block(done);
        result
    }

    fn is_worth_a_fast_path(&self) -> bool {
        self.may_repeat && !self.is_cold && self.func.vars.len() <= MOST_VARIABLES
    }

    fn allocate_by_call(&mut self, op: Op, count: Operand, ty: Type) -> Value {
        let element = ty.element().unwrap_or(Type::INT);
        let (helper, cells) = if ty.is_permanent() {
            (Helper::AllocatePermanent, Element::of(element) as i64)
        } else {
            (Helper::Allocate, element.size().into())
        };
        let least = i64::from(op == Op::Alloc);
        let args = [self.site(), self.value(count), self.int(cells), self.int(least)];
        self.call_helper(helper, &args).expect("the helper gives a pointer")
    }

    pub(super) fn table(&mut self, table: TableId, ty: Type) -> Value {
        let helper =
            if ty.is_permanent() { Helper::AllocatePermanentTable } else { Helper::AllocateTable };
        let args = [self.site(), self.int(table.as_u32().into())];
        self.call_helper(helper, &args).expect("the helper gives a pointer")
    }

    fn take_from_arena(
        &mut self,
        count: i64,
        size: usize,
        element: Type,
        slow: ir::Block,
    ) -> Value {
        let start = self.advance_arena(HEADER + size.next_multiple_of(HEADER), slow);
        let count = self.int(count);
        self.set_field(start, 0, count);
        let pointer = self.builder.ins().iadd_imm_s(start, HEADER as i64);
        if element.is_pointer() {
            self.fill(pointer, size, Arena::null() as i64);
        }
        pointer
    }

    /// The address of the arena's next `size` bytes. If its chunk lacks them, this goes to `slow`.
    pub(super) fn advance_arena(&mut self, size: usize, slow: ir::Block) -> Value {
        let runtime = self.runtime();
        let start = self.field(runtime, offset_of!(Runtime, heap.arena.next));
        let end = self.field(runtime, offset_of!(Runtime, heap.arena.end));
        let next = self.builder.ins().iadd_imm_s(start, size as i64);
        let fits = self.builder.ins().icmp(IntCC::UnsignedLessThanOrEqual, next, end);
        self.guard(fits, slow);
        self.set_field(runtime, offset_of!(Runtime, heap.arena.next), next);
        start
    }

    fn take_from_cache(&mut self, count: i64, size: usize, slow: ir::Block) -> Value {
        let rounded = size.next_multiple_of(GRANULE);
        let runtime = self.runtime();
        let list = offset_of!(Runtime, heap.cached) + rounded / GRANULE * size_of::<FreeList>();
        let cached = self.field(runtime, list + offset_of!(FreeList, count));
        self.guard(cached, slow);
        let available = self.field(runtime, offset_of!(Runtime, heap.available));
        let cost = (rounded + Cells::OVERHEAD) as i64;
        let fits =
            self.builder.ins().icmp_imm_s(IntCC::UnsignedGreaterThanOrEqual, available, cost);
        self.guard(fits, slow);

        let index = self.field(runtime, list + offset_of!(FreeList, first));
        let descriptor = self.descriptor(index);
        let second = self.field(descriptor, offset_of!(Descriptor, len));
        self.set_field(runtime, list + offset_of!(FreeList, first), second);
        self.set_sum(runtime, list + offset_of!(FreeList, count), cached, -1);
        self.set_sum(runtime, offset_of!(Runtime, heap.available), available, -cost);
        let count = self.int(count);
        self.set_field(descriptor, offset_of!(Descriptor, len), count);
        let base = self.field(descriptor, offset_of!(Descriptor, base));
        self.fill(base, size, 0);
        self.field(descriptor, offset_of!(Descriptor, handle))
    }

    pub(super) fn free(&mut self, pointer: Operand) {
        let handle = self.value(pointer);
        let offset = self.offset(pointer, Operand::int(0));
        let done = self.is_worth_a_fast_path().then(|| {
            let (slow, done) = (self.new_cold_block(), self.new_block());
            if self.parts(pointer).len() > 1 {
                let is_start = self.builder.ins().icmp_imm_s(IntCC::Equal, offset, 0);
                self.guard(is_start, slow);
            }
            self.return_to_cache(handle, slow);
            self.builder.ins().jump(done, &[]);
            self.builder.switch_to_block(slow);
            done
        });
        let site = self.site();
        self.call_helper(Helper::Free, &[site, handle, offset]);
        if let Some(done) = done {
            self.builder.ins().jump(done, &[]);
            self.builder.switch_to_block(done);
        }
    }

    fn return_to_cache(&mut self, handle: Value, slow: ir::Block) {
        let descriptor = self.descriptor(handle);
        let current = self.field(descriptor, offset_of!(Descriptor, handle));
        let is_live = self.builder.ins().icmp(IntCC::Equal, current, handle);
        self.guard(is_live, slow);
        // That leaves out null, and the later half of the generations, in which a descriptor
        // retires.
        let is_young = self.builder.ins().icmp_imm_s(IntCC::SignedGreaterThan, handle, 0);
        self.guard(is_young, slow);
        let size = self.field(descriptor, offset_of!(Descriptor, size));
        let bound = (SMALL_CLASSES * GRANULE) as i64;
        let is_small = self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThan, size, bound);
        self.guard(is_small, slow);
        // A list is as large as a granule, so the size is also the distance to its list.
        const { assert!(size_of::<FreeList>() == GRANULE) };
        let runtime = self.runtime();
        let shifted = self.builder.ins().iadd(runtime, size);
        let list = offset_of!(Runtime, heap.cached);
        let cached = self.field(shifted, list + offset_of!(FreeList, count));
        let has_room =
            self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThan, cached, MOST_CACHED as i64);
        self.guard(has_room, slow);

        self.set_sum(descriptor, offset_of!(Descriptor, handle), handle, GENERATION as i64);
        let first = self.field(shifted, list + offset_of!(FreeList, first));
        self.set_field(descriptor, offset_of!(Descriptor, len), first);
        let index = self.builder.ins().band_imm_s(handle, GENERATION as i64 - 1);
        self.set_field(shifted, list + offset_of!(FreeList, first), index);
        self.set_sum(shifted, list + offset_of!(FreeList, count), cached, 1);
        let available = self.field(runtime, offset_of!(Runtime, heap.available));
        let available = self.builder.ins().iadd(available, size);
        let overhead = Cells::OVERHEAD as i64;
        self.set_sum(runtime, offset_of!(Runtime, heap.available), available, overhead);
    }

    pub(super) fn set_field(&mut self, structure: Value, offset: usize, value: Value) {
        self.builder.ins().store(FIELD, value, structure, offset as i32);
    }

    fn set_sum(&mut self, structure: Value, offset: usize, value: Value, amount: i64) {
        let sum = self.builder.ins().iadd_imm_s(value, amount);
        self.set_field(structure, offset, sum);
    }

    /// Stores `word` in all the words that cover `size` bytes.
    fn fill(&mut self, address: Value, size: usize, word: i64) {
        let word = self.int(word);
        for offset in (0..size).step_by(WORD) {
            self.set_field(address, offset, word);
        }
    }
}
