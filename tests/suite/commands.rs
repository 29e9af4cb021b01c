//! Options, exit statuses and output files.

use std::io::Read;
use std::process::Stdio;

use crate::command::{Outcome, Scratch};

#[test]
fn options_stand_anywhere_and_negative_numbers_are_arguments() {
    let scratch = Scratch::with(
        "p.weir",
        "fn main(n: int, x: float, b: bool, c: char) { print(n, x, b, c); }",
    );
    assert_eq!(
        scratch.weir("run p.weir -5 -O1 -0.3 true --engine interp é").ok(),
        "-5 -0.3 true é\n"
    );
    assert_eq!(scratch.weir("run p.weir +5 -1e-3 false -").ok(), "5 -0.001 false -\n");
    scratch.weir("run p.weir 1").fails(2, &["p.weir:1:4", "takes 4"]);
    scratch.weir("run p.weir 1.5 1 true c").fails(2, &["`1.5` is no value for `n: int`"]);
    scratch.weir("opt p.weir --passes lnv").fails(2, &["did you mean `lvn`"]);
    scratch.weir("run missing.weir").fails(1, &["cannot read missing.weir"]);
    scratch.piped("run -", "fn other() {}").fails(1, &["<stdin>:1:1", "no `main`"]);
}

#[test]
fn standard_input_is_recognized_in_every_format() {
    let scratch = Scratch::new();
    for (file, args, output) in [
        ("examples/gcd.bril", "12 18", "6\n"),
        ("examples/queens.weir", "4", "4 queens: 2 solutions\n"),
    ] {
        assert_eq!(scratch.piped(&format!("run - {args}"), &scratch.read(file)).ok(), output);
        assert_eq!(
            scratch
                .piped(&format!("run - {args}"), &scratch.weir(&format!("opt {file}")).ok())
                .ok(),
            output
        );
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let scratch = Scratch::with("yes.weir", "fn main() { while true { print(1); } }");
    for engine in ["interp", "jit"] {
        let mut child = scratch
            .command(&format!("run --engine {engine} yes.weir"))
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
        let outcome = Outcome::from(child.wait_with_output().unwrap());
        assert_eq!((outcome.status, outcome.stderr.as_str()), (0, ""));
    }
}

#[test]
fn an_output_file_is_whole_and_never_the_input() {
    let scratch = Scratch::with("out.bril", "precious");
    scratch
        .weir("opt examples/sieve.weir --emit bril -o out.bril")
        .fails(1, &["Bril cannot express"]);
    assert_eq!(scratch.read("out.bril"), "precious");
    scratch.weir("opt examples/gcd.bril --emit bril -o out.bril").ok();
    assert!(scratch.read("out.bril").starts_with("@main"));
    std::fs::hard_link(scratch.path("out.bril"), scratch.path("link.bril")).unwrap();
    for line in [
        "opt out.bril -o ./examples/../out.bril",
        "explain out.bril -o link.bril",
        "analyze cfg out.bril -o out.bril",
    ] {
        scratch.weir(line).fails(2, &["will not be overwritten"]);
    }
    scratch
        .weir("opt out.bril -o no/such/folder.tac")
        .fails(1, &["cannot write no/such/folder.tac"]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let scratch = Scratch::new();
    for line in [
        "run examples/sieve.weir 9",
        "run --engine interp examples/sieve.weir 9",
        "opt examples/sieve.weir",
        "passes",
    ] {
        let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
        Outcome::from(scratch.command(line).stdout(full).output().unwrap())
            .fails(1, &["cannot write"]);
    }
}

#[test]
fn every_command_has_an_example_and_completes() {
    let scratch = Scratch::new();
    let completions = scratch.weir("completions bash").ok();
    for command in [
        "run",
        "check",
        "opt",
        "compare",
        "analyze",
        "explain",
        "passes",
        "generate",
        "completions",
    ] {
        assert!(
            scratch
                .weir(&format!("{command} --help"))
                .ok()
                .contains(&format!("Example:\n  weir {command}"))
        );
        assert!(completions.contains(command));
    }
}

#[test]
fn stages_remarks_and_timings_are_shown() {
    let scratch = Scratch::new();
    let outcome =
        scratch.weir("opt examples/matrix.weir --emit asm --print-after vectorize --remarks");
    assert!(outcome.stderr.contains("// after vectorize") && outcome.stderr.contains("float8"));
    assert!(outcome.stderr.contains("examples/matrix.weir:7:22: vectorize: vectorized this loop"));
    assert!(outcome.ok().starts_with("; main"));
    assert!(scratch.weir("opt examples/machine.weir --emit clif").ok().contains("br_table"));
    assert!(scratch.weir("run examples/sieve.weir 9 --timings").stderr.contains("cranelift"));
}

#[test]
fn training_decides_which_side_comes_next() {
    let scratch = Scratch::with(
        "p.weir",
        "fn main(n: int) { for i in 0..9 { if i < n { print(111); } else { print(222); } } }",
    );
    let is_then_first = |args: &str| {
        let text = scratch.weir(&format!("opt p.weir --passes layout --train {args}")).ok();
        text.find("111") < text.find("222")
    };
    assert!(is_then_first("8") && !is_then_first("1"));
}

#[test]
fn a_seed_always_gives_the_same_program() {
    let scratch = Scratch::new();
    let text = scratch.weir("generate --seed 7").ok();
    assert!(text == weir::generate(7) && text != weir::generate(8));
    assert!(scratch.piped("compare -", &text).ok().contains("The runs agree"));
}

#[test]
fn the_extension_of_the_output_picks_its_format() {
    let scratch = Scratch::new();
    for (line, start) in [
        ("opt examples/gcd.bril -o out.bril", "@main"),
        ("opt examples/gcd.bril --emit tac -o out.json", "dialect"),
        ("analyze cfg examples/gcd.bril -o out.SVG", "<svg"),
    ] {
        scratch.weir(line).ok();
        assert!(scratch.read(line.rsplit(' ').next().unwrap()).starts_with(start), "{line}");
    }
    scratch.weir("opt examples/gcd.bril -o no/out.tac").fails(1, &["folder does not exist"]);
}

#[test]
fn near_misses_are_explained() {
    for (line, status, hint) in [
        ("compare examples/sieve.weir examples/pi.weir", 2, "--against examples/pi.weir"),
        ("compare - --against -", 2, "only one of the two"),
        ("analyze cfg -O2 examples/mandelbrot.weir --function shade", 2, "has removed"),
        ("opt examples/sieve.weir --print-after jam", 0, "--native"),
        ("opt examples/sieve.weir --passes gvn,jam", 2, "add `--native`"),
        ("opt examples/sieve.weir --native --emit bril", 2, "Bril cannot express"),
        ("run -p --passes jam examples/sieve.weir 9", 2, "only on the way to the JIT"),
        ("analyze cfg --passes jam examples/sieve.weir", 2, "weir opt --native"),
        ("opt examples/sieve.weir --passes vectorise", 2, "did you mean `vectorize`"),
    ] {
        Scratch::new().weir(line).fails(status, &[hint]);
    }
}

#[test]
fn native_passes_can_be_named_and_their_result_read() {
    let text =
        "fn main(n: int) { let a = [1; n]; for i in 0..len(a) { a[i] += 2; } print(a[n - 1]); }";
    let scratch = Scratch::with("p.weir", text);
    let passes = "--passes gvn,rotate,expose-checks,gvn,licm,version,dce,vectorize,addresses";
    assert_eq!(scratch.weir(&format!("run {passes} p.weir 99")).ok(), "3\n");
    scratch.weir(&format!("compare {passes} p.weir 99")).fails(0, &["The runs agree"]);
    for options in [passes, "-O2"] {
        let outcome = scratch.weir(&format!("opt --native {options} p.weir"));
        assert!(outcome.stdout.contains("int8 = read_at("), "{}", outcome.stdout);
        assert!(outcome.stderr.contains("vectorize: vectorized this loop"));
        assert!(!outcome.stderr.contains("rotate:"));
    }
    scratch.weir("opt --native --remarks p.weir").fails(0, &["vectorize:", "rotate:"]);
    // It is the program after the last pass on the way to Cranelift.
    let native = scratch.weir("opt --native p.weir").ok();
    let steps = scratch.weir("opt --emit clif --print-after simplify-cfg p.weir").stderr;
    assert!(steps.trim_end().ends_with(native.split_once('\n').unwrap().1.trim_end()));
}

#[test]
fn the_width_of_vectors_can_be_chosen_and_the_kernels_read() {
    let text = "fn main(n: int) { let a = [1; n]; for i in 0..n { a[i] += i; } print(a[n - 1]); }";
    let scratch = Scratch::with("p.weir", text);
    for width in weir::VectorWidth::available() {
        let options = format!("--vector-bits {} --audit p.weir", width.bits());
        assert_eq!(scratch.weir(&format!("run {options} 99")).ok(), "99\n");
        let listing = scratch.weir(&format!("opt --emit asm {options}")).ok();
        let registers = ["ymm", "zmm"].map(|name| listing.contains(name));
        assert_eq!(registers, [256, 512].map(|bits| bits == width.bits()), "{listing}");
        assert_eq!(listing.contains("kernel 0:"), width.bits() > 128);
    }
    scratch.weir("run --vector-bits 1024 p.weir 1").fails(2, &["this processor can do 128"]);
}

#[test]
fn the_listed_phases_add_up_to_the_level() {
    let scratch = Scratch::new();
    let list = scratch.weir("passes").ok();
    let (_, o2) = list.split_once("-O2 starts with:").unwrap();
    let (portable, _) = o2.split_once("or, for the JIT:").unwrap();
    let phases = portable.lines().filter(|line| line.starts_with("  ") && !line.starts_with("   "));
    let passes: Vec<&str> = phases.filter_map(|line| line.split(' ').next_back()).collect();
    let by_name = scratch.weir(&format!("opt --passes {} examples/queens.weir", passes.join(",")));
    assert_eq!(by_name.ok(), scratch.weir("opt -O2 examples/queens.weir").ok());
}
