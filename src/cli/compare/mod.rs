//! `weir compare`, on one program or on a folder.

mod entry;
mod export;
mod text;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use indicatif::{ProgressBar, ProgressStyle};
use weir::{Console, Format, Level, Limits, Optimizer};
use weir_difftest::{Given, Version};

use super::args::{Compare, TableFormat};
use super::chain::{Chain, Event};
use super::failure::{Failure, Status};
use super::input::load_version;
use super::signature::Signature;
use super::stderr::note;
use super::stdout::print;
use super::trial::{Outcome, Trial};
use super::{feed, parallel};
use entry::Entry;

/// Whose work is being measured.
#[derive(Clone, Copy, PartialEq)]
enum Subject {
    OwnPasses,
    Commands,
}

pub(super) fn compare(args: &Compare) -> Result<(), Failure> {
    let path = &args.invocation.file;
    let subject =
        if args.with.commands.is_empty() { Subject::OwnPasses } else { Subject::Commands };
    let entries =
        if path.is_dir() { folder(args, path, subject)? } else { vec![entry(args, path, &note)?] };
    print(&match args.format {
        TableFormat::Text if path.is_dir() => text::overview(&entries, subject),
        TableFormat::Text => text::details(&entries[0]),
        TableFormat::Json => export::json(&entries, subject),
        TableFormat::Csv => export::csv(&entries, subject),
    })?;
    let status = |entry: &Entry| match entry.outcome() {
        Some(Outcome::Agree) => None,
        Some(Outcome::Unknown) => Some(Status::Trapped),
        Some(Outcome::Differ | Outcome::Failed) => Some(Status::Different),
        None => Some(Status::Rejected),
    };
    entries.iter().filter_map(status).max().map_or(Ok(()), |status| Err(Failure::silent(status)))
}

/// `note` writes to stderr.
fn entry(args: &Compare, path: &Path, note: &dyn Fn(&str)) -> Result<Entry, Failure> {
    let is_program = |word: &&String| Format::from_extension(Path::new(word)).is_some();
    if let Some(other) = args.invocation.args.iter().find(is_program) {
        return Err(Failure::usage(format!(
            "to compare with a program, write `--against {other}`"
        )));
    } else if path == Path::new("-") && args.against.as_deref() == Some(path) {
        return Err(Failure::usage("standard input can be only one of the two programs"));
    }
    let original = load_version(path, &args.with)?;
    let other = args.against.as_deref().map(|path| load_version(path, &args.with)).transpose()?;
    let main = Signature::of_version(&original)?;
    let words = main.given_or_suggested(&args.invocation.args);
    let values = main.parse(&words)?;
    let mut caveat = String::new();
    if let Some(other) = &other {
        if Signature::of_version(other)?.parse(&words)? != values {
            return Err(Failure::usage("the two programs take arguments of different types"));
        }
        if args.pipeline.choice().is_none() && args.with.commands.is_empty() {
            caveat = format!(
                "Weir's -O2 is applied to {}, so the figures include our saving. \
                 Add -O0 to take it as it is written.\n",
                other.source.name()
            );
        }
    }

    let mut given = Given::from(values);
    if [&original].into_iter().chain(&other).any(|version| version.listing.reads_input()) {
        given.input = match args.invocation.file.is_dir() {
            true => feed::in_comments(&original.source),
            false => feed::for_many_runs(&args.invocation.input, &original.source)?,
        };
    }

    let chain = Chain::new(&original, other, &args.with, &args.pipeline, Level::O2)?;
    let mut trial = Trial::new(&chain, &args.limits);
    trial.per_pass = args.per_pass;
    let mut relay = |event: Event<'_>| {
        if let Event::Command(_, version) = event {
            note(&version.stderr);
        }
    };
    let trail = chain
        .apply(original, &mut relay)
        .map_err(|failure| Failure { text: failure.text + &caveat, ..failure })?;
    let mut judgement = trial.judge(&trail, &given)?;
    if args.format != TableFormat::Text {
        note(&caveat);
        note(
            &judgement.breakdown.as_ref().map(|breakdown| breakdown.account()).unwrap_or_default(),
        );
    }
    if !caveat.is_empty() {
        judgement.account += &format!("\n{caveat}");
    }
    let yardstick = |level| executed(trail.original(), level, &given, &trial.limits);
    let yardsticks =
        if chain.has_commands() { [Level::O1, Level::O2].map(yardstick) } else { [None; 2] };
    Ok(Entry {
        file: trail.original().source.name().to_owned(),
        judgement: Ok(judgement),
        yardsticks,
    })
}

/// The instructions that `original` executes after this level, if it runs to its end.
fn executed(original: &Version, level: Level, given: &Given, limits: &Limits) -> Option<u64> {
    let optimized = Optimizer::new(level).optimize(original.program.as_ref().ok()?).ok()?;
    let (mut input, mut sink) = (&*given.input, std::io::sink());
    weir::interpret_with(&optimized, &given.args, limits, &mut Console::new(&mut input, &mut sink))
        .ok()
}

fn folder(args: &Compare, folder: &Path, subject: Subject) -> Result<Vec<Entry>, Failure> {
    if args.against.is_some() || !args.invocation.args.is_empty() {
        return Err(Failure::usage(
            "a folder takes neither `--against` nor arguments: those come from `ARGS:` comments",
        ));
    } else if args.invocation.input.path.is_some() {
        return Err(Failure::usage("a folder takes no `--input`: that comes from `IN:` comments"));
    }
    let paths = programs_in(folder)?;
    let bar = ProgressBar::new(paths.len() as u64).with_style(
        ProgressStyle::with_template("{bar:30} {pos}/{len} {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar()),
    );
    let note = |text: &str| bar.suspend(|| note(text));
    let entries: Vec<OnceLock<Entry>> = paths.iter().map(|_| OnceLock::new()).collect();
    // For Weir's own passes the times are the point, and runs side by side would disturb them.
    let threads = if subject == Subject::Commands { parallel::cores() } else { 1 };
    parallel::for_each(paths.len() as u64, threads, |index| {
        let path = &paths[index as usize];
        let file = path.strip_prefix(folder).unwrap_or(path).display().to_string();
        bar.set_message(file.clone());
        entries[index as usize].get_or_init(|| match entry(args, path, &note) {
            Ok(entry) => Entry { file, ..entry },
            Err(failure) => {
                note(&failure.text);
                Entry { file, judgement: Err(failure.text), yardsticks: [None; 2] }
            }
        });
        bar.inc(1);
        ControlFlow::Continue(())
    });
    bar.finish_and_clear();
    Ok(entries.into_iter().filter_map(OnceLock::into_inner).collect())
}

/// The programs in `folder` and below it, by name.
fn programs_in(folder: &Path) -> Result<Vec<PathBuf>, Failure> {
    let mut paths = Vec::new();
    for item in walkdir::WalkDir::new(folder).sort_by_file_name() {
        let path = item.map_err(|error| Failure::new(Status::Rejected, error))?.into_path();
        let is_program = Format::from_extension(&path).is_some_and(|format| format != Format::Dot);
        if is_program && !path.is_dir() {
            paths.push(path);
        }
    }
    if paths.is_empty() {
        Err(Failure::new(
            Status::Rejected,
            format!("there are no programs in {}", folder.display()),
        ))
    } else {
        Ok(paths)
    }
}
