//! The `weir` command.

mod cli;
mod explain;
mod picture;
mod report;

fn main() -> std::process::ExitCode {
    cli::main()
}
