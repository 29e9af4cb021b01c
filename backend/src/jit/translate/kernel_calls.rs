//! A loop that has a [kernel](crate::jit::kernel) becomes a call of it.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, AbiParam, InstBuilder, types};
use cranelift_codegen::isa::CallConv;
use weir_ir::{Block, NativeOp, TrapKind};

use super::calls::{Distance, import};
use super::{Parts, Translator};
use crate::jit::kernel::{Input, Kernel, NAMESPACE};

impl Translator<'_> {
    /// The number of the kernel that runs `block`.
    pub(super) fn kernel_of(&self, block: Block) -> Option<usize> {
        self.kernels.binary_search_by_key(&block, |kernel| kernel.block).ok()
    }

    /// Runs the whole loop, and goes on at its exit.
    pub(super) fn call_kernel(&mut self, number: usize) {
        let Kernel { block, frame, .. } = &self.kernels[number];
        let data = &self.func[*block];
        self.place(data.span);
        let slot = self.new_slot(frame.size);
        let address = self.builder.ins().stack_addr(types::I64, slot, 0);
        for &(input, offset) in &frame.inputs {
            let parts = self.input(input);
            self.store_parts(&parts, address, offset);
        }

        let mut signature = ir::Signature::new(CallConv::SystemV);
        signature.params.push(AbiParam::new(types::I64));
        signature.returns.push(AbiParam::new(types::I64));
        let name = ir::UserExternalName::new(NAMESPACE, number as u32);
        let target = import(self.builder.func, name, signature, Distance::Near);
        let call = self.builder.ins().call(target, &[address]);
        if data.insts.iter().any(|inst| inst.op == NativeOp::Audit.into()) {
            let status = self.builder.inst_results(call)[0];
            let has_passed = self.builder.ins().icmp_imm_s(IntCC::Equal, status, 0);
            self.trap_unless(has_passed, TrapKind::AuditFailed);
        }

        let address = self.builder.ins().stack_addr(types::I64, slot, 0);
        for &(var, offset) in &frame.outputs {
            let parts = self.load_parts(var, address, offset);
            self.define(var, parts);
        }
        let exit = data.terminator.edges().iter().find(|edge| edge.to != *block);
        self.jump(exit.expect("a kernel's loop has an exit"));
    }

    fn input(&mut self, input: Input) -> Parts {
        let value = match input {
            Input::Descriptors => self.descriptors(),
            Input::Value(vector) if self.func.type_of(vector).is_vector() => {
                return self.parts(vector);
            }
            Input::Value(scalar) => {
                let value = self.value(scalar);
                self.widen(value, self.func.type_of(scalar))
            }
        };
        Parts::from_slice(&[value])
    }
}
