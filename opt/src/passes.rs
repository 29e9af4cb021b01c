//! The table of all passes.

use crate::pass::{Action, Cost, Form, Pass, Product};
use crate::scalar::numbering;
use crate::{calls, control, loops, memory, native, scalar, ssa};

/// Declares a constant for each row, and a list of them all. A row gives a pass's name, the
/// [`Form`] that it needs, its [`Cost`], its [`Product`], its [`Action`] and its summary.
macro_rules! passes {
    ($list:ident = $(
        $constant:ident: $name:literal, $form:ident, $cost:ident, $product:ident,
        $action:ident($run:path), $summary:literal;
    )*) => {
        $(pub(crate) const $constant: Pass = Pass {
            name: $name,
            summary: $summary,
            form: Form::$form,
            cost: Cost::$cost,
            product: Product::$product,
            action: Action::$action($run),
        };)*
        static $list: &[Pass] = &[$($constant),*];
    };
}

passes! {
    PORTABLE =
    FOLD: "fold", Any, Linear, SameForm,
        EachFunction(scalar::fold::run),
        "Propagates and folds constants and constant branches";
    LVN: "lvn", Any, Linear, SameForm,
        EachFunction(numbering::local),
        "Numbers values within each block";
    SVN: "svn", Any, Linear, SameForm,
        EachFunction(numbering::superlocal),
        "Numbers values over extended basic blocks";
    DCE: "dce", Any, Linear, SameForm,
        WholeProgram(scalar::dce::run),
        "Removes dead instructions, blocks and functions";
    SIMPLIFY_CFG: "simplify-cfg", Any, Linear, SameForm,
        EachFunction(control::simplify::run),
        "Merges and bypasses blocks";
    GCSE: "gcse", Plain, High, SameForm,
        EachFunction(scalar::gcse::run),
        "Reuses available expressions";
    HOIST: "hoist", Plain, High, SameForm,
        EachFunction(scalar::hoist::run),
        "Computes very busy expressions once, before their branch";
    TAIL_DUP: "tail-dup", Any, High, SameForm,
        EachFunction(control::tail_dup::run),
        "Copies small join blocks into their predecessors";
    SPLIT_NODES: "split-nodes", Any, High, SameForm,
        EachFunction(control::split_nodes::run),
        "Makes irreducible loops reducible by copying blocks";
    LAYOUT: "layout", Plain, Linear, SameForm,
        WholeProgram(control::layout::run),
        "Orders blocks so that the likelier edge falls through";
    SSA: "ssa", Any, Linear, SsaForm,
        WholeProgram(ssa::construct::run),
        "Builds pruned SSA form";
    OUT_OF_SSA: "out-of-ssa", Any, Linear, PlainForm,
        WholeProgram(ssa::destruct::run),
        "Replaces block parameters by copies, and coalesces them";
    SCCP: "sccp", Ssa, Linear, SameForm,
        EachFunction(scalar::sccp::run),
        "Propagates constants along the edges that can run";
    GVN: "gvn", Ssa, Linear, SameForm,
        EachFunction(numbering::global),
        "Numbers values and loads over the dominator tree";
    PRE: "pre", Ssa, High, SameForm,
        EachFunction(scalar::pre::run),
        "Removes partial redundancies at joins";
    ADCE: "adce", Ssa, High, SameForm,
        EachFunction(scalar::adce::run),
        "Removes branches and finite loops that decide nothing";
    RANGES: "ranges", Ssa, Linear, SameForm,
        EachFunction(scalar::ranges::run),
        "Decides comparisons and checks from ranges and earlier branches";
    REASSOCIATE: "reassociate", Ssa, High, SameForm,
        EachFunction(scalar::reassociate::run),
        "Regroups integer arithmetic so that invariants combine";
    SINK: "sink", Ssa, High, SameForm,
        EachFunction(scalar::sink::run),
        "Moves computations to the rarer blocks that use them";
    THREAD: "thread", Ssa, High, SameForm,
        EachFunction(control::thread::run),
        "Leads edges past the branches that they decide";
    ROTATE: "rotate", Ssa, High, SameForm,
        EachFunction(loops::rotate::run),
        "Moves a loop's test to its bottom";
    LICM: "licm", Ssa, Linear, SameForm,
        EachFunction(loops::licm::run),
        "Hoists invariant computations and loads out of loops";
    INDVARS: "indvars", Ssa, High, SameForm,
        EachFunction(loops::indvars::run),
        "Merges induction variables, and reduces products to sums";
    CLOSED_FORM: "closed-form", Ssa, High, SameForm,
        EachFunction(loops::closed_form::run),
        "Skips to the last iteration of a loop that only sums polynomials";
    UNROLL: "unroll", Ssa, High, SameForm,
        EachFunction(loops::unroll::run),
        "Unrolls loops fully, or by a factor with a remainder";
    UNROLL_FULL: "unroll-full", Ssa, High, SameForm,
        EachFunction(loops::unroll::run_full_only),
        "Unrolls only the loops with a small known trip count";
    PROMOTE: "promote", Ssa, High, SameForm,
        EachFunction(memory::promote::run),
        "Keeps a memory cell in a variable through a loop";
    DSE: "dse", Ssa, High, SameForm,
        EachFunction(memory::dse::run),
        "Removes stores that nothing reads";
    SROA: "sroa", Ssa, High, SameForm,
        EachFunction(memory::sroa::run),
        "Turns private structs and small private arrays into variables";
    GLOBALS: "globals", Ssa, Linear, SameForm,
        WholeProgram(memory::globals::run),
        "Replaces globals that never change by constants, and drops those that nothing reads";
    INLINE: "inline", Ssa, Linear, SameForm,
        WholeProgram(calls::inline::run),
        "Inlines calls, bottom-up over the call graph";
    ARGS: "args", Ssa, Linear, SameForm,
        WholeProgram(calls::args::run),
        "Removes constant and unused arguments, and unused results";
    TAIL_REC: "tail-rec", Ssa, Linear, SameForm,
        WholeProgram(calls::tail_rec::run),
        "Turns tail recursion into loops, with an accumulator if need be";
    TAIL_REC_FULL: "tail-rec-full", Ssa, Linear, SameForm,
        WholeProgram(calls::tail_rec::run_full_only),
        "Does so only where no recursive call is left";
    PLACE_CONSTANTS: "place-constants", Plain, Linear, PlacedConstants,
        EachFunction(scalar::place_constants::run),
        "Loads each constant into a variable where that is cheapest, as Bril needs";
}

