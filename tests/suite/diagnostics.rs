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
