//! Calls into the host, and the cold paths that end in a trap.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData, Value, types};
use weir_ir::{EntityRef, Span, TrapKind};

use super::calls::{Distance, import, numbered};
use super::{DATA, Data, Translator};
use crate::jit::host::{Helper, Runtime, Site, Visit};

/// Past this many variables, a function may get the single-pass register allocator. To that, what a
/// block at the end reads is live all the way there. So the blocks that report an index stay in place.
const MOST_VARIABLES_FOR_COLD_REPORTS: usize = 4000;

/// The block to which a failed test leads.
pub(super) struct Failure {
    block: ir::Block,
    kind: TrapKind,
    span: Span,
    access: Option<FailedAccess>,
}

/// What the host needs to know about an access that has failed its check.
pub(super) struct FailedAccess {
    /// That of a region that can be freed, which tells which trap it is.
    pub(super) handle: Option<Value>,
    pub(super) length: Value,
    pub(super) index: Value,
}

impl Translator<'_> {
    /// Helpers take only integers, so they get an operation or a type by its position in a list.
    pub(super) fn position_in<T: PartialEq>(&mut self, list: &[T], item: T) -> Value {
        let position = list.iter().position(|other| *other == item);
        self.int(position.expect("the list has all that the verifier allows") as i64)
    }

    /// The runtime's address, which linking puts into the code. That takes no register.
    pub(super) fn runtime(&mut self) -> Value {
        self.data(Data::Runtime)
    }

    pub(super) fn data(&mut self, data: Data) -> Value {
        let func = &mut *self.builder.func;
        let symbol = *self.data[data as usize].get_or_insert_with(|| {
            let name = ir::ExternalName::User(
                func.declare_imported_user_function(ir::UserExternalName::new(DATA, data as u32)),
            );
            func.global_values.push(ir::GlobalValueData::Symbol {
                name,
                offset: 0.into(),
                colocated: false,
                tls: false,
            })
        });
        self.builder.ins().symbol_value(types::I64, symbol)
    }

    pub(super) fn call_helper(&mut self, helper: Helper, args: &[Value]) -> Option<Value> {
        let target = *self.imports.entry(helper as u32).or_insert_with(|| {
            let mut signature = ir::Signature::new(self.unit.isa().default_call_conv());
            signature.params.resize(1 + args.len(), AbiParam::new(types::I64));
            if helper.has_result() {
                signature.returns.push(AbiParam::new(types::I64));
            }
            import(self.builder.func, numbered(helper as u32), signature, Distance::Far)
        });
        let args = [&[self.runtime()], args].concat();
        self.last_lookup = None;
        let call = self.builder.ins().call(target, &args);
        self.builder.inst_results(call).first().copied()
    }

    /// Takes note that the current block runs, if that was asked for.
    pub(super) fn record_visit(&mut self, visit: Visit) {
        let Some(firsts) = &self.unit.first_records else { return };
        let position = firsts[self.id] + self.block.index();
        let runtime = self.runtime();
        let visits = self.field(runtime, offset_of!(Runtime, first_visit));
        let visit = self.builder.ins().iconst(types::I8, visit as i64);
        self.builder.ins().store(MemFlagsData::trusted(), visit, visits, position as i32);
    }

    pub(super) fn check_stack(&mut self) {
        let runtime = self.runtime();
        let top = self.builder.ins().get_stack_pointer(types::I64);
        let limit = self.builder.ins().load(
            types::I64,
            MemFlagsData::trusted(),
            runtime,
            offset_of!(Runtime, stack.limit) as i32,
        );
        let has_room = self.builder.ins().icmp(IntCC::UnsignedGreaterThan, top, limit);
        self.trap_unless(has_room, TrapKind::StackOverflow);
    }

    /// The current place, for a helper that finds out by itself what went wrong.
    pub(super) fn site(&mut self) -> Value {
        self.int(Site::new(TrapKind::OutOfBounds, self.span).bits())
    }

    /// Traps if `holds` is zero.
    pub(super) fn trap_unless(&mut self, holds: Value, kind: TrapKind) {
        let failure = self.failure(kind, None);
        self.guard(holds, failure);
    }

    pub(super) fn guard(&mut self, holds: Value, failure: ir::Block) {
        let next = self.new_block();
        self.builder.ins().brif(holds, next, &[], failure, &[]);
        self.builder.switch_to_block(next);
    }

    /// A cold block that traps at the current place.
    pub(super) fn failure(&mut self, kind: TrapKind, access: Option<FailedAccess>) -> ir::Block {
        let stays = access.is_some() && self.func.vars.len() > MOST_VARIABLES_FOR_COLD_REPORTS;
        let block = if stays { self.new_block() } else { self.new_cold_block() };
        self.failures.push(Failure { block, kind, span: self.span, access });
        block
    }

    /// Fills the cold blocks. They share one call, which keeps register allocation quick.
    pub(super) fn failure_blocks(&mut self) {
        if self.failures.is_empty() {
            return;
        }
        let exit = self.new_cold_block();
        let mut plain_exit = None;
        for Failure { block, kind, span, access } in std::mem::take(&mut self.failures) {
            self.builder.switch_to_block(block);
            self.place(span);
            let site = self.int(Site::new(kind, span).bits());
            let Some(FailedAccess { handle, length, index }) = access else {
                let plain_exit = *plain_exit.get_or_insert_with(|| self.new_cold_block());
                self.builder.ins().jump(plain_exit, &[site.into()]);
                continue;
            };
            let handle = handle.unwrap_or_else(|| self.int(0));
            let args = [site, handle, self.remade(length), self.remade(index)];
            self.builder.ins().jump(exit, &args.map(Into::into));
        }
        self.place(self.func.span);
        if let Some(plain_exit) = plain_exit {
            let site = self.builder.append_block_param(plain_exit, types::I64);
            self.builder.switch_to_block(plain_exit);
            let zero = self.int(0);
            self.builder.ins().jump(exit, &[site, zero, zero, zero].map(Into::into));
        }
        let args = [(); 4].map(|()| self.builder.append_block_param(exit, types::I64));
        self.builder.switch_to_block(exit);
        self.call_helper(Helper::Trap, &args);
        self.builder.ins().trap(ir::TrapCode::unwrap_user(1));
    }

    /// A constant is made again, or the hot path would have to keep it in a register.
    fn remade(&mut self, value: Value) -> Value {
        let dfg = &self.builder.func.dfg;
        match dfg.value_def(value).inst().map(|inst| dfg.insts[inst]) {
            Some(ir::InstructionData::UnaryImm { imm, .. }) => self.int(imm.bits()),
            _ => value,
        }
    }
}
