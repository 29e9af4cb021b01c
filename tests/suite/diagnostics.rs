//! Messages point at the right character, and recognize habits from other languages.

use weir::{Error, Source};

fn report(name: &str, text: &str) -> String {
    let source = Source::new(name, text);
    let diagnostics = match weir::compile_with_warnings(&source) {
        Ok((_, warnings)) => warnings,
        Err(Error::Rejected(errors)) => errors,
        Err(other) => panic!("{other}"),
    };
    diagnostics.iter().map(|diagnostic| diagnostic.render(&source, false) + "\n").collect()
}

#[test]
fn habits_get_hints() {
    for (body, hint) in [
        ("for (;;) { }", "`while true { }`"),
        ("for (int i = 0; i < n; i++) { print(i); }", "`for i in 0..n { }`"),
        ("for i in range(n) { }", "`for i in 0..n { }`"),
        ("n++;", "`i += 1`"),
        ("n--;", "`i -= 1`"),
        ("int x = 1;", "`let x = ...;`"),
        ("let mut x = 1;", "leave `mut` out"),
        ("if n > 0 { } elif n < 0 { }", "`else if`"),
        ("if n > 0 { } elif (n < 0) { }", "`else if`"),
        ("if n > 0 and n < 5 { }", "`&&`"),
        ("if n = 1 { }", "`==`"),
        ("if 0 < n < 5 { }", "do not chain"),
        ("if (n > 0) print(n);", "braces"),
        ("print(n)", "end the statement with `;`"),
        ("print(True);", "did you mean `true`?"),
        ("# a comment", "comments start with `//`"),
        ("match n { 1 => print(1), _ => {} }", "`switch x {"),
        ("match (n) { 1 => { } }", "`switch x {"),
        ("let x = match n { 1 => 2, _ => 3 };", "`switch x {"),
        ("loop { break; }", "`while true { }`"),
        ("let x = if n > 0 { 1 } else { 2 };", "`if` gives no value"),
        ("print(if n > 0 { 1 } else { 2 });", "`if` gives no value"),
        ("outer: while true { break outer; }", "`goto done;`"),
        ("'outer: while true { break 'outer; }", "`goto done;`"),
        ("\n'outer: while true {\n if 'a' == 'b' { continue; } }", "`goto done;`"),
        ("let c = 'b'; print(c - 'a');", "`c as int - 'a' as int`"),
        ("let a = [1]; print(a.len());", "no methods"),
        ("print(.5);", "`0.5`"),
        ("print(n->next);", "`p.next`"),
        ("struct P { x: int }", "outside functions"),
        ("for (x in a) { }", "`for x in a { }`"),
        ("for i in 0...3 { }", "`a..=b`"),
        ("let a = [1]; for i, x in a { }", "`for i in 0..len(a) {"),
        ("let a = [1]; for x in &a { }", "leave `&` out"),
        ("let a = [1]; print(a[0..1]);", "no slices"),
        ("let a: Vec<int> = [];", "no generic types"),
        ("let a: int[] = [];", "`[int]`"),
        ("let a: [int; 4] = [];", "no part of the type"),
        ("let a = [null; 3];", "`let a: [Node]"),
        ("let p = None;", "`null`"),
        ("while !eof { }", "`eof(...)`"),
        ("print(str(n));", "`text(x)`"),
        ("let name = input();", "`read_line()`"),
        ("print(\"12\" as int);", "loop over its digits"),
        ("print(log(2.0));", "`ln`"),
        ("let i: int = floor(2.5);", "write `as int`"),
        ("let p = new P();", "there is no `new`"),
        ("let a = [[1]]; print(a[0, 0]);", "`a[i][j]`"),
        ("print((int) 3.5);", "`x as int`"),
        ("println!(n);", "`print(a, b)`"),
        ("const A = 1;", "use `let`"),
        ("n + 1", "`return`"),
        ("let x = n // 2;\n print(x);", "`/` divides"),
        ("do { } while (false)\n print(1);", "end the statement with `;`"),
    ] {
        let text = report("p.weir", &format!("fn main(n: int) {{ {body} }}"));
        assert!(text.contains(hint) && text.matches("error").count() == 1, "{body}\n{text}");
    }
    assert!(report("p.weir", "def main():\n  pass").contains("starts with `fn`"));
    assert!(report("p.weir", "int main() { }").contains("`fn name(x: int) -> int { }`"));
    assert!(report("p.weir", "fn f(int n) { }").contains("`n: int`"));
}

