//! Lays a kernel out, with real registers, and has `iced-x86` turn each instruction into bytes.
//!
//! ```text
//!           push the registers that the caller keeps
//!           load the invariants and the parameters
//! top:      the body; move the next values into the parameters; repeat at top
//!           store the outputs; return 0
//! failure:  return 1
//! ```

use iced_x86::{Code, Encoder, MemoryOperand, OpKind, Register};

use super::machine::{Arg, Class, Instruction, LoopCode, Virtual};
use super::registers::{Assignment, GENERAL_REGISTERS};

/// The argument of a kernel, in the System V convention.
const FRAME: Register = Register::RDI;
/// The first eight are ours to overwrite. The others must be as they were when we return.
const GENERAL: [Register; GENERAL_REGISTERS] = {
    use Register::*;
    [RAX, RCX, RDX, RSI, R8, R9, R10, R11, RBX, RBP, R12, R13, R14, R15]
};
const SCRATCH_REGISTERS: usize = 8;
/// The processor fetches instructions in aligned pieces, so a loop should start one.
const LOOP_ALIGNMENT: usize = 32;

pub(super) fn encode(code: &LoopCode, assignment: &Assignment) -> Option<Vec<u8>> {
    let encoder = Encoder::new(64);
    let mut writer = Writer { code, assignment, encoder, length: 0, failure: 0 };
    // A forward branch needs the place of its target, which only writing it all will tell.
    writer.kernel()?;
    writer.encoder.set_buffer(Vec::new());
    writer.length = 0;
    writer.kernel()?;
    Some(writer.encoder.take_buffer())
}

struct Writer<'a> {
    code: &'a LoopCode,
    assignment: &'a Assignment,
    encoder: Encoder,
    length: usize,
    failure: usize,
}

impl Writer<'_> {
    fn kernel(&mut self) -> Option<()> {
        let code = self.code;
        for register in self.saved() {
            self.write(iced_x86::Instruction::with1(Code::Push_r64, register).ok()?)?;
        }
        for load in code.invariants.iter().chain(code.carried.iter().map(|carried| &carried.load)) {
            self.instruction(load)?;
        }
        self.align()?;
        let top = self.length;
        for instruction in &code.body {
            self.instruction(instruction)?;
        }
        // A move leaves the outcome of the comparison alone.
        for carried in &code.carried {
            let copy = code.extension.copy(code.classes[carried.param]);
            self.instruction(&Instruction::new(copy, carried.param, &[carried.next.into()]))?;
        }
        self.write(iced_x86::Instruction::with_branch(code.repeat, top as u64).ok()?)?;
        for store in &code.outputs {
            self.instruction(store)?;
        }
        self.leave(0)?;
        self.failure = self.length;
        if code.body.iter().any(|instruction| matches!(instruction.args[0], Arg::Failure)) {
            self.leave(1)?;
        }
        Some(())
    }

    /// Pads with instructions that do nothing. One that names memory is longer, so fewer will do.
    fn align(&mut self) -> Option<()> {
        const LONG_NOP: usize = 8;
        while !self.length.is_multiple_of(LOOP_ALIGNMENT) {
            if self.length.next_multiple_of(LOOP_ALIGNMENT) - self.length < LONG_NOP {
                self.write(iced_x86::Instruction::with(Code::Nopd))?;
                continue;
            }
            let anywhere = MemoryOperand::with_base_index_scale_displ_size(
                Register::RAX,
                Register::RAX,
                1,
                0,
                8,
            );
            self.write(iced_x86::Instruction::with1(Code::Nop_rm32, anywhere).ok()?)?;
        }
        Some(())
    }

    fn saved(&self) -> Vec<Register> {
        let general = self.code.classes.iter().filter(|&(_, &class)| class == Class::General);
        let count = general.map(|(register, _)| self.assignment[register] + 1).max().unwrap_or(0);
        GENERAL[..count].iter().skip(SCRATCH_REGISTERS).copied().collect()
    }

    fn leave(&mut self, status: u32) -> Option<()> {
        for register in self.saved().into_iter().rev() {
            self.write(iced_x86::Instruction::with1(Code::Pop_r64, register).ok()?)?;
        }
        self.write(iced_x86::Instruction::with2(Code::Mov_r32_imm32, Register::EAX, status).ok()?)?;
        // While the upper parts of the registers are in use, 128-bit code can run slowly.
        self.write(iced_x86::Instruction::with(Code::VEX_Vzeroupper))?;
        self.write(iced_x86::Instruction::with(Code::Retnq))
    }

    fn write(&mut self, instruction: iced_x86::Instruction) -> Option<()> {
        let length = self.encoder.encode(&instruction, self.length as u64);
        debug_assert!(length.is_ok(), "{:?}: {length:?}", instruction.code());
        self.length += length.ok()?;
        Some(())
    }

    fn real(&self, register: Virtual) -> Register {
        let number = self.assignment[register];
        match self.code.classes[register] {
            Class::General => GENERAL[number],
            Class::Vector => {
                self.code.extension.choose(Register::YMM0, Register::ZMM0) + number as u32
            }
        }
    }

    fn low_part(&self, register: Virtual) -> Register {
        match self.code.classes[register] {
            Class::General => Register::EAX + (self.real(register) as u32 - Register::RAX as u32),
            Class::Vector => Register::XMM0 + self.assignment[register] as u32,
        }
    }

    fn instruction(&mut self, instruction: &Instruction) -> Option<()> {
        if let [Arg::Register(to), Arg::Register(from)] = instruction.args[..]
            && instruction.code == self.code.extension.copy(self.code.classes[to])
            && self.real(to) == self.real(from)
        {
            return Some(());
        }
        let mut real = iced_x86::Instruction::default();
        real.set_code(instruction.code);
        for (position, &arg) in (0..).zip(&instruction.args) {
            let kind = self.set_operand(&mut real, position, arg);
            real.set_op_kind(position, kind);
        }
        self.write(real)
    }

    fn set_operand(&self, real: &mut iced_x86::Instruction, position: u32, arg: Arg) -> OpKind {
        let mut register = |register: Register| {
            real.set_op_register(position, register);
            OpKind::Register
        };
        match arg {
            Arg::Register(whole) => register(self.real(whole)),
            Arg::Low(whole) => register(self.low_part(whole)),
            Arg::Bits => register(Register::K1),
            Arg::Frame(offset) => set_memory(real, FRAME, offset as i32),
            Arg::Memory(address) => {
                real.set_memory_index(
                    address.index.map_or(Register::None, |index| self.real(index)),
                );
                real.set_memory_index_scale(address.scale);
                set_memory(real, self.real(address.base), address.displacement)
            }
            Arg::Byte(byte) => {
                real.set_immediate8(byte);
                OpKind::Immediate8
            }
            Arg::Immediate(value) => {
                real.set_immediate32to64(value.into());
                OpKind::Immediate32to64
            }
            Arg::Failure => {
                real.set_near_branch64(self.failure as u64);
                OpKind::NearBranch64
            }
        }
    }
}

fn set_memory(real: &mut iced_x86::Instruction, base: Register, displacement: i32) -> OpKind {
    real.set_memory_base(base);
    real.set_memory_displacement64(i64::from(displacement) as u64);
    // A size of 1 lets the encoder take the shortest form that fits.
    real.set_memory_displ_size(u32::from(displacement != 0));
    OpKind::Memory
}
