//! Reading a program.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use weir::ir::Program;
use weir::{Format, Level, Optimizer, Source};
use weir_difftest::Version;

use super::args::{LiveOutArgs, PipelineArgs, WithArgs};
use super::failure::{Failure, Status, render};
use super::signature::Signature;
use super::stderr::note;
use super::{MIB, feed};

pub(super) struct Input {
    pub(super) source: Source,
    pub(super) program: Program,
}

/// Reads a file, or for `-`, standard input.
pub(super) fn read_source(path: &Path) -> Result<Source, Failure> {
    let is_stdin = path == Path::new("-");
    let name = if is_stdin { "<stdin>".to_owned() } else { path.display().to_string() };
    let mut bytes = Vec::new();
    let most = Source::MAX_SIZE as u64 + 1;
    let read = if is_stdin {
        io::stdin().take(most).read_to_end(&mut bytes)
    } else {
        File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes))
    };
    match read {
        Ok(size) if size <= Source::MAX_SIZE => Ok(Source::new(name, bytes)),
        Ok(_) => Err(Failure::new(
            Status::Rejected,
            format!(
                "{name}:1:1: the file is larger than the limit of {} MiB",
                Source::MAX_SIZE / MIB
            ),
        )),
        Err(error) => Err(Failure::new(Status::Rejected, format!("cannot read {name}: {error}"))),
    }
}

/// Reads a file to run it. A fragment then prints only what it says.
pub(super) fn read_to_run(path: &Path) -> Result<Source, Failure> {
    read_source(path).map(|source| source.with_live_out(Vec::new()))
}

/// Tells `source` which variables its optimizer must keep, if `args` name them.
pub(super) fn with_live_out(source: Source, args: &LiveOutArgs) -> Result<Source, Failure> {
    match args.names() {
        None => Ok(source),
        Some(names) if weir_frontend::is_fragment(&source) => Ok(source.with_live_out(names)),
        Some(_) => Err(Failure::usage(
            "`--live-out` is for a fragment, with no `fn` around it; a function keeps what it prints or returns",
        )),
    }
}

impl Input {
    /// Reads a program, and shows its warnings.
    pub(super) fn new(source: Source) -> Result<Input, Failure> {
        let (program, warnings) =
            weir::compile_with_warnings(&source).map_err(|error| Failure::of(&source, error))?;
        note(&render(&source, &warnings));
        Ok(Input { source, program })
    }

    pub(super) fn fail(&self, error: impl Into<weir::Error>) -> Failure {
        Failure::of(&self.source, error)
    }

    pub(super) fn main(&self) -> Result<Signature<'_>, Failure> {
        Signature::of_program(&self.program, &self.source)
    }

    /// Weir's own passes, as `args` ask for them.
    pub(super) fn optimizer(
        &self,
        args: &PipelineArgs,
        default: Level,
    ) -> Result<Optimizer, Failure> {
        optimizer(args, default, || self.main())
    }
}

/// `main` is asked for only if there are arguments to train with.
pub(super) fn optimizer<'a>(
    args: &PipelineArgs,
    default: Level,
    main: impl FnOnce() -> Result<Signature<'a>, Failure>,
) -> Result<Optimizer, Failure> {
    let mut optimizer =
        Optimizer::new(args.pipeline(default)).verify_each(args.verify_each).audit(args.audit);
    if let Some(width) = args.vector_bits {
        optimizer = optimizer.vector_width(width);
    }
    if let Some(words) = &args.train {
        let main = main()?;
        let args = main.parse(&words.split_whitespace().collect::<Vec<_>>())?;
        optimizer = optimizer.train(args).input(feed::in_comments(main.source()));
    }
    Ok(optimizer)
}

/// Reads a program as it is written, which for Bril need not be valid. If there are commands to
/// hand it to, it becomes Bril where it can.
pub(super) fn load_version(path: &Path, with: &WithArgs) -> Result<Version, Failure> {
    version_of(read_source(path)?, with)
}

/// Like [`load_version`], for a file that has been read.
pub(super) fn version_of(source: Source, with: &WithArgs) -> Result<Version, Failure> {
    if matches!(source.format(), Format::Bril | Format::BrilJson) {
        // For a valid program, this shows the warnings.
        let input = Input::new(source.clone());
        return Version::read(source.clone())
            .map_err(|errors| input.err().unwrap_or_else(|| Failure::rejected(&source, &errors)));
    }
    let Input { source, program } = Input::new(source)?;
    let version = Version::of_program(program, source);
    Ok(if with.commands.is_empty() { version } else { version.in_bril().unwrap_or(version) })
}

/// The IR of `version`, or its rejection.
pub(super) fn program_of(version: &Version) -> Result<&Program, Failure> {
    version.program.as_ref().map_err(|errors| Failure::rejected(&version.source, errors))
}
