//! Cranelift's settings for this machine.

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};

use crate::RunError;

/// How hard Cranelift tries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codegen {
    /// Cranelift's own optimizer is off.
    Plain,
    /// Cranelift's best speed setting.
    Speed,
}

/// Cranelift's register allocators.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Allocator {
    Backtracking,
    SinglePass,
}

pub(super) fn host_isa(codegen: Codegen, allocator: Allocator) -> Result<OwnedTargetIsa, RunError> {
    let native = |error: &dyn std::fmt::Display| RunError::Native(error.to_string());
    let switch = |is_on: bool| if is_on { "true" } else { "false" };
    let mut flags = settings::builder();
    for (name, value) in [
        ("opt_level", if codegen == Codegen::Speed { "speed" } else { "none" }),
        (
            "regalloc_algorithm",
            if allocator == Allocator::SinglePass { "single_pass" } else { "backtracking" },
        ),
        ("enable_verifier", switch(cfg!(debug_assertions))),
        ("unwind_info", "false"),
        ("machine_code_cfg_info", "true"),
        // Windows commits a stack page by page, so there a large frame must touch each in turn.
        ("enable_probestack", switch(cfg!(windows))),
        ("probestack_strategy", "inline"),
    ] {
        flags.set(name, value).map_err(|error| native(&error))?;
    }
    let host = cranelift_native::builder().map_err(|reason| native(&reason))?;
    host.finish(settings::Flags::new(flags)).map_err(|error| native(&error))
}
