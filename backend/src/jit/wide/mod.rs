//! A small back end of our own, for vector loops on AVX2 and AVX-512. Cranelift stops at 128 bits.
//!
//! It takes a loop of one block, and gives a [kernel](super::kernel). The steps are those of any
//! back end, and each is short because there is no control flow to speak of:
//!
//! ```text
//! loop(i):  t = i * 8; p = a + t; q = b + t
//!           x: float8 = read_at(p); y = x * k
//!           write_at(q, y); j = i + 8 ..
//!
//! select.rs, with vector_ops.rs   v1 = vmovupd [g1 + g0*8]; v2 = vmulpd v1, v0; ..
//! registers.rs                    zmm1 = vmovupd [rcx + rax*8]; zmm1 = vmulpd zmm1, zmm0; ..
//! encode.rs                       62 f1 fd 48 10 0c c1 ..
//! ```
//!
//! Any step may give up: on an operation that it does not know, or on too few registers. Cranelift
//! then compiles the loop like any other, so nothing here has to be complete.

mod encode;
mod machine;
mod registers;
mod select;
mod vector_ops;

use weir_analysis::Definitions;
use weir_ir::{Block, Function, SecondaryMap, Var};

use super::isa::VectorWidth;
use super::kernel::Kernel;
use machine::Extension;

/// The kernel for `block`, if that is a vector loop which this back end can do.
pub(super) fn compile(
    func: &Function,
    defs: &Definitions,
    uses: &SecondaryMap<Var, u32>,
    block: Block,
    width: VectorWidth,
) -> Option<Kernel> {
    let data = &func[block];
    let is_loop = data.terminator.successors().filter(|&to| to == block).count() == 1;
    if !is_loop || !data.uses().any(|var| func.type_of(var).is_vector()) {
        return None;
    }
    let extension = if width == VectorWidth::Bits512 { Extension::Avx512 } else { Extension::Avx2 };
    let (mut code, frame) = select::select(func, defs, uses, block, extension)?;
    code.remove_dead();
    let assignment = registers::allocate(&mut code)?;
    Some(Kernel { block, code: encode::encode(&code, &assignment)?, frame })
}
