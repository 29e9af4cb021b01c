//! Mark and sweep for dead code. What has an effect is useful, and so is every definition that
//! reaches a useful read. Since marking starts from effects, a cycle of variables that only feed
//! each other is never marked.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use weir_analysis::Shape;
use weir_ir::{Block, Function, Op, SecondaryMap, Var};

use crate::Context;
use crate::edit::{retain_flagged, retain_params};

/// The most blocks to search, for all variables together. After that a read keeps every definition.
const SEARCH_BUDGET: usize = 1 << 22;

/// A block's parameters, its instructions and its terminator are numbered in that order.
type Place = (Block, usize);

pub(super) struct Usefulness<'a> {
    func: &'a Function,
    shape: &'a Shape,
    /// Sorted, and empty once all are required.
    definitions: SecondaryMap<Var, SmallVec<[Place; 1]>>,
    /// Where each block's places start in `marks`.
    starts: SecondaryMap<Block, usize>,
    marks: Vec<bool>,
    /// The blocks from whose end the definitions of a variable were already sought.
    searched: FxHashSet<(Var, Block)>,
    pending: Vec<Place>,
}

/// The result of marking.
pub(super) struct Marks {
    starts: SecondaryMap<Block, usize>,
    marks: Vec<bool>,
}

impl<'a> Usefulness<'a> {
    /// Starts with the instructions that have effects, and no terminators.
    pub(super) fn new(func: &'a Function, shape: &'a Shape, cx: &Context<'_>) -> Self {
        let (mut definitions, mut starts) =
            (SecondaryMap::<Var, SmallVec<_>>::with_capacity(func.vars.len()), SecondaryMap::new());
        let (mut count, mut pending) = (0, Vec::new());
        for (block, data) in &func.blocks {
            data.params
                .iter()
                .enumerate()
                .for_each(|(index, &param)| definitions[param].push((block, index)));
            for (index, inst) in (data.params.len()..).zip(&data.insts) {
                inst.dest.inspect(|&dest| definitions[dest].push((block, index)));
                pending.extend((!cx.effects(inst).is_removable()).then_some((block, index)));
            }
            starts[block] = count;
            count += data.params.len() + data.insts.len() + 1;
        }
        Usefulness {
            func,
            shape,
            definitions,
            starts,
            marks: vec![false; count],
            searched: FxHashSet::default(),
            pending,
        }
    }

    pub(super) fn require_terminator(&mut self, block: Block) {
        self.pending.push(self.terminator(block));
    }

    pub(super) fn is_terminator_useful(&self, block: Block) -> bool {
        self.marks[self.starts[block] + self.terminator(block).1]
    }

    /// Marks one more place, and gives its block. Gives nothing when all is marked.
    pub(super) fn advance(&mut self) -> Option<Block> {
        let (block, index) = loop {
            let (block, index) = self.pending.pop()?;
            if !std::mem::replace(&mut self.marks[self.starts[block] + index], true) {
                break (block, index);
            }
        };
        let (func, shape) = (self.func, self.shape);
        match index.checked_sub(func[block].params.len()).map(|index| func[block].insts.get(index))
        {
            Some(Some(inst)) => inst.uses().for_each(|var| self.read(var, (block, index))),
            Some(None) => {
                _ = func[block]
                    .terminator
                    .operand()
                    .and_then(|operand| operand.var())
                    .inspect(|&var| self.read(var, (block, index)))
            }
            None => {
                for (from, position) in shape.incoming(block) {
                    self.require_terminator(from);
                    func[from].terminator.edges()[position].args[index]
                        .var()
                        .inspect(|&var| self.read(var, self.terminator(from)));
                }
            }
        }
        Some(block)
    }

    pub(super) fn finish(mut self) -> Marks {
        while self.advance().is_some() {}
        Marks { starts: self.starts, marks: self.marks }
    }

    fn terminator(&self, block: Block) -> Place {
        (block, self.func[block].params.len() + self.func[block].insts.len())
    }

    /// Requires the definitions of `var` that reach `place`.
    fn read(&mut self, var: Var, place: Place) {
        let definitions = &self.definitions[var];
        if definitions.len() < 2 || self.searched.len() > SEARCH_BUDGET {
            return self.pending.extend(std::mem::take(&mut self.definitions[var]));
        }
        let mut places = vec![place];
        while let Some((block, index)) = places.pop() {
            match definitions
                [..definitions.partition_point(|&definition| definition < (block, index))]
                .last()
            {
                Some(&definition) if definition.0 == block => self.pending.push(definition),
                _ => {
                    let unsearched = self
                        .shape
                        .predecessors(block)
                        .iter()
                        .filter(|&&from| self.searched.insert((var, from)));
                    places.extend(unsearched.map(|&from| (from, usize::MAX)));
                }
            }
        }
    }
}

impl Marks {
    /// Removes the unmarked instructions and parameters, and tells whether there were any.
    pub(super) fn sweep(&self, func: &mut Function, shape: &Shape, cx: &Context<'_>) -> bool {
        let mut has_changed = false;
        for block in func.block_ids() {
            let (params, rest) =
                self.marks[self.starts[block]..].split_at(func[block].params.len());
            let insts = &rest[..func[block].insts.len()];
            if insts.contains(&false) {
                let dead = func[block]
                    .insts
                    .iter()
                    .zip(insts)
                    .filter(|(inst, is_useful)| !**is_useful && inst.op != Op::Copy);
                dead.for_each(|(inst, _)| {
                    cx.remark(inst.span, || format!("removed an unused `{}`", inst.op.name()))
                });
                retain_flagged(&mut func[block].insts, insts);
                has_changed = true;
            }
            if params.contains(&false) {
                retain_params(func, shape, block, params);
                has_changed = true;
            }
        }
        has_changed
    }
}
