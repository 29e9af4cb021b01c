//! Calls between guest functions, and the one from the host.
//!
//! A function takes its first [`MOST_PARAMS`] parameters as values. If it has more, one last value
//! is the address of the rest, which the caller has laid out in its own frame.

use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData, Value, types};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use weir_ir::{FuncId, Function, Operand, Type};

use super::spill::MOST_PARAMS;
use super::variables::PART_SIZE;
use super::{Parts, Translator, machine_type};
use crate::jit::unit::Unit;

/// What goes as values, and what goes through memory.
fn split<T>(params: &[T]) -> (&[T], &[T]) {
    params.split_at(params.len().min(MOST_PARAMS))
}

pub(super) fn signature(unit: &Unit<'_>, func: &Function) -> ir::Signature {
    let parts =
        |ty: Type| std::iter::repeat_n(AbiParam::new(machine_type(ty)), unit.part_count(ty));
    let (direct, rest) = split(&func.params);
    let mut signature = ir::Signature::new(CallConv::Tail);
    signature.params.extend(direct.iter().flat_map(|&param| parts(func.type_of(param))));
    if !rest.is_empty() {
        signature.params.push(AbiParam::new(types::I64));
    }
    signature.returns.extend(func.result.into_iter().flat_map(parts));
    signature
}

/// Where a callee's code is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Distance {
    /// In our own arena, so that a relative call reaches it.
    Near,
    /// Anywhere, so that it is called by its absolute address.
    Far,
}

/// The name of one of our functions or helpers.
pub(super) fn numbered(number: u32) -> ir::UserExternalName {
    ir::UserExternalName::new(0, number)
}

pub(super) fn import(
    func: &mut ir::Function,
    name: ir::UserExternalName,
    signature: ir::Signature,
    distance: Distance,
) -> ir::FuncRef {
    let name = ir::ExternalName::User(func.declare_imported_user_function(name));
    let signature = func.import_signature(signature);
    let colocated = distance == Distance::Near;
    func.import_function(ir::ExtFuncData { name, signature, colocated, patchable: false })
}

/// The function that the host calls: it passes an array of 64-bit arguments on to `main`. On a
/// little-endian machine, that array is laid out as `main` expects the rest of its parameters.
pub(in crate::jit) fn entry(
    unit: &Unit<'_>,
    output: &mut ir::Function,
    scratch: &mut FunctionBuilderContext,
) {
    let Some(id) = unit.program.main() else { return };
    output.signature = ir::Signature::new(unit.isa().default_call_conv());
    output.signature.params.push(AbiParam::new(types::I64));
    let mut builder = FunctionBuilder::new(output, scratch);
    let block = builder.create_block();
    let array = builder.append_block_param(block, types::I64);
    builder.switch_to_block(block);

    let main = &unit.program.functions[id];
    let (direct, rest) = split(&main.params);
    let mut args = Vec::new();
    for (&param, offset) in direct.iter().zip((0..).step_by(PART_SIZE)) {
        let ty = machine_type(main.type_of(param));
        args.push(builder.ins().load(ty, MemFlagsData::trusted(), array, offset));
    }
    if !rest.is_empty() {
        args.push(builder.ins().iadd_imm_s(array, (direct.len() * PART_SIZE) as i64));
    }
    let target =
        import(builder.func, numbered(unit.numbers[id]), signature(unit, main), Distance::Near);
    builder.ins().call(target, &args);
    builder.ins().return_(&[]);
    builder.seal_all_blocks();
    builder.finalize(unit.isa().frontend_config());
}

impl Translator<'_> {
    /// Defines the function's parameters, at the start of its first block.
    pub(super) fn receive_params(&mut self, start: ir::Block) {
        let (direct, rest) = split(&self.func.params);
        let arrivals: Vec<Parts> =
            direct.iter().map(|&param| self.add_param(start, param)).collect();
        if !rest.is_empty() {
            let address = self.builder.append_block_param(start, types::I64);
            let mut offset = 0;
            for &param in rest {
                let parts = self.load_parts(param, address, offset);
                offset += parts.len() * PART_SIZE;
                self.define(param, parts);
            }
        }
        for (&param, parts) in direct.iter().zip(arrivals) {
            self.define(param, parts);
        }
    }

    pub(super) fn call(&mut self, callee: FuncId, args: &[Operand]) -> Parts {
        let unit = self.unit;
        let number = self.unit.numbers[callee];
        let target = *self.imports.entry(number).or_insert_with(|| {
            let signature = signature(unit, &unit.program.functions[callee]);
            import(self.builder.func, numbered(number), signature, Distance::Near)
        });
        let (direct, rest) = split(args);
        let address = (!rest.is_empty()).then(|| self.pass_in_memory(rest));
        let mut args: Vec<Value> = direct.iter().flat_map(|&arg| self.whole(arg)).collect();
        args.extend(address);
        self.last_lookup = None;
        let call = self.builder.ins().call(target, &args);
        Parts::from_slice(self.builder.inst_results(call))
    }

    /// Stores `args` in the frame and gives their address. All calls share that place.
    fn pass_in_memory(&mut self, args: &[Operand]) -> Value {
        let slot = self.outgoing.unwrap_or_else(|| self.new_slot(0));
        self.outgoing = Some(slot);
        let address = self.builder.ins().stack_addr(types::I64, slot, 0);
        let mut offset = 0;
        for &arg in args {
            let parts = self.whole(arg);
            self.store_parts(&parts, address, offset);
            offset += parts.len() * PART_SIZE;
        }
        let size = &mut self.builder.func.sized_stack_slots[slot].size;
        *size = (*size).max(offset as u32);
        address
    }
}
