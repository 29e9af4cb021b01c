//! Generated Bril is free of faults by the strict rules, and keeps to its extensions.

use std::collections::BTreeSet;

use weir::ir::Value;
use weir::{Limits, Source};
use weir_difftest::strict::Rules;
use weir_difftest::{Reference, Version};
use weir_generate::{Extension, generate_bril};

use crate::command::Scratch;

#[test]
fn every_program_is_valid_and_runs_cleanly() {
    let mut limits = Limits::default();
    limits.max_steps = 200_000;
    let mut has_printed_nan = false;
    for seed in 0..2000 {
        let text = generate_bril(seed, &Extension::ALL);
        let Version { listing, program, .. } = Version::read(Source::new("p.bril", &text)).unwrap();
        assert!(program.is_ok(), "{program:?}\n{text}");
        let words = text.lines().find_map(|line| line.strip_prefix("# ARGS:")).unwrap_or_default();
        let params = listing.functions[0].params.iter().zip(words.split_whitespace());
        let args: Vec<Value> =
            params.map(|((_, ty), word)| Value::parse(*ty, word).unwrap()).collect();
        let run =
            Reference::under(Rules::Strict, &listing, &args.clone().into(), limits, usize::MAX)
                .behaviour;
        assert!(run.is_clean(), "{:?}\n{text}", run.fault);
        has_printed_nan |= String::from_utf8(run.output).unwrap().contains("NaN");
    }
    assert!(has_printed_nan);
}

fn opcodes(extensions: &[Extension]) -> BTreeSet<String> {
    let mut opcodes = BTreeSet::new();
    for seed in 0..200 {
        let text = generate_bril(seed, extensions);
        for line in text.lines().filter_map(|line| line.strip_suffix(';')) {
            let operation = line.split_once(" = ").map_or(line, |(_, value)| value);
            opcodes.extend(operation.split_whitespace().next().map(str::to_owned));
        }
    }
    opcodes
}

#[test]
fn each_extension_adds_all_of_its_opcodes_and_no_others() {
    let set = |words: &str| words.split(' ').map(str::to_owned).collect::<BTreeSet<_>>();
    let core = opcodes(&[]);
    assert_eq!(
        core,
        set("const id add sub mul div eq lt le gt ge and or not jmp br call ret print nop")
    );
    let floats = "fadd fsub fmul fdiv feq flt fle fgt fge";
    for (extensions, added) in [
        (&[Extension::Float][..], floats),
        (&[Extension::Float, Extension::Bitcast], &format!("{floats} float2bits bits2float")),
        (&[Extension::Memory], "alloc free load store ptradd"),
        (&[Extension::Char], "ceq clt cle cgt cge char2int int2char"),
        (&[Extension::Ssa], "set get undef"),
    ] {
        assert_eq!(&opcodes(extensions) - &core, set(added));
    }
}

#[test]
fn the_first_line_says_how_to_print_the_program_again() {
    let scratch = Scratch::new();
    for options in ["--bril", "--extensions core", "--extensions ssa,float"] {
        let text = scratch.weir(&format!("generate --seed 5 {options}")).ok();
        let line = text.lines().next().unwrap().strip_prefix("# weir ").unwrap();
        assert_eq!(scratch.weir(line).ok(), text);
    }
    scratch.weir("generate --extensions floats").fails(2, &["core, float, memory"]);
}
