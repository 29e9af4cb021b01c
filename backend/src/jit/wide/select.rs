//! Instruction selection, by macro expansion (Cooper and Torczon, "Engineering a Compiler",
//! chapter 11).
//!
//! Each instruction of the IR becomes a fixed sequence of machine instructions. Only addresses are
//! matched as trees, the largest pattern first. This file has the scalars and the accesses, and
//! `vector_ops.rs` has the arithmetic on vectors.
//!
//! An integer or a pointer lives in a general register. A vector takes as many vector registers as
//! its lanes fill. A single float is kept in every lane of one, since it is about to meet a vector.

use std::mem::offset_of;

use cranelift_entity::PrimaryMap;
use iced_x86::Code;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use weir_analysis::Definitions;
use weir_ir::{
    BinOp, Block, Function, Inst, MachineOp, NativeOp, Op, Operand, SecondaryMap, Terminator, Type,
    Var,
};

use super::machine::{Address, Arg, Carried, Class, Extension, Instruction, LoopCode, Virtual};
use crate::jit::kernel::{Frame, Input};
use crate::runtime::{Descriptor, HEADER};

const LANE_SIZE: usize = 8;

/// The registers that hold one value.
pub(super) type Registers = SmallVec<[Virtual; 4]>;

pub(super) struct Selector<'a> {
    pub(super) func: &'a Function,
    defs: &'a Definitions,
    block: Block,
    pub(super) code: LoopCode,
    frame: Frame,
    /// Where the block's own variables are.
    homes: FxHashMap<Var, Registers>,
    /// Where the values from before the loop are.
    invariants: FxHashMap<(Input, Class), Registers>,
}

pub(super) fn select(
    func: &Function,
    defs: &Definitions,
    uses: &SecondaryMap<Var, u32>,
    block: Block,
    extension: Extension,
) -> Option<(LoopCode, Frame)> {
    let data = &func[block];
    let Terminator::Branch(Operand::Var(condition), edges) = &data.terminator else { return None };
    let back_edge = edges.iter().position(|edge| edge.to == block)?;
    let test = defs.inst(func, *condition).filter(|_| uses[*condition] == 1)?;
    let repeat = jump_if(test.op, back_edge).filter(|_| defs.block(*condition) == block)?;
    let code = LoopCode {
        extension,
        classes: PrimaryMap::new(),
        invariants: Vec::new(),
        carried: Vec::new(),
        body: Vec::new(),
        repeat,
        outputs: Vec::new(),
    };
    let (frame, homes, invariants) = Default::default();
    let mut selector = Selector { func, defs, block, code, frame, homes, invariants };

    for &param in &data.params {
        selector.add_param(param)?;
    }
    for inst in data.insts.iter().filter(|inst| inst.dest != Some(*condition)) {
        let registers = selector.inst(inst)?;
        selector.homes.extend(inst.dest.map(|dest| (dest, registers)));
    }
    for var in read_after(func, uses, block, back_edge) {
        selector.add_output(var)?;
    }
    selector.close_back_edge(&edges[back_edge].args)?;
    selector.compare(test.args[0], test.args[1])?;
    Some((selector.code, selector.frame))
}

/// The jump that is taken when a branch on this comparison takes its edge at `position`.
fn jump_if(comparison: Op, position: usize) -> Option<Code> {
    let Op::Binary(op) = comparison else { return None };
    Some(match if position == 0 { op } else { op.negated()? } {
        BinOp::Eq => Code::Je_rel32_64,
        BinOp::Ne => Code::Jne_rel32_64,
        BinOp::Lt => Code::Jl_rel32_64,
        BinOp::Le => Code::Jle_rel32_64,
        BinOp::Gt => Code::Jg_rel32_64,
        BinOp::Ge => Code::Jge_rel32_64,
        _ => return None,
    })
}

/// The variables of the loop that have a use which the loop itself does not account for.
fn read_after(
    func: &Function,
    uses: &SecondaryMap<Var, u32>,
    block: Block,
    back_edge: usize,
) -> Vec<Var> {
    let data = &func[block];
    let next_values = data.terminator.edges()[back_edge].args.iter().copied();
    let by_terminator = next_values.chain(data.terminator.operand()).filter_map(Operand::var);
    let mut own_uses = FxHashMap::<Var, u32>::default();
    for var in data.insts.iter().flat_map(Inst::uses).chain(by_terminator) {
        *own_uses.entry(var).or_default() += 1;
    }
    data.defs().filter(|var| uses[*var] > own_uses.get(var).copied().unwrap_or(0)).collect()
}