passes! {
    NATIVE =
    PEEL_CALLS: "peel-calls", Ssa, Linear, MachineCode,
        WholeProgram(native::peel_calls::run),
        "Tests for the base case of a recursive function before calling it";
    FAMILIES: "families", Ssa, Linear, MachineCode,
        WholeProgram(native::families::run),
        "Tells apart arrays that never meet, and finds those that are never freed";
    EXPOSE_CHECKS: "expose-checks", Ssa, Linear, MachineCode,
        WholeProgram(native::expose_checks::run),
        "Splits each access into a length, a check and an unchecked access";
    LENGTHS: "lengths", Ssa, Linear, MachineCode,
        WholeProgram(native::lengths::run),
        "Follows the lengths of permanent arrays across calls";
    NULL_CHECKS: "null-checks", Ssa, Linear, MachineCode,
        EachFunction(native::null_checks::run),
        "Removes the null checks of structs that are new or have been tested";
    UNSWITCH: "unswitch", Ssa, High, MachineCode,
        EachFunction(native::unswitch::run),
        "Moves an invariant branch in front of two copies of its loop";
    VERSION: "version", Ssa, High, MachineCode,
        EachFunction(native::version::run),
        "Tests a loop's bounds once, and keeps the checked loop as the fallback";
    INTERCHANGE: "interchange", Ssa, High, MachineCode,
        EachFunction(native::interchange::run),
        "Exchanges two loops, so that the inner one walks along rows";
    DISTRIBUTE: "distribute", Ssa, High, MachineCode,
        EachFunction(native::distribute::run),
        "Splits slow work that can be vectorized from a loop that cannot";
    JAM: "jam", Ssa, High, MachineCode,
        EachFunction(native::jam::run),
        "Unrolls an outer loop and fuses the copies of its inner loops";
    VECTORIZE: "vectorize", Ssa, High, MachineCode,
        EachFunction(native::vectorize::run),
        "Runs counted loops on vectors";
    DIVIDE: "divide", Ssa, Linear, MachineCode,
        EachFunction(native::divide::run),
        "Finds remainders, and makes divisions cheaper";
    SELECT: "select", Ssa, Linear, MachineCode,
        EachFunction(native::select::run),
        "Replaces branches that depend on data by selects";
    CARRY: "carry", Ssa, High, MachineCode,
        EachFunction(native::carry::run),
        "Hands a stored value to the next iteration in a variable";
    ADDRESSES: "addresses", Ssa, High, MachineCode,
        EachFunction(native::addresses::run),
        "Computes addresses, with pointer increments in loops";
    LATCH_DUP: "latch-dup", Ssa, High, MachineCode,
        EachFunction(native::latch_dup::run),
        "Gives each arm of a `switch` in a loop its own copy of the latch";
}

/// This one is no choice of a pipeline. The manager adds it at the very end, if it is asked to.
pub(crate) const AUDIT: Pass = Pass {
    name: "audit",
    summary: "Checks the accesses that have lost their checks",
    form: Form::Ssa,
    cost: Cost::Linear,
    product: Product::MachineCode,
    action: Action::EachFunction(native::audit::run),
};

impl Pass {
    /// The passes for every target. They can be used in any order.
    pub fn all() -> &'static [Pass] {
        PORTABLE
    }

    /// The one of [`Pass::all`] with this name.
    pub fn named(name: &str) -> Option<Pass> {
        PORTABLE.iter().find(|pass| pass.name == name).copied()
    }

    /// The passes that run only on the way to the JIT. They can be used in any order too, but a
    /// pass of your own must come before them, since it may not leave machine operations behind.
    pub fn all_native() -> &'static [Pass] {
        NATIVE
    }

    /// The name and summary of each of [`Pass::all_native`].
    pub fn native() -> impl Iterator<Item = (&'static str, &'static str)> {
        NATIVE.iter().map(|pass| (pass.name, pass.summary))
    }
}
