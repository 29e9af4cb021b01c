//! Output, text and input. All of it is done by calls into the host.

use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value, types};
use weir_ir::{Op, Operand, Type};

use super::{Translator, machine_type};
use crate::jit::host::Helper;
use crate::jit::host_text::{Pointer, READS};
use crate::runtime::Output;

impl Translator<'_> {
    pub(super) fn print(&mut self, args: &[Operand]) {
        if args.is_empty() {
            let args = [0, b'\n'.into(), Output::TYPES.len() as i64].map(|arg| self.int(arg));
            self.call_helper(Helper::Print, &args);
        }
        for (index, &arg) in args.iter().enumerate() {
            let ty = self.func.type_of(arg);
            let bits = self.bits(arg);
            let separator = self.int(if index + 1 < args.len() { b' ' } else { b'\n' }.into());
            if ty == Type::INT {
                self.call_helper(Helper::PrintInt, &[bits, separator]);
            } else if ty.is_pointer() {
                self.call_helper(Helper::PrintPointer, &[separator]);
            } else {
                let number = self.type_number(arg);
                self.call_helper(Helper::Print, &[bits, separator, number]);
            }
        }
    }

    pub(super) fn put(&mut self, args: &[Operand]) {
        for &arg in args {
            let args = [self.bits(arg), self.type_number(arg)];
            self.call_helper(Helper::Put, &args);
        }
    }

    pub(super) fn put_text(&mut self, array: Operand) {
        let args = [self.site(), self.value(array), self.pointer_kind(self.func.type_of(array))];
        self.call_helper(Helper::PutText, &args);
    }

    /// A new array of type `ty`.
    pub(super) fn text(&mut self, args: &[Operand], ty: Type) -> Value {
        let (helper, form) = match args.get(1) {
            Some(&digits) => (Helper::Decimals, self.value(digits)),
            None => (Helper::Text, self.type_number(args[0])),
        };
        let args = [self.site(), self.bits(args[0]), form, self.pointer_kind(ty)];
        self.call_helper(helper, &args).expect("the helper gives a pointer")
    }

    /// An input operation, whose result has type `ty`.
    pub(super) fn read(&mut self, op: Op, ty: Type) -> Value {
        let args = [self.site(), self.position_in(&READS, op), self.pointer_kind(ty)];
        let bits = self.call_helper(Helper::Read, &args).expect("the helper gives an answer");
        match ty {
            Type::FLOAT => self.builder.ins().bitcast(types::F64, MemFlagsData::new(), bits),
            Type::BOOL => self.builder.ins().ireduce(machine_type(ty), bits),
            _ => bits,
        }
    }

    /// A value as the 64 bits that the host takes.
    fn bits(&mut self, operand: Operand) -> Value {
        let value = self.value(operand);
        match self.func.type_of(operand) {
            Type::FLOAT => self.builder.ins().bitcast(types::I64, MemFlagsData::new(), value),
            Type::BOOL | Type::CHAR => self.builder.ins().uextend(types::I64, value),
            _ => value,
        }
    }

    fn type_number(&mut self, operand: Operand) -> Value {
        let ty = self.func.type_of(operand);
        self.position_in(&Output::TYPES, ty)
    }

    fn pointer_kind(&mut self, ty: Type) -> Value {
        self.int(if ty.is_permanent() { Pointer::Permanent } else { Pointer::Freeable } as i64)
    }
}
