//! The machine instructions for each operation on vectors. AVX-512 has one for nearly everything.
//! AVX2 lacks several for 64-bit integers, and builds them from those that it has.
//!
//! A truth value is a *mask*, a lane of zeros or of ones, so logic and choice are bitwise.

use iced_x86::Code::{self, *};
use smallvec::smallvec;
use weir_ir::{BinOp, Inst, MachineOp, NativeOp, Op, Operand, Type, UnOp};

use super::machine::{Arg, Class, Extension, Instruction, Virtual};
use super::select::{Registers, Selector};
use crate::jit::kernel::Input;

const SIGN_BIT: i64 = i64::MIN;
const ALL_ONES: i64 = -1;

/// One instruction, in AVX2 and in AVX-512.
type Both = [Code; 2];

const SHIFT_LEFT: Both = [VEX_Vpsllvq_ymm_ymm_ymmm256, EVEX_Vpsllvq_zmm_k1z_zmm_zmmm512b64];
/// This one shifts zeros in.
const SHIFT_DOWN: Both = [VEX_Vpsrlvq_ymm_ymm_ymmm256, EVEX_Vpsrlvq_zmm_k1z_zmm_zmmm512b64];
const LESSER_FLOAT: Both = [VEX_Vminpd_ymm_ymm_ymmm256, EVEX_Vminpd_zmm_k1z_zmm_zmmm512b64_sae];
const GREATER_FLOAT: Both = [VEX_Vmaxpd_ymm_ymm_ymmm256, EVEX_Vmaxpd_zmm_k1z_zmm_zmmm512b64_sae];
const SQUARE_ROOT: Both = [VEX_Vsqrtpd_ymm_ymmm256, EVEX_Vsqrtpd_zmm_k1z_zmmm512b64_er];
const LOAD_BYTES: Both = [VEX_Vpmovzxbq_ymm_xmmm32, EVEX_Vpmovzxbq_zmm_k1z_xmmm64];
const LOAD_CHARACTERS: Both = [VEX_Vpmovzxdq_ymm_xmmm128, EVEX_Vpmovzxdq_zmm_k1z_ymmm256];

/// The operations that are a single instruction in both extensions.
fn in_both(op: BinOp) -> Option<Both> {
    Some(match op {
        BinOp::Add => [VEX_Vpaddq_ymm_ymm_ymmm256, EVEX_Vpaddq_zmm_k1z_zmm_zmmm512b64],
        BinOp::Sub => [VEX_Vpsubq_ymm_ymm_ymmm256, EVEX_Vpsubq_zmm_k1z_zmm_zmmm512b64],
        BinOp::And => [VEX_Vpand_ymm_ymm_ymmm256, EVEX_Vpandq_zmm_k1z_zmm_zmmm512b64],
        BinOp::Or => [VEX_Vpor_ymm_ymm_ymmm256, EVEX_Vporq_zmm_k1z_zmm_zmmm512b64],
        BinOp::Xor => [VEX_Vpxor_ymm_ymm_ymmm256, EVEX_Vpxorq_zmm_k1z_zmm_zmmm512b64],
        BinOp::Shl => SHIFT_LEFT,
        BinOp::FAdd => [VEX_Vaddpd_ymm_ymm_ymmm256, EVEX_Vaddpd_zmm_k1z_zmm_zmmm512b64_er],
        BinOp::FSub => [VEX_Vsubpd_ymm_ymm_ymmm256, EVEX_Vsubpd_zmm_k1z_zmm_zmmm512b64_er],
        BinOp::FMul => [VEX_Vmulpd_ymm_ymm_ymmm256, EVEX_Vmulpd_zmm_k1z_zmm_zmmm512b64_er],
        BinOp::FDiv => [VEX_Vdivpd_ymm_ymm_ymmm256, EVEX_Vdivpd_zmm_k1z_zmm_zmmm512b64_er],
        _ => return None,
    })
}

/// Those that are one only in AVX-512.
fn in_avx512(op: BinOp) -> Option<Code> {
    Some(match op {
        BinOp::Mul => EVEX_Vpmullq_zmm_k1z_zmm_zmmm512b64,
        BinOp::Min => EVEX_Vpminsq_zmm_k1z_zmm_zmmm512b64,
        BinOp::Max => EVEX_Vpmaxsq_zmm_k1z_zmm_zmmm512b64,
        BinOp::Shr => EVEX_Vpsravq_zmm_k1z_zmm_zmmm512b64,
        _ => return None,
    })
}

/// The byte that tells a comparing instruction what to test. Integers and floats share the first
/// few.
fn predicate(op: BinOp) -> Option<u8> {
    Some(match op {
        BinOp::Eq | BinOp::FEq => 0,
        BinOp::Lt | BinOp::FLt => 1,
        BinOp::Le | BinOp::FLe => 2,
        BinOp::Ne | BinOp::FNe => 4,
        BinOp::Ge => 5,
        BinOp::Gt => 6,
        BinOp::FGe => 13,
        BinOp::FGt => 14,
        _ => return None,
    })
}

