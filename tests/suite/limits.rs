//! Large input works, and input past a limit is refused by name. None of it overflows a stack.

use weir::{Level, Limits, Optimizer, Source};

use crate::command::{Scratch, repeated};

/// Runs a program through the library, on a thread with the default stack size.
fn outcome(name: &'static str, text: String) -> String {
    let run = move || -> Result<Vec<u8>, weir::Error> {
        let (program, mut output) =
            (weir::compile_with_warnings(&Source::new(name, text))?.0, Vec::new());
        Optimizer::new(Level::O2).compile(&program)?.run(&[], &Limits::default(), &mut output)?;
        Ok(output)
    };
    std::thread::spawn(run)
        .join()
        .unwrap()
        .map_or_else(|error| error.to_string(), |output| String::from_utf8(output).unwrap())
}

fn in_main(body: String) -> String {
    outcome(
        "p.weir",
        format!("fn id(x: int) -> int {{ return x; }} fn main() {{ let a = [0; 99]; {body} }}"),
    )
}

#[test]
fn nesting_works_up_to_its_limit_and_is_refused_past_it() {
    let shapes: [fn(usize) -> String; 6] = [
        |depth| format!("print({}0{});", "(0 + ".repeat(depth), ")".repeat(depth)),
        |depth| format!("print({}0{});", "id(".repeat(depth), ")".repeat(depth)),
        |depth| format!("print({}0);", "- ".repeat(depth)),
        |depth| format!("print(0{});", " as int".repeat(depth)),
        |depth| format!("{}print(0);{}", "if a[0] == 0 { ".repeat(depth), "}".repeat(depth)),
        |depth| {
            format!("{}print(0);{}", "for i in 0..a[0] + 1 { ".repeat(depth), "}".repeat(depth))
        },
    ];
    for shape in shapes {
        assert_eq!(in_main(shape(250)), "0\n");
        assert!(in_main(shape(50_000)).starts_with("nesting is deeper than the limit of 256"));
    }
    assert!(
        in_main(format!("let b: {}int{};", "[".repeat(65), "]".repeat(65))).contains("limit of 64")
    );
    assert!(
        outcome("p.bril", format!("@main(p: {}) {{}}", "ptr<".repeat(50_000)))
            .contains("limit of 64")
    );
    assert!(outcome("p.json", "[".repeat(50_000)).contains("invalid Bril JSON"));
    Scratch::new()
        .piped("analyze cfg -", &format!("digraph {}", "{".repeat(50_000)))
        .fails(1, &["limit of 256"]);
}

#[test]
fn long_flat_programs_are_ordinary() {
    assert_eq!(in_main(format!("print({}0);", "1 + ".repeat(50_000))), "50000\n");
    assert_eq!(in_main(format!("print({}true);", "a[1] > 0 || ".repeat(5_000))), "true\n");
    let arms: String =
        (1..3000).map(|case| format!("if a[0] == {case} {{ print({case}); }} else ")).collect();
    assert_eq!(in_main(format!("a[a[1]] = 2999; {arms} {{ }}")), "2999\n");
    let constants: String =
        (0..20_000).map(|index| format!("const C{index} = C{} + 1;", index + 1)).collect();
    assert_eq!(
        outcome("p.weir", format!("{constants} const C20000 = 0; fn main() {{ print(C0); }}")),
        "20000\n"
    );
}

#[test]
fn run_time_limits_are_traps_that_name_their_option() {
    let text = "fn down(n: int) -> int { if n == 0 { return 0; } return down(n - 1) % 5 + 1; }
                fn main(n: int, cells: int) { print(down(n)); let a = [0; cells]; a[n % cells] = 1; print(a[cells / 2]); }";
    let scratch = Scratch::with("p.weir", text);
    for engine in ["interp", "jit"] {
        assert_eq!(scratch.weir(&format!("run --engine {engine} p.weir 1000000 9")).ok(), "5\n0\n");
        scratch
            .weir(&format!("run --engine {engine} p.weir -1 9 --max-stack 8M"))
            .fails(3, &["p.weir:1:4", "stack overflow", "--max-stack"]);
        scratch
            .weir(&format!("run --engine {engine} p.weir 1 200000 --max-heap 1MiB"))
            .fails(3, &["1\n", "out of memory", "--max-heap"]);
    }
    scratch.weir("run p.weir 1000 9 --max-steps 50").fails(3, &["step limit", "--max-steps"]);
}

