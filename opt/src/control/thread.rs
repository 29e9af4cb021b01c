//! Jump threading (Mueller and Whalley, "Avoiding Conditional Branches by Code Replication", 1995).
//!
//! ```text
//! found:       goto test(true)                  found:       print(0); goto yes
//! test(flag):  print(0)                   =>    test(flag):  print(0)
//!              if flag goto yes else no                      if flag goto yes else no
//! ```
//!
//! If the way into a block decides its branch, that way gets a copy of the block that goes straight
//! on. The copy runs the same instructions, so only the branch is saved. No loop gains an entry.

use rustc_hash::FxHashMap;
use weir_analysis::{Definitions, Shape};
use weir_ir::{Block, Function, Operand, Terminator, Value, Var};

use crate::context::{Context, PassResult};
use crate::ssa;

/// The most instructions in a block worth copying.
const LARGEST: usize = 8;

/// The edge at `position` of `from` leads to `block`, which then always takes its edge at `taken`.
struct Thread {
    from: Block,
    position: usize,
    block: Block,
    taken: usize,
}

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let threads = find_threads(func, &cx.shape(func));
    if threads.is_empty() {
        return Ok(false);
    }
    // Later blocks first, so that a copy inherits the shortcuts out of its original.
    for Thread { from, position, block, taken } in threads.into_iter().rev() {
        let mut copy = func[block].clone();
        copy.terminator = Terminator::Jump(copy.terminator.edges()[taken].clone());
        cx.remark(copy.span, || {
            "led an edge past this branch, whose outcome it decides".to_owned()
        });
        let copy = func.blocks.push(copy);
        func[from].terminator.edges_mut()[position].to = copy;
    }
    ssa::repair(func, cx)?;
    Ok(true)
}

fn find_threads(func: &Function, shape: &Shape) -> Vec<Thread> {
    let defs = Definitions::new(func);
    let mut threads = Vec::new();
    for &block in shape.rpo() {
        let joins_and_branches =
            shape.predecessors(block).len() > 1 && shape.successors(block).len() > 1;
        if !joins_and_branches || func[block].insts.len() > LARGEST {
            continue;
        }
        for (from, position) in shape.incoming(block) {
            let Some(holds) = outcome(func, shape, &defs, from, position) else { continue };
            let taken = if holds { 0 } else { 1 };
            // Going past a header into its loop would give the loop a second entry.
            let target = shape.successors(block)[taken];
            let loops = shape.loops();
            if !loops.headed_by(block).is_some_and(|id| loops.contains(id, target)) {
                threads.push(Thread { from, position, block, taken });
            }
        }
    }
    threads
}

/// Runs the target of an edge on the constants that the edge knows. Gives the condition of the
/// target's branch, if those decide it.
fn outcome(
    func: &Function,
    shape: &Shape,
    defs: &Definitions,
    from: Block,
    position: usize,
) -> Option<bool> {
    let last_branch = match func[from].terminator {
        Terminator::Branch(condition, _) => Some((condition, position == 0)),
        _ => shape.branch_into(func, from),
    };
    let mut known = FxHashMap::<Var, Value>::default();
    if let Some((Operand::Var(condition), holds)) = last_branch {
        known.insert(condition, holds.into());
    }
    let value_of = |&arg: &Operand| match arg {
        Operand::Const(value) => Some(value),
        Operand::Var(var) => {
            known.get(&var).copied().or_else(|| defs.inst(func, var)?.fold(|_| None))
        }
    };
    let edge = &func[from].terminator.edges()[position];
    let args: Vec<Option<Value>> = edge.args.iter().map(value_of).collect();

    // If the edge closes a loop, what was known of the target's variables is about their last run.
    let target = &func[edge.to];
    for var in target.defs() {
        known.remove(&var);
    }
    for (&param, value) in target.params.iter().zip(args) {
        if let Some(value) = value {
            known.insert(param, value);
        }
    }
    for inst in &target.insts {
        if let Some(dest) = inst.dest
            && let Some(value) = inst.fold(|var| known.get(&var).copied())
        {
            known.insert(dest, value);
        }
    }
    let condition = target.terminator.operand()?.var()?;
    known.get(&condition)?.as_bool()
}