impl Selector<'_> {
    /// Selects for an instruction whose result of type `ty` is in vector registers.
    pub(super) fn vector_inst(&mut self, inst: &Inst, ty: Type) -> Option<Registers> {
        let count = self.register_count(ty)?;
        match inst.op {
            Op::Copy => return self.vector(inst.args[0]),
            Op::Native(NativeOp::Splat) => {
                return Some(smallvec![self.vector(inst.args[0])?[0]; count]);
            }
            Op::Native(NativeOp::Reverse) => {
                let registers = self.vector(inst.args[0])?;
                return Some(
                    registers.into_iter().rev().map(|lanes| self.reverse(lanes)).collect(),
                );
            }
            Op::Unary(_) | Op::Binary(_) | Op::Machine(MachineOp::Select) => {}
            _ => return None,
        }
        let mut args = Vec::new();
        for &arg in &inst.args {
            args.push(self.vector(arg)?);
        }
        let mut results = Registers::new();
        for (index, &a) in args[0].iter().enumerate() {
            results.push(match inst.op {
                Op::Unary(op) => self.unary(op, a)?,
                Op::Binary(op @ (BinOp::Shl | BinOp::Shr)) => {
                    let amount = self.shift_amount(inst.args[1], args[1][index])?;
                    self.binary(op, a, amount)?
                }
                // As a mask, true is the lesser of the two.
                Op::Binary(op)
                    if op.is_comparison()
                        && self.func.type_of(inst.args[0]).lane() == Type::BOOL =>
                {
                    self.binary(op, args[1][index], a)?
                }
                Op::Binary(op) => self.binary(op, a, args[1][index])?,
                _ => self.blend(a, args[1][index], args[2][index]),
            });
        }
        Some(results)
    }

    fn is_avx512(&self) -> bool {
        self.code.extension == Extension::Avx512
    }

    fn one(&mut self, code: Code, args: &[Arg]) -> Virtual {
        self.emit(Class::Vector, code, args)
    }

    fn either(&mut self, [avx2, avx512]: Both, args: &[Arg]) -> Virtual {
        self.one(self.code.extension.choose(avx2, avx512), args)
    }

    /// A register with these bits in every lane.
    fn constant(&mut self, bits: i64) -> Option<Virtual> {
        Some(self.invariant(Input::Value(Operand::int(bits)), Class::Vector)?[0])
    }

    fn with_constant(&mut self, op: BinOp, a: Virtual, bits: i64) -> Option<Virtual> {
        let b = self.constant(bits)?;
        self.binary(op, a, b)
    }

    /// The IR takes the amount of a shift modulo 64, and the processor does not.
    fn shift_amount(&mut self, operand: Operand, register: Virtual) -> Option<Virtual> {
        match self.splatted(operand).and_then(Operand::as_int) {
            Some(amount) => self.constant(amount & 63),
            None => self.with_constant(BinOp::And, register, 63),
        }
    }

    fn unary(&mut self, op: UnOp, a: Virtual) -> Option<Virtual> {
        match op {
            UnOp::CharToInt => Some(a),
            UnOp::Neg | UnOp::BoolToInt => {
                let zero = self.constant(0)?;
                self.binary(BinOp::Sub, zero, a)
            }
            UnOp::Not | UnOp::Complement => self.with_constant(BinOp::Xor, a, ALL_ONES),
            UnOp::FNeg => self.with_constant(BinOp::Xor, a, SIGN_BIT),
            UnOp::FAbs => self.with_constant(BinOp::And, a, !SIGN_BIT),
            UnOp::Sqrt => Some(self.either(SQUARE_ROOT, &[a.into()])),
            UnOp::Abs => {
                let negated = self.unary(UnOp::Neg, a)?;
                self.binary(BinOp::Max, a, negated)
            }
            UnOp::IntToFloat => self.int_to_float(a),
            UnOp::FloatToInt if self.is_avx512() => self.float_to_int(a),
            _ => None,
        }
    }

    fn binary(&mut self, op: BinOp, a: Virtual, b: Virtual) -> Option<Virtual> {
        if let Some(both) = in_both(op) {
            return Some(self.either(both, &[a.into(), b.into()]));
        }
        if let Some(code) = in_avx512(op).filter(|_| self.is_avx512()) {
            return Some(self.one(code, &[a.into(), b.into()]));
        }
        match op {
            BinOp::Mul => self.multiply_by_halves(a, b),
            BinOp::Min | BinOp::Max => {
                let is_greater = self.comparison(BinOp::Gt, a, b)?;
                let (if_greater, otherwise) = if op == BinOp::Max { (a, b) } else { (b, a) };
                Some(self.blend(is_greater, if_greater, otherwise))
            }
            BinOp::Shr => {
                // Shift zeros in, and then let the sign bit borrow from them.
                let sign = self.constant(SIGN_BIT)?;
                let sign = self.either(SHIFT_DOWN, &[sign.into(), b.into()]);
                let shifted = self.either(SHIFT_DOWN, &[a.into(), b.into()]);
                let flipped = self.binary(BinOp::Xor, shifted, sign)?;
                self.binary(BinOp::Sub, flipped, sign)
            }
            BinOp::FMin | BinOp::FMax => {
                // The processor gives its second operand if either is NaN. The IR skips a NaN.
                let both = if op == BinOp::FMin { LESSER_FLOAT } else { GREATER_FLOAT };
                let best = self.either(both, &[b.into(), a.into()]);
                let is_nan = self.comparison(BinOp::FNe, a, a)?;
                Some(self.blend(is_nan, b, best))
            }
            _ => self.comparison(op, a, b),
        }
    }

    fn comparison(&mut self, op: BinOp, a: Virtual, b: Virtual) -> Option<Virtual> {
        let test = Arg::Byte(predicate(op)?);
        if self.is_avx512() {
            let code = if op.is_float() {
                EVEX_Vcmppd_kr_k1_zmm_zmmm512b64_imm8_sae
            } else {
                EVEX_Vpcmpq_kr_k1_zmm_zmmm512b64_imm8
            };
            self.effect(code, &[Arg::Bits, a.into(), b.into(), test]);
            return Some(self.one(EVEX_Vpmovm2q_zmm_kr, &[Arg::Bits]));
        }
        Some(match op {
            _ if op.is_float() => {
                self.one(VEX_Vcmppd_ymm_ymm_ymmm256_imm8, &[a.into(), b.into(), test])
            }
            BinOp::Eq => self.one(VEX_Vpcmpeqq_ymm_ymm_ymmm256, &[a.into(), b.into()]),
            BinOp::Gt => self.one(VEX_Vpcmpgtq_ymm_ymm_ymmm256, &[a.into(), b.into()]),
            BinOp::Lt => self.comparison(BinOp::Gt, b, a)?,
            _ => {
                let opposite = self.comparison(op.negated()?, a, b)?;
                self.unary(UnOp::Not, opposite)?
            }
        })
    }

    fn blend(&mut self, mask: Virtual, if_true: Virtual, if_false: Virtual) -> Virtual {
        if self.is_avx512() {
            // The byte is the truth table of `first ? second : third`.
            let rest = [if_true.into(), if_false.into(), Arg::Byte(0b1100_1010)];
            return self.update(EVEX_Vpternlogq_zmm_k1z_zmm_zmmm512b64_imm8, mask, &rest);
        }
        self.one(VEX_Vblendvpd_ymm_ymm_ymmm256_ymm, &[if_false.into(), if_true.into(), mask.into()])
    }

    /// Long multiplication with 32-bit digits. The product of the high ones is out of range.
    fn multiply_by_halves(&mut self, a: Virtual, b: Virtual) -> Option<Virtual> {
        let half = Arg::Byte(32);
        let [a_high, b_high] = [a, b].map(|x| self.one(VEX_Vpsrlq_ymm_ymm_imm8, &[x.into(), half]));
        let [first, second, low] = [(a_high, b), (a, b_high), (a, b)]
            .map(|(x, y)| self.one(VEX_Vpmuludq_ymm_ymm_ymmm256, &[x.into(), y.into()]));
        let middle = self.binary(BinOp::Add, first, second)?;
        let middle = self.one(VEX_Vpsllq_ymm_ymm_imm8, &[middle.into(), half]);
        self.binary(BinOp::Add, low, middle)
    }

    /// On AVX2, each half of the integer is made the end of a large float. Taking the large parts
    /// away is exact, so the final sum is the only thing that rounds.
    fn int_to_float(&mut self, a: Virtual) -> Option<Virtual> {
        const TWO_52: i64 = 0x4330_0000_0000_0000;
        const TWO_84_63: i64 = 0x4530_0000_8000_0000;
        const TWO_84_63_52: i64 = 0x4530_0000_8010_0000;
        if self.is_avx512() {
            return Some(self.one(EVEX_Vcvtqq2pd_zmm_k1z_zmmm512b64_er, &[a.into()]));
        }
        let low = self.with_constant(BinOp::And, a, u32::MAX.into())?;
        let low = self.with_constant(BinOp::Or, low, TWO_52)?;
        let high = self.one(VEX_Vpsrlq_ymm_ymm_imm8, &[a.into(), Arg::Byte(32)]);
        let high = self.with_constant(BinOp::Xor, high, TWO_84_63)?;
        let high = self.with_constant(BinOp::FSub, high, TWO_84_63_52)?;
        self.binary(BinOp::FAdd, high, low)
    }

    /// The processor gives the least integer for all that does not fit. The IR wants the greatest
    /// for what is too large, and 0 for NaN.
    fn float_to_int(&mut self, a: Virtual) -> Option<Virtual> {
        let truncated = self.one(EVEX_Vcvttpd2qq_zmm_k1z_zmmm512b64_sae, &[a.into()]);
        let is_too_large =
            self.with_constant(BinOp::FGe, a, (-(i64::MIN as f64)).to_bits() as i64)?;
        let saturated = self.binary(BinOp::Xor, truncated, is_too_large)?;
        let is_number = self.comparison(BinOp::FEq, a, a)?;
        self.binary(BinOp::And, saturated, is_number)
    }

    /// Puts a general register into every lane.
    pub(super) fn broadcast(&mut self, scalar: Virtual) -> Virtual {
        if self.is_avx512() {
            return self.one(EVEX_Vpbroadcastq_zmm_k1z_r64, &[scalar.into()]);
        }
        let first_lane = self.emit_low(Class::Vector, VEX_Vmovq_xmm_rm64, scalar.into());
        self.one(VEX_Vpbroadcastq_ymm_xmmm64, &[Arg::Low(first_lane)])
    }

    /// Emits an instruction that names only the low part of its result.
    fn emit_low(&mut self, class: Class, code: Code, source: Arg) -> Virtual {
        let result = self.code.classes.push(class);
        let args = smallvec![Arg::Low(result), source];
        self.code.body.push(Instruction { code, args, result: Some(result) });
        result
    }

    fn reverse(&mut self, a: Virtual) -> Virtual {
        // Each two bits of the byte name the source of one of four lanes.
        let both = [VEX_Vpermq_ymm_ymmm256_imm8, EVEX_Vpermq_zmm_k1z_zmmm512b64_imm8];
        let fours = self.either(both, &[a.into(), Arg::Byte(0b00_01_10_11)]);
        if !self.is_avx512() {
            return fours;
        }
        let swap_halves = [fours.into(), fours.into(), Arg::Byte(0b01_00_11_10)];
        self.one(EVEX_Vshufi64x2_zmm_k1z_zmm_zmmm512b64_imm8, &swap_halves)
    }

    /// Fills a register from consecutive cells of type `ty`.
    pub(super) fn load_lanes(&mut self, cells: Arg, ty: Type) -> Option<Virtual> {
        match ty {
            Type::BOOL => {
                let ones = self.either(LOAD_BYTES, &[cells]);
                self.unary(UnOp::Neg, ones)
            }
            Type::CHAR => Some(self.either(LOAD_CHARACTERS, &[cells])),
            _ => Some(self.one(self.code.extension.copy(Class::Vector), &[cells])),
        }
    }

    pub(super) fn store_lanes(&mut self, cells: Arg, lanes: Virtual, ty: Type) -> Option<()> {
        let (code, source) = match (ty, self.code.extension) {
            (Type::BOOL, Extension::Avx512) => {
                (EVEX_Vpmovqb_xmmm64_k1z_zmm, self.unary(UnOp::BoolToInt, lanes)?.into())
            }
            (Type::BOOL, Extension::Avx2) => {
                // The product has a copy of each lane's bit at the bottom of that lane's byte.
                let bits = self.emit_low(Class::General, VEX_Vmovmskpd_r32_ymm, lanes.into());
                let spread = [bits.into(), Arg::Immediate(1 | 1 << 7 | 1 << 14 | 1 << 21)];
                let copies = self.emit(Class::General, Imul_r64_rm64_imm32, &spread);
                let bytes = self.update(And_rm64_imm32, copies, &[Arg::Immediate(0x0101_0101)]);
                (Mov_rm32_r32, Arg::Low(bytes))
            }
            (Type::CHAR, Extension::Avx512) => (EVEX_Vpmovqd_ymmm256_k1z_zmm, lanes.into()),
            (Type::CHAR, Extension::Avx2) => {
                // Twice, the pieces at even positions move to the front.
                let evens = Arg::Byte(0b10_00);
                let in_halves = self.one(VEX_Vpshufd_ymm_ymmm256_imm8, &[lanes.into(), evens]);
                let together = self.one(VEX_Vpermq_ymm_ymmm256_imm8, &[in_halves.into(), evens]);
                (VEX_Vmovupd_xmmm128_xmm, Arg::Low(together))
            }
            (_, extension) => (extension.store(Class::Vector), lanes.into()),
        };
        self.effect(code, &[cells, source]);
        Some(())
    }
}
