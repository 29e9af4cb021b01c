//! `weir opt`.

use std::collections::HashSet;

use weir::{Level, Listing, Pass, Source, Stage, Step};

use super::args::{Emit, Opt};
use super::chain::{Chain, Event};
use super::destination::Destination;
use super::failure::Failure;
use super::input::{Input, read_source, version_of, with_live_out};
use super::stderr::note;

const EXTENSIONS: [(&str, Emit); 6] = [
    ("tac", Emit::Tac),
    ("bril", Emit::Bril),
    ("json", Emit::BrilJson),
    ("clif", Emit::Clif),
    ("s", Emit::Asm),
    ("asm", Emit::Asm),
];

/// Heads the output of `--native`, which may be saved and later taken for a program.
const NATIVE_NOTICE: &str = "// For the JIT. Weir does not read machine operations back.";

pub(super) fn opt(args: &Opt) -> Result<(), Failure> {
    let destination = Destination::new(args.output.as_deref(), &args.file)?;
    let emit = destination.format(args.emit, &EXTENSIONS)?.unwrap_or(Emit::Tac);
    let is_for_jit = args.native || matches!(emit, Emit::Clif | Emit::Asm);
    if args.native && matches!(emit, Emit::Bril | Emit::BrilJson) {
        return Err(Failure::usage(
            "`--native` makes machine operations, which Bril cannot express",
        ));
    }
    if !is_for_jit && let Some(pass) = args.pipeline.native_pass() {
        return Err(Failure::needs_jit(pass, "add `--native`, or `--emit clif` or `asm`"));
    }
    let mut watcher = Watcher { args, said: HashSet::new(), ran: HashSet::new() };
    let source = with_live_out(read_source(&args.file)?, &args.live_out)?;
    let (input, optimizer) = if args.with.commands.is_empty() {
        let input = Input::new(source)?;
        let optimizer = input.optimizer(&args.pipeline, Level::O2)?;
        (input, optimizer)
    } else {
        let original = version_of(source, &args.with)?;
        let mut chain = Chain::new(&original, None, &args.with, &args.pipeline, Level::O0)?;
        chain.own = chain.own.remarks(args.remarks);
        let trail = chain.apply(original, &mut |event| watcher.watch_chain(event))?;
        if !chain.closes_with_passes
            && let Some(text) = as_written(&trail.result()?.listing, emit)
        {
            watcher.warn_of_absent_passes();
            return destination.write(&text);
        }
        (chain.input(trail)?, chain.closing)
    };
    let optimizer = optimizer.remarks(args.remarks || args.native);
    let watch = |step: Step<'_>| watcher.watch(&step, &input.source);
    let text = match emit {
        Emit::Clif | Emit::Asm => {
            let stage = if emit == Emit::Clif { Stage::Clif } else { Stage::Assembly };
            optimizer
                .listings(&input.program, &[stage], watch)
                .map(|stages| stages.iter().flatten().map(show).collect::<Vec<_>>().join("\n"))
        }
        Emit::Tac if args.native => {
            let result = optimizer.optimize_for_jit(&input.program, watch);
            result.map(|program| format!("{NATIVE_NOTICE}\n{program}"))
        }
        Emit::Tac => {
            optimizer.optimize_watched(&input.program, watch).map(|program| program.to_string())
        }
        Emit::Bril | Emit::BrilJson => {
            let write = if emit == Emit::Bril { weir::to_bril } else { weir::to_bril_json };
            optimizer.optimize_watched(&input.program, watch).and_then(|program| write(&program))
        }
    };
    watcher.warn_of_absent_passes();
    destination.write(&text.map_err(|error| input.fail(error))?)
}

/// Bril that a command has made goes out as it came, and not by way of the IR.
fn as_written(listing: &weir_frontend::listing::Listing, emit: Emit) -> Option<String> {
    let json = listing.json()?;
    match emit {
        Emit::Bril => listing.faithful_text(),
        Emit::BrilJson => Some(json),
        _ => None,
    }
}

/// Shows on stderr what was asked for about each pass.
struct Watcher<'a> {
    args: &'a Opt,
    /// A pass that runs again often says the same again.
    said: HashSet<String>,
    ran: HashSet<&'static str>,
}

impl Watcher<'_> {
    fn watch_chain(&mut self, event: Event<'_>) {
        match event {
            Event::Pass(step, source) => self.watch(&step, source),
            Event::Command(command, version) => {
                note(&version.stderr);
                if self.shows("all") {
                    note(&format!("// after {}\n{}\n", command.line(), version.listing.text()));
                }
            }
        }
    }

    fn shows(&self, name: &str) -> bool {
        self.args.print_after.iter().any(|shown| shown == name)
    }

    fn watch(&mut self, step: &Step<'_>, source: &Source) {
        self.ran.insert(step.pass);
        if self.args.remarks || step.is_native() {
            for remark in &step.remarks {
                let place = source.locate(remark.span);
                let line = format!("{place}: {}: {}\n", step.pass, remark.message);
                if self.said.insert(line.clone()) {
                    note(&line);
                }
            }
        }
        if self.shows(step.pass) || self.shows("all") && step.has_changed {
            note(&format!("// after {}\n{}\n", step.pass, step.program));
        } else if self.shows("all") {
            note(&format!("// after {}: no change\n", step.pass));
        }
    }

    fn warn_of_absent_passes(&self) {
        for name in &self.args.print_after {
            if name != "all" && !self.ran.contains(name.as_str()) {
                let is_native = Pass::all_native().iter().any(|pass| pass.name() == name);
                let hint = if is_native { "; it runs at -O2 with `--native`" } else { "" };
                note(&format!("warning: `{name}` is not in this pipeline{hint}\n"));
            }
        }
    }
}

fn show(listing: &Listing) -> String {
    let mut text = format!("; {}\n", listing.function.escape_debug());
    for line in &listing.lines {
        text += &line.text;
        text += "\n";
    }
    text
}
