//! The levels, as sequences of phases. Each phase says why its passes stand where they do.

use crate::context::Reach;
use crate::options::Target;
use crate::pass::Pass;
use crate::passes::*;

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

/// A few passes with one aim.
#[derive(Debug)]
#[non_exhaustive]
pub struct Phase {
    pub name: &'static str,
    /// Why it comes here, and why its passes are in this order.
    pub reason: &'static str,
    pub passes: &'static [Pass],
    reach: Reach,
}

impl Phase {
    /// Whether huge functions go through it. Even then they get only its linear passes.
    pub fn takes_huge_functions(&self) -> bool {
        self.reach == Reach::All
    }

    pub(crate) fn reach_of(&self, pass: &Pass) -> Reach {
        if pass.is_linear() { self.reach } else { Reach::NotHuge }
    }
}

/// The phases of a level, in order.
pub fn phases(level: Level, target: Target) -> impl Iterator<Item = &'static Phase> {
    // -O2 starts alike for both targets. It then parts, because what saves the most instructions
    // would hide the loops from the passes that make machine code fast.
    let (shared, own): (&[Phase], &[Phase]) = match (level, target) {
        (Level::O0, _) => (&[], &[]),
        (Level::O1, _) => (O1, &[]),
        (Level::O2, Target::Portable) => (O2, O2_PORTABLE),
        (Level::O2, Target::Native) => (O2, O2_NATIVE),
    };
    shared.iter().chain(own)
}

static O1: &[Phase] = &[
    Phase {
        name: "constants",
        reason: "Deciding branches first leaves less code for all that follows.",
        passes: &[SIMPLIFY_CFG, FOLD],
        reach: Reach::All,
    },
    Phase {
        name: "blocks",
        reason: "Numbering leaves dead copies. Without them, some blocks are empty and can go.",
        passes: &[LVN, DCE, SIMPLIFY_CFG],
        reach: Reach::NotHuge,
    },
    Phase {
        name: "extended-blocks",
        reason: "Fewer joins make longer extended blocks, and numbering them finds new \
                 constants.",
        passes: &[SVN, FOLD, DCE, SIMPLIFY_CFG],
        reach: Reach::All,
    },
];

static O2: &[Phase] = &[
    Phase {
        name: "clean-up",
        reason: "Inlining goes by size, so functions first shed the copies that lowering left.",
        passes: &[SSA, GVN, SIMPLIFY_CFG, DCE],
        reach: Reach::All,
    },
    Phase {
        name: "calls",
        reason: "Recursion that can vanish does so before it is unfolded. Inlining then shows \
                 constants, also in globals, and calls that `pre` can share.",
        passes: &[TAIL_REC_FULL, INLINE, GLOBALS, ARGS, SIMPLIFY_CFG, GVN, DCE, PRE],
        reach: Reach::NotHuge,
    },
    Phase {
        name: "recursion",
        reason: "What has shrunk is unfolded once more. Only then does the last call become a \
                 jump, which hides it from `inline` and `pre`.",
        passes: &[INLINE, GVN, PRE, TAIL_REC, SCCP, SIMPLIFY_CFG],
        reach: Reach::NotHuge,
    },
    Phase {
        name: "loop-form",
        reason: "The loop passes need one entry, values in variables, and a test at the bottom. \
                 `gvn` then decides the tests that rotation has copied.",
        passes: &[SPLIT_NODES, THREAD, SROA, ROTATE, GVN, SIMPLIFY_CFG, DCE],
        reach: Reach::NotHuge,
    },
];

