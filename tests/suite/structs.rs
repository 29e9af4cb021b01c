//! Structs, globals and text in the tools around the compiler. `tests/programs` has their meaning.

use crate::command::{Scratch, files_in};

#[test]
fn three_address_code_reads_back() {
    let scratch = Scratch::new();
    let names =
        ["structs.weir", "structs.tac", "text-forms.weir", "global-order.weir", "calculator.weir"];
    let files = files_in("tests/programs").into_iter().chain(files_in("examples"));
    let mut count = 0;
    for path in files.filter(|path| names.iter().any(|name| path.ends_with(name))) {
        let text = std::fs::read_to_string(&path).unwrap();
        for options in ["-O0", "-O2", "--passes ssa"] {
            let tac = scratch.piped(&format!("opt {options} -"), &text).ok();
            assert_eq!(scratch.piped("opt -O0 -", &tac).ok(), tac, "{}", path.display());
        }
        count += 1;
    }
    assert_eq!(count, names.len());
}

#[test]
fn the_new_words_are_free_as_names_in_three_address_code() {
    let scratch = Scratch::new();
    let function = "fn main() {\n struct = 1; global = struct; text: put = global; print(put)\n}";
    assert_eq!(scratch.piped("run -", function).ok(), "1\n");
    assert_eq!(scratch.piped("run -", "global = 2\nstruct = global\nprint struct").ok(), "2\n");
}

#[test]
fn a_variable_that_looks_like_a_field_or_a_global_gets_a_warning() {
    let warnings = |text: &str, command: &str| {
        let outcome = Scratch::with("p.tac", text).weir(&format!("{command} p.tac"));
        outcome.fails(0, &[]);
        outcome.stderr
    };
    let declarations = "struct P { x: int }\nglobal g: int\n";
    let slips = warnings(&format!("{declarations}fn f(p: P) {{ p.x = 1; g = 2; g = 3 }}"), "opt");
    assert!(slips.contains("`p->x`") && slips.contains("`@g`"), "{slips}");
    assert_eq!(slips.matches("warning:").count(), 2, "{slips}");
    let meant = format!("{declarations}fn f() {{ g: int = 2; g = 3; g.1 = g }}");
    assert!(!warnings(&meant, "opt").contains("warning"));

    assert!(warnings("p.x = 1\nz = p.x", "analyze lvn").contains("`p.x` is an ordinary variable"));
    assert_eq!(warnings("i.1 = a.length", "analyze lvn"), "");
}

#[test]
fn a_field_or_a_global_tells_the_type_of_a_new_array() {
    let text = "struct Box { cells: [bool] }\nglobal g: [float]
        fn main() { a = new(1); @g = a; b = new(1); s = Box { cells: b }; c = new(1); s->cells = c }";
    let tac = Scratch::new().piped("opt -O0 -", text).ok();
    for line in ["a: [float] = new", "b: [bool] = new", "c: [bool] = new"] {
        assert!(tac.contains(line), "{tac}");
    }
}

#[test]
fn a_struct_has_a_limit_of_fields() {
    let run = |count: usize| {
        let fields = |after: &str| String::from_iter((0..count).map(|n| format!("f{n}: {after},")));
        let text = format!(
            "struct S {{ {} }} fn main() {{ print(S {{ {} }}.f254); }}",
            fields("int"),
            fields("7")
        );
        Scratch::with("p.weir", text).weir("run -O0 p.weir")
    };
    assert_eq!(run(255).ok(), "7\n");
    for count in [256, 50_000] {
        run(count).fails(1, &["limit of 255 fields"]);
    }
}

#[test]
fn bril_says_what_it_cannot_express() {
    for (text, what) in [
        ("struct P { x: int } fn main() { let a: [P] = []; free(a); }", "the struct `P`"),
        ("struct P { x: int } fn f() -> P { return null; }", "the struct `P`"),
        ("let n = 1; fn main() { print(n); }", "the global `n`"),
        ("fn main() { print(read_int()); }", "`read_int`, since it has no input"),
        ("fn main() { write(1); }", "`write` or printed text"),
        ("fn main(n: int) { print(text(n)[0]); }", "`text`"),
        ("fn main(x: float) { print(sin(x) < 0.0); }", "`sin`"),
    ] {
        let outcome = Scratch::with("p.weir", text).weir("opt -O0 --emit bril p.weir");
        outcome.fails(1, &[&format!("Bril cannot express {what}"), "p.weir:1:"]);
    }
}

