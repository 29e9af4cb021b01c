//! The inputs of a fragment: the variables that some path reads before it assigns them.

use weir_ir::{Block, Function, Inst, Op, SecondaryMap, Span, Var};

use crate::Diagnostic;

/// The inputs, in the order of their first mention.
pub(super) fn inputs(func: &Function) -> Vec<Var> {
    let mut predecessors = SecondaryMap::<Block, Vec<Block>>::new();
    let mut writers = SecondaryMap::<Var, Vec<Block>>::new();
    let mut readers = SecondaryMap::<Var, Vec<Block>>::new();
    for (block, data) in &func.blocks {
        for next in data.terminator.successors() {
            predecessors[next].push(block);
        }
        let steps = data.insts.iter().map(|inst| (inst.uses().collect(), inst.dest));
        for (uses, dest) in steps.chain([(data.terminator.uses().collect::<Vec<Var>>(), None)]) {
            // Only a read that comes before the block's own assignment can be of an input.
            for var in uses.into_iter().filter(|&var| writers[var].last() != Some(&block)) {
                readers[var].push(block);
            }
            if let Some(dest) = dest {
                writers[dest].push(block);
            }
        }
    }
    // Search backward from the reads for the entry. An assignment blocks the way.
    let mut closed_to = SecondaryMap::<Block, Option<Var>>::new();
    let mut is_input = |&var: &Var| {
        for &block in &writers[var] {
            closed_to[block] = Some(var);
        }
        let mut pending = readers[var].clone();
        while let Some(block) = pending.pop() {
            if block == Block::ENTRY {
                return true;
            }
            for &source in &predecessors[block] {
                if closed_to[source].replace(var) != Some(var) {
                    pending.push(source);
                }
            }
        }
        false
    };
    func.vars.keys().filter(|var| is_input(var)).collect()
}

/// `restrict a` promises that no other input points into the region of `a`. The IR says that with
/// checks at the very start.
pub(super) fn keep_apart(
    func: &mut Function,
    restricted: &[(Var, Span)],
) -> Result<(), Vec<Diagnostic>> {
    const MOST_CHECKS: usize = 100_000;
    let mut checks = Vec::new();
    for &(pointer, span) in restricted {
        let ty = func.type_of(pointer);
        if !ty.is_pointer() || !func.params.contains(&pointer) {
            let message = "`restrict` is for an array that the fragment uses and does not make";
            return Err(vec![Diagnostic::error(span, message)]);
        }
        let others =
            func.params.iter().filter(|&&other| other != pointer && func.type_of(other) == ty);
        for &other in others {
            checks.push(Inst::new(Op::Restrict, None, &[pointer.into(), other.into()], span));
        }
        if checks.len() > MOST_CHECKS {
            let message = format!("`restrict` keeps at most {MOST_CHECKS} pairs of arrays apart");
            return Err(vec![Diagnostic::error(span, message)]);
        }
    }
    func[Block::ENTRY].insts.splice(..0, checks);
    Ok(())
}
