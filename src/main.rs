//! The `weir` command.

mod cli;

#[global_allocator]
static ALLOCATOR: weir_backend::Allocator = weir_backend::Allocator::new(cli::out_of_memory);

fn main() -> std::process::ExitCode {
    cli::main()
}
