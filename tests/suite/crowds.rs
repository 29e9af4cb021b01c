//! Programs with very many of something, on both sides of the sizes at which Weir changes its ways.
//! `cargo bench --bench growth` measures what they cost.

use weir::{Level, Limits, Optimizer, Source, Verdict};

use crate::command::{Scratch, repeated};

#[path = "../../benches/growth/shapes.rs"]
mod shapes;

/// Both engines agree on `text`, before and after each level.
fn assert_agreement(what: &str, text: &str, levels: &[Level]) {
    let program = weir::compile(&Source::new("p.weir", text)).unwrap();
    for &level in levels {
        let comparison =
            weir::compare(&program, &Optimizer::new(level), &[5.into()], &Default::default());
        let comparison = comparison.unwrap_or_else(|error| panic!("{what}: {error}"));
        assert_eq!(comparison.verdict, Verdict::Agree, "{what} at {level:?}");
        assert_eq!(comparison.runs[0].ending, weir::Ending::Finished, "{what}");
    }
}

#[test]
fn every_shape_runs_right_when_it_is_crowded() {
    for shape in shapes::ALL {
        assert_agreement(shape.name, &(shape.program)(400), &[Level::O2]);
    }
}

#[test]
fn literals_and_parameter_lists_run_right_around_their_thresholds() {
    let around = |name: &str, sizes: std::ops::Range<usize>| {
        let shape = shapes::ALL.iter().find(|shape| shape.name == name).unwrap();
        for size in sizes {
            assert_agreement(
                &format!("{name} {size}"),
                &(shape.program)(size),
                &[Level::O1, Level::O2],
            );
        }
    };
    around("table", 31..35);
    around("rows", 9..13);
    around("quotients", 31..35);
    around("parameters", 255..259);
    around("rotation", 253..258);
}

#[test]
fn branches_keep_their_sense_in_a_function_of_very_many_blocks() {
    let steps =
        "if x % 3 == # % 3 { x += #; } else { x /= 2; } while a[0] { a[0] = false; x += 1; }
        a[0] = x & 1 == 0; if x as float < 0.0 / 0.0 { return; }";
    let text = format!("fn main(x: int) {{ let a = [true]; {} print(x); }}", repeated(700, steps));
    assert_agreement("many blocks", &text, &[Level::O0]);
}

#[test]
fn thousands_of_parameters_of_every_type_arrive() {
    let text = format!(
        "fn f({}) {{ {} }} fn main({}) {{ f({}); }}",
        repeated(2100, "n#: int, x#: float, b#: bool, a#: [char],"),
        "print(n0, x63, b64, a64[0], n2099, x2099, b2099, a2099[0]);",
        repeated(2100, "n#: int, x#: float, b#: bool, c#: char,"),
        repeated(2100, "n#, x#, b#, [c#],"),
    );
    let args = (0..2100_i64).flat_map(|n| {
        let letter = char::from(b'a' + (n % 26) as u8);
        [n.into(), (n as f64 + 0.5).into(), (n % 2 == 1).into(), letter.into()]
    });
    let (program, mut output) = (weir::compile(&Source::new("p.weir", text)).unwrap(), Vec::new());
    let mut native = Optimizer::new(Level::O0).compile(&program).unwrap();
    native.run(&args.collect::<Vec<_>>(), &Limits::default(), &mut output).unwrap();
    assert_eq!(String::from_utf8(output).unwrap(), "0 63.5 false m 2099 2099.5 true t\n");
}

#[test]
fn pointers_keep_their_offsets_among_many_parameters() {
    let text = format!(
        "fn f({}) {{ a = p0[0]; b = p299[0]; print(a, b) }}
         fn main() {{ p: [int] = [10, 11, 12]; q = p + 2; call f(p, {}) }}",
        repeated(300, "p#: [int],"),
        repeated(299, "q,"),
    );
    assert_eq!(Scratch::with("p.tac", text).weir("run -O0 p.tac").ok(), "10 12\n");
}

#[test]
fn a_vector_loop_runs_right_amid_spilled_variables() {
    let text = format!(
        "fn main(x: int) {{
            let a = [x; 41]; let b = [1.5; 41]; {}
            let sum = 0;
            for i in 0..len(a) {{ sum += a[i]; b[i] = b[i] * 2.0; }}
            {} print(sum, b[40]);
        }}",
        repeated(500, "let v# = 1000 / (x + #);"),
        repeated(500, "sum += 99 / (x + v#);"),
    );
    let scratch = Scratch::with("p.weir", &text);
    let clif = scratch.weir("opt --emit clif p.weir").ok();
    assert!(clif.contains("explicit_slot") && clif.contains("f64x2"));
    assert_agreement("vectors", &text, &[Level::O2]);
}

#[test]
fn ordinary_functions_spill_nothing() {
    let clif = Scratch::new().weir("opt -O0 --emit clif examples/nbody.weir").ok();
    assert!(!clif.contains("explicit_slot"));
}

#[test]
fn a_constant_table_is_one_instruction_however_long() {
    let text = format!(
        "const K = 3; fn main(i: int) {{ print([{}][i][1]); }}",
        repeated(50_000, "[#, -K * #],")
    );
    let program = weir::compile(&Source::new("p.weir", &text)).unwrap();
    assert_eq!(program.size(), 4);
    assert_eq!(Scratch::with("p.weir", text).weir("run p.weir 49999").ok(), "-149997\n");
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn crowded_programs_compile_in_little_memory() {
    for (name, size, mode) in [
        ("live values", 3000, "-O0"),
        ("quotients", 3000, "-O2"),
        ("divisors", 3000, "-O2"),
        ("rows of variables", 2000, "-O0"),
        ("ladder", 6000, "-O0"),
        ("counters", 3000, "--engine interp"),
        ("chain of calls", 6000, "--engine interp"),
    ] {
        let shape = shapes::ALL.iter().find(|shape| shape.name == name).unwrap();
        let scratch = Scratch::with("p.weir", (shape.program)(size));
        let peak = scratch.weir(&format!("run --timings {mode} p.weir 5")).peak_mebibytes();
        assert!(peak < 150.0, "{name} take {peak} MiB");
    }
}
