//! Three-address code with no `fn` around it, as books and slides print it.

use serde_json::{Value, json};

use crate::command::{Outcome, Scratch, repeated};

fn weir(line: &str, text: &str) -> Outcome {
    Scratch::with("f.tac", text).weir(&line.replace('@', "f.tac"))
}

fn answer(kind: &str, text: &str) -> Value {
    weir(&format!("analyze {kind} @ --format json"), text).json()["functions"][0].take()
}

#[test]
fn every_notation_for_one_loop_computes_the_same() {
    let scratch = Scratch::new();
    for text in [
        "(1) s = 0\n(2) s = s + n*n\n(3) n = n-1\n(4) if n>0 goto (2)\n(5) print s",
        "1) s := 0\n2) s := s + n × n\n3) n := n − 1\n4) IF (n ≥ 1) GOTO 2\n5) PRINT s",
        "1. s <- 0\n2. s <- s + n*n\n3. n <- n - 1\n4. if n ≠ 0 then goto 2\n5. print(s)",
        "100: s ← 0\n101: s += n*n\n102: n--\n103: if n goto 101\n104: write s",
        "[1] s = 0\n[2] t1 = minus n\n[3] s = s - t1*n\n[4] n -= 1\n[5] ifFalse n ≤ 0 goto [2]\nprint s",
        "s = 0; L: s = s + n*n; n = n - 1; c = 0 < n; br c, L, M; M: print s; halt",
        "s ← 0\nB1: s ← s + n × n\nn ← n − 1\n(n > 0) → B2, B3\nB2: → B1\nB3: ··· ← s",
        "p = new(2)\np[1] = n\nL: p[0] += p[1] * p[1]\np[1]--\nif p[1] goto L\n... = *p",
        "p = new(1)\nlabel top\n*p = *p + n*n\nn = n - 1\nifz n goto out\ngo to top\nout: print p[0]",
    ] {
        // With an unknown extension, the text decides.
        for name in ["f.tac", "f.txt"] {
            scratch.write(name, text);
            for level in ["-O0", "-O2"] {
                assert_eq!(scratch.weir(&format!("run {level} {name} 3")).ok(), "14\n", "{text}");
            }
        }
    }
}

#[test]
fn inputs_are_read_before_they_are_assigned_and_types_follow_use() {
    let text = "t = a[i]\ns = s + t\nif k goto L\nx = 1\nL: s = s * 0.5\ny = x";
    let code = weir("opt -O0 @", text).ok();
    assert!(
        code.starts_with("fn fragment(a: [float], i: int, s: float, k: int, x: int)"),
        "{code}"
    );
    assert_eq!(answer("live", text)["blocks"]["B1"]["in"], json!(["a", "i", "k", "s", "x"]));
}

#[test]
fn what_is_live_at_the_end_depends_on_the_command_unless_it_is_given() {
    let text = "t1 = a * b\nx = t1 + 1\nt2 = a / 2\nb = x - a";
    let optimized = |options: &str| weir(&format!("opt -O1 @ {options}"), text).ok();
    let counts = |code: String| ["*", "+", "/", "-"].map(|sign| code.matches(sign).count());
    assert_eq!(counts(optimized("")), [1, 1, 0, 1]);
    assert_eq!(counts(optimized("--live-out x")), [1, 1, 0, 0]);
    assert_eq!(counts(optimized("--live-out t2")), [0, 0, 1, 0]);
    assert_eq!(counts(optimized("--live-out ''")), [0, 0, 0, 0]);
    assert_eq!(answer("live", text)["blocks"]["B1"]["out"], json!([]));
    assert_eq!(answer("live --live-out x,t2", text)["blocks"]["B1"]["out"], json!(["t2", "x"]));
    weir("opt @ --live-out z", text).fails(1, &["live-out variable `z`"]);
}

#[test]
fn blocks_start_at_leaders() {
    let text = "d1: i = 0\nd2: j = 0\n(3) i = i + 1\nif i < j goto (3)\nif j goto end\nL: j = 1";
    assert_eq!(
        answer("cfg", text)["successors"],
        json!({ "B1": ["B2"], "B2": ["B2", "B3"], "B3": ["exit", "L"], "L": [], "exit": [] })
    );
}

#[test]
fn tables_show_no_temporary_of_ours() {
    let text = "top: x = (a + b) * c[k]\nparam x\ncall f, 1\nif x goto top\nif x goto top\nif a < b goto top";
    for kind in ["cfg", "live", "reaching", "available", "busy", "const", "lvn", "svn", "ssa"] {
        let shown = weir(&format!("analyze {kind} --trace @"), text).ok();
        let is_ours = |word: &str| word.starts_with('t') && word[1..].starts_with(char::is_numeric);
        assert!(!shown.split(|c: char| !c.is_alphanumeric()).any(is_ours), "{shown}");
        assert!(!shown.contains("!= 0"), "{shown}");
    }
}

/// The statements of the first block as `lvn` numbers them, each with what it becomes.
fn numbered(text: &str) -> Vec<(String, Value)> {
    let statements = answer("lvn", text)["blocks"]["B1"]["statements"].take();
    let row = |row: &Value| (row["numbered"].as_str().unwrap().to_owned(), row["becomes"].clone());
    statements.as_array().unwrap().iter().map(row).collect()
}

