//! The settings for this machine: Cranelift's, and the width of vectors.

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};

use crate::RunError;

/// How to make machine code.
#[derive(Clone, Copy, Debug, Default)]
pub struct Codegen {
    pub effort: Effort,
    /// The widest that this processor has, if none is given.
    pub vector_width: Option<VectorWidth>,
    /// Whether the code records which blocks it enters, so that tests can see which paths they try.
    pub records_blocks: bool,
}

/// How wide the processor's vectors are taken to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum VectorWidth {
    /// Cranelift's own vectors, which every processor has.
    Bits128,
    /// AVX2.
    Bits256,
    /// AVX-512.
    Bits512,
}

impl VectorWidth {
    /// Those that this processor can run, narrowest first.
    pub fn available() -> &'static [VectorWidth] {
        use VectorWidth::*;
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            let has_512 =
                is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq");
            return if has_512 { &[Bits128, Bits256, Bits512] } else { &[Bits128, Bits256] };
        }
        &[Bits128]
    }

    /// 128, 256 or 512.
    pub fn bits(self) -> usize {
        128 << self as usize
    }
}

impl Codegen {
    /// The width to use, unless this processor lacks the one that was asked for.
    pub(super) fn usable_width(self) -> Result<VectorWidth, RunError> {
        let widest = VectorWidth::available().last().copied().unwrap_or(VectorWidth::Bits128);
        match self.vector_width {
            Some(width) if width > widest => Err(RunError::Native(format!(
                "this processor has no {}-bit vectors, only {}-bit ones",
                width.bits(),
                widest.bits()
            ))),
            width => Ok(width.unwrap_or(widest)),
        }
    }
}

/// How hard Cranelift tries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Effort {
    /// Cranelift's own optimizer is off.
    #[default]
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

pub(super) fn host_isa(effort: Effort, allocator: Allocator) -> Result<OwnedTargetIsa, RunError> {
    let native = |error: &dyn std::fmt::Display| RunError::Native(error.to_string());
    let switch = |is_on: bool| if is_on { "true" } else { "false" };
    let mut flags = settings::builder();
    for (name, value) in [
        ("opt_level", if effort == Effort::Speed { "speed" } else { "none" }),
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
