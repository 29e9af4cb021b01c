//! The command line. Results go to stdout, and everything else to stderr.

mod analyze;
mod args;
mod compare;
mod destination;
mod explain;
mod failure;
mod file;
mod input;
mod opt;
mod passes;
mod run;
mod stderr;
mod stdout;
mod verdict;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use args::{Cli, Command};
use failure::Failure;
pub(crate) use failure::out_of_memory;
use input::Input;

const MIB: usize = 1 << 20;

pub(crate) fn main() -> ExitCode {
    #[cfg(unix)]
    weir_backend::ignore_file_size_signal();
    let result = match Cli::parse_from(std::env::args_os().map(args::shield_number)).command {
        Command::Run(args) => run::run(&args),
        Command::Check(args) => Input::load(&args.file).and_then(|input| input.main().map(|_| ())),
        Command::Opt(args) => opt::opt(&args),
        Command::Compare(args) => compare::compare(&args),
        Command::Analyze(args) => analyze::analyze(&args),
        Command::Explain(args) => explain::explain(&args),
        Command::Passes => stdout::print(&passes::list()),
        Command::Generate { seed } => stdout::print(&weir::generate(seed)),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "weir", &mut script);
            stdout::print(&String::from_utf8_lossy(&script))
        }
    };
    result.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
