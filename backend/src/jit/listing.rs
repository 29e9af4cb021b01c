//! Cranelift IR and assembly as text, with the source of each line.

use cranelift_codegen::{Context, ir};
use cranelift_frontend::FunctionBuilderContext;
use weir_ir::{FuncId, Line, Name, Program, Span};
use weir_opt::Lowered;

#[cfg(target_arch = "x86_64")]
use super::disassembly::assembly;
use super::isa::Codegen;
use super::placement::RARE;
use super::translate;
use super::unit::Unit;
use crate::RunError;

/// A stage on the way to machine code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// The Cranelift IR that we produce.
    Clif,
    /// The instructions of this machine.
    Assembly,
}

/// One function at one stage.
#[derive(Clone, Debug)]
pub struct Listing {
    /// The function's name.
    pub function: Name,
    /// Its text, with the place in the source of each line where that is known.
    pub lines: Vec<Line>,
}

/// The functions that `main` reaches, as [`Executable::new`](super::Executable::new) compiles them.
pub fn listings(
    program: &Program,
    codegen: Codegen,
    stage: Stage,
) -> Result<Vec<Listing>, RunError> {
    lowered_listings(&crate::lower(program)?, codegen, stage)
}

/// Like [`listings`], for what the optimizer has made for the JIT.
pub fn lowered_listings(
    lowered: &Lowered,
    codegen: Codegen,
    stage: Stage,
) -> Result<Vec<Listing>, RunError> {
    let program = lowered.program();
    let unit = Unit::new(program, codegen)?;
    let list = |&id: &FuncId| {
        let mut context = Context::new();
        let kernels =
            translate::function(&unit, id, &mut context.func, &mut FunctionBuilderContext::new());
        let lines = if stage == Stage::Clif {
            clif(&unit, &context.func)
        } else {
            context.set_disasm(!cfg!(target_arch = "x86_64"));
            unit.generate(Some(id), &mut context)?;
            assembly(&unit, &context, id, &kernels)
        };
        Ok(Listing { function: program.functions[id].name.clone(), lines })
    };
    unit.functions.iter().map(list).collect()
}

pub(super) fn span_at(offset: u32) -> Span {
    let offset = offset & !RARE;
    Span { start: offset, end: offset }
}

/// Cranelift starts a line with `@` and the source location, which we set to a byte offset.
fn clif(unit: &Unit<'_>, func: &ir::Function) -> Vec<Line> {
    let names: Vec<_> = func
        .params
        .user_named_funcs()
        .values()
        .filter(|name| name.namespace != translate::DATA)
        .collect();
    let line = |text: &str| match text.strip_prefix('@').and_then(|rest| rest.split_once(' ')) {
        Some((offset, rest)) => Line {
            text: format!("    {}", rest.trim_start()),
            span: u32::from_str_radix(offset, 16).ok().map(span_at),
        },
        None => {
            let declared =
                text.trim_start().strip_prefix("fn").and_then(|rest| rest.split_once(" ="));
            let callee = declared.and_then(|(number, _)| names.get(number.parse::<usize>().ok()?));
            let comment = callee
                .map(|name| format!("  ; {}", unit.name(name).escape_debug()))
                .unwrap_or_default();
            let indent = if text.starts_with(' ') { "    " } else { "" };
            Line { text: format!("{indent}{}{comment}", text.trim_start()), span: None }
        }
    };
    func.display().to_string().lines().map(line).collect()
}

/// Cranelift's own listing, which does not say where each instruction came from.
#[cfg(not(target_arch = "x86_64"))]
fn assembly(_: &Unit<'_>, context: &Context, _: FuncId, _: &[super::kernel::Kernel]) -> Vec<Line> {
    let text = context.compiled_code().and_then(|compiled| compiled.vcode.as_deref());
    text.unwrap_or_default()
        .lines()
        .map(|text| Line { text: text.to_owned(), span: None })
        .collect()
}