#[test]
fn pasted_characters_are_named() {
    assert!(
        report("p.weir", "fn main() { print(“hi”); }")
            .contains("left double quotation mark `“` (U+201C)")
    );
    assert!(report("p.tac", "fn main() {\n x = 2 − 1\n}").contains("minus sign"));
    assert!(
        report("p.bril", "@main { c: char = const ‘a’; }").contains("left single quotation mark")
    );
    assert!(report("p.json", "{“functions”: []}").contains("left double quotation mark"));
    assert!(report("p.json", "{\u{a0}\"functions\": []}").contains("no-break space"));
}

#[test]
fn columns_count_characters() {
    assert!(
        report("p.weir", "\u{feff}fn main() {\r\n\tprint(\"größe\", nope);\r\n}")
            .contains("p.weir:2:17")
    );
    assert!(
        report("p.weir", "fn main() { let s: int; print(1 + 2 * s); }").contains("p.weir:1:39")
    );
    assert!(
        report("p.json", "{\"functions\": [\n{\"name\": \"main\", \"instrs\": [{\"op\": 7}]}]}")
            .contains("p.json:2:36")
    );
    assert!(report("p.bril", "@main {\n  x: int = const 1\n  print x;\n}").contains("p.bril:2:3"));
}

#[test]
fn slips_in_every_format_get_hints() {
    for (name, text, hint) in [
        ("p.weir", "fn f() { print(1);\nfn main() { }", "a `}` is missing"),
        ("p.weir", "struct P { x: int; y: int; }", "commas separate"),
        ("p.weir", "struct P { x: int };", "no `;` follows"),
        ("p.weir", "struct P { x: int } let p = P { x = 1 };", "`key: 1`"),
        ("p.weir", "struct P { x: int } fn f(p: P) { if p == P { x: 1 } { } }", "in parentheses"),
        ("p.weir", "struct P { int x; }", "`key: int,`"),
        ("p.weir", "struct P { next: *P }", "references already"),
        ("p.weir", "struct P { next: Option<P> }", "no generic types"),
        ("p.weir", "struct P { x: int } let p = P { 1 };", "`key: 1`"),
        ("p.weir", "int count = 0;", "`let count = 0;`"),
        ("p.weir", "static count: int = 0;", "`let count = 0;`"),
        ("p.weir", "const A = [1, 2];", "makes a global"),
        ("p.weir", "fn f(a: restrict [int]) { }", "before the name"),
        ("p.tac", "fn main() { write(1) }", "`put`"),
        ("p.tac", "struct P { next: P }\nfn main() { p = P { next: null } }", "`null(Node)`"),
        ("p.tac", "global g: int\nfn main() { print(g) }", "`x = @g`"),
        ("p.weir", "class P { }", "only `fn`, `struct`"),
        ("p.tac", "fn main() { }\nglobal x: int", "before all functions"),
        ("p.tac", "struct P { x: Q }\nfn main() { }", "p.tac:1:15"),
        ("p.tac", "struct P { x: int }\nfn f(p: P) { y = p->z }", "has no field `z`"),
        ("p.tac", "fn main() { y = @z }", "cannot find global `z`"),
        ("p.weir", "print(1);", "inside `fn main()"),
        ("p.weir", "fn f(x) { }", "`x: int`"),
        ("p.weir", "#include <stdio.h>", "no headers"),
        ("p.bril", "@main(a: int) { b: int = add a a\n print b; }", "missing before `print`"),
        ("p.bril", "@main(a: int) { print a\n print a; }", "end the one before with `;`"),
        ("p.bril", "@main { jmp end; .end: }", "starts with `.`"),
        ("p.bril", "@main { call main; }", "starts with `@`"),
        ("p.tac", "fn main() { p = new(3); free(p) }", "`[int]`"),
        ("p.tac", "fn main() { a := 1; a = 2.0 }", "the value is `float`"),
        ("p.tac", "fn main() { a = 1.0; b = a * 2 }", "`*` cannot be applied"),
        ("p.tac", "fn main(a: int) { print a }", "`print(a)`"),
        ("-", "# hi\nfn main() {\n a = 1 +\n print(a)\n}", "-:3:9"),
    ] {
        assert!(report(name, text).contains(hint), "{text}\n{}", report(name, text));
    }
}

#[test]
fn literals_follow_rust() {
    let report = |literal: &str| report("p.weir", &format!("fn main() {{ print({literal}); }}"));
    assert_eq!(report(r"'\u{1_F600}', 0x_1, 1_0"), "");
    for wrong in [r"'\x+1'", r"'\u{+41}'", "0_x10"] {
        assert!(report(wrong).starts_with("error"), "{wrong}");
    }
}
