//! Strict runs, the old `phi`, and holding the other side of a comparison to the same rules.

use weir::ir::{Function, Op, TrapKind};
use weir::{CompareOptions, Context, Ending, Form, Optimizer, Pass, Pipeline, Source};

use crate::command::Scratch;

const CLEAN: &str = "@main {
  one: int = const 1;
  zero: int = const 0;
  cell: ptr<int> = alloc one;
  store cell zero;
  sum: int = const 0;
  held: int = load cell;
  sum: int = add sum held;
  set result sum;
  result: int = get;
  print result;
  free cell;
}";

/// Each line of [`CLEAN`] that Weir's own engines can do without, and what its loss does.
const LOSSES: [(&str, &str, &str); 4] = [
    ("store cell zero;", "read of an unwritten cell: cell 0 of 1", ":7:"),
    ("sum: int = const 0;", "read of an unassigned variable: `sum`", ":8:"),
    ("set result sum;", "no `set` has given `result` a value", ":10:"),
    ("free cell;", "memory leak: this allocation is never freed", ":4:"),
];

#[test]
fn what_the_reference_faults_on_is_a_fault_with_its_place() {
    let scratch = Scratch::with("clean.bril", CLEAN);
    assert_eq!(scratch.weir("run --strict clean.bril").ok(), "0\n");
    for (line, message, place) in LOSSES {
        scratch.write("lossy.bril", CLEAN.replace(line, ""));
        assert_eq!(scratch.weir("run lossy.bril").ok(), "0\n");
        scratch.weir("run --strict lossy.bril").fails(3, &[message, &format!("lossy.bril{place}")]);
        // Weir's own passes may mend the fault, which is no excuse.
        for level in ["-O0", "-O1", ""] {
            scratch
                .weir(&format!("compare clean.bril --against lossy.bril {level}"))
                .fails(4, &[message]);
        }
        // An original that relies on Weir's rules lends them to the other side.
        scratch.weir("compare lossy.bril --against lossy.bril -O0").ok();
    }
}

#[test]
fn an_undef_may_be_copied_and_nothing_else() {
    let scratch = Scratch::new();
    let run = |rest: &str| {
        let text = format!(
            "@main {{ u: int = undef; v: int = id u; set w v; w: int = get; {rest} }}
                            @f(x: int) {{ }} @g: int {{ u: int = undef; ret u; }}"
        );
        scratch.piped("run --strict -", &text)
    };
    run("").ok();
    for reading in ["print w;", "x: int = add w w;", "call @f w;", "x: int = call @g;"] {
        run(reading).fails(3, &["read of an `undef`"]);
    }
}

#[test]
fn nonsense_faults_only_when_it_is_reached() {
    let scratch = Scratch::with("plain.bril", "@main(go: bool) { print go; }");
    for (nonsense, message) in [
        ("print nowhere;", "unassigned variable: `nowhere`"),
        (
            "x: int = const 1; x: bool = const true; y: int = add x x;",
            "expected `int`, found `bool`",
        ),
        ("jmp .nowhere;", "cannot find label `nowhere`"),
        ("call @nowhere;", "cannot find function `nowhere`"),
        ("call @main;", "takes 1 argument(s), but is given 0"),
    ] {
        scratch.write(
            "p.bril",
            format!("@main(go: bool) {{ print go; br go .on .end; .on: {nonsense} .end: }}"),
        );
        assert_eq!(scratch.weir("run --strict p.bril false").ok(), "false\n");
        scratch.weir("run --strict p.bril true").fails(3, &["true\n", message]);
        assert_eq!(scratch.weir("run p.bril false").status, 1);
        scratch.weir("compare plain.bril false --against p.bril -O0").fails(0, &["The runs agree"]);
        scratch.weir("compare plain.bril true --against p.bril -O0").fails(4, &[message]);
        scratch.weir("compare plain.bril true --against p.bril").fails(1, &["Add -O0"]);
    }
    let two_types = "@main { x: int = const 1; print x; x: bool = const true; print x; }";
    assert_eq!(scratch.piped("run --strict -", two_types).ok(), "1\ntrue\n");
}

