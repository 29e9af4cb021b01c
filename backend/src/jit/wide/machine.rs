//! Machine instructions on *virtual registers*, of which there are as many as we like.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use iced_x86::Code;
use smallvec::SmallVec;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extension {
    Avx2,
    Avx512,
}

impl Extension {
    /// The 64-bit lanes in one register.
    pub(super) fn lanes(self) -> usize {
        self.choose(4, 8)
    }

    pub(super) fn choose<T>(self, avx2: T, avx512: T) -> T {
        if self == Extension::Avx2 { avx2 } else { avx512 }
    }

    /// The instruction that copies one register of a class to another, or loads one.
    pub(super) fn copy(self, class: Class) -> Code {
        match class {
            Class::General => Code::Mov_r64_rm64,
            Class::Vector => {
                self.choose(Code::VEX_Vmovupd_ymm_ymmm256, Code::EVEX_Vmovupd_zmm_k1z_zmmm512)
            }
        }
    }

    pub(super) fn store(self, class: Class) -> Code {
        match class {
            Class::General => Code::Mov_rm64_r64,
            Class::Vector => {
                self.choose(Code::VEX_Vmovupd_ymmm256_ymm, Code::EVEX_Vmovupd_zmmm512_k1z_zmm)
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Virtual(u32);
entity_impl!(Virtual);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Class {
    General,
    Vector,
}

#[derive(Clone, Copy)]
pub(super) enum Arg {
    Register(Virtual),
    /// The low 32 bits of a general register, or the low 128 of a vector register.
    Low(Virtual),
    /// AVX-512 compares into a register of single bits. We use just one, and only for a moment.
    Bits,
    Memory(Address),
    /// The kernel's frame at this offset.
    Frame(usize),
    Byte(u8),
    Immediate(i32),
    /// The target of a branch: where the kernel reports a failed audit.
    Failure,
}

/// `base + index * scale + displacement`, which the processor computes for free.
#[derive(Clone, Copy)]
pub(super) struct Address {
    pub(super) base: Virtual,
    pub(super) index: Option<Virtual>,
    pub(super) scale: u32,
    pub(super) displacement: i32,
}

impl Address {
    pub(super) fn at(base: Virtual, displacement: i32) -> Address {
        Address { base, index: None, scale: 1, displacement }
    }
}

impl From<Virtual> for Arg {
    fn from(register: Virtual) -> Arg {
        Arg::Register(register)
    }
}

#[derive(Clone)]
pub(super) struct Instruction {
    pub(super) code: Code,
    /// In Intel's order, so a result comes first.
    pub(super) args: SmallVec<[Arg; 4]>,
    /// The register among the arguments that it writes. Without one, it is kept for its effect.
    pub(super) result: Option<Virtual>,
}

impl Instruction {
    /// `result = code args`
    pub(super) fn new(code: Code, result: Virtual, args: &[Arg]) -> Instruction {
        let args = [Arg::Register(result)].into_iter().chain(args.iter().copied()).collect();
        Instruction { code, args, result: Some(result) }
    }

    pub(super) fn effect(code: Code, args: &[Arg]) -> Instruction {
        Instruction { code, args: args.into(), result: None }
    }

    /// Every register that it reads or writes.
    pub(super) fn registers(&self) -> SmallVec<[Virtual; 4]> {
        self.clone().registers_mut().into_iter().map(|register| *register).collect()
    }

    pub(super) fn registers_mut(&mut self) -> SmallVec<[&mut Virtual; 4]> {
        let mut registers = SmallVec::new();
        for arg in &mut self.args {
            match arg {
                Arg::Register(register) | Arg::Low(register) => registers.push(register),
                Arg::Memory(Address { base, index, .. }) => {
                    registers.push(base);
                    registers.extend(index.as_mut());
                }
                _ => {}
            }
        }
        registers
    }
}

/// A register that goes round the loop: `param` is loaded before it, and set to `next` after each
/// iteration.
pub(super) struct Carried {
    pub(super) load: Instruction,
    pub(super) param: Virtual,
    pub(super) next: Virtual,
}

/// A whole kernel.
pub(super) struct LoopCode {
    pub(super) extension: Extension,
    pub(super) classes: PrimaryMap<Virtual, Class>,
    /// Each loads a register from the frame, which the loop then leaves alone.
    pub(super) invariants: Vec<Instruction>,
    pub(super) carried: Vec<Carried>,
    /// It ends with a comparison.
    pub(super) body: Vec<Instruction>,
    /// The conditional jump that repeats the loop.
    pub(super) repeat: Code,
    /// Each stores a register in the frame, after the loop.
    pub(super) outputs: Vec<Instruction>,
}

impl LoopCode {
    /// Drops the instructions whose results nothing reads, such as the sums that have become parts
    /// of addresses.
    pub(super) fn remove_dead(&mut self) {
        let mut is_needed = SecondaryMap::<Virtual, bool>::new();
        for carried in &self.carried {
            is_needed[carried.next] = true;
        }
        for list in [&mut self.outputs, &mut self.body, &mut self.invariants] {
            for instruction in std::mem::take(list).into_iter().rev() {
                if instruction.result.is_none_or(|result| is_needed[result]) {
                    for register in instruction.registers() {
                        is_needed[register] = true;
                    }
                    list.push(instruction);
                }
            }
            list.reverse();
        }
    }
}
