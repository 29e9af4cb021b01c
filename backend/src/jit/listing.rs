//! Cranelift IR and assembly as text, with the source of each line.

use cranelift_codegen::{Context, ir};
use cranelift_frontend::FunctionBuilderContext;
use weir_ir::{FuncId, Line, Name, Program, Span};
use weir_opt::Lowered;

use super::isa::Codegen;
use super::kernel::Kernel;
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

fn span_at(offset: u32) -> Span {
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

#[cfg(target_arch = "x86_64")]
fn assembly(unit: &Unit<'_>, context: &Context, id: FuncId, kernels: &[Kernel]) -> Vec<Line> {
    use cranelift_codegen::FinalizedRelocTarget;
    use iced_x86::{Decoder, Formatter};

    let Some(compiled) = context.compiled_code() else { return Vec::new() };
    let places = compiled.buffer.get_srclocs_sorted();
    let relocations = compiled.buffer.relocs();
    let mut formatter = formatter();

    // Constants follow the code, and the first address that an instruction reads marks the end.
    let mut end = compiled.code_buffer().len() as u64;
    let mut lines = Vec::new();
    let mut decoder = Decoder::new(64, compiled.code_buffer(), 0);
    while decoder.can_decode() && decoder.ip() < end {
        let inst = decoder.decode();
        let start = inst.ip() as u32;
        let next = inst.next_ip() as u32;
        let mut text = format!("{start:6x}:  ");
        formatter.format(&inst, &mut text);
        let relocation = relocations
            .get(relocations.partition_point(|relocation| relocation.offset < start))
            .filter(|relocation| relocation.offset < next);
        if let Some(FinalizedRelocTarget::ExternalName(ir::ExternalName::User(name))) =
            relocation.map(|relocation| &relocation.target)
        {
            text += &format!(
                "  ; {}",
                unit.name(&context.func.params.user_named_funcs()[*name]).escape_debug()
            );
        }
        let place = places
            .get(places.partition_point(|place| place.end <= start))
            .filter(|place| place.start <= start);
        lines.push(Line {
            text,
            span: place
                .filter(|place| !place.loc.is_default())
                .map(|place| span_at(place.loc.bits())),
        });
        if inst.is_ip_rel_memory_operand() && inst.mnemonic() != iced_x86::Mnemonic::Lea {
            end = end.min(inst.ip_rel_memory_address().max(inst.next_ip()));
        }
        if inst.code() == iced_x86::Code::Jmp_rm64 {
            lines.push(skip_jump_table(&mut decoder, compiled.code_buffer()));
        }
    }
    for (number, kernel) in kernels.iter().enumerate() {
        let span = Some(unit.program.functions[id][kernel.block].span);
        lines.push(Line { text: format!("kernel {number}:"), span: None });
        for inst in Decoder::new(64, &kernel.code, 0) {
            let mut text = format!("{:6x}:  ", inst.ip());
            formatter.format(&inst, &mut text);
            lines.push(Line { text, span });
        }
    }
    lines
}

#[cfg(target_arch = "x86_64")]
fn formatter() -> iced_x86::IntelFormatter {
    use iced_x86::{Formatter, IntelFormatter};

    let mut formatter = IntelFormatter::new();
    let options = formatter.options_mut();
    options.set_hex_prefix("0x");
    options.set_hex_suffix("");
    options.set_uppercase_hex(false);
    options.set_branch_leading_zeros(false);
    options.set_show_branch_size(false);
    options.set_space_after_operand_separator(true);
    formatter
}

/// A jump table follows its jump, and goes on while its entries are offsets into the function.
#[cfg(target_arch = "x86_64")]
fn skip_jump_table(decoder: &mut iced_x86::Decoder<'_>, code: &[u8]) -> Line {
    let start = decoder.position();
    let (entries, _) = code[start..].as_chunks::<4>();
    let targets: Vec<String> = entries
        .iter()
        .map(|entry| start as i64 + i64::from(i32::from_le_bytes(*entry)))
        .take_while(|target| (0..code.len() as i64).contains(target))
        .map(|target| format!("{target:#x}"))
        .collect();
    let end = start + 4 * targets.len();
    let _ = decoder.set_position(end);
    decoder.set_ip(end as u64);
    Line { text: format!("{start:6x}:  table {}", targets.join(", ")), span: None }
}

/// Cranelift's own listing, which does not say where each instruction came from.
#[cfg(not(target_arch = "x86_64"))]
fn assembly(_: &Unit<'_>, context: &Context, _: FuncId, _: &[Kernel]) -> Vec<Line> {
    let text = context.compiled_code().and_then(|compiled| compiled.vcode.as_deref());
    text.unwrap_or_default()
        .lines()
        .map(|text| Line { text: text.to_owned(), span: None })
        .collect()
}
