//! What a program reads, and how each command gives it its input.

use std::io::{Read, Write};
use std::process::Stdio;

use weir::{Console, Level, Limits, Optimizer, Source};

use crate::command::Scratch;

const SUM: &str = "// IN: 1 2\n// IN: 3\n\
    fn main() { let sum = 0; while !eof() { sum += read_int(); } assert(sum > 5); print(sum); }";

/// Hands out one byte at a time, as a slow pipe may.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(&mut buffer[..1])
    }
}

/// The output of `body`, and then the detail of its trap. Both engines must agree on it.
fn reading(body: &str, input: &[u8]) -> String {
    let program = weir::compile(&Source::new("p.weir", format!("fn main() {{ {body} }}"))).unwrap();
    let mut native = Optimizer::new(Level::O2).compile(&program).unwrap();
    let run = |input: &mut dyn Read, engine: &mut dyn FnMut(&mut Console<'_>)| {
        let mut output = Vec::new();
        let mut console = Console::new(input, &mut output);
        engine(&mut console);
        let detail = console.trap_detail().unwrap_or_default().to_owned();
        String::from_utf8(output).unwrap() + &detail
    };
    let limits = Limits::default();
    let interpreted = run(&mut &*input, &mut |console| {
        drop(weir::interpret_with(&program, &[], &limits, console))
    });
    assert_eq!(
        run(&mut Trickle(input), &mut |console| drop(native.run_with(&[], &limits, console))),
        interpreted
    );
    interpreted
}

#[test]
fn a_number_takes_the_blanks_after_it_through_the_end_of_its_line() {
    let body = r#"write(read_int(), "|", read_line(), "|", eof());"#;
    for (input, expected) in [
        ("7 rest of it \n", "7|rest of it |true"),
        ("\n\n +7  \t\n  next\nmore", "7|  next|false"),
        ("-7\n\nthird", "-7||false"),
        ("\u{feff}7\r\nnaïve\r\n \r\n", "7|naïve|true"),
        ("7\rone\rtwo", "7|one|false"),
    ] {
        assert_eq!(reading(body, input.as_bytes()), expected, "{input:?}");
    }
    assert_eq!(
        reading("print(read_float(), read_float(), read_float());", b"2 -.5 1e3"),
        "2.0 -0.5 1000.0\n"
    );
}

#[test]
fn eof_takes_nothing() {
    assert_eq!(reading("write(eof(), len(read_line()), read_line());", b"\n  x"), "false0  x");
}

#[test]
fn bad_input_says_what_it_met() {
    for (call, input, expected) in [
        ("read_int()", &b"12abc 3"[..], r#"expected an `int`, found "12abc""#),
        ("read_int()", b"2.5", r#"expected an `int`, found "2.5""#),
        (
            "read_int()",
            b"9223372036854775808",
            r#"expected an `int`, found "9223372036854775808", which is out of range"#,
        ),
        ("read_float()", b" \n", "expected a `float`, found the end of the input"),
        ("read_line()", b"", "expected a line, found the end of the input"),
        ("read_line()", b"caf\xe9\n", "expected a line, found bytes that are not UTF-8"),
    ] {
        assert_eq!(reading(&format!("print({call});"), input), expected);
    }
}

#[test]
fn a_prompt_appears_before_a_read_waits() {
    let scratch = Scratch::with("p.weir", r#"fn main() { write("n? "); print(2 * read_int()); }"#);
    for options in ["--engine jit", "--engine interp", "--strict"] {
        let mut command = scratch.command(&format!("run {options} p.weir"));
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut prompt = [0; 3];
        child.stdout.as_mut().unwrap().read_exact(&mut prompt).unwrap();
        assert_eq!(&prompt, b"n? ");
        // The pipe stays open, so the read must not wait for more than this line.
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(b"21\n").unwrap();
        assert_eq!(child.wait_with_output().unwrap().stdout, b"42\n");
    }
}

#[test]
fn every_run_of_a_comparison_gets_the_same_input() {
    let scratch = Scratch::with("sums/p.weir", SUM);
    scratch.write("low", "4");
    let passes = "The runs agree: 1 line of output, then a normal end.";
    let fails = "The runs agree: 0 lines of output, then assertion failed";
    for (options, stdin, expected) in [
        ("", "", passes),
        ("", "1 1", fails),
        ("--input low", "9", fails),
        ("--input -", "9", passes),
    ] {
        for command in ["compare --per-pass", "explain"] {
            let report = scratch.piped(&format!("{command} sums/p.weir {options}"), stdin).ok();
            assert!(report.contains(expected), "{command} {options} < {stdin:?}");
        }
    }
    assert!(scratch.piped("compare -", SUM).ok().contains(passes));
    assert!(scratch.piped("compare sums --format json", "1").ok().contains(passes));
    scratch.weir("compare sums --input low").fails(2, &["`IN:` comments"]);
}

#[test]
fn a_comparison_says_when_it_gets_no_input() {
    let scratch = Scratch::with("p.weir", "fn main() { print(read_int()); }");
    let outcome = scratch.piped("compare p.weir", "");
    assert!(outcome.stderr.contains("reads input, but has none"), "{}", outcome.stderr);
}

#[test]
fn comments_stand_in_for_a_pipe_that_stays_silent() {
    let scratch = Scratch::with("p.weir", SUM);
    let mut command = scratch.command("compare p.weir");
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let _open_pipe = child.stdin.take();
    let output = child.wait_with_output().unwrap();
    assert!(String::from_utf8(output.stdout).unwrap().contains("then a normal end"));
    assert!(String::from_utf8(output.stderr).unwrap().contains("`IN:` comments"));
}

#[test]
fn a_run_reads_a_file_that_is_named() {
    let scratch = Scratch::with("p.weir", SUM);
    scratch.write("numbers", "40 2");
    assert_eq!(scratch.piped("run - --input numbers", SUM).ok(), "42\n");
    scratch.weir("run p.weir --input missing").fails(1, &["cannot read missing"]);
    scratch.weir("run p.weir --input examples").fails(1, &["cannot read examples"]);
}

#[test]
fn a_line_that_outgrows_the_heap_traps() {
    let scratch = Scratch::with("p.weir", "fn main() { print(len(read_line())); }");
    for engine in ["jit", "interp"] {
        let outcome = scratch
            .piped(&format!("run --engine {engine} --max-heap 100K p.weir"), &"x".repeat(1 << 20));
        outcome.fails(3, &["out of memory", "`free`"]);
    }
}
