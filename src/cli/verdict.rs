//! The verdict of a comparison in words.

use weir::ir::TrapKind;
use weir::{Comparison, Ending, Engine, Run, Source, Verdict};

use super::MIB;

/// The most characters shown of a line that differs.
const LONGEST_LINE: usize = 200;

/// Tells how the runs ended, or else the first difference and the pass to blame. `sources` are
/// those of the program before and after.
pub(super) fn account(comparison: &Comparison, sources: [&Source; 2]) -> String {
    let runs = &comparison.runs;
    match comparison.verdict {
        Verdict::Unknown => format!(
            "Nothing is known: every run hit a limit, the first {}.\n",
            ending(&runs[0], sources)
        ),
        Verdict::Agree => agreement(runs, sources),
        Verdict::Differ(pair) => {
            let mut text = difference(pair.map(|index| &runs[index]), sources);
            if let Some(culprit) = &comparison.culprit {
                text += &format!(
                    "\nThe behaviour first changes with pass `{}`, in function `{}`:\n{}",
                    culprit.pass, culprit.function, culprit.diff
                );
            }
            text
        }
    }
}

fn agreement(runs: &[Run], sources: [&Source; 2]) -> String {
    let (cut, whole): (Vec<_>, Vec<_>) = runs.iter().partition(|run| run.ending.is_limit());
    let lines = whole[0].output.iter().filter(|&&byte| byte == b'\n').count();
    let plural = if lines == 1 { "" } else { "s" };
    let mut text = format!(
        "The runs agree: {lines} line{plural} of output, then {}.\n",
        ending(whole[0], sources)
    );
    for run in cut {
        text += &format!("The run {} agrees until {}.\n", name(run), ending(run, sources));
    }
    text
}

/// How two runs differ, and what each has at the first line where they do.
fn difference(pair: [&Run; 2], sources: [&Source; 2]) -> String {
    let [first, second] = pair;
    let [cut, whole] = if first.ending.is_limit() { pair } else { [second, first] };
    let same = lines(first).zip(lines(second)).take_while(|(a, b)| a == b).count();
    let mut text = if cut.ending.is_limit() && whole.output.starts_with(&cut.output) {
        if let Ending::Trapped(trap) = cut.ending
            && let Some(option) = limit_option(trap.kind)
        {
            format!("Only one side hit a limit, which `{option}` sets:\n")
        } else {
            "Only one side hit a limit:\n".to_owned()
        }
    } else if first.output == second.output {
        "The runs differ in how they end:\n".to_owned()
    } else {
        format!("The runs differ at line {} of the output:\n", same + 1)
    };
    for run in pair {
        let shown = match lines(run).nth(same) {
            Some(line) => String::from_utf8_lossy(line)
                .trim_end_matches('\n')
                .chars()
                .take(LONGEST_LINE)
                .collect(),
            None => format!("({})", ending(run, sources)),
        };
        text += &format!("  {:16}{shown}\n", name(run) + ":");
    }
    text
}

fn lines(run: &Run) -> impl Iterator<Item = &[u8]> {
    run.output.split_inclusive(|&byte| byte == b'\n')
}

fn name(run: &Run) -> String {
    let side = if run.is_optimized { "after" } else { "before" };
    let engine = if run.engine == Engine::Jit { "jit" } else { "interp" };
    format!("{side}, {engine}")
}

fn ending(run: &Run, [before, after]: [&Source; 2]) -> String {
    let source = if run.is_optimized { after } else { before };
    match run.ending {
        Ending::Trapped(trap) => format!("{trap} at {}", source.locate(trap.span)),
        Ending::OutputLimit => {
            format!("the limit of {} MiB on captured output", run.output.len() / MIB)
        }
        _ => "a normal end".to_owned(),
    }
}

/// The option that sets the limit behind a trap.
pub(super) fn limit_option(kind: TrapKind) -> Option<&'static str> {
    match kind {
        TrapKind::StackOverflow => Some("--max-stack"),
        TrapKind::OutOfMemory => Some("--max-heap"),
        TrapKind::StepLimit => Some("--max-steps"),
        _ => None,
    }
}
