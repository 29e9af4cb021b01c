//! x86-64 machine code as text, with a label wherever a jump lands.

use std::collections::BTreeMap;

use cranelift_codegen::{Context, FinalizedRelocTarget, ir};
use iced_x86::{Code, Decoder, Formatter, Instruction, IntelFormatter, Mnemonic};
use weir_ir::{FuncId, Line, Span};

use super::kernel::Kernel;
use super::listing::span_at;
use super::unit::Unit;

/// An instruction or a jump table, before the labels are known.
struct Decoded {
    offset: u64,
    /// Its text, up to the places that it jumps to.
    text: String,
    targets: Vec<u64>,
    span: Option<Span>,
}

pub(super) fn assembly(
    unit: &Unit<'_>,
    context: &Context,
    id: FuncId,
    kernels: &[Kernel],
) -> Vec<Line> {
    let mut lines = Vec::new();
    let mut labels = 0;
    add_labelled(&function(unit, context), &mut labels, &mut lines);
    let mut formatter = formatter();
    for (number, kernel) in kernels.iter().enumerate() {
        let span = Some(unit.program.functions[id][kernel.block].span);
        lines.push(Line { text: format!("kernel {number}:"), span: None });
        let insts = Decoder::new(64, &kernel.code, 0).into_iter();
        let code: Vec<Decoded> = insts.map(|inst| decoded(&mut formatter, &inst, span)).collect();
        add_labelled(&code, &mut labels, &mut lines);
    }
    lines
}

/// What Cranelift has made of one function.
fn function(unit: &Unit<'_>, context: &Context) -> Vec<Decoded> {
    let Some(compiled) = context.compiled_code() else { return Vec::new() };
    let places = compiled.buffer.get_srclocs_sorted();
    let relocations = compiled.buffer.relocs();
    let mut formatter = formatter();

    // Constants follow the code, and the first address that an instruction reads marks the end.
    let mut end = compiled.code_buffer().len() as u64;
    let mut code = Vec::new();
    let mut decoder = Decoder::new(64, compiled.code_buffer(), 0);
    while decoder.can_decode() && decoder.ip() < end {
        let rest = &compiled.code_buffer()[decoder.position()..end as usize];
        if rest.iter().all(|&byte| byte == 0) {
            // This padding aligns the constants.
            break;
        }
        let inst = decoder.decode();
        let start = inst.ip() as u32;
        let place = places
            .get(places.partition_point(|place| place.end <= start))
            .filter(|place| place.start <= start && !place.loc.is_default());
        let mut line = decoded(&mut formatter, &inst, place.map(|place| span_at(place.loc.bits())));
        let relocation = relocations
            .get(relocations.partition_point(|relocation| relocation.offset < start))
            .filter(|relocation| u64::from(relocation.offset) < inst.next_ip());
        if let Some(FinalizedRelocTarget::ExternalName(ir::ExternalName::User(name))) =
            relocation.map(|relocation| &relocation.target)
        {
            // The address is filled in only when the code is linked, so the name says more.
            let name = unit.name(&context.func.params.user_named_funcs()[*name]);
            let separator = if line.targets.drain(..).count() > 0 { " " } else { "  ; " };
            line.text += &format!("{separator}{}", name.escape_debug());
        }
        code.push(line);
        if inst.is_ip_rel_memory_operand() && inst.mnemonic() != Mnemonic::Lea {
            end = end.min(inst.ip_rel_memory_address().max(inst.next_ip()));
        }
        if inst.code() == Code::Jmp_rm64 {
            code.push(skip_jump_table(&mut decoder, compiled.code_buffer()));
        }
    }
    code
}

fn decoded(formatter: &mut IntelFormatter, inst: &Instruction, span: Option<Span>) -> Decoded {
    let mut text = String::new();
    let mut targets = Vec::new();
    if inst.op0_kind() == iced_x86::OpKind::NearBranch64 {
        formatter.format_mnemonic(inst, &mut text);
        targets.push(inst.near_branch_target());
    } else {
        formatter.format(inst, &mut text);
    }
    Decoded { offset: inst.ip(), text, targets, span }
}

/// `count` is the number of labels so far, so that no two in one listing are equal.
fn add_labelled(code: &[Decoded], count: &mut usize, lines: &mut Vec<Line>) {
    let is_in_code = |target: &&u64| code.binary_search_by_key(*target, |line| line.offset).is_ok();
    let targets = code.iter().flat_map(|line| &line.targets).filter(is_in_code);
    let mut labels: BTreeMap<u64, String> =
        targets.map(|&target| (target, String::new())).collect();
    for label in labels.values_mut() {
        *count += 1;
        *label = format!(".L{count}");
    }
    for Decoded { offset, text, targets, span } in code {
        if let Some(label) = labels.get(offset) {
            lines.push(Line { text: format!("{label}:"), span: None });
        }
        let name =
            |target: &u64| labels.get(target).cloned().unwrap_or_else(|| format!("{target:#x}"));
        let targets: Vec<String> = targets.iter().map(name).collect();
        let text = format!("{offset:6x}:  {text} {}", targets.join(", "));
        lines.push(Line { text: text.trim_end().to_owned(), span: *span });
    }
}

fn formatter() -> IntelFormatter {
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
fn skip_jump_table(decoder: &mut Decoder<'_>, code: &[u8]) -> Decoded {
    let start = decoder.position();
    let (entries, _) = code[start..].as_chunks::<4>();
    let targets: Vec<u64> = entries
        .iter()
        .map(|entry| start as i64 + i64::from(i32::from_le_bytes(*entry)))
        .take_while(|target| (0..code.len() as i64).contains(target))
        .map(|target| target as u64)
        .collect();
    let end = start + 4 * targets.len();
    let _ = decoder.set_position(end);
    decoder.set_ip(end as u64);
    Decoded { offset: start as u64, text: "table".to_owned(), targets, span: None }
}
