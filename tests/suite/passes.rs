//! Each file `tests/passes/NAME.*` shows what the pass `NAME` does, and what it must leave alone.
//!
//! The first line is `// SETUP: a,b`, the passes that run first, or `// SETUP: none`. The line
//! above each function is `// FIRES: why` or `// STAYS: why`, and a file needs one of each. The IR
//! just before and just after the pass is kept in a `.snap` file, which `WEIR_BLESS=1` rewrites.

use std::path::Path;

use weir::ir::{Printer, Program};
use weir::{Optimizer, Pass, Pipeline, Remark, Source, Step};

use crate::command::files_in;

#[derive(Clone, Copy, PartialEq)]
enum Expectation {
    Fires,
    Stays,
}

struct Case<'a> {
    function: &'a str,
    expectation: Expectation,
    comment: &'a str,
}

/// The program on either side of the pass under test.
struct Outcome {
    before: Program,
    after: Program,
    remarks: Vec<Remark>,
}

fn every_pass() -> impl Iterator<Item = Pass> {
    Pass::all().iter().chain(Pass::all_native()).copied()
}

fn pass_named(name: &str) -> Result<Pass, String> {
    every_pass().find(|pass| pass.name() == name).ok_or(format!("there is no pass `{name}`"))
}

fn setup(text: &str) -> Result<Vec<Pass>, String> {
    match text.lines().next().and_then(|line| line.strip_prefix("// SETUP: ")) {
        Some("none") => Ok(Vec::new()),
        Some(names) => names.split(',').map(pass_named).collect(),
        None => Err("the first line must start with `// SETUP: `".to_owned()),
    }
}

fn cases(text: &str) -> Result<Vec<Case<'_>>, String> {
    let mut cases = Vec::new();
    for (above, line) in text.lines().zip(text.lines().skip(1)) {
        let expectation = match above.split_once(": ") {
            Some(("// FIRES", _)) => Some(Expectation::Fires),
            Some(("// STAYS", _)) => Some(Expectation::Stays),
            _ => None,
        };
        let function = line.strip_prefix("fn ").and_then(|rest| rest.split('(').next());
        match (expectation, function) {
            (Some(expectation), Some(function)) => {
                cases.push(Case { function, expectation, comment: above })
            }
            (None, Some(function)) => {
                return Err(format!("`{function}` needs FIRES or STAYS above it"));
            }
            (Some(_), None) => return Err(format!("no function follows `{above}`")),
            (None, None) => {}
        }
    }
    let has = |wanted| cases.iter().any(|case| case.expectation == wanted);
    if !has(Expectation::Fires) || !has(Expectation::Stays) {
        return Err("a file needs a case that FIRES and one that STAYS".to_owned());
    }
    Ok(cases)
}

fn run(source: &Source, setup: &[Pass], pass: Pass) -> Result<Outcome, weir::Error> {
    let program = weir::compile(source)?;
    let passes = [setup, &[pass]].concat();
    let optimizer =
        Optimizer::new(Pipeline::from_iter(passes.clone())).verify_each(true).remarks(true);
    // The manager adds steps of its own, so the one under test is found by following the list.
    let mut waiting = passes.iter().peekable();
    let mut outcome =
        Outcome { before: program.clone(), after: program.clone(), remarks: Vec::new() };
    let watch = |step: Step<'_>| {
        if waiting.peek().is_some() {
            waiting.next_if(|pass| pass.name() == step.pass);
            outcome.before = std::mem::replace(&mut outcome.after, step.program.clone());
            outcome.remarks = step.remarks;
        }
    };
    if passes.iter().any(Pass::is_native) {
        optimizer.optimize_for_jit(&program, watch)?;
    } else {
        optimizer.optimize_watched(&program, watch)?;
    }
    Ok(outcome)
}

