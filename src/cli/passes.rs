//! `weir passes`.

use weir::{Level, Pass, Target};
use weir_opt::{Phase, phases};
use weir_report::Table;

/// The most characters in a line of a phase's reason.
const LINE_WIDTH: usize = 92;

pub(super) fn list() -> String {
    let mut text = format!(
        "{}\n{}\n",
        table("pass", Pass::all()),
        table("pass for the JIT", Pass::all_native())
    );
    text += "Of the passes that work function by function, a huge function gets only the linear\n\
             ones, and only in the phases with a *.\n\n-O0: nothing\n";
    text += &describe("-O1", phases(Level::O1, Target::Portable));
    let portable = || phases(Level::O2, Target::Portable);
    let native = || phases(Level::O2, Target::Native);
    let shared = portable().zip(native()).take_while(|&(a, b)| std::ptr::eq(a, b)).count();
    text += &describe("-O2 starts with", portable().take(shared));
    text += &describe("and then, for the fewest executed instructions", portable().skip(shared));
    text += &describe("or, for the JIT", native().skip(shared));
    text
}

fn table(heading: &'static str, passes: &[Pass]) -> Table {
    let row = |pass: &Pass| {
        let cost = if pass.is_linear() { "linear" } else { "high" };
        [pass.name(), cost, pass.summary()].map(str::to_owned).to_vec()
    };
    Table::new([heading, "cost", "what it does"], passes.iter().map(row))
}

/// The passes of each phase, spelled as `--passes` takes them, with the reason below.
fn describe(title: &str, phases: impl Iterator<Item = &'static Phase>) -> String {
    let mut text = format!("\n{title}:\n");
    for phase in phases {
        let mark = if phase.takes_huge_functions() { "*" } else { "" };
        let names: Vec<&str> = phase.passes.iter().map(Pass::name).collect();
        text += &format!("  {}{mark}: {}\n", phase.name, names.join(","));
        for line in wrap(phase.reason) {
            text += &format!("      {line}\n");
        }
    }
    text
}

fn wrap(text: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.len() + 1 + word.len() <= LINE_WIDTH => *line += &format!(" {word}"),
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}
