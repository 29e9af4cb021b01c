//! What native code assumes of Cranelift and of the machine.

use weir::ir::{BinOp, TrapKind, Value};
use weir::{Executable, Level, Limits, Optimizer, RunError, Source};

fn native(name: &str, text: &str, level: Level) -> Executable {
    Optimizer::new(level).compile(&weir::compile(&Source::new(name, text)).unwrap()).unwrap()
}

fn output(executable: &mut Executable, args: &[Value]) -> String {
    let mut output = Vec::new();
    executable.run(args, &Limits::default(), &mut output).unwrap();
    String::from_utf8(output).unwrap()
}

#[test]
fn division_by_constants_is_exact() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut numbers = vec![i64::MIN, i64::MIN + 1, i64::MAX, i64::MAX - 1, 1 << 62, (1 << 32) - 5];
    numbers.extend((-12..=12).chain((0..40).map(|_| rng.i64(..) >> rng.u8(..63))));
    let ops = [BinOp::Div, BinOp::Rem, BinOp::UDiv, BinOp::URem];
    for &divisor in numbers.iter().filter(|&&divisor| divisor != 0) {
        let body = ops.map(|op| format!("x = {}(a, {divisor}); print(x)\n", op.name())).concat();
        let mut executable = native("p.tac", &format!("fn main(a: int) {{ {body} }}"), Level::O0);
        let near_multiples =
            [-1, 0, 1].map(|off| (i64::MAX / divisor).wrapping_mul(divisor).wrapping_add(off));
        for &a in numbers.iter().chain(&near_multiples) {
            let expected =
                ops.map(|op| format!("{}\n", op.fold(a.into(), divisor.into()).unwrap())).concat();
            assert_eq!(output(&mut executable, &[a.into()]), expected, "{a} by {divisor}");
        }
    }
}

#[test]
fn arguments_beyond_the_registers_arrive() {
    let list = |pattern: &str| {
        (0..20).map(|index| pattern.replace('#', &index.to_string())).collect::<Vec<_>>().join(", ")
    };
    let text = format!(
        "fn f({}) {{ print({}); }} fn main({}) {{ f({}); }}",
        list("n#: int, x#: float, b#: bool, a#: [char]"),
        list("n#, x#, b#, a#[0]"),
        list("n#: int, x#: float, b#: bool, c#: char"),
        list("n#, x#, b#, [c#]"),
    );
    let args: Vec<Value> = (0..20u8)
        .flat_map(|n| {
            [
                i64::from(n).into(),
                (f64::from(n) + 0.5).into(),
                (n % 3 == 0).into(),
                char::from(b'a' + n).into(),
            ]
        })
        .collect();
    let expected =
        args.iter().map(|arg| arg.to_string().replace('\'', "")).collect::<Vec<_>>().join(" ")
            + "\n";
    assert_eq!(output(&mut native("p.weir", &text, Level::O0), &args), expected);
}

#[test]
fn a_frame_of_many_pages_still_overflows_cleanly() {
    let lets: String = (0..1500).map(|index| format!("let v{index} = n * {index};")).collect();
    let sum: String = (0..1500).map(|index| format!("v{index} ^ ")).collect();
    let text = format!(
        "fn f(n: int) -> int {{ {lets} let r = f(n + 1); return {sum} r; }} fn main() {{ \
         print(f(0)); }}"
    );
    let mut limits = Limits::default();
    limits.max_stack = 1 << 20;
    let result = native("p.weir", &text, Level::O0).run(&[], &limits, &mut Vec::new());
    assert!(matches!(result, Err(RunError::Trap(trap)) if trap.kind == TrapKind::StackOverflow));
}

#[test]
fn freed_memory_does_not_count_against_the_limit() {
    let text = "fn main(n: int) { let sum = 0; for i in 0..n { let a = [i; i % 7 + 1]; sum += a[i % 7]; free(a); } print(sum); }";
    let (mut limits, mut printed) = (Limits::default(), Vec::new());
    limits.max_heap = 256;
    native("p.weir", text, Level::O2).run(&[1_000_000.into()], &limits, &mut printed).unwrap();
    assert_eq!(printed, b"499999500000\n");
}

#[test]
fn an_executable_survives_traps_wrong_arguments_and_a_panicking_writer() {
    struct Panicking;
    impl std::io::Write for Panicking {
        fn write(&mut self, _: &[u8]) -> std::io::Result<usize> {
            panic!("the writer's own fault")
        }
        fn flush(&mut self) -> std::io::Result<()> {
            Ok(())
        }
    }
    let mut executable = native(
        "p.weir",
        "fn main(n: int) { for i in 0..n { print(i); } print(6 / n); }",
        Level::O2,
    );
    let limits = Limits::default();
    assert!(matches!(
        executable.run(&[0.into()], &limits, &mut Vec::new()),
        Err(RunError::Trap(_))
    ));
    assert!(matches!(
        executable.run(&[0.5.into()], &limits, &mut Vec::new()),
        Err(RunError::Arguments(_))
    ));
    assert!(
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| executable.run(
            &[100_000.into()],
            &limits,
            &mut Panicking
        )))
        .is_err()
    );
    assert_eq!(output(&mut executable, &[2.into()]), "0\n1\n3\n");
}
