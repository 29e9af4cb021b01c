//! Bril in and out.

use crate::command::{Scratch, repeated};

#[test]
fn counts_follow_the_reference_interpreter() {
    // A jump to the next block and a last `ret` count when they are written, and labels never do.
    let text = "@f { }\n@main { x: int = const 1; jmp .a; .a: nop; .b: call @f; print x; ret; }";
    assert_eq!(Scratch::new().piped("run -O0 -p -", text).stderr, "total_dyn_inst: 6\n");
}

#[test]
fn written_bril_behaves_the_same_and_executes_what_was_counted() {
    let scratch = Scratch::new();
    for path in ["bril-forms.bril", "swap.bril"] {
        scratch.write(
            path,
            std::fs::read(crate::command::root().join("tests/programs").join(path)).unwrap(),
        );
    }
    for (file, args) in
        [("examples/gcd.bril", "1071 462"), ("bril-forms.bril", "2"), ("swap.bril", "")]
    {
        for (pipeline, emit) in ["-O0", "-O1", "-O2", "--passes ssa", "--passes lvn"]
            .iter()
            .flat_map(|pipeline| [(pipeline, "bril"), (pipeline, "bril-json")])
        {
            let direct = scratch.weir(&format!("run -p {pipeline} {file} {args}"));
            let again = scratch.piped(
                &format!("run -p -O0 - {args}"),
                &scratch.weir(&format!("opt {pipeline} --emit {emit} {file}")).ok(),
            );
            assert_eq!(again.stdout, direct.stdout, "{file} {pipeline} {emit}");
            if file.contains("gcd") && !pipeline.contains("ssa") {
                assert_eq!(again.stderr, direct.stderr, "{pipeline} {emit}");
            }
        }
    }
}

#[test]
fn weir_becomes_bril_where_it_can() {
    let text = "fn main(n: int) { let a = [[0; n]; 2]; a[1][2] = -n % 4; print(a[1][2], a[0][0], abs(-n), min(n, 3) != max(n, 3), (n > 2) == true); }";
    let scratch = Scratch::with("p.weir", text);
    for level in 0..3 {
        let bril = scratch.weir(&format!("opt -O{level} --emit bril p.weir")).ok();
        assert_eq!(scratch.piped("run -O0 - 7", &bril).ok(), "-3 0 7 true true\n");
    }
    for (statement, construct) in [
        ("print(\"x\");", "a string literal"),
        ("print(n << 1);", "`<<`"),
        ("assert(n > 0);", "`assert`"),
        ("print(0.5);", "`float`"),
    ] {
        scratch
            .piped("opt --emit bril -", &format!("fn main(n: int) {{ {statement} }}"))
            .fails(1, &["<stdin>:1:", "Bril cannot express", construct]);
    }
}

#[test]
fn json_keeps_all_bits_and_traps_have_places() {
    let text = r#"{"functions": [{"name": "main", "pos": {}, "instrs": [
        {"op": "const", "dest": "big", "type": "int", "value": 9007199254740993},
        {"op": "const", "dest": "two", "type": "float", "value": 2, "args": []},
        {"op": "print", "args": ["big", "two"]},
        {"op": "int2char", "dest": "c", "args": ["big"]}]}]}"#;
    Scratch::new()
        .piped("run -", text)
        .fails(3, &["9007199254740993 2.00000000000000000\n", "<stdin>:5:9", "invalid char"]);
}

#[test]
fn other_extensions_are_refused_by_name() {
    let scratch = Scratch::new();
    for (text, feature) in [
        ("@main { speculate; }", "speculation"),
        ("@main { x: any = const 1; }", "`any`"),
        ("from \"lib.bril\" import @f;", "import"),
        ("struct P = { x: int; }", "struct"),
        (r#"{"functions": [], "imports": [{"path": "lib.json"}]}"#, "import"),
    ] {
        scratch.piped("check -", text).fails(1, &["<stdin>:1:", feature, "not supported"]);
    }
}

#[test]
fn missing_types_come_from_uses() {
    let text = "@make: ptr<int> { n = const 1; p = alloc n; ret p; }
        @drop(p: ptr<bool>) { free p; }
        @main { x: float = const 1.5; x = const 2; u = undef; n = const 1; set y u; set y n; y = get;
                q = alloc n; call @drop q; print x y; }";
    assert_eq!(Scratch::new().piped("run -", text).ok(), "2.00000000000000000 1\n");
}

#[test]
fn a_number_has_the_type_of_its_variable() {
    let scratch = Scratch::new();
    let run = |number: &str| {
        scratch.piped("run -", &format!("@main {{ n: int = const {number}; print n; }}"))
    };
    for (number, value) in [
        ("1.0", "1"),
        ("1e3", "1000"),
        ("+2.", "2"),
        ("-0.0", "0"),
        ("0e99999999999", "0"),
        (".5E+1", "5"),
        ("1200e-2", "12"),
        ("9007199254740993.0", "9007199254740993"),
        ("-9.223372036854775808e18", "-9223372036854775808"),
    ] {
        assert_eq!(run(number).ok(), format!("{value}\n"), "{number}");
    }
    for number in ["1.5", "1e-1", "1e-99999999999", "1.0000000000000000000001"] {
        run(number).fails(1, &["<stdin>:1:9", "not a whole number"]);
    }
    for number in ["9223372036854775808.0", "1e19", "1e99999999999"] {
        run(number).fails(1, &["<stdin>:1:9", "too large for `int`"]);
    }
    let untyped = "@main { n: int = const 1; n = const 2.0; x = const 2.0; print n x; }";
    assert_eq!(scratch.piped("run -", untyped).ok(), "2 2.00000000000000000\n");
    let json = r#"{"functions": [{"name": "main", "instrs": [
        {"op": "const", "dest": "n", "type": "int", "value": 1e+2}, {"op": "print", "args": ["n"]}]}]}"#;
    assert_eq!(scratch.piped("run -", json).ok(), "100\n");
}

#[test]
fn a_json_function_needs_its_instrs() {
    let run = |fields: &str| {
        Scratch::new().piped("run -", &format!(r#"{{"functions": [{{"name": "main"{fields}}}]}}"#))
    };
    for fields in ["", r#", "blocks": []"#, r#", "instrs": null"#] {
        run(fields).fails(1, &["<stdin>:1:25", "`main` has no `instrs`"]);
    }
    assert_eq!(run(r#", "instrs": []"#).ok(), "");
}

#[test]
fn a_printed_pointer_is_written_back() {
    let text = "@main { n: int = const 1; p: ptr<int> = alloc n; print p n; free p; }";
    let bril = Scratch::new().piped("opt --emit bril -", text).ok();
    assert_eq!(Scratch::new().piped("run -", &bril).ok(), "<pointer> 1\n");
}

#[test]
fn a_constant_table_is_written_as_stores() {
    let text = format!(
        "fn main(n: int) {{ let t = [{}]; for i in 0..len(t) {{ n += t[i][1]; }} print(n); }}",
        repeated(40, "[0, #],")
    );
    let scratch = Scratch::with("p.weir", text);
    assert_eq!(
        scratch.piped("run - 1", &scratch.weir("opt --emit bril p.weir").ok()).ok(),
        "781\n"
    );
}