#[test]
fn too_large_a_file_or_output_is_refused() {
    let scratch = Scratch::new();
    std::fs::File::create(scratch.path("big.weir")).unwrap().set_len(1 << 30).unwrap();
    scratch.weir("run big.weir").fails(1, &["limit of 64 MiB"]);

    let program =
        weir::compile(&Source::new("p.weir", "fn main() { while true { print(1); } }")).unwrap();
    let mut options = weir::CompareOptions::default();
    options.max_output = 1000;
    let comparison = weir::compare(&program, &Optimizer::new(Level::O2), &[], &options).unwrap();
    assert_eq!(
        (comparison.verdict, comparison.runs[0].ending),
        (weir::Verdict::Unknown, weir::Ending::OutputLimit)
    );
}

#[test]
fn many_variables_may_meet_at_one_join() {
    let [lets, cases, sum] =
        ["let v# = 0;", "case # { v# += i; }", "v# + "].map(|it| repeated(400, it));
    let body =
        format!("{lets} for i in 0..a[a[0]] + 5 {{ switch i {{ {cases} }} }} print({sum}0);");
    assert_eq!(in_main(body), "10\n");
}

#[test]
fn restrict_has_a_limit_on_parameters() {
    let params = repeated(129, "restrict a#: [int],");
    assert!(outcome("p.weir", format!("fn f({params}) {{ }}")).contains("limit of 128"));
}

/// A program whose `count` variables are all live while `statement` runs for each.
fn crowded(count: usize, statement: &str, last: &str) -> Scratch {
    let [lets, body, sum] = ["let v# = n;", statement, "v# + "].map(|it| repeated(count, it));
    Scratch::with("p.weir", format!("fn main(n: int) {{ {lets} {body} {last} print({sum}0); }}"))
}

#[test]
fn a_function_too_large_for_ssa_form_is_refused_and_can_still_be_interpreted() {
    let scratch = crowded(2100, "if n == # { v# += 1; } else ", "{ }");
    scratch.weir("run p.weir 2").fails(1, &["p.weir:1:4", "limit of 4000000", "-O0"]);
    assert_eq!(scratch.weir("run -O1 --engine interp p.weir 2").ok(), "4201\n");
    crowded(6000, "if n == # { v# += 1; }", "").weir("opt p.weir").fails(1, &["limit of 50000000"]);
}

#[test]
fn a_pass_that_would_swell_ssa_form_is_undone() {
    let scratch = crowded(400, "if n > # { v# += 1; }", "");
    let run = scratch.weir("opt --passes ssa,tail-dup --remarks --verify-each p.weir -o p.tac");
    assert!(run.stderr.contains("undid this pass") && !run.stderr.contains("copied a join"));
    assert_eq!(scratch.weir("run -O0 p.tac 7").ok(), "2807\n");
}

#[test]
fn hoisting_never_makes_a_function_too_large_to_run() {
    let tests = repeated(4000, "let v# = n * n + #; if v# == 25 { print(v#); }");
    let scratch =
        Scratch::with("p.weir", format!("fn main(n: int) {{ for i in 0..2 {{ {tests} }} }}"));
    assert_eq!(scratch.weir("run p.weir 5").ok(), "25\n25\n");
}

#[test]
fn an_answer_that_is_quadratic_in_a_large_graph_is_refused() {
    // Loop `k` holds all the nodes from `k` on.
    let arcs: String = (0..9000).map(|k| format!("{k} -> {}; 9000 -> {k};", k + 1)).collect();
    let scratch = Scratch::with("g.dot", format!("digraph {{ {arcs} }}"));
    for kind in ["dom", "loops", "intervals", "reducibility"] {
        scratch.weir(&format!("analyze {kind} g.dot")).fails(2, &["limit of 30000000 names"]);
    }
    assert!(
        scratch.weir("analyze reducibility --algorithm tarjan g.dot").ok().contains(": reducible")
    );
}
