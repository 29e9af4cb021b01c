//! Reads, optimizes, runs, compares and writes programs, as a tool built on Weir would.

use weir::ir::{TrapKind, Value};
use weir::{
    CompareOptions, Comparison, Diagnostic, Ending, Engine, Error, Executable, Format, Level,
    Limits, Optimizer, Pass, Pipeline, Run, RunError, Saving, Severity, Source, Verdict,
};

const QUOTIENT: &str = "fn main(n: int) { let unused = n * n; print(12 / n); }";

fn quotient() -> weir::ir::Program {
    weir::compile(&Source::new("quotient.weir", QUOTIENT)).unwrap()
}

#[test]
fn both_engines_run_within_limits() {
    let mut limits = Limits::default();
    (limits.max_steps, limits.max_heap, limits.max_stack) = (100_u64, 1 << 20, 1 << 20);
    limits.output_buffer = usize::MAX;
    let optimizer = Optimizer::new(Level::default()).verify_each(true).train(vec![Value::from(3)]);
    let mut passes: Vec<&'static str> = Vec::new();
    let native: Executable =
        optimizer.compile_watched(&quotient(), |step| passes.push(step.pass)).unwrap();
    assert!(passes.contains(&"ssa"));

    // An executable can move to another thread.
    let run = move || {
        let (mut native, mut output) = (native, Vec::new());
        native.run(&[4.into()], &limits, &mut output).unwrap();
        let Err(RunError::Trap(trap)) = native.run(&[0.into()], &limits, &mut output) else {
            panic!("a division by zero traps");
        };
        assert!(matches!(native.run(&[], &limits, &mut output), Err(RunError::Arguments(_))));
        (output, trap.kind)
    };
    assert_eq!(
        std::thread::spawn(run).join().unwrap(),
        (b"3\n".to_vec(), TrapKind::DivisionByZero)
    );

    let mut output = Vec::new();
    let steps: u64 = weir::interpret(&quotient(), &[6.into()], &limits, &mut output).unwrap();
    assert_eq!((steps, output), (3, b"2\n".to_vec()));
}

#[test]
fn errors_and_warnings_are_values() {
    let source = Source::new("p.weir", "fn main() {\n  let x: int; print(x);\n}");
    assert_eq!((source.name(), source.format()), ("p.weir", Format::Weir));
    assert!(!source.guessed_encoding() && source.text().len() < Source::MAX_SIZE);
    let (_, warnings): (_, Vec<Diagnostic>) = weir::compile_with_warnings(&source).unwrap();
    let Diagnostic { severity, message, span, .. } = &warnings[0];
    assert_eq!((*severity, source.line(*span)), (Severity::Warning, 2));
    assert!(message.contains("`x`") && source.locate(*span) == "p.weir:2:21");
    let own = Diagnostic::error(*span, "mine").label("here").help("mend it");
    assert!(own.render(&source, false).contains("mend it"));
    assert_eq!(Diagnostic::warning(*span, "mine").severity, Severity::Warning);

    let Err(Error::Rejected(errors)) = weir::compile(&Source::new("p.weir", "fn main() { y; }"))
    else {
        panic!("`y` is unknown");
    };
    assert_eq!(errors[0].severity, Severity::Error);
    let library = weir::compile(&Source::new("p.weir", "fn f() { }")).unwrap();
    let error = Optimizer::new(Level::O0).compile(&library).err().unwrap();
    assert!(matches!(error, Error::Run(RunError::NoMain)));
    let _: [Box<dyn std::error::Error + Send + Sync>; 3] = [
        error.into(),
        RunError::Native(String::new()).into(),
        RunError::Output(std::io::ErrorKind::Other.into()).into(),
    ];
}

#[test]
fn a_comparison_has_runs_and_savings() {
    let (program, mut options) = (quotient(), CompareOptions::default());
    (options.limits, options.max_output) = (Limits::default(), 1000);
    (options.against, options.per_pass) = (Some(&program), true);
    let optimizer = Optimizer::new(Pass::named("dce").into_iter().collect::<Pipeline>());
    let Comparison { runs, sizes, verdict, culprit, savings, .. } =
        weir::compare(&program, &optimizer, &[4.into()], &options).unwrap();
    assert_eq!((sizes, verdict, culprit.is_none()), ([3, 2], Verdict::Agree, true));
    let Run { engine, is_optimized, output, ending, steps, time, .. } = runs[1].clone();
    assert_eq!((engine, is_optimized, steps), (Engine::Interpreter, true, Some(2)));
    assert_eq!((output, ending), (b"3\n".to_vec(), Ending::Finished));
    assert!(Ending::OutputLimit.is_limit() && !matches!(ending, Ending::Trapped(_)));
    let _: std::time::Duration = time;
    let Saving { pass, size, steps, .. } = savings[0].clone();
    assert_eq!((pass, size, steps), ("dce", 2, 2));
}

#[test]
fn programs_are_written_and_generated() {
    let program = Optimizer::new(Level::O1).optimize(&quotient()).unwrap();
    for (name, text) in [
        ("p.tac", program.to_string()),
        ("p.bril", weir::to_bril(&program).unwrap()),
        ("p.json", weir::to_bril_json(&program).unwrap()),
    ] {
        let (again, mut output) = (weir::compile(&Source::new(name, text)).unwrap(), Vec::new());
        weir::interpret(&again, &[3.into()], &Limits::default(), &mut output).unwrap();
        assert_eq!(output, b"4\n");
    }
    assert!(weir::compile(&Source::new("p.weir", weir::generate(7_u64))).is_ok());
}

#[test]
fn passes_and_pipelines_are_listed() {
    let all: &'static [Pass] = Pass::all();
    let copied: Vec<Pass> = all.iter().copied().filter(|pass| pass.name() == "lvn").collect();
    let (name, summary): (&'static str, &'static str) = (copied[0].name(), copied[0].summary());
    assert!(name == "lvn" && !summary.is_empty());
    assert!(Pass::native().any(|(name, _): (&'static str, &'static str)| name == "vectorize"));
    assert_eq!(Pipeline::from(Level::O1).level(), Some(Level::O1));
    let own = Pipeline::from_iter(copied);
    let passes: Vec<Pass> = own.passes(Default::default());
    assert_eq!((own.level(), passes[0].name()), (None, "lvn"));
}
