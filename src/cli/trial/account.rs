//! What a trial has found, in words.

use weir::{Comparison, Ending, Engine, Run, Source, Verdict};
use weir_difftest::strict::Rules;
use weir_difftest::{Behaviour, FirstValue, Observation, Reference, Version};

use super::Blame;
use crate::cli::MIB;
use crate::cli::chain::Stage;
use crate::cli::failure::limit_option;

/// The most characters shown of a line that differs.
const LONGEST_LINE: usize = 200;
/// The most lines shown of the diff of someone else's change. JSON has them all.
const LONGEST_DIFF: usize = 60;
const NORMAL_END: &str = "a normal end";

/// A run of either kind, as it is told.
struct Told<'a> {
    name: String,
    output: &'a [u8],
    ending: String,
    is_limit: bool,
    /// The option that sets the limit which it hit.
    option: Option<&'static str>,
}

impl<'a> Told<'a> {
    fn of_run(run: &'a Run, [before, after]: [&Source; 2]) -> Told<'a> {
        let (side, source) = if run.is_optimized { ("after", after) } else { ("before", before) };
        let engine = if run.engine == Engine::Jit { "jit" } else { "interp" };
        let (ending, option) = match run.ending {
            Ending::Trapped(trap) => {
                let detail = run.trap_detail.as_ref().map(|detail| format!(": {detail}"));
                let detail = detail.unwrap_or_default();
                (format!("{trap}{detail} at {}", source.locate(trap.span)), limit_option(trap.kind))
            }
            Ending::OutputLimit => (output_limit(&run.output), None),
            _ => (NORMAL_END.to_owned(), None),
        };
        let name = format!("{side}, {engine}");
        Told { name, output: &run.output, ending, is_limit: run.ending.is_limit(), option }
    }

    fn of_behaviour(
        behaviour: &'a Behaviour,
        side: &str,
        rules: Rules,
        version: &Version,
    ) -> Told<'a> {
        let ending = match &behaviour.fault {
            Some(fault) => {
                format!("{} at {}", fault.message(), version.source.locate(fault.trap.span))
            }
            None if behaviour.is_limit() => output_limit(&behaviour.output),
            None => NORMAL_END.to_owned(),
        };
        Told {
            name: format!("{side}, {}", if rules == Rules::Strict { "strict" } else { "interp" }),
            output: &behaviour.output,
            ending,
            is_limit: behaviour.is_limit(),
            option: behaviour.trap_kind().and_then(limit_option),
        }
    }

    fn lines(&self) -> impl Iterator<Item = &[u8]> {
        self.output.split_inclusive(|&byte| byte == b'\n')
    }
}

fn output_limit(output: &[u8]) -> String {
    format!("the limit of {} MiB on captured output", output.len() / MIB)
}

/// Tells how the runs ended, or else the first difference. `sources` are those of the program before
/// and after.
pub(super) fn of_comparison(comparison: &Comparison, sources: [&Source; 2]) -> String {
    let runs: Vec<Told<'_>> =
        comparison.runs.iter().map(|run| Told::of_run(run, sources)).collect();
    match comparison.verdict {
        Verdict::Differ([first, second]) => difference(&runs[first], &runs[second]),
        Verdict::Agree | Verdict::Unknown => agreement(&runs),
    }
}

/// For two versions of which one is no valid IR.
pub(super) fn agreement_as_written(reference: &Reference, versions: [&Version; 2]) -> String {
    let [before, _] = versions;
    let mut text =
        agreement(&[Told::of_behaviour(&reference.behaviour, "before", reference.rules, before)]);
    for version in versions {
        if let Some(error) = version.program.as_ref().err().and_then(|errors| errors.first()) {
            let place = version.source.locate(error.span);
            text += &format!("Weir's engines would refuse {place}: {}.\n", error.message);
        }
    }
    text
}

/// Says so if an agreement is worth less than it seems, since the strict rules were not checked.
pub(super) fn laxity(
    reference: &Reference,
    after: &Behaviour,
    original: &Version,
) -> Option<String> {
    let reason = match (&reference.waived, &after.fault) {
        (Some(fault), _) => {
            format!(
                "the original fails them ({} at {})",
                fault.trap,
                original.source.locate(fault.trap.span)
            )
        }
        (None, Some(fault)) if reference.rules == Rules::Strict && after.is_limit() => {
            format!("that run hit a limit ({})", fault.trap)
        }
        _ => return None,
    };
    Some(format!("The strict rules were not checked, since {reason}.\n"))
}

