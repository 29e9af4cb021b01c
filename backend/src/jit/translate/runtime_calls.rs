//! Calls into the host: printing, and the cold paths that end in a trap.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData, Value, types};
use weir_ir::{EntityRef, Operand, TrapKind, Type};

use super::calls::{Distance, import, numbered};
use super::{DATA, Translator};
use crate::jit::host::{Helper, Runtime, Site, Visit};
use crate::runtime::Output;

impl Translator<'_> {
    /// The runtime's address, which linking puts into the code. That takes no register.
    pub(super) fn runtime(&mut self) -> Value {
        let func = &mut *self.builder.func;
        let symbol = *self.runtime.get_or_insert_with(|| {
            let name = ir::ExternalName::User(
                func.declare_imported_user_function(ir::UserExternalName::new(DATA, 0)),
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

    pub(super) fn print(&mut self, args: &[Operand]) {
        for index in 0..args.len().max(1) {
            let ty = args.get(index).map(|&arg| self.func.type_of(arg));
            let value = self.value(args.get(index).copied().unwrap_or(Operand::int(0)));
            let bits = match ty {
                Some(Type::FLOAT) => {
                    self.builder.ins().bitcast(types::I64, MemFlagsData::new(), value)
                }
                Some(Type::BOOL | Type::CHAR) => self.builder.ins().uextend(types::I64, value),
                _ => value,
            };
            let separator = self.int(if index + 1 < args.len() { b' ' } else { b'\n' }.into());
            if ty == Some(Type::INT) {
                self.call_helper(Helper::PrintInt, &[bits, separator]);
            } else if ty.is_some_and(Type::is_pointer) {
                self.call_helper(Helper::PrintPointer, &[separator]);
            } else {
                let number = self.int(
                    Output::TYPES.iter().take_while(|&&printable| Some(printable) != ty).count()
                        as i64,
                );
                self.call_helper(Helper::Print, &[bits, separator, number]);
            }
        }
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
    pub(super) fn failure(&mut self, kind: TrapKind, handle: Option<Value>) -> ir::Block {
        let block = self.new_cold_block();
        self.failures.push((block, kind, self.span, handle));
        block
    }

    /// Fills the cold blocks. They share one call, which keeps register allocation quick.
    pub(super) fn failure_blocks(&mut self) {
        if self.failures.is_empty() {
            return;
        }
        let exit = self.new_cold_block();
        for (block, kind, span, handle) in std::mem::take(&mut self.failures) {
            self.builder.switch_to_block(block);
            self.place(span);
            let site = self.int(Site::new(kind, span).bits());
            let handle = handle.unwrap_or_else(|| self.int(0));
            self.builder.ins().jump(exit, &[site.into(), handle.into()]);
        }
        let args = [(); 2].map(|()| self.builder.append_block_param(exit, types::I64));
        self.builder.switch_to_block(exit);
        self.place(self.func.span);
        self.call_helper(Helper::Trap, &args);
        self.builder.ins().trap(ir::TrapCode::unwrap_user(1));
    }
}
