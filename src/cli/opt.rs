//! `weir opt`.

use std::collections::HashSet;

use weir::{Level, Listing, Pass, Stage, Step};

use super::args::{Emit, Opt};
use super::destination::Destination;
use super::failure::Failure;
use super::input::Input;
use super::stderr::note;

const EXTENSIONS: [(&str, Emit); 6] = [
    ("tac", Emit::Tac),
    ("bril", Emit::Bril),
    ("json", Emit::BrilJson),
    ("clif", Emit::Clif),
    ("s", Emit::Asm),
    ("asm", Emit::Asm),
];

pub(super) fn opt(args: &Opt) -> Result<(), Failure> {
    let destination = Destination::new(args.output.as_deref(), &args.file)?;
    let emit = destination.format(args.emit, &EXTENSIONS)?.unwrap_or(Emit::Tac);
    let input = Input::load(&args.file)?;
    let optimizer = input.optimizer(&args.pipeline, Level::O2)?.remarks(args.remarks);
    let mut said = HashSet::new();
    let mut ran = HashSet::from(["all"]);
    let watch = |step: Step<'_>| {
        ran.insert(step.pass);
        for remark in &step.remarks {
            let line = format!(
                "{}: {}: {}\n",
                input.source.locate(remark.span),
                step.pass,
                remark.message
            );
            if said.insert(line.clone()) {
                note(&line);
            }
        }
        if args.print_after.iter().any(|name| name == step.pass)
            || args.print_after.iter().any(|name| name == "all") && step.has_changed
        {
            note(&format!("// after {}\n{}\n", step.pass, step.program));
        } else if args.print_after.iter().any(|name| name == "all") {
            note(&format!("// after {}: no change\n", step.pass));
        }
    };
    let text = match emit {
        Emit::Clif | Emit::Asm => {
            let stage = if emit == Emit::Clif { Stage::Clif } else { Stage::Assembly };
            optimizer
                .listings(&input.program, &[stage], watch)
                .map(|stages| stages.iter().flatten().map(show).collect::<Vec<_>>().join("\n"))
        }
        Emit::Tac => {
            optimizer.optimize_watched(&input.program, watch).map(|program| program.to_string())
        }
        Emit::Bril | Emit::BrilJson => {
            let write = if emit == Emit::Bril { weir::to_bril } else { weir::to_bril_json };
            optimizer.optimize_watched(&input.program, watch).and_then(|program| write(&program))
        }
    };
    for name in args.print_after.iter().filter(|name| !ran.contains(name.as_str())) {
        let is_native = Pass::native().any(|(native, _)| native == name);
        let hint = if is_native { "; it runs at -O2 with `--emit clif` or `asm`" } else { "" };
        note(&format!("warning: `{name}` is not in this pipeline{hint}\n"));
    }
    destination.write(&text.map_err(|error| input.fail(error))?)
}

fn show(listing: &Listing) -> String {
    listing.lines.iter().fold(format!("; {}\n", listing.function.escape_debug()), |text, line| {
        text + &line.text + "\n"
    })
}
