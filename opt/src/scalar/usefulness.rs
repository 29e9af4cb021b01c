//! Mark and sweep for dead code. What has an effect is useful, and so is every definition that
//! reaches a useful read. Since marking starts from effects, a cycle of variables that only feed
//! each other is never marked. This works in SSA form or out of it.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use weir_analysis::Shape;
use weir_ir::{Block, Function, Op, Operand, SecondaryMap, Var};

use crate::context::Context;
use crate::edit::{retain_flagged, retain_params};

/// The most blocks to search, for all variables together. After that a read keeps every definition.
const SEARCH_BUDGET: usize = 1 << 22;

/// Something that can be marked. The order is that of the function's text.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Item {
    block: Block,
    part: Part,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Param(u32),
    Inst(u32),
    Terminator,
}

/// Where the marks of one block start.
#[derive(Clone, Copy, Default)]
struct Starts {
    params: usize,
    insts: usize,
    terminator: usize,
}

/// One flag for each item of a function.
pub(super) struct Marks {
    starts: SecondaryMap<Block, Starts>,
    flags: Vec<bool>,
}

pub(super) struct Usefulness<'a> {
    func: &'a Function,
    shape: &'a Shape,
    /// Sorted, and empty once all are required.
    definitions: SecondaryMap<Var, SmallVec<[Item; 1]>>,
    is_param: SecondaryMap<Var, bool>,
    marks: Marks,
    /// The blocks from whose end the definitions of a variable were already sought.
    searched: FxHashSet<(Var, Block)>,
    worklist: Vec<Item>,
}

impl<'a> Usefulness<'a> {
    /// Starts with the instructions that have effects, and no terminators.
    pub(super) fn new(func: &'a Function, shape: &'a Shape, cx: &Context<'_>) -> Self {
        let mut definitions = SecondaryMap::<Var, SmallVec<_>>::with_capacity(func.vars.len());
        let mut worklist = Vec::new();
        for (block, data) in &func.blocks {
            for (index, &param) in (0..).zip(&data.params) {
                definitions[param].push(Item { block, part: Part::Param(index) });
            }
            for (index, inst) in (0..).zip(&data.insts) {
                let item = Item { block, part: Part::Inst(index) };
                if let Some(dest) = inst.dest {
                    definitions[dest].push(item);
                }
                if !cx.effects(inst).is_removable() {
                    worklist.push(item);
                }
            }
        }
        let is_param = func.params.iter().map(|&param| (param, true)).collect();
        let marks = Marks::new(func);
        let searched = FxHashSet::default();
        Usefulness { func, shape, definitions, is_param, marks, searched, worklist }
    }

    pub(super) fn require_terminator(&mut self, block: Block) {
        self.worklist.push(Item { block, part: Part::Terminator });
    }

    /// Marks one more item, and gives its block. Gives nothing when all that is useful is marked.
    pub(super) fn mark_next(&mut self) -> Option<Block> {
        let mut item = self.worklist.pop()?;
        while !self.marks.mark(item) {
            item = self.worklist.pop()?;
        }
        let func = self.func;
        match item.part {
            Part::Inst(index) => {
                for &arg in &func[item.block].insts[index as usize].args {
                    self.require_value(arg, item);
                }
            }
            // The arguments on its edges are useful only if their parameters are.
            Part::Terminator => {
                if let Some(operand) = func[item.block].terminator.operand() {
                    self.require_value(operand, item);
                }
            }
            Part::Param(index) => {
                for (from, position) in self.shape.incoming(item.block) {
                    self.require_terminator(from);
                    let arg = func[from].terminator.edges()[position].args[index as usize];
                    self.require_value(arg, Item { block: from, part: Part::Terminator });
                }
            }
        }
        Some(item.block)
    }

    pub(super) fn finish(mut self) -> Marks {
        while self.mark_next().is_some() {}
        self.marks
    }

    /// Requires the definitions of `operand` that reach `reader`.
    fn require_value(&mut self, operand: Operand, reader: Item) {
        let Operand::Var(var) = operand else { return };
        let definitions = &self.definitions[var];
        // The caller's argument is a definition too, though it is no item.
        let count = definitions.len() + usize::from(self.is_param[var]);
        if count < 2 || self.searched.len() > SEARCH_BUDGET {
            self.worklist.extend(std::mem::take(&mut self.definitions[var]));
            return;
        }
        // Search backward from the reader. Each path ends at the first definition that it meets.
        let mut ends = vec![reader];
        while let Some(end) = ends.pop() {
            let earlier = &definitions[..definitions.partition_point(|&item| item < end)];
            if let Some(&last) = earlier.last()
                && last.block == end.block
            {
                self.worklist.push(last);
                continue;
            }
            for &from in self.shape.predecessors(end.block) {
                if self.searched.insert((var, from)) {
                    ends.push(Item { block: from, part: Part::Terminator });
                }
            }
        }
    }
}

impl Marks {
    fn new(func: &Function) -> Marks {
        let mut starts = SecondaryMap::with_capacity(func.blocks.len());
        let mut count = 0;
        for (block, data) in &func.blocks {
            let insts = count + data.params.len();
            let terminator = insts + data.insts.len();
            starts[block] = Starts { params: count, insts, terminator };
            count = terminator + 1;
        }
        Marks { starts, flags: vec![false; count] }
    }

    /// Tells whether the mark is new.
    fn mark(&mut self, item: Item) -> bool {
        let starts = self.starts[item.block];
        let position = match item.part {
            Part::Param(index) => starts.params + index as usize,
            Part::Inst(index) => starts.insts + index as usize,
            Part::Terminator => starts.terminator,
        };
        let is_new = !self.flags[position];
        self.flags[position] = true;
        is_new
    }

    pub(super) fn is_terminator_useful(&self, block: Block) -> bool {
        self.flags[self.starts[block].terminator]
    }

    /// Removes the unmarked instructions and parameters, and tells whether there were any.
    pub(super) fn sweep(&self, func: &mut Function, shape: &Shape, cx: &Context<'_>) -> bool {
        let mut has_changed = false;
        for block in func.block_ids() {
            let starts = self.starts[block];
            let inst_marks = &self.flags[starts.insts..starts.terminator];
            if inst_marks.contains(&false) {
                for (inst, &is_useful) in func[block].insts.iter().zip(inst_marks) {
                    if !is_useful && inst.op != Op::Copy {
                        cx.remark(inst.span, || format!("removed an unused `{}`", inst.op.name()));
                    }
                }
                retain_flagged(&mut func[block].insts, inst_marks);
                has_changed = true;
            }
            let param_marks = &self.flags[starts.params..starts.insts];
            if param_marks.contains(&false) {
                retain_params(func, shape, block, param_marks);
                has_changed = true;
            }
        }
        has_changed
    }
}
