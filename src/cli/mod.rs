//! The command line. Results go to stdout, and everything else to stderr.

mod analyze;
mod args;
mod chain;
mod compare;
mod convert;
mod destination;
mod explain;
mod failure;
mod feed;
mod file;
mod graphs;
mod input;
mod interrupt;
mod opt;
mod parallel;
mod passes;
mod progress;
mod run;
mod search;
mod signature;
mod stderr;
mod stdout;
mod strict;
mod timings;
mod trial;

use std::process::ExitCode;

use clap::CommandFactory;

use args::{Cli, Command};
use failure::Failure;
pub(crate) use failure::out_of_memory;
use input::Input;

const MIB: usize = 1 << 20;

pub(crate) fn main() -> ExitCode {
    #[cfg(unix)]
    weir_backend::ignore_file_size_signal();
    let result = match Cli::read() {
        Command::Run(args) if args.strict => strict::run(&args),
        Command::Run(args) => run::run(&args),
        Command::Check(args) => check(&args.file),
        Command::Opt(args) => opt::opt(&args),
        Command::Compare(args) => compare::compare(&args),
        Command::Fuzz(args) => search::fuzz(&args),
        Command::Reduce(args) => search::reduce(&args),
        Command::Convert(args) => convert::convert(&args),
        Command::Analyze(args) => analyze::analyze(&args),
        Command::Explain(args) => explain::explain(&args),
        Command::Passes => stdout::print(&passes::list()),
        Command::Generate(args) if args.bril || args.extensions.is_given() => {
            stdout::print(&weir_generate::generate_bril(args.seed, &args.extensions.chosen()))
        }
        Command::Generate(args) => stdout::print(&weir::generate(args.seed)),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "weir", &mut script);
            stdout::print(&String::from_utf8_lossy(&script))
        }
    };
    result.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

/// A fragment is right even if it cannot run.
fn check(path: &std::path::Path) -> Result<(), Failure> {
    let input = Input::new(input::read_source(path)?)?;
    if !weir_frontend::is_fragment(&input.source) {
        input.main()?;
    }
    Ok(())
}