/// Checks a test file against its own comments, and gives its snapshot.
fn snapshot(file_name: &str, text: &str) -> Result<String, String> {
    let pass = pass_named(file_name.split('.').next().unwrap())?;
    let setup = setup(text)?;
    let cases = cases(text)?;
    let source = Source::new(file_name, text);
    let outcome = run(&source, &setup, pass).map_err(|error| error.to_string())?;
    let mut sections = Vec::new();
    for Case { function, expectation, comment } in cases {
        let show = |program: &Program| match program.find(function) {
            Some(id) => Printer::stable(program, &program.functions[id]).to_string(),
            None => "(removed)\n".to_owned(),
        };
        let before = show(&outcome.before);
        let after = show(&outcome.after);
        let mut section = match expectation {
            Expectation::Fires if before == after => {
                return Err(format!(
                    "`{function}` is the same without `{}`:\n{before}",
                    pass.name()
                ));
            }
            Expectation::Stays if before != after => {
                return Err(format!("`{function}` must stay\n{before}but becomes\n{after}"));
            }
            Expectation::Fires => format!("{comment}\n{before}// becomes\n{after}"),
            Expectation::Stays => format!("{comment}\n{before}"),
        };
        for remark in outcome.remarks.iter().filter(|remark| &*remark.function == function) {
            let kind = if remark.is_missed { "missed" } else { "remark" };
            section += &format!("// {kind}: {}\n", remark.message);
        }
        sections.push(section);
    }
    Ok(sections.join("\n"))
}

fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap_or_default().replace("\r\n", "\n")
}

#[test]
fn passes_do_what_their_files_say() {
    let mut faults = Vec::new();
    let (snapshots, tests): (Vec<_>, Vec<_>) =
        files_in("tests/passes").into_iter().partition(|path| path.extension().unwrap() == "snap");
    for path in &tests {
        let name = path.file_name().unwrap().to_str().unwrap();
        let saved = path.with_extension("snap");
        match snapshot(name, &read(path)) {
            Err(fault) => faults.push(format!("{name}: {fault}")),
            Ok(now) if now == read(&saved) => {}
            Ok(now) if std::env::var_os("WEIR_BLESS").is_some() => {
                std::fs::write(saved, now).unwrap()
            }
            Ok(now) => {
                let then = read(&saved);
                let diff = similar::TextDiff::from_lines(&then, &now).unified_diff().to_string();
                faults.push(format!("{name} differs from its snapshot:\n{diff}"));
            }
        }
    }
    for path in snapshots {
        assert!(
            tests.iter().any(|test| test.with_extension("snap") == path),
            "{path:?} has no test"
        );
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_pass_has_a_file() {
    let files = files_in("tests/passes");
    for pass in every_pass() {
        assert!(
            files.iter().any(|path| path.file_stem().unwrap() == pass.name()),
            "{}",
            pass.name()
        );
    }
}

#[test]
fn the_harness_rejects_a_test_that_shows_nothing() {
    let good = "// SETUP: none\n\
        // FIRES: It is unused.\nfn f(a: int) { x = a + 1 }\n\
        // STAYS: It may trap.\nfn g(a: int) { x = 1 / a }\n";
    assert!(snapshot("dce.tac", good).is_ok());
    for (name, old, new, complaint) in [
        ("gcse.tac", "", "", "is the same without `gcse`"),
        ("dce.tac", "none", "adce", "is the same without `dce`"),
        ("dce.tac", "1 / a", "a / 1", "must stay"),
        ("dec.tac", "", "", "there is no pass `dec`"),
        ("dce.tac", "none", "gnv", "there is no pass `gnv`"),
        ("dce.tac", "SETUP", "SETPU", "the first line"),
        ("dce.tac", "STAYS", "STAY", "`g` needs FIRES or STAYS"),
        ("dce.tac", "STAYS", "FIRES", "one that STAYS"),
        ("dce.tac", "\nfn g", "\n\nfn g", "no function follows"),
    ] {
        let fault = snapshot(name, &good.replacen(old, new, 1)).unwrap_err();
        assert!(fault.contains(complaint), "{fault}");
    }
}
