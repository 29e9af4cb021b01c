//! Jump threading: if the way into a block decides its branch, that way gets a copy of the block
//! that goes straight on.

use rustc_hash::FxHashMap;
use weir_analysis::{Definitions, Shape};
use weir_ir::{Block, Function, Operand, Terminator, Value, Var};

use crate::{Context, ssa};

/// The most instructions in a block worth copying.
const LARGEST: usize = 8;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let (shape, defs) = (cx.shape(func), Definitions::new(func));
    let mut threads = Vec::new();
    for &block in shape.rpo() {
        if shape.predecessors(block).len() < 2
            || func[block].insts.len() > LARGEST
            || shape.successors(block).len() < 2
        {
            continue;
        }
        for (from, position) in shape.incoming(block) {
            let Some(taken) = decide(func, &shape, &defs, from, position) else { continue };
            // Going past a header into its loop would give the loop a second entry.
            let stays = shape
                .loops()
                .headed_by(block)
                .is_some_and(|id| shape.loops().contains(id, shape.successors(block)[taken]));
            if !stays {
                threads.push((from, position, block, taken));
            }
        }
    }
    // Later blocks first, so that a copy inherits the shortcuts out of its original.
    for &(from, position, block, taken) in threads.iter().rev() {
        let mut copy = func[block].clone();
        copy.terminator = Terminator::Jump(copy.terminator.edges()[taken].clone());
        cx.remark(copy.span, || {
            "led an edge past this branch, whose outcome it decides".to_owned()
        });
        func[from].terminator.edges_mut()[position].to = func.blocks.push(copy);
    }
    !threads.is_empty() && (ssa::repair(func, cx) | true)
}

/// Which edge the target of an edge takes next, if arguments and the branch before decide that.
fn decide(
    func: &Function,
    shape: &Shape,
    defs: &Definitions,
    from: Block,
    position: usize,
) -> Option<usize> {
    let edge = &func[from].terminator.edges()[position];
    let (tester, side) =
        match shape.sole_predecessor(from).filter(|_| shape.successors(from).len() == 1) {
            Some(above) => (above, usize::from(shape.successors(above)[0] != from)),
            None => (from, position),
        };
    let mut known = FxHashMap::<Var, Value>::default();
    if let Terminator::Branch(condition, _) = func[tester].terminator {
        known.extend(condition.var().map(|var| (var, (side == 0).into())));
    }
    let value = |&arg: &Operand| {
        let computed = || defs.inst(func, arg)?.fold(|_| None);
        arg.constant().or_else(|| known.get(&arg.var()?).copied()).or_else(computed)
    };
    let args: Vec<_> = edge.args.iter().map(value).collect();
    let target = &func[edge.to];
    target.defs().for_each(|var| _ = known.remove(&var));
    known
        .extend(target.params.iter().zip(args).filter_map(|(&param, value)| Some((param, value?))));
    for inst in &target.insts {
        known.extend(inst.dest.zip(inst.fold(|var| known.get(&var).copied())));
    }
    let holds = known.get(&target.terminator.operand()?.var()?)?.as_bool()?;
    Some(usize::from(!holds))
}
