//! Programs that have `n` of one thing. Each takes one `int`, and ends quickly when that is 5.

pub(crate) struct Shape {
    pub(crate) name: &'static str,
    pub(crate) program: fn(n: usize) -> String,
}

/// `template` with each part between `«` and `»` repeated `n` times. Within such a part, `#`
/// counts from 0 and `@` from 1. Outside, `#` is `n`.
fn expand(template: &str, n: usize) -> String {
    let mut text = String::new();
    for (index, part) in template.split(['«', '»']).enumerate() {
        let counts = if index % 2 == 1 { 0..n } else { n..n + 1 };
        for count in counts {
            text += &part.replace('#', &count.to_string()).replace('@', &(count + 1).to_string());
        }
    }
    text
}

/// A shape from the body of `main`, and any other functions.
macro_rules! shape {
    ($name:literal, $body:literal $(, $functions:literal)?) => {
        Shape {
            name: $name,
            program: |n| expand(concat!($($functions,)? "fn main(x: int) {", $body, "print(x); }"), n),
        }
    };
}

#[rustfmt::skip]
pub(crate) const ALL: &[Shape] = &[
    // Many values that are live at once, across checks, calls, branches or a loop.
    shape!("live values", "let v = [x; 4]; «let b# = v[(x + #) & 3] * @;» «x = x * 3 + b#;»"),
    shape!("live arithmetic", "«let b# = (x ^ #) * x;» «x = x * 3 + b#;»"),
    shape!("live over branches", "«let b# = (x ^ #) * x; if b# == 7 { print(1); }» «x = x * 3 + b#;»"),
    shape!("live over a loop", "«let b# = (x ^ #) * x;» let d = x; for i in 0..d { «x = x / d + b#;» }"),
    shape!("live conditions", "«let c# = 9999 / (x + #) < 50;» «if c# { x += #; }»"),
    shape!("live arrays", "«let b# = [x, #];» «b#[x & 1] += @;» «x += b#[x & 1]; free(b#);»"),
    shape!("divisors", "let d = x; for i in 0..d { «x += (i + x) % (d + #);» }"),
    shape!("printed quotients", "print(«@ / x,» 0);"),
    // Long literals.
    shape!("table", "x = [«@,»][x];"),
    shape!("rows", "x = [«[#, @],»][x][1];"),
    shape!("rows of variables", "x = [«[#, x],»][x][1];"),
    shape!("quotients", "x = [«@ / x,»][x];"),
    // Many variables that meet at one join.
    shape!("rotation", "«let v# = x + #;» let v# = 0; for i in 0..x { let t = v0; «v# = v@;» v# = t; } x = v0;"),
    shape!("counters", "«let v# = x;» for i in 0..x { «v# += @;» } «x ^= v#;»"),
    shape!("sums", "let a = [x; x]; «let v# = x;» for i in 0..x { «v# += a[i] ^ #;» } «x ^= v#;»"),
    shape!("diamond", "«let v# = x;» if x > 3 { «v# = x * #;» } else { «v# = x + #;» } «x += v# ^ x * #;»"),
    Shape {
        name: "wide join",
        // Each edge passes every variable, so their number is the root of `n`, times a constant.
        program: |n| expand("fn main(x: int) { «let v# = x;» for i in 0..x { switch i { «case # { v# += i; }» } } «x += v#;» print(x); }", (50 * n).isqrt()),
    },
    // Many parameters.
    shape!("parameters", "x = f(«x + #,»);",
        "fn f(«a#: int,») -> int { if a0 > 9 { return «a# +» 0; } return f(«a# + 1,») / 3; }"),
    shape!("rotated parameters", "x = f(x, «#,» 0);",
        "fn f(n: int, «a#: int,» a#: int) -> int { if n < 1 { return a0; } return f(n - 1, «a@,» a0); }"),
    shape!("array parameters", "let a = [x; x]; x = f(«a,»);", "fn f(«a#: [int],») -> int { return «a#[1] +» 0; }"),
    // Many checks, accesses and loops.
    shape!("checks", "let a = [x; x + #]; «x += a[#] & 1;»"),
    shape!("stores in a loop", "let a = [x; x + #]; for i in 0..x { «a[i + #] += i;» } x = a[x];"),
    shape!("stores in a nest", "let a = [x; x * x + #]; for i in 0..x { for j in 0..x { «a[i * x + j + #] += j;» } } x = a[x];"),
    shape!("arrays in a loop", "«let b# = [x, x, x, x, #];» for i in 0..x { «b#[i] += i;» } «x += b#[x & 1];»"),
    shape!("small arrays", "«let b# = [x, #]; x += b#[1];»"),
    shape!("loops", "let a = [x; 8]; «for i in 0..x & 7 { a[i] += #; }» x = a[1];"),
    // Many edges.
    shape!("cases", "for i in 0..x { switch x { «case # { x = x * @ + i; }» } }"),
    shape!("alternatives", "if «x / @ == 77 ||» x < 0 { x = 1; }"),
    shape!("breaks", "for i in 0..x { «x += i; if x == -@ { break; }» }"),
    shape!("early returns", "x = f(x);", "fn f(x: int) -> int { «let v# = x * x + #; if v# < 0 { return v#; }» return 1; }"),
    shape!("loops on a flag", "let a = [false; 2]; «let v# = x + #; while a[0] { x += v#; }»"),
    shape!("invariant tests", "for i in 0..2 { «let v# = x * x + #; if v# == 0 { print(v#); }» }"),
    shape!("back edges", "top: «x += 1; if x % 1000 == -@ { goto top; }»"),
    shape!("ladder", "l0: x += 1; «l@: x += 1; if x < 0 { goto l#; }»"),
    // Many globals, structs and pieces of text.
    shape!("globals", "«g# += x;» x = f(x);", "«let g# = #;» fn f(x: int) -> int { if x < 0 { return f(x + 1) / x; } return «g# +» 0; }"),
    shape!("constant globals", "«x = x / 2 + g#;»", "«let g# = #;»"),
    shape!("globals in a loop", "for i in 0..x { «g# += i;» } «x ^= g#;»", "«let g# = #;»"),
    shape!("struct types", "«let s# = S# { f#: x, next: null }; s#.next = s#; x += s#.next.f# & 1; free(s#);»", "«struct S# { f#: int, next: S# }»"),
    shape!("small structs", "«let p# = P { a: x, b: # }; x += p#.b;»", "struct P { a: int, b: int }"),
    shape!("live structs", "«let p# = P { a: x, next: null }; last = p#;» «x += p#.a & 1; free(p#);»", "struct P { a: int, next: P } let last: P;"),
    shape!("null tests", "let p = P { a: x, next: null }; p.next = p; last = p; «if p != null { x += p.a & 1; p = p.next; }»", "struct P { a: int, next: P } let last: P;"),
    shape!("texts", "«let s# = \"text #\"; x += s#[x & 3] as int;»"),
    // Many functions.
    shape!("chain of calls", "x = f0(x);",
        "«fn f#(x: int) -> int { return f@(x + #) / x; }» fn f#(x: int) -> int { return x; }"),
    shape!("cycle of calls", "x = f0(x);",
        "«fn f#(x: int) -> int { if x < 1 { return #; } return f@(x - 1) / x; }» fn f#(x: int) -> int { return f0(x); }"),
];
