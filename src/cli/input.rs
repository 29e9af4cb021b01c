//! Reading a program and its arguments.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use weir::ir::{Function, Program, Value};
use weir::{Level, Optimizer, RunError, Source};

use super::MIB;
use super::args::PipelineArgs;
use super::failure::{Failure, Status, render};
use super::stderr::note;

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

impl Input {
    /// Reads a program, and shows its warnings.
    pub(super) fn load(path: &Path) -> Result<Input, Failure> {
        Input::new(read_source(path)?)
    }

    pub(super) fn new(source: Source) -> Result<Input, Failure> {
        let (program, warnings) =
            weir::compile_with_warnings(&source).map_err(|error| Failure::of(&source, error))?;
        note(&render(&source, &warnings));
        Ok(Input { source, program })
    }

    pub(super) fn fail(&self, error: impl Into<weir::Error>) -> Failure {
        Failure::of(&self.source, error)
    }

    pub(super) fn main(&self) -> Result<&Function, Failure> {
        self.program
            .main()
            .map(|id| &self.program.functions[id])
            .ok_or_else(|| self.fail(RunError::NoMain))
    }

    /// Reads each word as the type of its parameter of `main`.
    pub(super) fn arguments(&self, words: &[impl AsRef<str>]) -> Result<Vec<Value>, Failure> {
        let main = self.main()?;
        let describe = |&param: &weir::ir::Var| {
            format!("{}: {}", main.vars[param].name.as_deref().unwrap_or("_"), main.type_of(param))
        };
        let place = || self.source.locate(main.span);
        if words.len() != main.params.len() {
            let params = main.params.iter().map(describe).collect::<Vec<_>>().join(", ");
            let given = words.len();
            return Err(Failure::usage(format!(
                "{}: `main({params})` takes {} argument(s), but is given {given}",
                place(),
                main.params.len()
            )));
        }
        let parse = |(param, word): (&weir::ir::Var, &str)| {
            Value::parse(main.type_of(*param), word).ok_or_else(|| {
                Failure::usage(format!(
                    "{}: `{word}` is no value for `{}`",
                    place(),
                    describe(param)
                ))
            })
        };
        main.params.iter().zip(words.iter().map(AsRef::as_ref)).map(parse).collect()
    }

    /// The words of the program's `ARGS:` comment.
    pub(super) fn suggested_arguments(&self) -> Vec<&str> {
        let comment =
            self.source.text().split_once("ARGS:").and_then(|(_, rest)| rest.lines().next());
        comment.unwrap_or_default().trim_end().trim_end_matches("*/").split_whitespace().collect()
    }

    pub(super) fn optimizer(
        &self,
        args: &PipelineArgs,
        default: Level,
    ) -> Result<Optimizer, Failure> {
        let mut optimizer =
            Optimizer::new(args.pipeline(default)).verify_each(args.verify_each).audit(args.audit);
        if let Some(width) = args.vector_bits {
            optimizer = optimizer.vector_width(width);
        }
        match &args.train {
            Some(words) => {
                Ok(optimizer.train(self.arguments(&words.split_whitespace().collect::<Vec<_>>())?))
            }
            None => Ok(optimizer),
        }
    }
}