#[test]
fn numbering_keeps_the_operators_and_the_order_that_were_typed() {
    assert_eq!(
        numbered("x = a and b\ny = a && b\nz = 4 * a\nif a || 1 < b goto exit"),
        [
            ("x2 = a0 && b1".to_owned(), Value::Null),
            ("y3 = a0 && b1".to_owned(), json!("y3 = x2")),
            ("z4 = 4 * a0".to_owned(), Value::Null),
            ("if a0 || (1 < b1) goto exit else exit".to_owned(), Value::Null),
        ]
    );
    assert_eq!(numbered("x = a < b\ny = x + 1")[1].0, "y3 = x2 + 1");
}

#[test]
fn an_input_gets_its_phi_when_the_first_block_is_a_loop_header() {
    let text = "L1: if i > n goto L2\ns = s + i\ni = i + 1\ngoto L1\nL2: print s";
    let answer = answer("ssa", text);
    assert_eq!(answer["phis"], json!({ "i": ["L1"], "s": ["L1"] }));
    assert_eq!(answer["blocks"]["L2"]["code"], json!(["print(s1)"]));
}

#[test]
fn definitions_keep_the_names_that_they_were_given() {
    let shown = weir("analyze reaching @", "z = 0\nd0: x = 1\nd1: y = 2\nS7 : x = 4").ok();
    assert!(shown.contains("{d2, d1, S7}"), "{shown}");
}

#[test]
fn a_later_float_does_not_change_a_division_of_whole_numbers() {
    let text = "i = 1\nj = i / 2\nx = 0.5\ny = x * i\nprint j";
    weir("run @", text).fails(1, &["f.tac:4:1", "`float`", "`int`"]);
    assert_eq!(weir("run @", &text.replace("* i", "* float(i)")).ok(), "0\n");
    assert_eq!(answer("const", text)["blocks"]["B1"]["out"].as_array().unwrap()[1], "j=0");
    // Here one operand is a float, so the other may start from an integer literal.
    let mean = weir("run @", "s = 0\nn = 2\ns = s + 0.5\nm = s / n\nprint m").ok();
    assert_eq!(mean.trim().parse(), Ok(0.25));
}

#[test]
fn an_undefined_function_is_external_and_may_do_anything() {
    let text = "x = a[0]\nparam a\ncall f, 1\ny = a[0]\nt1 = call g, 0";
    let code = weir("opt --verify-each @", text).ok();
    assert_eq!([code.matches("a[0]").count(), code.matches("call ").count()], [2, 2], "{code}");
    assert!(code.contains("extern fn g() -> int"), "{code}");
    assert_eq!(weir("opt -O0 @", &code).ok(), code);
    for command in ["run @", "run --strict @", "run --engine interp @", "opt --emit bril @"] {
        weir(command, "x = 1\ncall f, 0").fails(1, &["f.tac:2:1", "`f` is not defined"]);
    }
}

#[test]
fn mistakes_and_other_notations_are_named_with_their_place() {
    for (text, place, message) in [
        ("x = 1\ngoto (9)", "2:7", "cannot find statement `9`"),
        ("x = 1\ngoto (1)", "2:7", "no statement has a number"),
        ("(a + b) = c", "1:1", "expected a statement"),
        ("L: x = 1\nL: x = 2", "2:1", "defined twice"),
        ("param a\nx = call f, 2", "2:13", "the `param`s before it are 1"),
        ("if x then y = 1", "1:11", "expected `goto`"),
        ("x = &y", "1:5", "no addresses"),
        ("x = phi(a, b)", "1:5", "φ-functions"),
        ("loadI 4 => r1\nadd r1, r2 => r3", "1:1", "ILOC"),
        ("entry:\n  %1 = add i32 %a, %b", "2:3", "LLVM IR"),
        (&repeated(10_001, "x = #\n"), "10001:1", "at most 10000"),
    ] {
        weir("check @", text).fails(1, &[&format!("f.tac:{place}"), message]);
    }
}

#[test]
fn analysis_needs_a_flow_graph_and_not_a_valid_program() {
    let scratch = Scratch::new();
    for (name, text) in [
        ("free.tac", "fn f(a: int) { c = a < limit; print(c) }"),
        ("free.bril", "@f(a: int) { c: bool = lt a limit; print c; }"),
        ("typed.tac", "fn f(a: int, limit: bool) { c = a + limit; print(c) }"),
        ("typed.bril", "@f(a: int, limit: int) { c: int = and a limit; ret c; }"),
    ] {
        scratch.write(name, text);
        scratch.weir(&format!("check {name}")).fails(1, &["error"]);
        let outcome = scratch.weir(&format!("analyze live {name} --format json"));
        outcome.fails(0, &["warning", &format!("{name}:1:")]);
        assert_eq!(outcome.json()["functions"][0]["blocks"]["entry"]["in"], json!(["a", "limit"]));
    }
    scratch.write("lost.tac", "fn f() { goto nowhere }");
    scratch.weir("analyze cfg lost.tac").fails(1, &["`nowhere`"]);
}
