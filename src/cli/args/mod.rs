//! The commands and their options.

mod shared;
mod values;

use std::path::PathBuf;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum};
use weir_report::{Algorithm, Initial, Kind, Order, Solver};

pub(super) use shared::{
    ExtensionArgs, InputArgs, Invocation, LimitArgs, LiveOutArgs, PipelineArgs, WithArgs,
};
use values::{shield_number, shown_pass};

/// An optimizing compiler that shows its work.
///
/// FILE is a .weir, .tac, .bril or .json (Bril) program, or - for standard input.
#[derive(Parser)]
#[command(name = "weir", version, after_help = "Example:\n  weir run examples/queens.weir 8")]
pub(super) struct Cli {
    #[command(subcommand)]
    pub(super) command: Command,
}

impl Cli {
    /// The command that the process was started with. This exits on wrong usage.
    pub(super) fn read() -> Command {
        let matches = Cli::command().get_matches_from(std::env::args_os().map(shield_number));
        let mut command =
            Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()).command;
        if let Command::Run(Run { with, .. })
        | Command::Opt(Opt { with, .. })
        | Command::Compare(Compare { with, .. })
        | Command::Explain(Explain { with, .. })
        | Command::Reduce(Reduce { with, .. })
        | Command::Fuzz(Fuzz { with, .. }) = &mut command
            && let Some((_, own_matches)) = matches.subcommand()
        {
            with.note_order(own_matches);
        }
        command
    }
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Compile and run a program
    #[command(after_help = "Example:\n  weir run --engine interp -O1 examples/sieve.weir 100")]
    Run(Run),
    /// Report errors and warnings, and do nothing else
    #[command(after_help = "Example:\n  weir check examples/sieve.weir")]
    Check(Check),
    /// Print the optimized program
    #[command(after_help = "Example:\n  weir opt --passes lvn,dce --remarks examples/sieve.weir")]
    Opt(Opt),
    /// Run a program before and after optimization, in both engines
    #[command(after_help = "Example:\n  weir compare --per-pass examples/queens.weir 8")]
    Compare(Compare),
    /// Try a pass on random programs, and reduce the first on which it fails
    #[command(after_help = "Example:\n  weir fuzz --with 'python3 lvn.py' -o small.bril")]
    Fuzz(Fuzz),
    /// Shrink a program on which a pass fails
    #[command(
        after_help = "Example:\n  weir reduce big.bril 10 --with 'python3 lvn.py' -o small.bril"
    )]
    Reduce(Reduce),
    /// Turn Bril text into JSON or back, as it is written
    #[command(after_help = "Example:\n  weir convert < examples/gcd.bril")]
    Convert(Convert),
    /// Show one analysis of a program, or of a .dot graph
    #[command(after_help = "Example:\n  weir analyze live --trace examples/textbook/liveness.tac")]
    Analyze(Analyze),
    /// Write one offline page about the whole compilation
    #[command(after_help = "Example:\n  weir explain examples/sieve.weir 100 -o sieve.html")]
    Explain(Explain),
    /// List the passes, and the phases of each level
    #[command(after_help = "Example:\n  weir passes")]
    Passes,
    /// Print a random program that is well typed and terminates
    #[command(after_help = "Example:\n  weir generate --seed 7 | weir compare -")]
    Generate(Generate),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  weir completions bash > ~/.local/share/bash-completion/completions/weir"
    )]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub(super) struct Run {
    #[command(flatten)]
    pub(super) invocation: Invocation,
    /// What runs the program [default: jit, but interp with -p or --max-steps]
    #[arg(long)]
    pub(super) engine: Option<Engine>,
    /// Interpret, and end with `total_dyn_inst: N` on stderr
    #[arg(short, long)]
    pub(super) profile: bool,
    /// Interpret the program as written, and fault wherever Bril's reference interpreter does
    #[arg(long)]
    pub(super) strict: bool,
    /// Show where the time went
    #[arg(long)]
    pub(super) timings: bool,
    #[command(flatten)]
    pub(super) with: WithArgs,
    #[command(flatten)]
    pub(super) pipeline: PipelineArgs,
    #[command(flatten)]
    pub(super) limits: LimitArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Engine {
    Jit,
    Interp,
}

#[derive(Args)]
pub(super) struct Check {
    /// The program
    pub(super) file: PathBuf,
}

#[derive(Args)]
pub(super) struct Opt {
    /// The program
    pub(super) file: PathBuf,
    /// The form to print [default: by the extension of OUT, or else tac]
    #[arg(long)]
    pub(super) emit: Option<Emit>,
    /// Print the IR that `weir run` compiles, with the remarks of the passes for the JIT
    #[arg(long)]
    pub(super) native: bool,
    /// Write to this file instead of stdout
    #[arg(short, long, value_name = "OUT")]
    pub(super) output: Option<PathBuf>,
    /// Show the program on stderr after these passes, or after all
    #[arg(long, value_name = "PASS|all", value_delimiter = ',', value_parser = shown_pass)]
    pub(super) print_after: Vec<String>,
    /// Say on stderr what each pass did, or why not
    #[arg(long)]
    pub(super) remarks: bool,
    #[command(flatten)]
    pub(super) live_out: LiveOutArgs,
    #[command(flatten)]
    pub(super) with: WithArgs,
    #[command(flatten)]
    pub(super) pipeline: PipelineArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Emit {
    Tac,
    Bril,
    BrilJson,
    Clif,
    Asm,
}

#[derive(Args)]
pub(super) struct Compare {
    #[command(flatten)]
    pub(super) invocation: Invocation,
    /// Compare with this program instead. Weir optimizes it too, unless you add -O0
    #[arg(long, value_name = "OTHER")]
    pub(super) against: Option<PathBuf>,
    /// Show what each pass saved
    #[arg(long)]
    pub(super) per_pass: bool,
    /// The form of the report
    #[arg(long, default_value = "text")]
    pub(super) format: TableFormat,
    #[command(flatten)]
    pub(super) with: WithArgs,
    #[command(flatten)]
    pub(super) pipeline: PipelineArgs,
    #[command(flatten)]
    pub(super) limits: LimitArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum TableFormat {
    Text,
    Json,
    Csv,
}

#[derive(Args)]
pub(super) struct Fuzz {
    /// How many programs to try
    #[arg(long, default_value_t = 500, value_name = "N")]
    pub(super) programs: u64,
    /// The seed of the first program. The others have the seeds that follow
    #[arg(long, default_value_t = 0, value_name = "S")]
    pub(super) seed: u64,
    #[command(flatten)]
    pub(super) extensions: ExtensionArgs,
    /// Save the small program in this file
    #[arg(short, long, value_name = "OUT")]
    pub(super) output: Option<PathBuf>,
    #[command(flatten)]
    pub(super) with: WithArgs,
    #[command(flatten)]
    pub(super) pipeline: PipelineArgs,
    #[command(flatten)]
    pub(super) limits: LimitArgs,
}

#[derive(Args)]
pub(super) struct Reduce {
    #[command(flatten)]
    pub(super) invocation: Invocation,
    /// Save the small program in this file
    #[arg(short, long, value_name = "OUT")]
    pub(super) output: Option<PathBuf>,
    #[command(flatten)]
    pub(super) with: WithArgs,
    #[command(flatten)]
    pub(super) pipeline: PipelineArgs,
    #[command(flatten)]
    pub(super) limits: LimitArgs,
}

#[derive(Args)]
pub(super) struct Convert {
    /// The program
    #[arg(default_value = "-")]
    pub(super) file: PathBuf,
    /// The form to print [default: by the extension of OUT, or else text for JSON and JSON for text]
    #[arg(long)]
    pub(super) emit: Option<BrilForm>,
    /// Write to this file instead of stdout
    #[arg(short, long, value_name = "OUT")]
    pub(super) output: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum BrilForm {
    Bril,
    BrilJson,
}

#[derive(Args)]
pub(super) struct Generate {
    /// The same seed always gives the same program
    #[arg(long, default_value_t = 0, value_name = "N")]
    pub(super) seed: u64,
    /// Print Bril, as `weir fuzz --with` tries it. `--extensions` implies this
    #[arg(long)]
    pub(super) bril: bool,
    #[command(flatten)]
    pub(super) extensions: ExtensionArgs,
}

#[derive(Args)]
pub(super) struct Analyze {
    /// What to compute
    pub(super) kind: Kind,
    /// The program, or a .dot graph
    pub(super) file: PathBuf,
    /// Only this function
    #[arg(long, value_name = "NAME")]
    pub(super) function: Option<String>,
    /// The entry of a .dot graph, by id or label [default: the first node named]
    #[arg(long, value_name = "NODE")]
    pub(super) entry: Option<String>,
    /// For dfs and scc: walk the whole graph, and not only what the entry reaches
    #[arg(long)]
    pub(super) forest: bool,
    /// Turn every arc around, and enter at the exit
    #[arg(long)]
    pub(super) reverse: bool,
    /// The form of the report [default: by the extension of OUT, or else text]
    #[arg(long)]
    pub(super) format: Option<ReportFormat>,
    /// The algorithm for scc, dom, postdom, reducibility or ssa
    #[arg(long)]
    pub(super) algorithm: Option<Algorithm>,
    /// The solver for a data-flow problem [default: iterative]
    #[arg(long)]
    pub(super) solver: Option<Solver>,
    /// The order of visits [default: rpo going forward, postorder going backward]
    #[arg(long)]
    pub(super) order: Option<Order>,
    /// What an iterative solver assumes at first
    #[arg(long, default_value = "top")]
    pub(super) initial: Initial,
    #[command(flatten)]
    pub(super) live_out: LiveOutArgs,
    /// Show the working, step by step
    #[arg(long)]
    pub(super) trace: bool,
    /// Show sets as bit vectors
    #[arg(long)]
    pub(super) bits: bool,
    /// Show the facts at each instruction too
    #[arg(long)]
    pub(super) instructions: bool,
    /// Write to this file instead of stdout
    #[arg(short, long, value_name = "OUT")]
    pub(super) output: Option<PathBuf>,
    #[command(flatten)]
    pub(super) pipeline: PipelineArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum ReportFormat {
    Text,
    Json,
    Dot,
    Svg,
}

#[derive(Args)]
pub(super) struct Explain {
    #[command(flatten)]
    pub(super) invocation: Invocation,
    /// Write to this file instead of stdout
    #[arg(short, long, value_name = "PAGE")]
    pub(super) output: Option<PathBuf>,
    /// The entry of a .dot graph, by id or label [default: the first node named]
    #[arg(long, value_name = "NODE")]
    pub(super) entry: Option<String>,
    #[command(flatten)]
    pub(super) live_out: LiveOutArgs,
    #[command(flatten)]
    pub(super) with: WithArgs,
    #[command(flatten)]
    pub(super) pipeline: PipelineArgs,
    #[command(flatten)]
    pub(super) limits: LimitArgs,
}
