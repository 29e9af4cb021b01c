//! Every pass, and the pipelines that order them.

use crate::Form::{Any, Plain, Ssa};
use crate::scalar::numbering;
use crate::{Pass, Target, calls, control, loops, memory, native, scalar, ssa};

pub(crate) const SSA: Pass =
    Pass::on_program("ssa", "Builds pruned SSA form", Any, ssa::construct::run);
pub(crate) const OUT_OF_SSA: Pass = Pass::on_program(
    "out-of-ssa",
    "Replaces block parameters by copies, and coalesces them",
    Any,
    ssa::destruct::run,
);
pub(crate) const SIMPLIFY_CFG: Pass =
    Pass::on_functions("simplify-cfg", "Merges and bypasses blocks", Any, control::simplify::run);
pub(crate) const LAYOUT: Pass = Pass::on_program(
    "layout",
    "Orders blocks so that the likelier edge falls through",
    Plain,
    control::layout::run,
);
pub(crate) const PLACE_CONSTANTS: Pass = Pass::on_functions(
    "place-constants",
    "Loads each constant into a variable where that is cheapest, as Bril needs",
    Plain,
    scalar::place_constants::run,
);

/// The passes that can be used in any order.
#[rustfmt::skip]
static PORTABLE: [Pass; 33] = [
    Pass::on_functions("fold", "Propagates and folds constants and constant branches", Any, scalar::fold::run),
    Pass::on_functions("lvn", "Numbers values within each block", Any, numbering::local),
    Pass::on_functions("svn", "Numbers values over extended basic blocks", Any, numbering::superlocal),
    Pass::on_program("dce", "Removes dead instructions, blocks and functions", Any, scalar::dce::run),
    SIMPLIFY_CFG,
    Pass::on_functions("gcse", "Reuses available expressions", Plain, scalar::gcse::run),
    Pass::on_functions("hoist", "Computes very busy expressions once, before their branch", Plain, scalar::hoist::run),
    Pass::on_functions("tail-dup", "Copies small join blocks into their predecessors", Any, control::tail_dup::run),
    Pass::on_functions("split-nodes", "Makes irreducible loops reducible by copying blocks", Any, control::split_nodes::run),
    LAYOUT,
    SSA,
    OUT_OF_SSA,
    Pass::on_functions("sccp", "Propagates constants along the edges that can run", Ssa, scalar::sccp::run),
    Pass::on_functions("gvn", "Numbers values and loads over the dominator tree", Ssa, numbering::global),
    Pass::on_functions("pre", "Removes partial redundancies at joins", Ssa, scalar::pre::run),
    Pass::on_functions("adce", "Removes branches and finite loops that decide nothing", Ssa, scalar::adce::run),
    Pass::on_functions("ranges", "Decides comparisons and checks from ranges and earlier branches", Ssa, scalar::ranges::run),
    Pass::on_functions("reassociate", "Regroups integer arithmetic so that invariants combine", Ssa, scalar::reassociate::run),
    Pass::on_functions("sink", "Moves computations to the rarer blocks that use them", Ssa, scalar::sink::run),
    Pass::on_functions("thread", "Leads edges past the branches that they decide", Ssa, control::thread::run),
    Pass::on_functions("rotate", "Moves a loop's test to its bottom", Ssa, loops::rotate::run),
    Pass::on_functions("licm", "Hoists invariant computations and loads out of loops", Ssa, loops::licm::run),
    Pass::on_functions("indvars", "Merges induction variables, and reduces products to sums", Ssa, loops::indvars::run),
    Pass::on_functions("unroll", "Unrolls loops fully, or by a factor with a remainder", Ssa, loops::unroll::run),
    Pass::on_functions("unroll-full", "Unrolls only the loops with a small known trip count", Ssa, loops::unroll::run_full_only),
    Pass::on_functions("promote", "Keeps a memory cell in a variable through a loop", Ssa, memory::promote::run),
    Pass::on_functions("dse", "Removes stores that nothing reads", Ssa, memory::dse::run),
    Pass::on_functions("sroa", "Turns small private arrays into variables", Ssa, memory::sroa::run),
    Pass::on_program("inline", "Inlines calls, bottom-up over the call graph", Ssa, calls::inline::run),
    Pass::on_program("args", "Removes constant and unused arguments, and unused results", Ssa, calls::args::run),
    Pass::on_program("tail-rec", "Turns tail recursion into loops, with an accumulator if need be", Ssa, calls::tail_rec::run),
    Pass::on_program("tail-rec-full", "Does so only where no recursive call is left", Ssa, calls::tail_rec::run_full_only),
    PLACE_CONSTANTS,
];