/// Where a value that comes in or goes out whole is kept.
fn class_of(ty: Type) -> Option<Class> {
    if ty.is_vector() || ty == Type::FLOAT {
        Some(Class::Vector)
    } else {
        (ty == Type::INT || ty.is_permanent()).then_some(Class::General)
    }
}

impl Selector<'_> {
    /// Emits `code` with a new register for its result.
    pub(super) fn emit(&mut self, class: Class, code: Code, args: &[Arg]) -> Virtual {
        let result = self.code.classes.push(class);
        self.code.body.push(Instruction::new(code, result, args));
        result
    }

    /// Emits an instruction that overwrites its first operand. So that is a copy of `first`.
    pub(super) fn update(&mut self, code: Code, first: Virtual, rest: &[Arg]) -> Virtual {
        let result = self.copy(first);
        self.code.body.push(Instruction::new(code, result, rest));
        result
    }

    pub(super) fn effect(&mut self, code: Code, args: &[Arg]) {
        self.code.body.push(Instruction::effect(code, args));
    }

    fn copy(&mut self, source: Virtual) -> Virtual {
        let class = self.code.classes[source];
        self.emit(class, self.code.extension.copy(class), &[source.into()])
    }

    /// How many registers a value of type `ty` takes, if it fills them.
    pub(super) fn register_count(&self, ty: Type) -> Option<usize> {
        let each = self.code.extension.lanes();
        (!ty.is_vector() || ty.lanes().is_multiple_of(each)).then(|| ty.lanes().div_ceil(each))
    }

    /// Gives `input` a place in the frame, and gives the instructions that load it from there.
    fn load_input(&mut self, input: Input, class: Class) -> Option<Vec<Instruction>> {
        let ty = if let Input::Value(value) = input { self.func.type_of(value) } else { Type::INT };
        let extension = self.code.extension;
        let start = self.frame.size;
        self.frame.inputs.push((input, start));
        self.frame.size += ty.lanes() * LANE_SIZE;
        let is_broadcast = class == Class::Vector && !ty.is_vector();
        let code = if is_broadcast { self.broadcast_from_memory() } else { extension.copy(class) };
        let offsets =
            (start..).step_by(extension.lanes() * LANE_SIZE).take(self.register_count(ty)?);
        let load = |at| Instruction::new(code, self.code.classes.push(class), &[Arg::Frame(at)]);
        Some(offsets.map(load).collect())
    }

    fn broadcast_from_memory(&self) -> Code {
        let extension = self.code.extension;
        extension.choose(Code::VEX_Vbroadcastsd_ymm_m64, Code::EVEX_Vbroadcastsd_zmm_k1z_xmmm64)
    }

    pub(super) fn invariant(&mut self, input: Input, class: Class) -> Option<Registers> {
        if !self.invariants.contains_key(&(input, class)) {
            let loads = self.load_input(input, class)?;
            self.invariants
                .insert((input, class), loads.iter().flat_map(|load| load.result).collect());
            self.code.invariants.extend(loads);
        }
        self.invariants.get(&(input, class)).cloned()
    }

    fn add_param(&mut self, var: Var) -> Option<()> {
        let class = class_of(self.func.type_of(var))?;
        for load in self.load_input(Input::Value(var.into()), class)? {
            let param = load.result?;
            self.homes.entry(var).or_default().push(param);
            self.code.carried.push(Carried { load, param, next: param });
        }
        Some(())
    }

    /// The parameters are overwritten at the end of the body, one after the other, or even sooner
    /// if `registers.rs` coalesces. So whatever is read from one at the end or later is read from a
    /// copy.
    fn outlasting(&mut self, register: Virtual) -> Virtual {
        let is_param = self.code.carried.iter().any(|carried| carried.param == register);
        if is_param { self.copy(register) } else { register }
    }

    fn add_output(&mut self, var: Var) -> Option<()> {
        let class = class_of(self.func.type_of(var))?;
        self.frame.outputs.push((var, self.frame.size));
        for register in self.homes.get(&var)?.clone() {
            let args = [Arg::Frame(self.frame.size), self.outlasting(register).into()];
            self.code.outputs.push(Instruction::effect(self.code.extension.store(class), &args));
            let lanes = if class == Class::Vector { self.code.extension.lanes() } else { 1 };
            self.frame.size += lanes * LANE_SIZE;
        }
        Some(())
    }

    fn close_back_edge(&mut self, args: &[Operand]) -> Option<()> {
        let mut nexts = Vec::new();
        for &arg in args {
            match class_of(self.func.type_of(arg))? {
                Class::General => nexts.push(self.general(arg)?),
                Class::Vector => nexts.extend(self.vector(arg)?),
            }
        }
        for (position, next) in nexts.into_iter().enumerate() {
            if next != self.code.carried[position].param {
                self.code.carried[position].next = self.outlasting(next);
            }
        }
        Some(())
    }

    fn is_own(&self, operand: Operand) -> bool {
        operand.var().is_some_and(|var| self.defs.block(var) == self.block)
    }

    /// The register of an integer or a pointer.
    fn general(&mut self, operand: Operand) -> Option<Virtual> {
        let ty = self.func.type_of(operand);
        if ty != Type::INT && !ty.is_pointer() {
            None
        } else if self.is_own(operand) {
            Some(self.homes.get(&operand.var()?)?[0])
        } else {
            Some(self.invariant(Input::Value(operand), Class::General)?[0])
        }
    }

    /// The registers of a vector, or the one register that has a scalar in every lane.
    pub(super) fn vector(&mut self, operand: Operand) -> Option<Registers> {
        let ty = self.func.type_of(operand);
        if !self.is_own(operand) {
            // It is quicker to pass the scalar, and a short loop notices that.
            let Some(scalar) = self.splatted(operand) else {
                return self.invariant(Input::Value(operand), Class::Vector);
            };
            return Some(smallvec![self.vector(scalar)?[0]; self.register_count(ty)?]);
        }
        let home = self.homes.get(&operand.var()?)?.clone();
        Some(if ty == Type::INT { smallvec![self.broadcast(home[0])] } else { home })
    }

    /// The scalar that is in every lane of `vector`, if we can get at it. Another kernel would have
    /// kept it to itself.
    pub(super) fn splatted(&self, vector: Operand) -> Option<Operand> {
        let splat =
            self.defs.inst(self.func, vector).filter(|inst| inst.op == NativeOp::Splat.into())?;
        let home = self.defs.block(vector.var()?);
        let is_loop = self.func[home].terminator.successors().any(|to| to == home);
        (home == self.block || !is_loop).then(|| splat.args[0])
    }

    fn inst(&mut self, inst: &Inst) -> Option<Registers> {
        let args = inst.args.as_slice();
        let ty = inst.dest.map(|dest| self.func.type_of(dest));
        match (inst.op, ty) {
            (Op::Machine(MachineOp::ReadAt), Some(ty)) => self.read(args[0], ty),
            (Op::Machine(MachineOp::WriteAt), _) => self.write(args[0], args[1]),
            (Op::Native(NativeOp::Audit), _) => {
                self.compare(args[0], args[1])?;
                self.effect(Code::Jae_rel32_64, &[Arg::Failure]);
                Some(Registers::new())
            }
            (_, Some(ty)) if ty.is_vector() || ty == Type::FLOAT => self.vector_inst(inst, ty),
            (_, Some(ty)) if ty == Type::INT || ty.is_pointer() => {
                Some(smallvec![self.general_inst(inst)?])
            }
            _ => None,
        }
    }

    fn general_inst(&mut self, inst: &Inst) -> Option<Virtual> {
        use Class::General;
        let first = self.general(*inst.args.first()?)?;
        let is_permanent = self.func.type_of(inst.args[0]).is_permanent();
        let small = inst.args.get(1).and_then(|&second| small_constant(second));
        Some(match inst.op {
            Op::Copy | Op::Machine(MachineOp::Region) => first,
            Op::Binary(BinOp::Add) => {
                let sum = self.sum(inst)?;
                self.emit(General, Code::Lea_r64_m, &[Arg::Memory(sum)])
            }
            Op::Binary(BinOp::Mul) if let Some(factor) = small => self.emit(
                General,
                Code::Imul_r64_rm64_imm32,
                &[first.into(), Arg::Immediate(factor)],
            ),
            Op::Binary(op @ (BinOp::Sub | BinOp::Mul)) => {
                let code = if op == BinOp::Sub { Code::Sub_r64_rm64 } else { Code::Imul_r64_rm64 };
                let second = self.general(inst.args[1])?;
                self.update(code, first, &[second.into()])
            }
            Op::Machine(MachineOp::Base) if is_permanent => first,
            Op::Len if is_permanent => self.load(Address::at(first, -(HEADER as i32))),
            Op::Machine(MachineOp::Base) => {
                let descriptor = self.descriptor(first)?;
                self.load(descriptor(offset_of!(Descriptor, base)))
            }
            Op::Len => {
                let descriptor = self.descriptor(first)?;
                let zero = self.general(Operand::int(0))?;
                let handle = Arg::Memory(descriptor(offset_of!(Descriptor, handle)));
                self.effect(Code::Cmp_r64_rm64, &[first.into(), handle]);
                let length = Arg::Memory(descriptor(offset_of!(Descriptor, len)));
                self.update(Code::Cmove_r64_rm64, zero, &[length])
            }
            _ => return None,
        })
    }

    fn load(&mut self, address: Address) -> Virtual {
        self.emit(Class::General, Code::Mov_r64_rm64, &[Arg::Memory(address)])
    }

    /// Gives the address of each field of a handle's descriptor.
    fn descriptor(&mut self, handle: Virtual) -> Option<impl Fn(usize) -> Address + use<>> {
        let base = self.invariant(Input::Descriptors, Class::General)?[0];
        // The low half of the handle, times the size of a descriptor.
        let low_half = self.update(Code::Shl_rm64_imm8, handle, &[Arg::Byte(32)]);
        let shift = Arg::Byte(32 - Descriptor::SIZE.ilog2() as u8);
        let index = Some(self.update(Code::Shr_rm64_imm8, low_half, &[shift]));
        Some(move |field: usize| Address { base, index, scale: 1, displacement: field as i32 })
    }

    fn compare(&mut self, left: Operand, right: Operand) -> Option<()> {
        let args = [self.general(left)?.into(), self.general(right)?.into()];
        self.effect(Code::Cmp_r64_rm64, &args);
        Some(())
    }

    /// The loop's own instruction for `operand`, if it is `op`.
    fn computed_by(&self, operand: Operand, op: BinOp) -> Option<Inst> {
        let inst = self.defs.inst(self.func, operand).filter(|_| self.is_own(operand))?;
        (inst.op == op.into()).then(|| inst.clone())
    }

    fn address(&mut self, operand: Operand) -> Option<Address> {
        match self.computed_by(operand, BinOp::Add) {
            Some(sum) => self.sum(&sum),
            None => Some(Address::at(self.general(operand)?, 0)),
        }
    }

    /// The patterns are `address + constant`, `register + register * scale`, and two registers.
    fn sum(&mut self, sum: &Inst) -> Option<Address> {
        let (left, right) = (sum.args[0], sum.args[1]);
        if let Some(constant) = small_constant(right) {
            let inner = self.address(left)?;
            let displacement =
                small_constant(Operand::int(i64::from(inner.displacement) + i64::from(constant)))?;
            return Some(Address { displacement, ..inner });
        }
        for (base, scaled) in [(left, right), (right, left)] {
            if let Some(product) = self.computed_by(scaled, BinOp::Mul)
                && let Some(scale @ (2 | 4 | 8)) = product.args[1].as_int()
            {
                let (base, index) = (self.general(base)?, Some(self.general(product.args[0])?));
                return Some(Address { base, index, scale: scale as u32, displacement: 0 });
            }
        }
        let (base, index) = (self.general(left)?, Some(self.general(right)?));
        Some(Address { base, index, scale: 1, displacement: 0 })
    }

    /// The memory for each register of a vector at `address`.
    fn pieces(&mut self, address: Operand, ty: Type) -> Option<Vec<Arg>> {
        let first = self.address(address)?;
        let step = self.code.extension.lanes() * usize::from(ty.lane().size());
        let displacements = (first.displacement..).step_by(step).take(self.register_count(ty)?);
        Some(
            displacements
                .map(|displacement| Arg::Memory(Address { displacement, ..first }))
                .collect(),
        )
    }

    fn read(&mut self, address: Operand, ty: Type) -> Option<Registers> {
        let pieces = self.pieces(address, ty)?;
        Some(match ty {
            _ if ty.is_vector() => pieces
                .into_iter()
                .map(|cells| self.load_lanes(cells, ty.lane()))
                .collect::<Option<_>>()?,
            Type::FLOAT => {
                smallvec![self.emit(Class::Vector, self.broadcast_from_memory(), &pieces)]
            }
            Type::BOOL | Type::CHAR => return None,
            _ => smallvec![self.emit(Class::General, Code::Mov_r64_rm64, &pieces)],
        })
    }

    fn write(&mut self, address: Operand, value: Operand) -> Option<Registers> {
        let ty = Some(self.func.type_of(value)).filter(|ty| ty.is_vector())?;
        for (cells, register) in self.pieces(address, ty)?.into_iter().zip(self.vector(value)?) {
            self.store_lanes(cells, register, ty.lane())?;
        }
        Some(Registers::new())
    }
}

/// A constant that fits into an instruction, with room to add the size of a vector.
fn small_constant(operand: Operand) -> Option<i32> {
    const LIMIT: u32 = 1 << 30;
    i32::try_from(operand.as_int()?).ok().filter(|constant| constant.unsigned_abs() < LIMIT)
}
