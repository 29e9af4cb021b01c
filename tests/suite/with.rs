//! Passes in another process: `--with`, their failures, and the lead to their bugs.

use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use crate::command::Scratch;

const PROGRAM: &str = "# ARGS: 5
@twice(n: int): int {
  sum: int = add n n;
  ret sum;
}
@count(n: int): int {
  one: int = const 1;
  limit: int = const 3;
  total: int = const 0;
.loop:
  nop;
  total: int = add total n;
  n: int = sub n one;
  more: bool = gt n limit;
  br more .loop .done;
.done:
  ret total;
}
@main(n: int) {
  a: int = call @twice n;
  b: int = call @count n;
  print a b;
}
";

fn scratch() -> Scratch {
    Scratch::with("p.bril", PROGRAM)
}

#[test]
fn commands_and_our_passes_run_in_the_order_of_their_options() {
    let scratch = scratch();
    let [first, second] = [("1", "s/const 3/const 2/"), ("2", "s/const 2/const 1/")]
        .map(|(name, edit)| scratch.edit(name, edit));
    assert_eq!(scratch.weir(&format!("run p.bril 5 {first} {second}")).ok(), "10 14\n");
    assert_eq!(scratch.weir(&format!("run p.bril 5 {second} {first}")).ok(), "10 12\n");
    assert_eq!(scratch.weir(&format!("run --strict p.bril 5 {first}")).ok(), "10 12\n");

    let spy = scratch.pass("spy", "tee seen.json");
    for (options, sees_nop) in [(format!("{spy} -O1"), true), (format!("-O1 {spy}"), false)] {
        assert!(!scratch.weir(&format!("opt p.bril {options}")).ok().contains("nop"));
        assert_eq!(scratch.read("seen.json").contains("nop"), sees_nop, "{options}");
    }
    let unchanged = scratch.weir("opt p.bril --with cat --emit bril").ok();
    assert_eq!(unchanged, scratch.weir("convert p.bril --emit bril").ok());
    scratch.weir("run p.bril 5 --passes vectorize --with cat").fails(2, &["after every `--with`"]);
}

#[test]
fn a_program_that_bril_cannot_express_goes_as_tac() {
    let scratch = Scratch::with("ints.weir", "fn main() { print(6 * 7); }");
    let spy = scratch.pass("spy", "printenv WEIR_FORMAT >&2; cat");
    assert_eq!(scratch.weir(&format!("run ints.weir {spy}")).stderr, "bril-json\n");
    let queens = scratch.weir(&format!("run examples/queens.weir 6 {spy}"));
    assert_eq!(queens.stderr, "tac\n");
    assert_eq!(queens.ok(), scratch.weir("run examples/queens.weir 6").ok());
    let wrong = scratch.pass("wrong", "sed 's/ << 1/ << 2/'");
    scratch
        .weir(&format!("compare examples/queens.weir 6 {wrong}"))
        .fails(4, &["`sh wrong`", "<< 2"]);
    scratch.weir("run examples/queens.weir 6 --with false").fails(4, &["it was given `.tac`"]);
}