/// The passes that introduce machine operations. Only -O2 runs them, on the way to the JIT.
#[rustfmt::skip]
static NATIVE: [Pass; 9] = [
    Pass::on_program("peel-calls", "Tests for the base case of a recursive function before calling it", Ssa, native::peel_calls::run),
    Pass::on_program("expose-checks", "Splits each access into a length, a check and an unchecked access", Ssa, native::expose_checks::run),
    Pass::on_functions("version", "Tests a loop's bounds once, and keeps the checked loop as the fallback", Ssa, native::version::run),
    Pass::on_functions("jam", "Unrolls an outer loop and fuses the copies of its inner loops", Ssa, native::jam::run),
    Pass::on_functions("vectorize", "Runs counted loops on 128-bit vectors", Ssa, native::vectorize::run),
    Pass::on_functions("divide", "Finds remainders, and makes divisions cheaper", Ssa, native::divide::run),
    Pass::on_functions("select", "Replaces branches that depend on data by selects", Ssa, native::select::run),
    Pass::on_functions("carry", "Hands a stored value to the next iteration in a variable", Ssa, native::carry::run),
    Pass::on_functions("addresses", "Computes addresses, with pointer increments in loops", Ssa, native::addresses::run),
];

// Of the passes that work function by function, only those with a `*` run on huge functions.
const O1: &str = "simplify-cfg* fold* lvn dce simplify-cfg svn* fold dce* simplify-cfg*";

/// -O2 starts alike for both targets. It then parts, because what saves the most instructions
/// would hide the loops from the passes that make machine code fast.
const O2: &str = "
    ssa* gvn* simplify-cfg* dce* tail-rec-full
    inline args simplify-cfg gvn dce pre inline gvn pre tail-rec sccp simplify-cfg
    split-nodes thread sroa rotate gvn simplify-cfg dce";
const O2_PORTABLE: &str = "
    ranges reassociate licm promote gvn simplify-cfg dce thread simplify-cfg
    unroll-full sccp gvn simplify-cfg sroa gvn dse adce simplify-cfg
    indvars licm* gvn* pre dce* sink simplify-cfg tail-dup gvn simplify-cfg thread gvn dce simplify-cfg
    out-of-ssa* simplify-cfg* tail-dup simplify-cfg layout*";
const O2_NATIVE: &str = "
    peel-calls expose-checks simplify-cfg gvn* reassociate licm ranges* adce simplify-cfg
    version licm promote gvn simplify-cfg dce
    jam gvn dse dce vectorize divide select carry addresses gvn licm gvn dce* sink simplify-cfg";

/// How much to optimize.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Level {
    /// Nothing.
    O0,
    /// The classic passes.
    O1,
    /// Everything.
    #[default]
    O2,
}

/// A sequence of passes: a level's, or one of your own.
#[derive(Clone, Debug)]
pub struct Pipeline(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Level(Level),
    Custom(Vec<Pass>),
}

impl Pipeline {
    /// The level, unless the passes were chosen one by one.
    pub fn level(&self) -> Option<Level> {
        if let Kind::Level(level) = self.0 { Some(level) } else { None }
    }

    /// The passes in order, without those that convert between forms as needed.
    pub fn passes(&self, target: Target) -> Vec<Pass> {
        let names = match &self.0 {
            Kind::Custom(passes) => return passes.clone(),
            Kind::Level(Level::O0) => ["", ""],
            Kind::Level(Level::O1) => [O1, ""],
            Kind::Level(Level::O2) => {
                [O2, if target == Target::Native { O2_NATIVE } else { O2_PORTABLE }]
            }
        };
        let find = |word: &str| {
            let name = word.trim_end_matches('*');
            let pass = PORTABLE.iter().chain(&NATIVE).find(|pass| pass.name == name);
            Pass { skips_huge: name == word, ..*pass.expect("pipelines name passes of the tables") }
        };
        names.iter().flat_map(|list| list.split_whitespace()).map(find).collect()
    }
}

impl From<Level> for Pipeline {
    fn from(level: Level) -> Pipeline {
        Pipeline(Kind::Level(level))
    }
}

impl FromIterator<Pass> for Pipeline {
    fn from_iter<I: IntoIterator<Item = Pass>>(passes: I) -> Pipeline {
        // A native pass relies on its place in -O2. Anywhere else it is verified like a user's own.
        let distrust_native = |pass: Pass| {
            let is_native = NATIVE.iter().any(|native| native.name == pass.name);
            Pass { is_built_in: pass.is_built_in && !is_native, ..pass }
        };
        Pipeline(Kind::Custom(passes.into_iter().map(distrust_native).collect()))
    }
}

impl Pass {
    /// The passes that a pipeline of your own can use.
    pub fn all() -> &'static [Pass] {
        &PORTABLE
    }

    /// The one of [`Pass::all`] with this name.
    pub fn named(name: &str) -> Option<Pass> {
        PORTABLE.iter().find(|pass| pass.name == name).copied()
    }

    /// The name and summary of each pass that only -O2 runs, on the way to the JIT.
    pub fn native() -> impl Iterator<Item = (&'static str, &'static str)> {
        NATIVE.iter().map(|pass| (pass.name, pass.summary))
    }
}