pub(super) fn difference_as_written(
    reference: &Reference,
    behaviour: &Behaviour,
    [before, after]: [&Version; 2],
) -> String {
    let mut text = difference(
        &Told::of_behaviour(&reference.behaviour, "before", reference.rules, before),
        &Told::of_behaviour(behaviour, "after", reference.rules, after),
    );
    // The output of a command is in no file that the user could open.
    if let Some(place) = behaviour.fault.as_ref().and_then(|fault| fault.place)
        && behaviour.output.len() <= reference.behaviour.output.len()
        && reference.behaviour.output.starts_with(&behaviour.output)
        && let Some(line) = after.listing.lines()[place.function].get(place.item)
    {
        let function = &after.listing.functions[place.function].name.text;
        text += &format!("That is `{}`, in function `{function}`.\n", line.trim_end_matches(';'));
    }
    text
}

fn agreement(runs: &[Told<'_>]) -> String {
    let Some(whole) = runs.iter().find(|run| !run.is_limit) else {
        return format!("Nothing is known: every run hit a limit, the first {}.\n", runs[0].ending);
    };
    let lines = whole.lines().count();
    let plural = if lines == 1 { "" } else { "s" };
    let mut text =
        format!("The runs agree: {lines} line{plural} of output, then {}.\n", whole.ending);
    for run in runs.iter().filter(|run| run.is_limit) {
        text += &format!("The run {} agrees until {}.\n", run.name, run.ending);
    }
    text
}

/// How two runs differ, and what each has at the first line where they do.
fn difference(first: &Told<'_>, second: &Told<'_>) -> String {
    let [cut, whole] = if first.is_limit { [first, second] } else { [second, first] };
    let same = first.lines().zip(second.lines()).take_while(|(a, b)| a == b).count();
    let mut text = if cut.is_limit && whole.output.starts_with(cut.output) {
        match cut.option {
            Some(option) => format!("Only one side hit a limit, which `{option}` sets:\n"),
            None => "Only one side hit a limit:\n".to_owned(),
        }
    } else if first.output == second.output {
        "The runs differ in how they end:\n".to_owned()
    } else {
        format!("The runs differ at line {} of the output:\n", same + 1)
    };
    for run in [first, second] {
        let shown = match run.lines().nth(same) {
            Some(line) => String::from_utf8_lossy(line)
                .trim_end_matches('\n')
                .chars()
                .take(LONGEST_LINE)
                .collect(),
            None => format!("({})", run.ending),
        };
        text += &format!("  {:16}{shown}\n", format!("{}:", run.name));
    }
    text
}

/// Without a `stage`, the blame is on one of Weir's closing passes.
pub(super) fn blame(blame: &Blame, stage: Option<&Stage>) -> String {
    let Blame { pass, function, diff, first_value } = blame;
    let (heading, most) = match stage {
        Some(Stage::Against(_)) => ("The difference comes from".to_owned(), LONGEST_DIFF),
        Some(Stage::Command(_)) => {
            (format!("The behaviour first changes with `{pass}`, in"), LONGEST_DIFF)
        }
        _ => (format!("The behaviour first changes with pass `{pass}`, in"), usize::MAX),
    };
    let mut text = format!("\n{heading} function `{function}`:\n");
    text.extend(diff.split_inclusive('\n').take(most));
    let left_out = diff.lines().count().saturating_sub(most);
    if left_out > 0 {
        text += &format!("... and {left_out} more lines\n");
    }
    text.extend(first_value.as_ref().map(value));
    text
}

fn value(first: &FirstValue) -> String {
    let FirstValue { function, execution, before, after } = first;
    let show = |side: &str, Observation { instruction, variable, value }: &Observation| {
        let width = before.instruction.chars().count().max(after.instruction.chars().count());
        format!("  {side:8}{instruction:width$}  ({variable} is {value})\n")
    };
    format!(
        "\nThe first value that differs is in function `{function}`, at execution {execution} of:\n{}{}",
        show("before:", before),
        show("after:", after)
    )
}