#[test]
fn no_shell_reads_the_command() {
    let scratch = scratch();
    scratch.weir("run p.bril 5 --with 'cat | cat'").fails(2, &["no shell runs it"]);
    scratch.weir("run p.bril 5 --with '\"cat'").fails(2, &["a quote is not closed"]);
    scratch.weir("run p.bril 5 --with ''").fails(2, &["empty"]);
    scratch.weir("run p.bril 5 --with cat --timeout 0").fails(2, &["above 0"]);
    scratch.write("a $b", "cat");
    assert_eq!(scratch.weir(r#"run p.bril 5 --with "sh 'a \$b'""#).ok(), "10 9\n");
}

#[test]
fn each_failure_is_the_commands_and_is_recorded() {
    let scratch = scratch();
    for (script, kind, message) in [
        ("echo 'KeyError: dest' >&2; exit 1", "crash", "  KeyError: dest"),
        ("kill -SEGV $$", "crash", "signal"),
        ("true", "invalid output", "wrote nothing"),
        ("echo nonsense", "invalid output", "wrote no valid program"),
        ("echo debugging; cat", "invalid output", "print anything else on stderr"),
        ("sed 's/: 3/: -Infinity/'", "invalid output", "leave those unfolded"),
        ("sed '/\"call\"/s/\"type\": *\"int\",//'", "invalid output", "needs a `type`"),
        ("yes", "invalid output", "wrote over 64 MiB"),
        ("echo '{\"functions\": []}'", "invalid output", "without `main`"),
        ("sed 's/\"int\"/\"bool\"/'", "invalid output", "changed the parameters of `main`"),
    ] {
        let with = scratch.pass("bad", script);
        for command in ["run p.bril 5", "opt p.bril", "explain p.bril", "compare p.bril"] {
            scratch
                .weir(&format!("{command} {with} --timeout 100"))
                .fails(4, &["`sh bad`", message]);
        }
        let json =
            scratch.weir(&format!("compare p.bril {with} --timeout 100 --format json")).stdout;
        let report = &serde_json::from_str::<serde_json::Value>(&json).unwrap()["programs"][0];
        assert_eq!(
            (&report["result"], &report["failure"]["kind"]),
            (&"failed".into(), &kind.into())
        );
        let csv = scratch.weir(&format!("compare p.bril {with} --timeout 100 --format csv")).stdout;
        assert!(
            csv.contains("\np.bril,failed,") && csv.contains(&format!(",sh bad,,{kind},")),
            "{csv}"
        );
    }
    scratch.weir("run p.bril 5 --with ./absent").fails(4, &["cannot start"]);
    let ghost = scratch.edit("ghost", "s/print a b/print a ghost/");
    scratch.weir(&format!("run p.bril 5 {ghost}")).fails(4, &["wrote no valid program", "ghost"]);
    scratch.weir(&format!("compare p.bril {ghost} -O1")).fails(4, &["wrote no valid program"]);
    scratch.weir(&format!("compare p.bril {ghost}")).fails(4, &["unassigned variable: `ghost`"]);
}

/// The child holds a pipe of the test, which closes only when the child is gone.
#[test]
fn children_end_with_the_command() {
    let scratch = scratch();
    let hangs = scratch.pass("hangs", "sleep 1000 & wait");
    scratch
        .shell(&format!("$WEIR run p.bril 5 {hangs} --timeout 0.3 3>&1"))
        .fails(4, &["took over 0.3 s"]);
    let leaves = scratch.pass("leaves", "cat; sleep 1000 &");
    assert_eq!(scratch.shell(&format!("$WEIR run p.bril 5 {leaves} 3>&1")).ok(), "10 9\n");

    let waits = scratch.pass("waits", "sleep 1000 & echo started >&3; wait");
    let script = format!("exec $WEIR run p.bril 5 {waits} --timeout 1000 3>&1");
    let mut child = scratch.script(&script).stdout(Stdio::piped()).spawn().unwrap();
    let mut output = BufReader::new(child.stdout.take().unwrap());
    output.read_line(&mut String::new()).unwrap();
    scratch.shell(&format!("kill -TERM {}", child.id())).ok();
    assert_eq!(output.read_to_string(&mut String::new()).unwrap(), 0);
    assert_eq!(child.wait().unwrap().signal(), Some(15));
}

#[test]
fn a_difference_leads_to_the_command_the_function_and_the_value() {
    let scratch = scratch();
    let renames = "s/total/t.0/g; s/one/k/g; s/loop/head/g; s/sum/s/g; s/count/f/g";
    let wrong = scratch.edit("wrong", &format!("s/ gt / ge /; {renames}"));
    let outcome =
        scratch.weir(&format!("compare p.bril --with cat {wrong} --with 'cat -' --format json"));
    let report: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
    let culprit = &report["programs"][0]["culprit"];
    assert_eq!(
        (outcome.status, &culprit["pass"], &culprit["function"]),
        (4, &"sh wrong".into(), &"count".into())
    );
    let is_change = |line: &&str| line.starts_with("- ") || line.starts_with("+ ");
    let changes: Vec<&str> = culprit["diff"].as_str().unwrap().lines().filter(is_change).collect();
    assert_eq!(changes, ["-  more: bool = gt n limit;", "+  more: bool = ge n limit;"]);
    let value = &culprit["first_value"];
    assert_eq!(value["execution"], 2);
    assert_eq!([&value["before"]["value"], &value["after"]["value"]], ["false", "true"]);
    let endless = scratch.edit("endless", "s/sub n one/id n/");
    scratch
        .weir(&format!("compare p.bril {endless}"))
        .fails(4, &["step limit", "(n is 4)", "(n is 5)"]);
}

#[test]
fn a_folder_sets_the_command_beside_our_levels() {
    let scratch = Scratch::with("set/a.bril", PROGRAM);
    scratch.write("set/b.bril", PROGRAM.replace("limit", "crash"));
    scratch.write("set/c.bril", PROGRAM.replace("ARGS: 5", "ARGS: 6"));
    let with = scratch.edit("pass", "/nop/d; s/crash/!/");
    let table = scratch.weir(&format!("compare set {with}"));
    table.fails(4, &["b.bril\nThe pass failed", "2 of 3 agree"]);
    let executed = |options: &str| {
        let run = scratch.weir(&format!("run -p set/a.bril 5 {options}"));
        run.stderr.trim().strip_prefix("total_dyn_inst: ").unwrap().to_owned()
    };
    let expected = ["-O0", &with, "-O1", "-O2"].map(executed);
    let row = table.stdout.lines().find(|line| line.starts_with("a.bril")).unwrap();
    assert_eq!(row.split_whitespace().skip(2).collect::<Vec<_>>(), expected);

    let line =
        format!("compare set/a.bril --passes lvn {with} --with cat --per-pass --format json");
    let report = &scratch.weir(&line).json()["programs"][0];
    let passes = report["passes"].as_array().unwrap();
    assert_eq!(
        [&passes[passes.len() - 2]["pass"], &passes[passes.len() - 1]["pass"]],
        ["sh pass", "cat"]
    );
    assert_eq!(passes.last().unwrap()["executed"], report["executed"]["after"]);
    assert_eq!(report["executed_O2"].to_string(), expected[3]);
}

#[test]
fn the_page_shows_a_command_as_a_pass() {
    let scratch = scratch();
    let with = scratch.edit("pass", "/nop/d");
    let page = crate::explain::record(&scratch.weir(&format!("explain p.bril 5 {with}")).ok());
    assert_eq!(page["summary"]["verdict"], "agree");
    assert_eq!(page["summary"]["savings"], serde_json::json!([["sh pass", 2]]));
    let stage = &page["functions"][1]["stages"][1];
    assert_eq!(stage["pass"], "sh pass");
    // Its instructions are still linked to the lines of the source.
    let lines: Vec<u64> =
        stage["lines"].as_array().unwrap().iter().map(|line| line[1].as_u64().unwrap()).collect();
    assert!([12, 13, 14, 15].iter().all(|line| lines.contains(line)), "{lines:?}");

    let wrong = scratch.edit("wrong", "s/ gt / ge /");
    let page = crate::explain::record(&scratch.weir(&format!("explain p.bril 5 -O1 {wrong}")).ok());
    assert!(
        page["summary"]["account"].as_str().unwrap().contains("`sh wrong`, in function `count`")
    );
}

#[test]
fn the_function_that_is_named_is_the_one_that_the_run_went_wrong_in() {
    let scratch = scratch();
    let both = scratch.edit("both", "s/add n n/mul n n/; s/call @twice n/const 0/");
    scratch.weir(&format!("compare p.bril {both}")).fails(4, &["`sh both`, in function `main`"]);
    let outcome = scratch.weir(&format!("compare p.bril {both} --with false"));
    outcome.fails(4, &["`false` crashed", "first changes with `sh both`"]);
}

#[test]
fn an_agreement_says_what_was_not_checked() {
    let deep = "@down(n: int) { one: int = const 1; go: bool = gt n one; br go .on .end;
                .on: n: int = sub n one; call @down n; nop; .end: }
                @main(n: int) { call @down n; }";
    let scratch = Scratch::with("p.bril", deep);
    // Its frames are larger, which counts for more in a strict run than in the engines.
    let wider = scratch.edit("wider", "s/nop;/a: int = id n; b: int = id n; c: int = id n;/");
    let options = format!("p.bril 1000 {wider} --max-stack 150K");
    assert!(scratch.weir(&format!("compare {options}")).ok().contains("that run hit a limit"));
    assert!(scratch.weir(&format!("reduce {options}")).ok().contains("nothing to reduce"));

    scratch.write("leaks.bril", "@main { n: int = const 1; p: ptr<int> = alloc n; }");
    assert!(
        scratch
            .weir("compare leaks.bril --with cat")
            .ok()
            .contains("the original fails them (memory leak")
    );
    let mistyped = scratch.edit("mistyped", "s/go: bool/go: int/");
    assert!(
        scratch
            .weir(&format!("compare p.bril 3 {mistyped}"))
            .ok()
            .contains("Weir's engines would refuse")
    );
}

#[test]
fn a_temporary_that_serves_other_ends_is_not_the_first_value() {
    let scratch = Scratch::with("a.weir", "fn main(n: int) { print((n + 1) * n); }");
    scratch.write("b.weir", "fn main(n: int) { print(n * n + 1); }");
    let outcome = scratch.weir("compare a.weir 3 --against b.weir -O0");
    outcome.fails(4, &["(t2 is 12)", "(t2 is 10)"]);
}
