//! The files in `tests/passes` say what passes do to each of their functions, and what they must
//! leave alone. The first line gives `PASSES:`, or `NATIVE` for -O2 on the way to the JIT. In a
//! function, `COUNT n: text` counts the text in the result, and `REMARK: text` expects a remark.

use weir::ir::Printer;
use weir::{Level, Optimizer, Pass, Pipeline, Source, Step};

use crate::command::files_in;

#[test]
fn passes_do_what_their_files_say() {
    let mut faults = Vec::new();
    for path in files_in("tests/passes") {
        let text = std::fs::read_to_string(&path).unwrap();
        let mut program = weir::compile(&Source::new(path.to_str().unwrap(), &text)).unwrap();
        let mut remarks = Vec::new();
        let watch = |step: Step<'_>| remarks.extend(step.remarks);
        let optimizer =
            |pipeline: Pipeline| Optimizer::new(pipeline).verify_each(true).remarks(true);
        match text.lines().next().unwrap().strip_prefix("// PASSES: ") {
            Some(names) => {
                program =
                    optimizer(names.split(',').map(|name| Pass::named(name).unwrap()).collect())
                        .optimize_watched(&program, watch)
                        .unwrap()
            }
            None => _ = optimizer(Level::O2.into()).listings(&program, &[], watch).unwrap(),
        }
        let mut name = "";
        for line in text.lines() {
            name = line.strip_prefix("fn ").and_then(|rest| rest.split('(').next()).unwrap_or(name);
            if let Some((count, wanted)) =
                line.split_once("// COUNT ").and_then(|(_, rest)| rest.split_once(": "))
            {
                let result =
                    Printer::new(&program, &program.functions[program.find(name).unwrap()])
                        .to_string();
                let body = result.split_once('\n').unwrap().1;
                faults.extend(
                    (body.matches(wanted).count() != count.parse::<usize>().unwrap())
                        .then(|| format!("{line}\n{result}")),
                );
            } else if let Some((_, wanted)) = line.split_once("// REMARK: ") {
                let said: Vec<_> = remarks
                    .iter()
                    .filter(|remark| &*remark.function == name)
                    .map(|remark| &remark.message)
                    .collect();
                faults.extend(
                    (!said.iter().any(|message| message.contains(wanted)))
                        .then(|| format!("{line}\n{said:#?}")),
                );
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
