//! What every fuzz target does with its input. The file's name picks the reader.

use weir::ir::{Dialect, Program, Value};
use weir::{CompareOptions, Error, Level, Optimizer, Source, Verdict};

const MIB: usize = 1 << 20;
/// What every program may read.
const INPUT: &[u8] = "3\r\n10 -20  2.5\n\nna\u{ef}ve words\n7".as_bytes();

/// Reads the input. If it is a program, optimizes it, runs it in both engines and writes it back.
pub fn exercise(name: &str, bytes: &[u8]) {
    let source = Source::new(name, bytes);
    let (program, diagnostics) = match weir::compile_with_warnings(&source) {
        Ok((program, warnings)) => (Some(program), warnings),
        Err(Error::Rejected(errors)) => (None, errors),
        Err(other) => panic!("{other}"),
    };
    for diagnostic in diagnostics.iter().take(3) {
        let colour = false;
        assert!(diagnostic.render(&source, colour).contains(&source.locate(diagnostic.span)));
    }
    let Some(program) = program else { return };
    let text = program.to_string();
    assert_eq!(read_back("again.tac", &text).to_string(), text);

    let level = if bytes.len().is_multiple_of(4) { Level::O1 } else { Level::O2 };
    let optimizer = Optimizer::new(level).verify_each(true);
    match optimizer.optimize(&program).and_then(|optimized| weir::to_bril(&optimized)) {
        Ok(text) => {
            read_back("again.bril", &text);
        }
        Err(Error::Rejected(_)) if program.dialect == Dialect::Weir || name.ends_with(".tac") => {}
        Err(other) => panic!("{other}"),
    }
    // A fragment may call functions that it does not define, and then it cannot run.
    if !program.functions.values().any(|func| func.is_external) {
        run(&program, &optimizer);
    }
}

fn read_back(name: &str, text: &str) -> Program {
    weir::compile(&Source::new(name, text)).unwrap_or_else(|error| panic!("{error} in\n{text}"))
}

fn run(program: &Program, optimizer: &Optimizer) {
    let Some(main) = program.main().map(|id| &program.functions[id]) else { return };
    let argument =
        |&param: &weir::ir::Var| Value::parse(main.type_of(param), "6").unwrap_or(true.into());
    let args: Vec<Value> = main.params.iter().map(argument).collect();
    let mut options = CompareOptions::default();
    options.input = INPUT;
    options.limits.max_steps = 20_000;
    options.limits.max_heap = MIB;
    options.limits.max_stack = 16 * MIB;
    let comparison = weir::compare(program, optimizer, &args, &options)
        .unwrap_or_else(|error| panic!("{error}"));
    // Optimization changes how much a program uses, so one side alone may hit a limit.
    let is_cut = comparison.runs.iter().any(|run| run.ending.is_limit());
    assert!(is_cut || !matches!(comparison.verdict, Verdict::Differ(_)), "{comparison:?}");
}
