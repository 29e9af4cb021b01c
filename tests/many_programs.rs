//! Ten thousand programs in one process, from two threads. This is a binary of its own, so that no
//! other test disturbs the memory that it measures.

use weir::{Level, Limits, Optimizer, RunError, Source};

/// Each program prints its own number, leaks an array, and every other one traps while recursing.
fn run(number: i64) {
    let text = format!(
        "fn f(n: int) -> int {{ if n == 0 {{ return 1 / ({number} % 2); }} return f(n - 1) - 1; }}
         fn main(n: int) {{ let a = [0; 4000]; a[n] = {number}; print(a[3]); f(n); }}"
    );
    let program = weir::compile(&Source::new("p.weir", text)).unwrap();
    let level = if number % 16 < 2 { Level::O2 } else { Level::O0 };
    let mut output = Vec::new();
    let result = Optimizer::new(level).compile(&program).unwrap().run(
        &[3.into()],
        &Limits::default(),
        &mut output,
    );
    assert_eq!(output, format!("{number}\n").as_bytes());
    assert_eq!(matches!(result, Err(RunError::Trap(_))), number % 2 == 0);
}

/// The number of mappings and the resident pages, where the system tells them.
fn footprint() -> Option<(usize, usize)> {
    let read = |name: &str| std::fs::read_to_string(format!("/proc/self/{name}")).ok();
    Some((read("maps")?.lines().count(), read("statm")?.split(' ').nth(1)?.parse().ok()?))
}

#[test]
fn programs_neither_leak_nor_interfere() {
    let in_two_threads = |count: i64| {
        std::thread::scope(|scope| {
            for half in 0..2 {
                scope.spawn(move || (half * count..(half + 1) * count).for_each(run));
            }
        })
    };
    in_two_threads(100);
    let before = footprint();
    in_two_threads(5000);
    if let Some(((mappings, pages), (later_mappings, later_pages))) = before.zip(footprint()) {
        assert!(later_mappings <= mappings + 20, "{mappings} mappings became {later_mappings}");
        assert!(later_pages <= pages + 1000, "{pages} pages became {later_pages}");
    }
}
