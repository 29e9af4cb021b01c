//! The verdict of a comparison in words.

use weir::ir::TrapKind;
use weir::{Comparison, Ending, Engine, Run, Source, Verdict};

/// The most characters shown of a line that differs.
const LONGEST_LINE: usize = 200;

/// Tells how the runs ended, or else the first difference and the pass to blame.
pub(super) fn account(comparison: &Comparison, sources: [&Source; 2]) -> String {
    let ending = |run: &Run| match run.ending {
        Ending::Trapped(trap) => {
            format!("{trap} at {}", sources[usize::from(run.is_optimized)].locate(trap.span))
        }
        Ending::OutputLimit => {
            format!("the limit of {} MiB on captured output", run.output.len() >> 20)
        }
        _ => "a normal end".to_owned(),
    };
    let name = |run: &Run| {
        format!(
            "{}, {}",
            if run.is_optimized { "after" } else { "before" },
            if run.engine == Engine::Jit { "jit" } else { "interp" }
        )
    };
    let runs = &comparison.runs;
    let pair = match comparison.verdict {
        Verdict::Unknown => {
            return format!(
                "Nothing is known: every run hit a limit, the first {}.\n",
                ending(&runs[0])
            );
        }
        Verdict::Agree => {
            let (cut, whole): (Vec<_>, Vec<_>) = runs.iter().partition(|run| run.ending.is_limit());
            let lines = whole[0].output.iter().filter(|&&byte| byte == b'\n').count();
            let notes: String = cut
                .iter()
                .map(|run| format!("The run {} agrees until {}.\n", name(run), ending(run)))
                .collect();
            return format!(
                "The runs agree: {lines} line{} of output, then {}.\n{notes}",
                if lines == 1 { "" } else { "s" },
                ending(whole[0])
            );
        }
        Verdict::Differ(pair) => pair.map(|index| &runs[index]),
    };
    let [cut, whole] = if pair[0].ending.is_limit() { pair } else { [pair[1], pair[0]] };
    let is_only_cut = cut.ending.is_limit() && whole.output.starts_with(&cut.output);
    let lines = pair.map(|run| run.output.split_inclusive(|&byte| byte == b'\n'));
    let same = lines[0].clone().zip(lines[1].clone()).take_while(|(a, b)| a == b).count();
    let mut text = match pair[0].output == pair[1].output {
        _ if is_only_cut => {
            let option =
                if let Ending::Trapped(trap) = cut.ending { limit_option(trap.kind) } else { None };
            format!(
                "Only one side hit a limit{}:\n",
                option.map(|name| format!(", which `{name}` sets")).unwrap_or_default()
            )
        }
        true => "The runs differ in how they end:\n".to_owned(),
        false => format!("The runs differ at line {} of the output:\n", same + 1),
    };
    for (run, mut lines) in pair.into_iter().zip(lines) {
        let line = lines.nth(same).map(|line| {
            String::from_utf8_lossy(line)
                .trim_end_matches('\n')
                .chars()
                .take(LONGEST_LINE)
                .collect()
        });
        text += &format!(
            "  {:16}{}\n",
            name(run) + ":",
            line.unwrap_or_else(|| format!("({})", ending(run)))
        );
    }
    if let Some(culprit) = &comparison.culprit {
        text += &format!(
            "\nThe behaviour first changes with pass `{}`, in function `{}`:\n{}",
            culprit.pass, culprit.function, culprit.diff
        );
    }
    text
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
