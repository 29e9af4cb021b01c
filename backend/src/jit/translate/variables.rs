//! Where variables are: in Cranelift values, or if they are [spilled](super::spill), in the frame.

use cranelift_codegen::ir::{
    self, InstBuilder, MemFlagsData, StackSlotData, StackSlotKind, Value, types,
};
use weir_analysis::coalesce;
use weir_ir::{Inst, Operand, Var};

use super::{Parts, Translator, machine_type};
use crate::runtime::Arena;

/// In memory, each part of a scalar or a pointer takes this many bytes.
pub(super) const PART_SIZE: usize = 8;

fn part_size(ty: ir::Type) -> usize {
    PART_SIZE.max(ty.bytes() as usize)
}

impl<'a> Translator<'a> {
    /// Gives each of `vars` a slot in the frame. A parameter shares its slot with its arguments
    /// where it can. Those are then spilled too, and most edges have nothing to move.
    pub(super) fn spill(&mut self, vars: &[Var]) {
        if vars.is_empty() {
            return;
        }
        let mut classes = coalesce(self.func, self.shape, &self.frequencies).classes;
        for &var in vars {
            let class = classes.find(var);
            if self.slots[class].is_none() {
                let ty = self.func.type_of(var);
                let size = self.unit.part_count(ty) * part_size(machine_type(ty));
                self.slots[class] = Some(self.new_slot(size));
            }
        }
        for var in self.func.vars.keys() {
            self.slots[var] = self.slots[classes.find(var)];
        }
    }

    pub(super) fn new_slot(&mut self, size: usize) -> ir::StackSlot {
        let alignment = PART_SIZE.ilog2() as u8;
        let data = StackSlotData::new(StackSlotKind::ExplicitSlot, size as u32, alignment);
        self.builder.create_sized_stack_slot(data)
    }

    pub(super) fn is_spilled(&self, var: Var) -> bool {
        self.slots[var].is_some()
    }

    /// Whether both are in one slot.
    pub(super) fn share_slot(&self, param: Var, arg: Operand) -> bool {
        self.is_spilled(param) && arg.var().is_some_and(|arg| self.slots[arg] == self.slots[param])
    }

    /// Whether `inst` can be computed where its result is used. That would defeat the spilling of
    /// the result, and the slot of a spilled operand may hold another variable by then.
    pub(super) fn can_postpone(&self, inst: &Inst) -> bool {
        !inst.uses().chain(inst.dest).any(|var| self.is_spilled(var))
    }

    /// The instruction that defines `operand`, for a use that would like to repeat it.
    pub(super) fn recomputable(&self, operand: Operand) -> Option<&'a Inst> {
        // A kernel keeps the operands of its instructions to itself.
        let is_in_kernel = self.kernel_of(self.defs.block(operand.var()?)).is_some();
        self.defs.inst(self.func, operand).filter(|inst| !is_in_kernel && self.can_postpone(inst))
    }

    fn part_count(&self, var: Var) -> usize {
        self.func.type_of(var).lanes().div_ceil(2) + usize::from(self.has_offset[var])
    }

    /// Gives `var` its value.
    pub(super) fn define(&mut self, var: Var, mut parts: Parts) {
        let Some(slot) = self.slots[var] else {
            self.values[var] = parts;
            return;
        };
        // An offset that is known to be 0 has no value of its own.
        if parts.len() < self.unit.part_count(self.func.type_of(var)) {
            parts.push(self.int(0));
        }
        let address = self.builder.ins().stack_addr(types::I64, slot, 0);
        self.store_parts(&parts, address, 0);
    }

    /// Makes `param` a parameter of `block`, and gives the values that it arrives in.
    pub(super) fn add_param(&mut self, block: ir::Block, param: Var) -> Parts {
        let ty = machine_type(self.func.type_of(param));
        (0..self.part_count(param)).map(|_| self.builder.append_block_param(block, ty)).collect()
    }

    pub(super) fn store_parts(&mut self, parts: &[Value], address: Value, start: usize) {
        let mut offset = start;
        for &part in parts {
            self.builder.ins().store(FRAME, part, address, offset as i32);
            offset += part_size(self.builder.func.dfg.value_type(part));
        }
    }

    /// Loads what was stored for `var` at `start` bytes from `address`.
    pub(super) fn load_parts(&mut self, var: Var, address: Value, start: usize) -> Parts {
        let ty = machine_type(self.func.type_of(var));
        let offsets = (start..).step_by(part_size(ty)).take(self.part_count(var));
        offsets.map(|offset| self.builder.ins().load(ty, FRAME, address, offset as i32)).collect()
    }

    pub(super) fn int(&mut self, value: i64) -> Value {
        self.builder.ins().iconst(types::I64, value)
    }

    /// A scalar's value, or a pointer's handle.
    pub(super) fn value(&mut self, operand: Operand) -> Value {
        self.parts(operand)[0]
    }

    pub(super) fn parts(&mut self, operand: Operand) -> Parts {
        match operand {
            Operand::Var(var) if let Some(slot) = self.slots[var] => {
                let address = self.builder.ins().stack_addr(types::I64, slot, 0);
                self.load_parts(var, address, 0)
            }
            Operand::Var(var) => self.values[var].clone(),
            _ if let Some(value) = self.hoisted_constant(operand) => Parts::from_slice(&[value]),
            Operand::Const(value) if value.ty().is_vector() => {
                self.splat(weir_ir::Value::zero(value.ty().lane()).into(), value.ty())
            }
            Operand::Const(value) if value.ty().is_permanent() => {
                Parts::from_slice(&[self.int(Arena::null() as i64)])
            }
            Operand::Const(value) => Parts::from_slice(&[match value.as_float() {
                Some(float) => self.builder.ins().f64const(float),
                None => self.builder.ins().iconst(machine_type(value.ty()), value.bits() as i64),
            }]),
        }
    }

    /// All the parts that its type can have, even an offset that is known to be 0.
    pub(super) fn whole(&mut self, operand: Operand) -> Parts {
        let mut parts = self.parts(operand);
        if parts.len() < self.unit.part_count(self.func.type_of(operand)) {
            parts.push(self.int(0));
        }
        parts
    }
}

/// The frame is always there, but a vector in it need not be aligned.
const FRAME: MemFlagsData = MemFlagsData::new().with_notrap();