#[test]
fn bril_takes_a_struct_that_has_become_variables() {
    let text = "struct P { x: int } let scale = 3;
        fn main(n: int) { let p = P { x: n }; p.x *= scale; print(p.x); }";
    let scratch = Scratch::with("p.weir", text);
    scratch.weir("opt p.weir -o p.bril").ok();
    assert_eq!(scratch.weir("run --strict p.bril 14").ok(), "42\n");
}

#[test]
fn every_analysis_takes_them() {
    let scratch = Scratch::new();
    for kind in ["cfg", "live", "reaching", "available", "busy", "const", "lvn", "svn", "ssa"] {
        for file in ["calculator", "words"] {
            let report = scratch.weir(&format!("analyze {kind} --trace examples/{file}.weir")).ok();
            assert!(report.contains("== globals.init =="), "{kind}");
        }
    }
}

#[test]
fn value_numbering_shows_fields_and_globals_as_cells() {
    let text = "struct P { x: int, y: int }\nglobal g: int
        fn f(p: P, q: P) { a = p->x; q->y = 3; @g = a; b = p->x; c = @g; q->x = 1; d = p->x }";
    let report = Scratch::with("p.tac", text).weir("analyze lvn p.tac").ok();
    let squeeze = |row: &str| Vec::from_iter(row.split_whitespace()).join(" ");
    let rows: Vec<String> = report.lines().skip(2).map(squeeze).collect();
    let expected = [
        "entry a1 = (p->x,0)",
        "(q->y,2) = 3",
        "(@g,3) = a1",
        "b4 = (p->x,0) b4 = a1",
        "c5 = (@g,3) c5 = a1",
        "(q->x,6) = 1",
        "d8 = (p->x,7)",
    ];
    assert_eq!(rows, expected);
}

#[test]
fn running_out_of_memory_mentions_free() {
    let text = "struct Link { next: Link }
        fn main() { let list: Link = null; while true { list = Link { next: list }; assert(list.next != list); } }";
    let scratch = Scratch::with("p.weir", text);
    for options in ["-O0", "-O0 --engine interp", "--strict"] {
        scratch
            .weir(&format!("run {options} --max-heap 1M p.weir"))
            .fails(3, &["out of memory", "`free`"]);
    }
}

#[test]
fn freed_structs_make_room_for_new_ones() {
    let text = "struct Link { key: int, next: Link } let last: Link;
        fn main() { for key in 0..300000 { last = Link { key, next: null }; free(last); } print(last == null); }";
    let scratch = Scratch::with("p.weir", text);
    for options in ["-O0", "-O2", "--engine interp"] {
        assert_eq!(scratch.weir(&format!("run {options} --max-heap 1M p.weir")).ok(), "false\n");
    }
}

#[cfg(unix)]
#[test]
fn the_reducer_drops_declarations_and_input() {
    let text = "// IN: 5\n// IN: 6\n// IN: 7\n// IN: unused
        struct Node { key: int, weight: float, next: Node }
        struct Other { flag: bool }
        let other = Other { flag: true };
        fn main() {
            let list: Node = null;
            for i in 0..3 { list = Node { key: read_int(), weight: 0.5, next: list }; }
            list.next.key = 1;
            write(other.flag, list.next.key);
        }";
    let scratch = Scratch::with("p.weir", text);
    let forgets_stores = scratch.pass("pass.sh", "sed '/->key = /d'");
    scratch.weir(&format!("reduce p.weir {forgets_stores} -o small.tac")).fails(4, &["Reduced to"]);
    let small = scratch.read("small.tac");
    assert!(small.contains("struct Node { key: int"), "{small}");
    for gone in ["weight", "Other", "global", "IN:"] {
        assert!(!small.contains(gone), "{small}");
    }
    scratch.weir(&format!("compare small.tac {forgets_stores}")).fails(4, &["differ"]);
}