#[test]
fn a_strict_run_counts_and_keeps_limits_as_others_do() {
    let scratch = Scratch::with("deep.bril", "@main { call @main; }");
    let count =
        |options: &str| scratch.weir(&format!("run -p {options} examples/gcd.bril 1071 462"));
    assert_eq!(count("--strict"), count("-O0"));
    assert_eq!(count("--strict -O2"), count("-O2"));
    count("--strict --max-steps 9").fails(3, &["--max-steps"]);
    count("--strict --engine jit").fails(2, &["only the interpreter is strict"]);
    scratch.weir("run --strict --max-stack 1M deep.bril").fails(3, &["stack overflow"]);
    let huge = "@main { n: int = const 9000000000000000000; p: ptr<int> = alloc n; }";
    scratch.piped("run --strict -", huge).fails(3, &["out of memory"]);
}

#[test]
fn arrays_of_the_language_do_not_leak() {
    let scratch = Scratch::new();
    assert_eq!(
        scratch.weir("run --strict examples/sieve.weir 100"),
        scratch.weir("run examples/sieve.weir 100")
    );
    scratch.piped("run --strict -", "fn main() { let x: int; print(x); }").fails(3, &["`x`"]);
}

#[test]
fn all_phis_of_a_block_read_at_once_in_every_spelling() {
    let scratch = Scratch::new();
    for phis in [
        "a: int = phi one .top b .loop; b: int = phi two .top a .loop;",
        "a: int = phi .top one .loop b; b: int = phi .loop a .top two;",
        "a: int = phi one b .top .loop; b: int = phi .top .loop two a;",
    ] {
        let text = format!(
            "@main(again: bool) {{
             .top: one: int = const 1; two: int = const 2; no: bool = const false;
             .loop: {phis} go: bool = phi again .top no .loop; last: int = phi __undefined .top a .loop;
                    print a b; br go .loop .end;
             .end: print last; }}"
        );
        scratch.write("p.bril", text);
        scratch.weir("convert p.bril -o p.json").ok();
        scratch.weir("opt p.json -O1 -o plain.bril").ok();
        for run in
            ["p.bril -O0", "p.bril -O2", "p.json --engine interp", "p.json --strict", "plain.bril"]
        {
            assert_eq!(scratch.weir(&format!("run {run} true")).ok(), "1 2\n2 1\n1\n", "{run}");
        }
        scratch.weir("run --strict p.bril false").fails(3, &["1 2\n", "`last`"]);
        scratch.weir("compare p.bril true").ok();
        scratch.weir("analyze live p.bril").ok();
    }
}

#[test]
fn our_saving_is_not_passed_off_as_the_other_programs() {
    let scratch = Scratch::new();
    let compare = |options: &str| {
        scratch.weir(&format!("compare examples/gcd.bril --against examples/gcd.bril {options}"))
    };
    let notice = "Weir's -O2 is applied to examples/gcd.bril";
    assert!(compare("").ok().contains(notice));
    assert!(compare("--format csv").stderr.contains(notice));
    assert!(!compare("-O2").ok().contains(notice));
    let report = &compare("--per-pass --format json").json()["programs"][0];
    assert_eq!(report["passes"][0]["pass"], "examples/gcd.bril");
    assert_eq!(report["passes"][0]["executed"], report["executed"]["before"]);
}

fn drop_frees(func: &mut Function, _: &Context<'_>) -> bool {
    let before = func.size();
    for block in func.blocks.values_mut() {
        block.insts.retain(|inst| inst.op != Op::Free);
    }
    func.size() < before
}

#[test]
fn a_pass_in_rust_is_held_to_the_rules_too() {
    let program = weir::compile(&Source::new("clean.bril", CLEAN)).unwrap();
    let leaky = Pass::new("leaky", "Drops every `free`", Form::Any, drop_frees);
    let optimizer = Optimizer::new(Pipeline::from_iter([Pass::named("lvn").unwrap(), leaky]));
    let comparison = weir::compare(&program, &optimizer, &[], &CompareOptions::default()).unwrap();
    assert!(
        matches!(comparison.runs[1].ending, Ending::Trapped(trap) if trap.kind == TrapKind::Leak)
    );
    assert_eq!(comparison.culprit.unwrap().pass, "leaky");
}

#[test]
fn converting_keeps_a_program_as_it_is_written() {
    let text = "@main {\n  x: int = const 1;\n  x: float = const -0.5;\n  print x ghost;\n.a:\n.b:\n  nop;\n}\n";
    let scratch = Scratch::new();
    let json = scratch.piped("convert", text).ok();
    assert_eq!(scratch.piped("convert", &json).ok(), text);
    let odd = r#"{"functions": [{"name": "main", "instrs": [{"label": "a b"}]}]}"#;
    scratch.piped("convert", odd).fails(1, &["cannot spell"]);
    scratch.piped("convert", "@main { x: int = ; }").fails(1, &["<stdin>:1:"]);
}
