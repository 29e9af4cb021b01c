//! Random fragments, many of them ill typed. Whatever is read can be analyzed, and whatever is valid
//! can be optimized.

use clap::ValueEnum;
use weir::ir::Value;
use weir::{CompareOptions, Level, Optimizer, Source, Verdict};
use weir_report::{Algorithm, Audience, Kind, Request, Subject};

/// `x` stands for a variable, `y` for an operand, `o` for an operator and `L` for a statement.
const STATEMENTS: [&str; 20] = [
    "x = y",
    "x = y o y",
    "x = y o y",
    "x = y o y",
    "x = y o ( y o y )",
    "x = minus y",
    "x += y",
    "print y",
    "if y < y goto L",
    "ifFalse y goto L",
    "goto L",
    "return y",
    "x = p [ y ]",
    "p [ y ] = y",
    "* x = y",
    "p = new ( 3 )",
    "x = y < y",
    "param y",
    "x = call f",
    "restrict p",
];

fn fragment(rng: &mut fastrand::Rng) -> String {
    const VARIABLES: [&str; 4] = ["a", "b", "c", "t1"];
    let length = rng.usize(1..10);
    // The earlier statements of the list are well typed and can run.
    let variety = if rng.bool() { 12 } else { STATEMENTS.len() };
    let mut text = String::new();
    for number in 1..=length {
        text += &format!("\n({number})");
        for word in STATEMENTS[rng.usize(..variety)].split(' ') {
            let word = match word {
                "y" if rng.u8(..4) == 0 => rng.choice(["0", "1", "2", "7", "0.5"]).unwrap(),
                "x" | "y" => rng.choice(VARIABLES).unwrap(),
                "o" => rng.choice(["+", "+", "-", "*", "/"]).unwrap(),
                "L" => &rng.usize(1..=length + 1).to_string(),
                _ => word,
            };
            text += &format!(" {word}");
        }
    }
    text
}

#[test]
fn random_fragments_are_analyzed_and_optimized() {
    let (mut mended, mut compared) = (0, 0);
    for seed in 0..300 {
        let source = Source::new("f.tac", fragment(&mut fastrand::Rng::with_seed(seed)));
        eprintln!("{}", source.text());
        let Ok((program, warnings)) = weir_frontend::read_for_analysis(&source) else { continue };
        mended += usize::from(!warnings.is_empty());
        let audience = Audience::People { columns: Some(60) };
        let subject = Subject::of_program(&program, Some(&source), audience).remove(0);
        for &kind in Kind::value_variants() {
            let mut request = Request::new(kind);
            request.trace = true;
            weir_report::answer(&subject, &request).unwrap();
        }

        let Ok(program) = weir::compile(&source) else { continue };
        let optimizer = Optimizer::new(Level::O2).verify_each(true);
        let text = optimizer.optimize(&program).unwrap().to_string();
        assert_eq!(weir::compile(&Source::new("f.tac", &text)).unwrap().to_string(), text);
        let Some(main) = program.main().filter(|_| program.functions.len() == 1) else { continue };
        let main = &program.functions[main];
        let argument = |&param| Value::parse(main.type_of(param), "3").unwrap_or(true.into());
        let args: Vec<Value> = main.params.iter().map(argument).collect();
        let mut options = CompareOptions::default();
        options.limits.max_steps = 2000;
        let comparison = weir::compare(&program, &optimizer, &args, &options).unwrap();
        if !comparison.runs.iter().any(|run| run.ending.is_limit()) {
            assert!(!matches!(comparison.verdict, Verdict::Differ(_)), "{comparison:?}");
            compared += 1;
        }
    }
    assert!(mended > 20 && compared > 80, "{mended} ill typed, {compared} compared");
}

#[test]
fn pruning_keeps_just_the_phis_whose_variables_are_live() {
    let mut kept = 0;
    for seed in 0..1000 {
        let source = Source::new("f.tac", fragment(&mut fastrand::Rng::with_seed(seed)));
        let Ok((program, _)) = weir_frontend::read_for_analysis(&source) else { continue };
        let subject = Subject::of_program(&program, Some(&source), Audience::Programs).remove(0);
        let answer = |kind: Kind, algorithm: Option<Algorithm>| {
            let mut request = Request::new(kind);
            request.algorithm = algorithm;
            weir_report::answer(&subject, &request).unwrap().json().clone()
        };
        let live = answer(Kind::Live, None);
        let mut phis = answer(Kind::Ssa, Some(Algorithm::Minimal))["phis"].take();
        for (var, joins) in phis.as_object_mut().unwrap() {
            let joins = joins.as_array_mut().unwrap();
            joins.retain(|join| {
                let live_in = live["blocks"][join.as_str().unwrap()]["in"].as_array().unwrap();
                live_in.iter().any(|name| name == var)
            });
            kept += joins.len();
        }
        assert_eq!(answer(Kind::Ssa, None)["phis"], phis, "{}", source.text());
    }
    assert!(kept > 100, "{kept}");
}
