//! Passes that only suit machine code. Their result goes to the JIT alone.
//!
//! Each is sound in any order. Those on memory touch only the unchecked accesses that
//! `expose-checks` makes, and so do nothing before it.

pub(crate) mod addresses;
pub(crate) mod audit;
pub(crate) mod carry;
pub(crate) mod distribute;
pub(crate) mod divide;
pub(crate) mod expose_checks;
pub(crate) mod families;
pub(crate) mod interchange;
pub(crate) mod jam;
mod lanes;
pub(crate) mod latch_dup;
pub(crate) mod lengths;
mod nest;
pub(crate) mod null_checks;
mod pattern;
pub(crate) mod peel_calls;
pub(crate) mod select;
pub(crate) mod unswitch;
pub(crate) mod vectorize;
pub(crate) mod version;

/// The passes on loop nests and addresses work only on accesses that have lost their checks. Asking
/// this first spares every other function their analyses.
fn has_unchecked_access(func: &weir_ir::Function) -> bool {
    func.insts().any(|inst| inst.op.is_unchecked_access())
}
