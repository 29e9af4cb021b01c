//! A kernel is one vector loop in machine code of our own, which Cranelift's code calls.
//!
//! ```text
//! store the inputs in a frame          kernel:  load the inputs
//! call kernel(frame)                            loop: ..
//! load the outputs                              store the outputs, and return 0
//! ```
//!
//! This file has what both sides agree on. `wide/` makes kernels, and `translate/` calls them.

use cranelift_module::{ModuleReloc, ModuleRelocTarget};
use weir_analysis::Definitions;
use weir_ir::{Block, Function, Operand, SecondaryMap, Var};

use super::isa::VectorWidth;
use super::placement::CACHE_LINE;

/// In Cranelift's names, this namespace numbers the kernels of the function being compiled.
pub(super) const NAMESPACE: u32 = 2;

/// A function in the System V convention that takes the address of its frame. It returns 0, or 1 if
/// an audit has failed.
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub(super) struct Kernel {
    /// The loop that it runs, which is this one block.
    pub(super) block: Block,
    pub(super) code: Vec<u8>,
    pub(super) frame: Frame,
}

/// What goes in and out, each with its offset. Every lane and every scalar takes 8 bytes, and a
/// truth value is 0 or all ones.
#[derive(Default)]
pub(super) struct Frame {
    pub(super) inputs: Vec<(Input, usize)>,
    pub(super) outputs: Vec<(Var, usize)>,
    pub(super) size: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub(super) enum Input {
    /// As it is on entry to the loop.
    Value(Operand),
    /// The address of the heap's descriptors.
    Descriptors,
}

/// The kernels for those loops of `func` that can have one.
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub(super) fn kernels(
    func: &Function,
    defs: &Definitions,
    uses: &SecondaryMap<Var, u32>,
    width: VectorWidth,
) -> Vec<Kernel> {
    #[cfg(target_arch = "x86_64")]
    if width > VectorWidth::Bits128 {
        let compile = |block| super::wide::compile(func, defs, uses, block, width);
        return func.block_ids().filter_map(compile).collect();
    }
    Vec::new()
}

/// Puts the kernels behind the `code` of their function, which starts at `offset` within a cache
/// line, and resolves the calls to them.
pub(super) fn append(
    kernels: &[Kernel],
    code: &mut Vec<u8>,
    offset: usize,
    relocations: &mut Vec<ModuleReloc>,
) {
    let mut starts = Vec::new();
    for kernel in kernels {
        code.resize((offset + code.len()).next_multiple_of(CACHE_LINE) - offset, 0);
        starts.push(code.len());
        code.extend(&kernel.code);
    }
    relocations.retain(|relocation| {
        let ModuleRelocTarget::User { namespace: NAMESPACE, index } = relocation.name else {
            return true;
        };
        // A call holds the distance to its target as 32 bits.
        let at = relocation.offset as usize;
        let distance = starts[index as usize] as i64 - at as i64 + relocation.addend;
        code[at..at + 4].copy_from_slice(&(distance as i32).to_le_bytes());
        false
    });
}
