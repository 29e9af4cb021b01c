//! The commands and their options.

use std::convert::Infallible;
use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use weir::{Level, Limits, Pass, Pipeline, VectorWidth};
use weir_report::{Algorithm, Kind, Order, Solver};

/// An optimizing compiler that shows its work.
///
/// FILE is a .weir, .tac, .bril or .json (Bril) program, or - for standard input.
#[derive(Parser)]
#[command(name = "weir", version, after_help = "Example:\n  weir run examples/queens.weir 8")]
pub(super) struct Cli {
    #[command(subcommand)]
    pub(super) command: Command,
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
    Generate {
        /// The same seed always gives the same program
        #[arg(long, default_value_t = 0, value_name = "N")]
        seed: u64,
    },
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  weir completions bash > ~/.local/share/bash-completion/completions/weir"
    )]
    Completions { shell: clap_complete::Shell },
}

/// A program and the arguments for its `main`.
#[derive(Args)]
pub(super) struct Invocation {
    /// The program
    pub(super) file: PathBuf,
    /// The arguments of main
    #[arg(value_name = "ARG", value_parser = argument)]
    pub(super) args: Vec<String>,
}

#[derive(Args)]
pub(super) struct PipelineArgs {
    /// 0: nothing, 1: the classic passes, 2: everything
    #[arg(short = 'O', value_name = "LEVEL", overrides_with = "level")]
    #[arg(value_parser = clap::value_parser!(u8).range(..=2))]
    level: Option<u8>,
    /// Run just these passes, in this order (see `weir passes`)
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', value_parser = pass)]
    #[arg(conflicts_with = "level")]
    passes: Option<Vec<Pass>>,
    /// Verify the IR after every pass, and that "no change" means no change
    #[arg(long)]
    pub(super) verify_each: bool,
    /// Lay blocks out by the edge counts of a run with these arguments
    #[arg(long, value_name = "ARGS", allow_hyphen_values = true)]
    pub(super) train: Option<String>,
    /// In native code, check even the accesses that passes have shown to be in bounds
    #[arg(long)]
    pub(super) audit: bool,
    /// The width of vectors in native code [default: the widest that this processor has]
    #[arg(long, value_name = "128|256|512", value_parser = vector_width)]
    pub(super) vector_bits: Option<VectorWidth>,
}

impl PipelineArgs {
    /// The pipeline that was asked for, or else that of `default`.
    pub(super) fn pipeline(&self, default: Level) -> Pipeline {
        match &self.passes {
            Some(passes) => passes.iter().copied().collect(),
            None => self
                .level
                .map_or(default, |level| [Level::O0, Level::O1, Level::O2][usize::from(level)])
                .into(),
        }
    }

    /// The first pass that was asked for and that runs only on the way to the JIT.
    pub(super) fn native_pass(&self) -> Option<&'static str> {
        self.passes.iter().flatten().find(|pass| pass.is_native()).map(Pass::name)
    }
}

#[derive(Args)]
pub(super) struct LimitArgs {
    /// Stop the interpreter after this many instructions [default: 10^9 for compare, 2*10^7 for
    /// explain]
    #[arg(long, value_name = "N")]
    pub(super) max_steps: Option<u64>,
    /// The most memory in live arrays, such as 512M [default: 4G]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_heap: Option<usize>,
    /// The most memory in call frames [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_stack: Option<usize>,
}

impl LimitArgs {
    pub(super) fn apply(&self, mut limits: Limits) -> Limits {
        limits.max_steps = self.max_steps.unwrap_or(limits.max_steps);
        limits.max_heap = self.max_heap.unwrap_or(limits.max_heap);
        limits.max_stack = self.max_stack.unwrap_or(limits.max_stack);
        limits
    }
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
    /// Show where the time went
    #[arg(long)]
    pub(super) timings: bool,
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
    /// Compare with this program, optimized, instead
    #[arg(long, value_name = "OTHER")]
    pub(super) against: Option<PathBuf>,
    /// Show what each pass saved
    #[arg(long)]
    pub(super) per_pass: bool,
    /// The form of the report
    #[arg(long, default_value = "text")]
    pub(super) format: TableFormat,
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
pub(super) struct Analyze {
    /// What to compute
    pub(super) kind: Kind,
    /// The program, or a .dot graph
    pub(super) file: PathBuf,
    /// Only this function
    #[arg(long, value_name = "NAME")]
    pub(super) function: Option<String>,
    /// The entry of a .dot graph [default: the first node named]
    #[arg(long, value_name = "NODE")]
    pub(super) entry: Option<String>,
    /// The form of the report [default: by the extension of OUT, or else text]
    #[arg(long)]
    pub(super) format: Option<ReportFormat>,
    /// The algorithm for scc, dom, postdom or reducibility
    #[arg(long)]
    pub(super) algorithm: Option<Algorithm>,
    /// The solver for a data-flow problem [default: iterative]
    #[arg(long)]
    pub(super) solver: Option<Solver>,
    /// The order of visits [default: rpo going forward, postorder going backward]
    #[arg(long)]
    pub(super) order: Option<Order>,
    /// Show gen and kill, and the table after each pass
    #[arg(long)]
    pub(super) trace: bool,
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
    #[command(flatten)]
    pub(super) pipeline: PipelineArgs,
    #[command(flatten)]
    pub(super) limits: LimitArgs,
}

/// Puts a space before a negative number, so that even `-1e-3` and `-inf` do not look like options.
pub(super) fn shield_number(word: OsString) -> OsString {
    match word.to_str().filter(|text| text.starts_with('-') && text.parse::<f64>().is_ok()) {
        Some(number) => format!(" {number}").into(),
        None => word,
    }
}

fn argument(word: &str) -> Result<String, Infallible> {
    Ok(word.strip_prefix(' ').filter(|rest| rest.starts_with('-')).unwrap_or(word).to_owned())
}

fn pass(name: &str) -> Result<Pass, String> {
    let passes = Pass::all().iter().chain(Pass::all_native());
    if let Some(&pass) = passes.clone().find(|pass| pass.name() == name.trim()) {
        return Ok(pass);
    }
    Err(match weir_frontend::closest(name, passes.map(Pass::name)) {
        Some(similar) => format!("there is no such pass; did you mean `{similar}`?"),
        None => "there is no such pass; `weir passes` lists them".to_owned(),
    })
}

fn shown_pass(name: &str) -> Result<String, String> {
    Ok(if name == "all" { name } else { pass(name)?.name() }.to_owned())
}

fn vector_width(bits: &str) -> Result<VectorWidth, String> {
    let available = VectorWidth::available();
    available.iter().copied().find(|width| width.bits().to_string() == bits).ok_or_else(|| {
        let choices: Vec<String> = available.iter().map(|width| width.bits().to_string()).collect();
        format!("this processor can do {}", choices.join(", "))
    })
}

/// Bytes, with an optional unit such as `K`, `MB` or `GiB`. Units are powers of 1024.
fn size(text: &str) -> Result<usize, String> {
    let (number, unit) =
        text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(text.len()));
    let unit = unit.to_ascii_lowercase();
    let power = ["", "k", "m", "g", "t"]
        .iter()
        .position(|&prefix| prefix == unit.trim_end_matches('b').trim_end_matches('i'));
    let number = number.trim().parse::<f64>().ok().filter(|number| *number >= 0.0);
    let bytes =
        number.zip(power).map(|(number, power)| (number * 1024f64.powi(power as i32)) as usize);
    bytes.ok_or_else(|| "expected a size such as 65536, 512M or 2GiB".to_owned())
}
