//! `weir compare`, on one program or on a folder.

mod entry;
mod export;
mod text;

use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressStyle};
use weir::{CompareOptions, Comparison, Format, Level, Verdict};

use super::args::{Compare, TableFormat};
use super::failure::{Failure, Status};
use super::input::Input;
use super::stderr::note;
use super::stdout::print;
use super::verdict::account;
use entry::Entry;

pub(super) fn compare(args: &Compare) -> Result<(), Failure> {
    let path = &args.invocation.file;
    let entries = if path.is_dir() { folder(args, path)? } else { vec![entry(args, path)?] };
    print(&match args.format {
        TableFormat::Text if path.is_dir() => text::overview(&entries),
        TableFormat::Text => text::details(&entries[0]),
        TableFormat::Json => export::json(&entries),
        TableFormat::Csv => export::csv(&entries),
    })?;
    let status =
        |entry: &Entry| match entry.outcome.as_ref().map(|(comparison, _)| &comparison.verdict) {
            Ok(Verdict::Agree) => None,
            Ok(Verdict::Unknown) => Some(Status::Trapped),
            Ok(Verdict::Differ(_)) => Some(Status::Different),
            Err(_) => Some(Status::Rejected),
        };
    entries
        .iter()
        .filter_map(status)
        .max()
        .map_or(Ok(()), |status| Err(Failure { status, text: String::new() }))
}

fn entry(args: &Compare, path: &Path) -> Result<Entry, Failure> {
    let is_program = |word: &&String| Format::from_extension(Path::new(word)).is_some();
    if let Some(other) = args.invocation.args.iter().find(is_program) {
        return Err(Failure::usage(format!(
            "to compare with a program, write `--against {other}`"
        )));
    } else if path == Path::new("-") && args.against.as_deref() == Some(path) {
        return Err(Failure::usage("standard input can be only one of the two programs"));
    }
    let input = Input::load(path)?;
    let other = args.against.as_deref().map(Input::load).transpose()?;
    let words = match args.invocation.args.as_slice() {
        [] if !input.main()?.params.is_empty() => input.suggested_arguments(),
        given => given.iter().map(String::as_str).collect(),
    };
    let values = input.arguments(&words)?;
    let subject = other.as_ref().unwrap_or(&input);
    if subject.arguments(&words)? != values {
        return Err(Failure::usage("the two programs take arguments of different types"));
    }
    let mut options = CompareOptions::default();
    options.limits = args.limits.apply(options.limits);
    options.against = other.as_ref().map(|other| &other.program);
    options.per_pass = args.per_pass;
    let optimizer = subject.optimizer(&args.pipeline, Level::O2)?;
    let mut comparison: Comparison = weir::compare(&input.program, &optimizer, &values, &options)
        .map_err(|error| subject.fail(error))?;
    let account = account(&comparison, [&input.source, &subject.source]);
    for run in &mut comparison.runs {
        run.output = Vec::new();
    }
    Ok(Entry { file: input.source.name().to_owned(), outcome: Ok((comparison, account)) })
}

fn folder(args: &Compare, folder: &Path) -> Result<Vec<Entry>, Failure> {
    if args.against.is_some() || !args.invocation.args.is_empty() {
        return Err(Failure::usage(
            "a folder takes neither `--against` nor arguments: those come from `ARGS:` comments",
        ));
    }
    let paths = programs_in(folder)?;
    let bar = ProgressBar::new(paths.len() as u64).with_style(
        ProgressStyle::with_template("{bar:30} {pos}/{len} {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar()),
    );
    let entries = paths.iter().map(|path| {
        let file = path.strip_prefix(folder).unwrap_or(path).display().to_string();
        bar.set_message(file.clone());
        let outcome = entry(args, path).map_or_else(
            |failure| {
                bar.suspend(|| note(&failure.text));
                Err(failure.text)
            },
            |entry| entry.outcome,
        );
        bar.inc(1);
        Entry { file, outcome }
    });
    let entries = entries.collect();
    bar.finish_and_clear();
    Ok(entries)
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