static O2_PORTABLE: &[Phase] = &[
    Phase {
        name: "invariants",
        reason: "Regrouping gathers invariants for `licm`, which fixes the cells that `promote` \
                 can keep in variables. Flags among them then let edges be threaded.",
        passes: &[RANGES, REASSOCIATE, LICM, PROMOTE, GVN, SIMPLIFY_CFG, DCE, THREAD, SIMPLIFY_CFG],
        reach: Reach::NotHuge,
    },
    Phase {
        name: "unrolling",
        reason: "Loops are now at their smallest. Unrolled, their indexes are constants, so \
                 more arrays become variables and more stores die. A loop that is then left with \
                 nothing but sums needs only a formula.",
        passes: &[
            UNROLL_FULL,
            SCCP,
            GVN,
            SIMPLIFY_CFG,
            SROA,
            GVN,
            DSE,
            ADCE,
            SIMPLIFY_CFG,
            CLOSED_FORM,
        ],
        reach: Reach::NotHuge,
    },
    Phase {
        name: "code-motion",
        reason: "Strength reduction hides indexes, so it waits until now. What it puts before a \
                 loop is hoisted further, and code sinks only once nothing will lift it again.",
        passes: &[INDVARS, LICM, GVN, PRE, DCE, SINK],
        reach: Reach::All,
    },
    Phase {
        name: "branches",
        reason: "Copying joins blurs loops, so it follows every loop pass. Each copy has one \
                 predecessor, whose facts `gvn` and `thread` then use.",
        passes: &[SIMPLIFY_CFG, TAIL_DUP, GVN, SIMPLIFY_CFG, THREAD, GVN, DCE, SIMPLIFY_CFG],
        reach: Reach::NotHuge,
    },
    Phase {
        name: "layout",
        reason: "Leaving SSA form puts copies on edges. The jumps that this adds are removed \
                 before the blocks get their order.",
        passes: &[OUT_OF_SSA, SIMPLIFY_CFG, TAIL_DUP, SIMPLIFY_CFG, LAYOUT],
        reach: Reach::All,
    },
];

static O2_NATIVE: &[Phase] = &[
    Phase {
        name: "small-loops",
        reason: "Unrolled, an inner loop lets the loop around it be vectorized. The second round \
                 takes that one too, if it is as short.",
        passes: &[PEEL_CALLS, UNROLL_FULL, UNROLL_FULL],
        reach: Reach::All,
    },
    Phase {
        name: "lowering",
        reason: "Families say which arrays keep their lengths. Once lengths and checks are \
                 instructions, the ordinary passes can share them.",
        passes: &[FAMILIES, EXPOSE_CHECKS, LENGTHS, NULL_CHECKS, SIMPLIFY_CFG, GVN],
        reach: Reach::All,
    },
    Phase {
        name: "invariants",
        reason: "A check can be proved or tested early only if its length is outside the loop, \
                 and a branch can leave a loop only after its condition.",
        passes: &[REASSOCIATE, LICM, UNSWITCH],
        reach: Reach::NotHuge,
    },
    Phase {
        name: "proofs",
        reason: "A proof costs nothing at run time, so it is tried before any test. A small \
                 array without checks can become variables.",
        passes: &[RANGES, SROA, ADCE, SIMPLIFY_CFG, CLOSED_FORM],
        reach: Reach::All,
    },
    Phase {
        name: "versioning",
        reason: "The checks that remain are tested before their loops. Loops without checks can be \
                 reordered, and only then is it known which loads are invariant.",
        passes: &[VERSION, DCE, INTERCHANGE, DISTRIBUTE, LICM, PROMOTE, GVN, SIMPLIFY_CFG, DCE],
        reach: Reach::NotHuge,
    },
    Phase {
        name: "vectors",
        reason: "Masks and selects suit vectors better than remainders and branches. Jamming \
                 needs scalar inner loops, and its copies share loads and stores, so it goes first.",
        passes: &[DIVIDE, SELECT, JAM, GVN, DSE, DCE, VECTORIZE],
        reach: Reach::NotHuge,
    },
    Phase {
        name: "instructions",
        reason: "A carried value would stop the vectorizer. Raw addresses hide all \
                 cells, so they come last, and their parts are then shared and hoisted.",
        passes: &[CARRY, ADDRESSES, GVN, LICM, GVN],
        reach: Reach::NotHuge,
    },
    Phase {
        name: "finish",
        reason: "Code sinks only once nothing will lift it again, and a loop gets several latches \
                 only once no pass needs it to have one.",
        passes: &[DCE, SINK, LATCH_DUP, SIMPLIFY_CFG],
        reach: Reach::All,
    },
];
