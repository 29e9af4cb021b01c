//! `weir compare`, and finding the pass to blame.

use weir::ir::{BinOp, Function, Op};
use weir::{CompareOptions, Context, Form, Optimizer, Pass, Pipeline, Source, Verdict};

use crate::command::Scratch;

#[test]
fn each_kind_of_difference_has_its_status() {
    let scratch = Scratch::with("a.weir", "fn main(n: int) { print(1); print(n + n); }");
    for (body, status, mention) in [
        ("print(1); print(2 * n);", 0, "The runs agree: 2 lines"),
        (
            "print(1); print(n * n);",
            4,
            "line 2 of the output:\n  before, interp: 14\n  after, interp:  49",
        ),
        ("print(1);", 4, "after, interp:  (a normal end)"),
        ("print(1); print(14); assert(n < 0);", 4, "(assertion failed at b.weir:1:40)"),
        ("print(1); print(14); while true {}", 4, "step limit"),
        ("let a = [0; n << 40]; print(a[n]);", 4, "Only one side hit a limit, which `--max-heap`"),
    ] {
        scratch.write("b.weir", format!("fn main(n: int) {{ {body} }}"));
        scratch
            .weir("compare a.weir 7 --against b.weir --max-steps 1000")
            .fails(status, &[mention]);
    }
    scratch.weir("compare b.weir 7 --max-steps 1000").fails(3, &["Nothing is known"]);
    scratch
        .piped("compare - 0", "fn main(n: int) { print(1 / n); }")
        .fails(0, &["agree", "division by zero"]);
}

#[test]
fn a_folder_goes_on_past_a_bad_file() {
    let scratch = Scratch::with("some/=bad.weir", "fn main( {");
    scratch.write("some/good.bril", scratch.read("examples/gcd.bril"));
    scratch.write("some/notes.txt", "not a program");
    scratch
        .weir("compare some")
        .fails(1, &["=bad.weir:1:10", "good.bril", "geometric mean", "1 of 2 agree"]);
    let csv = scratch.weir("compare some --format csv").stdout;
    assert!(csv.contains("\n'=bad.weir,error,") && csv.contains("\ngood.bril,agree,,12,"), "{csv}");
}

#[test]
fn the_passes_savings_end_at_the_total() {
    let report = &Scratch::new().weir("compare examples/gcd.bril --per-pass --format json").json()
        ["programs"][0];
    assert_eq!(
        report["passes"].as_array().unwrap().last().unwrap()["executed"],
        report["executed"]["after"]
    );
    assert!(report["executed"]["after"].as_u64() < report["executed"]["before"].as_u64());
}

/// Wrong for negative numbers: `-7 / 2` is -3, and `-7 >> 1` is -4.
fn halve_by_shifting(func: &mut Function, _: &Context<'_>) -> bool {
    let insts = func.blocks.values_mut().flat_map(|block| &mut block.insts);
    let halvings =
        insts.filter(|inst| inst.op == Op::Binary(BinOp::Div) && inst.args[1].as_int() == Some(2));
    halvings
        .map(|inst| inst.rewrite(BinOp::Shr, &[inst.args[0], weir::ir::Operand::int(1)]))
        .count()
        > 0
}

#[test]
fn a_wrong_pass_is_named_with_its_function_and_diff() {
    let text =
        "fn harmless(n: int) -> int { return abs(n) / 2; } fn half(n: int) -> int { return n / 2; }
                fn main(n: int) { print(harmless(n), half(n)); }";
    let program = weir::compile(&Source::new("p.weir", text)).unwrap();
    let wrong = Pass::new("halve", "Shifts in place of dividing", Form::Any, halve_by_shifting);
    let optimizer = Optimizer::new(Pipeline::from_iter([
        Pass::named("gvn").unwrap(),
        wrong,
        Pass::named("inline").unwrap(),
    ]));
    let compare = |n: i64| {
        weir::compare(&program, &optimizer, &[n.into()], &CompareOptions::default()).unwrap()
    };
    assert_eq!(compare(7).verdict, Verdict::Agree);
    let culprit = compare(-7).culprit.unwrap();
    assert_eq!((culprit.pass, culprit.function.as_str()), ("halve", "half"));
    assert!(
        culprit.diff.contains("-    t1: int = n / 2\n+    t1: int = n >> 1\n"),
        "{}",
        culprit.diff
    );
}

#[test]
fn a_pass_that_breaks_the_ir_is_stopped_before_native_code() {
    let program = weir::compile(&Source::new("p.weir", "fn main() { print([1][5]); }")).unwrap();
    let uncheck = Pass::new("uncheck", "Claims that every load is safe", Form::Any, |func, _| {
        let loads = func
            .blocks
            .values_mut()
            .flat_map(|block| &mut block.insts)
            .filter(|inst| inst.op == Op::Load);
        loads.map(|inst| inst.op = weir::ir::MachineOp::Read.into()).count() > 0
    });
    let error = Optimizer::new(Pipeline::from_iter([uncheck])).compile(&program).err().unwrap();
    assert!(error.to_string().starts_with("pass `uncheck` broke the IR"), "{error}");
}

#[test]
fn a_pass_that_saves_steps_or_stack_is_not_blamed() {
    let text = "fn sum(n: int) -> int { if n == 0 { return 0; } return n + sum(n - 1); }
                fn main(n: int) { print(sum(n)); }";
    let scratch = Scratch::with("p.weir", text);
    let cut = scratch.weir("compare p.weir 100 --max-steps 590");
    cut.fails(4, &["Only one side hit a limit, which `--max-steps` sets"]);
    assert!(!cut.stdout.contains("first changes"), "{cut:?}");
    scratch
        .weir("compare p.weir 100000 --max-stack 64K")
        .fails(0, &["agrees until stack overflow"]);
}

#[test]
fn the_final_layout_is_not_credited_to_ssa() {
    let report = Scratch::new().weir("compare examples/sieve.weir --per-pass --format json").json();
    let passes = &report["programs"][0]["passes"];
    assert_eq!([&passes[0]["pass"], &passes[1]["pass"]], ["(final layout)", "ssa"]);
    assert_eq!(passes[0]["executed"], passes[1]["executed"]);
}
