//! Latch duplication, which gives an interpreter's loop the shape of threaded code (Bell, "Threaded
//! Code", 1973).
//!
//! ```text
//! add:   x = x + 1; goto next             add:  x = x + 1; pc += 1; if pc < n goto top else done
//! sub:   x = x - 1; goto next        =>   sub:  x = x - 1; pc += 1; if pc < n goto top else done
//! next:  pc += 1; if pc < n goto top ..
//! ```
//!
//! Each arm of a `switch` in a loop jumps to the latch, which jumps to the header. A processor
//! fetches past only one taken jump at a time, so each arm gets its own copy of the latch and saves
//! one of them. Every path runs the same instructions as before. The loop then has many latches,
//! which the other loop passes do not take, so this runs last.

use weir_analysis::Shape;
use weir_ir::{Block, Function, Heat, Terminator};

use crate::context::{Context, PassResult};
use crate::control::tail_dup::append_copy;
use crate::ssa;

/// The most instructions in a latch worth copying: a few counters and a test.
const LARGEST: usize = 3;
/// With fewer arms this is an `if`, of which one side falls into the latch without any jump.
const FEWEST_ARMS: usize = 4;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let shape = cx.shape(func);
    let mut latches = Vec::new();
    for &block in shape.rpo().iter().filter(|&&block| is_small_latch(func, &shape, block)) {
        let jumps = |arm: &Block| matches!(func[*arm].terminator, Terminator::Jump(_));
        let arms: Vec<Block> = shape.predecessors(block).iter().copied().filter(jumps).collect();
        if arms.len() >= FEWEST_ARMS {
            latches.push((block, arms));
        }
    }
    if latches.is_empty() {
        return Ok(false);
    }
    for (latch, arms) in latches {
        cx.remark(func[latch].span, || format!("copied the latch into {} arms", arms.len()));
        for arm in arms {
            append_copy(func, arm, latch);
        }
    }
    ssa::restore(func, cx)?;
    Ok(true)
}

fn is_small_latch(func: &Function, shape: &Shape, block: Block) -> bool {
    let data = &func[block];
    let goes_round = shape.successors(block).iter().any(|&to| shape.is_back_edge(block, to));
    goes_round
        && shape.loops().headed_by(block).is_none()
        && matches!(data.terminator, Terminator::Branch(..))
        && data.insts.len() <= LARGEST
        && data.heat != Heat::Cold
}
