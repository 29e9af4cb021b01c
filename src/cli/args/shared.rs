//! The options that several commands share.

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgMatches, Args};
use weir::{Level, Limits, Pass, Pipeline, VectorWidth};
use weir_difftest::Command;
use weir_generate::Extension;

use super::values::{argument, extension, pass, seconds, size, vector_width};

/// A program and the arguments for its `main`.
#[derive(Args)]
pub(in crate::cli) struct Invocation {
    /// The program
    pub(in crate::cli) file: PathBuf,
    /// The arguments of main
    #[arg(value_name = "ARG", value_parser = argument)]
    pub(in crate::cli) args: Vec<String>,
    #[command(flatten)]
    pub(in crate::cli) input: InputArgs,
}

#[derive(Args)]
pub(in crate::cli) struct InputArgs {
    /// What the program reads [default: standard input, or for several runs, its `IN:` comments]
    #[arg(long = "input", id = "input", value_name = "FILE")]
    pub(in crate::cli) path: Option<PathBuf>,
}

#[derive(Args, Clone)]
pub(in crate::cli) struct PipelineArgs {
    /// 0: nothing, 1: the classic passes, 2: everything
    #[arg(short = 'O', value_name = "LEVEL", overrides_with = "level")]
    #[arg(value_parser = clap::value_parser!(u8).range(..=2))]
    pub(in crate::cli) level: Option<u8>,
    /// Run just these passes, in this order (see `weir passes`)
    #[arg(long, value_name = "A,B,C", value_delimiter = ',', value_parser = pass)]
    #[arg(conflicts_with = "level")]
    pub(in crate::cli) passes: Option<Vec<Pass>>,
    /// Verify the IR after every pass, and that "no change" means no change
    #[arg(long)]
    pub(in crate::cli) verify_each: bool,
    /// Lay blocks out by the edge counts of a run with these arguments
    #[arg(long, value_name = "ARGS", allow_hyphen_values = true)]
    pub(in crate::cli) train: Option<String>,
    /// In native code, check even the accesses that passes have shown to be in bounds
    #[arg(long)]
    pub(in crate::cli) audit: bool,
    /// The width of vectors in native code [default: the widest that this processor has]
    #[arg(long, value_name = "128|256|512", value_parser = vector_width)]
    pub(in crate::cli) vector_bits: Option<VectorWidth>,
}

impl PipelineArgs {
    /// The pipeline that was asked for, or else that of `default`.
    pub(in crate::cli) fn pipeline(&self, default: Level) -> Pipeline {
        match &self.passes {
            Some(passes) => passes.iter().copied().collect(),
            None => self
                .level
                .map_or(default, |level| [Level::O0, Level::O1, Level::O2][usize::from(level)])
                .into(),
        }
    }

    /// The option that asks for passes or a level, if there is one.
    pub(in crate::cli) fn choice(&self) -> Option<String> {
        let names =
            |passes: &Vec<Pass>| passes.iter().map(Pass::name).collect::<Vec<_>>().join(",");
        let passes = self.passes.as_ref().map(|passes| format!("--passes {}", names(passes)));
        passes.or(self.level.map(|level| format!("-O{level}")))
    }

    /// Whether passes, or a level that has some, were asked for.
    pub(in crate::cli) fn has_passes(&self) -> bool {
        self.passes.is_some() || self.level.is_some_and(|level| level > 0)
    }

    /// The first pass that was asked for and that runs only on the way to the JIT.
    pub(in crate::cli) fn native_pass(&self) -> Option<&'static str> {
        self.passes.iter().flatten().find(|pass| pass.is_native()).map(Pass::name)
    }
}

#[derive(Args)]
pub(in crate::cli) struct LimitArgs {
    /// Stop the interpreter after this many instructions [default: 10^9 for compare, reduce and
    /// fuzz, 2*10^7 for explain]
    #[arg(long, value_name = "N")]
    pub(in crate::cli) max_steps: Option<u64>,
    /// The most memory in live arrays and structs, such as 512M [default: 4G]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_heap: Option<usize>,
    /// The most memory in call frames [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_stack: Option<usize>,
}

impl LimitArgs {
    pub(in crate::cli) fn apply(&self, mut limits: Limits) -> Limits {
        limits.max_steps = self.max_steps.unwrap_or(limits.max_steps);
        limits.max_heap = self.max_heap.unwrap_or(limits.max_heap);
        limits.max_stack = self.max_stack.unwrap_or(limits.max_stack);
        limits
    }
}

#[derive(Args)]
pub(in crate::cli) struct WithArgs {
    /// A pass of your own, which reads Bril JSON on stdin and writes it on stdout. It may be
    /// repeated. Weir's passes then run only if -O or --passes asks for them, and in that place
    #[arg(long = "with", value_name = "COMMAND", value_parser = Command::parse)]
    pub(in crate::cli) commands: Vec<Command>,
    /// How long each such command may take
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    pub(in crate::cli) timeout: Duration,
    /// How many of the commands stand before the option that asks for Weir's passes.
    #[arg(skip)]
    pub(in crate::cli) before_own_passes: usize,
}

impl WithArgs {
    pub(super) fn note_order(&mut self, matches: &ArgMatches) {
        let own = matches.index_of("level").or(matches.index_of("passes")).unwrap_or(usize::MAX);
        let positions = matches.indices_of("commands").into_iter().flatten();
        self.before_own_passes = positions.filter(|&position| position < own).count();
    }
}

/// An extension of Bril, or its core.
type Part = Option<Extension>;

#[derive(Args)]
pub(in crate::cli) struct ExtensionArgs {
    /// Use only these parts of Bril: core, float, memory, char, bitcast, ssa [default: all but ssa]
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = extension)]
    extensions: Option<Vec<Part>>,
}

impl ExtensionArgs {
    pub(in crate::cli) fn is_given(&self) -> bool {
        self.extensions.is_some()
    }

    /// Few passes take `set` and `get` in a program that is not in SSA form.
    pub(in crate::cli) fn chosen(&self) -> Vec<Extension> {
        match &self.extensions {
            Some(named) => named.iter().flatten().copied().collect(),
            None => Extension::ALL.into_iter().filter(|&own| own != Extension::Ssa).collect(),
        }
    }
}

#[derive(Args)]
pub(in crate::cli) struct LiveOutArgs {
    /// The variables that are live at the end of a fragment, or '' for none [default: none to
    /// analyze, and all but t1, t2... to optimize]
    #[arg(long = "live-out", value_name = "A,B")]
    list: Option<String>,
}

impl LiveOutArgs {
    pub(in crate::cli) fn names(&self) -> Option<Vec<String>> {
        let names = self.list.as_ref()?.split([',', ' ', '{', '}']);
        Some(names.filter(|name| !name.is_empty()).map(str::to_owned).collect())
    }
}
