//! Branches and returns.

use cranelift_codegen::ir::{self, BlockArg, InstBuilder, Value};
use cranelift_entity::SecondaryMap;
use weir_analysis::Shape;
use weir_ir::{BinOp, Block, Edge, Heat, Inst, Op, Operand, Terminator, TrapKind, Var};

use super::Translator;
use super::scalar::Sense;

/// A side of a branch is unlikely if it is expected to get less than this share of the runs.
const UNLIKELY: f64 = 0.4;
/// Up to this many blocks, the order of a branch's sides hardly changes the time to compile.
const MANY_BLOCKS: usize = 5_000;

/// In a function with many blocks, how many lie behind each side of a branch and nowhere else.
///
/// The single-pass register allocator takes a value for live from its definition to its last use in
/// the order of the text. If thousands of short sides went to the end, all that they read would be
/// live all the way there. So in such a function the shorter side comes first, likely or not.
pub(super) fn side_sizes(shape: &Shape) -> Option<SecondaryMap<Block, usize>> {
    if shape.rpo().len() <= MANY_BLOCKS {
        return None;
    }
    let mut dominated = SecondaryMap::with_default(1);
    let mut sizes = SecondaryMap::new();
    for &block in shape.rpo().iter().rev() {
        if let Some(idom) = shape.dominators().idom(block) {
            dominated[idom] += dominated[block];
        }
        // A join belongs to no one side.
        let mut ways_in =
            shape.predecessors(block).iter().filter(|&&from| !shape.is_back_edge(from, block));
        if ways_in.nth(1).is_none() {
            sizes[block] = dominated[block];
        }
    }
    Some(sizes)
}

impl Translator<'_> {
    pub(super) fn terminator(&mut self, block: Block) {
        match &self.func[block].terminator {
            Terminator::Jump(edge) => self.jump(edge),
            Terminator::Branch(..) if self.jump_table(block) => {}
            Terminator::Branch(condition, [yes, no]) if self.is_guard(*condition, no) => {
                self.guard_branch(*condition, yes, no);
            }
            Terminator::Branch(condition, [yes, no]) => {
                // Cranelift lays out the second target next.
                if self.should_first_edge_follow(block, *condition) {
                    let fails = self.condition(*condition, Sense::Fails);
                    self.branch(fails, [no, yes]);
                } else {
                    let holds = self.condition(*condition, Sense::Holds);
                    self.branch(holds, [yes, no]);
                }
            }
            Terminator::Return(value) => {
                let parts = value.map(|value| self.whole(value)).unwrap_or_default();
                self.builder.ins().return_(&parts);
            }
            Terminator::MissingReturn => {
                let failure = self.failure(TrapKind::MissingReturn, None);
                self.builder.ins().jump(failure, &[]);
            }
        }
    }

    /// The two sides of `condition`, if it is a conjunction that nothing else needs.
    fn conjuncts(&self, condition: Operand) -> Option<[Operand; 2]> {
        let var = condition.var().filter(|&var| self.uses[var] == 1)?;
        let inst = self.recomputable(condition).filter(|inst| inst.op == BinOp::And.into())?;
        let loops = self.shape.loops();
        // What was computed outside the current loop has been computed already.
        let is_here = loops.innermost(self.defs.block(var)) == loops.innermost(self.block);
        is_here.then(|| [inst.args[0], inst.args[1]])
    }

    /// Whether this is the test of a versioned loop, and may run often.
    fn is_guard(&self, condition: Operand, fallback: &Edge) -> bool {
        let onward = match &self.func[fallback.to].terminator {
            Terminator::Jump(edge) => edge.to,
            _ => fallback.to,
        };
        self.may_repeat
            && self.func[onward].heat == Heat::Cold
            && self.conjuncts(condition).is_some()
    }

    /// A guard nearly always holds. So a branch for each part is foreseen rightly, and is quicker
    /// than turning the parts into truth values and combining those.
    fn guard_branch(&mut self, condition: Operand, yes: &Edge, no: &Edge) {
        let failure = self.new_cold_block();
        let mut pending = vec![condition];
        while let Some(part) = pending.pop() {
            match self.conjuncts(part) {
                Some([first, second]) => pending.extend([second, first]),
                None => {
                    let holds = self.condition(part, Sense::Holds);
                    self.guard(holds, failure);
                }
            }
        }
        self.jump(yes);
        self.builder.switch_to_block(failure);
        self.jump(no);
    }

    /// Whether the first target of the branch that ends `block` should come next.
    fn should_first_edge_follow(&self, block: Block, condition: Operand) -> bool {
        let Some(sizes) = &self.side_sizes else {
            // No header can follow its latch. Such a latch takes the branch to go round, and jumps
            // to leave, since the other way would put two jumps on the way round.
            if let Some(position) = self.shared_way_round(block) {
                return position == 1 && self.can_negate(condition);
            }
            let is_likelier = self.frequencies.edge(block, 0) >= self.frequencies.edge(block, 1);
            return is_likelier && self.can_negate(condition);
        };
        let sides = self.shape.successors(block);
        let size = |to: Block| if self.shape.is_back_edge(block, to) { 0 } else { sizes[to] };
        size(sides[0]) < size(sides[1])
    }

    /// Which edge of `block` goes back to a header, if other latches go there too.
    fn shared_way_round(&self, block: Block) -> Option<usize> {
        let has_other_latch = |header: Block| {
            let mut ways_in = self.shape.predecessors(header).iter();
            ways_in.any(|&from| from != block && self.shape.is_back_edge(from, header))
        };
        let mut targets = self.shape.successors(block).iter();
        targets.position(|&to| self.shape.is_back_edge(block, to) && has_other_latch(to))
    }

    /// Whether `inst` is a comparison that only its block's branch reads. That branch then makes
    /// the comparison itself, in whichever sense suits the layout.
    pub(super) fn is_left_to_its_branch(&self, inst: &Inst) -> bool {
        let is_only_condition = |dest: Var| match self.func[self.defs.block(dest)].terminator {
            Terminator::Branch(condition, _) => condition == dest.into() && self.uses[dest] == 1,
            _ => false,
        };
        matches!(inst.op, Op::Binary(op) if op.is_comparison())
            && inst.dest.is_some_and(is_only_condition)
            && self.can_postpone(inst)
    }

    /// Whether `block` is better off at the end: it is not expected to run, or it is the unlikely
    /// side of an `if` in a loop, which the likely side would have to jump over.
    pub(super) fn is_out_of_line(&self, block: Block) -> bool {
        let is_detour = |above: Block| {
            let sides = self.shape.successors(above);
            let rejoins = matches!(self.shape.successors(block), [join] if sides.contains(join));
            let is_unlikely =
                self.frequencies.block(block) < UNLIKELY * self.frequencies.block(above);
            rejoins && is_unlikely && self.shape.loops().innermost(block).is_some()
        };
        self.func[block].heat == Heat::Cold
            || self.shape.sole_predecessor(block).is_some_and(is_detour)
    }

    fn branch(&mut self, condition: Value, edges: [&Edge; 2]) {
        // An edge that stores to spilled parameters, or makes copies, needs a block to do that in.
        let mut landings = Vec::new();
        let [(first, first_args), (second, second_args)] = edges.map(|edge| {
            let mut moves = self.func[edge.to].params.iter().zip(&edge.args);
            let stores =
                moves.any(|(&param, &arg)| self.is_spilled(param) && !self.share_slot(param, arg));
            if !stores && !self.has_results_to_copy(edge) {
                return self.edge(edge);
            }
            let landing = self.new_block();
            landings.push((landing, edge));
            (landing, Vec::new())
        });
        self.builder.ins().brif(condition, first, &first_args, second, &second_args);
        for (landing, edge) in landings {
            self.builder.switch_to_block(landing);
            if self.has_results_to_copy(edge) {
                self.leave_with_copies(edge);
            } else {
                self.jump(edge);
            }
        }
    }

    pub(super) fn jump(&mut self, edge: &Edge) {
        let (target, args) = self.edge(edge);
        self.builder.ins().jump(target, &args);
    }

    /// The target of `edge` and the values to pass. Spilled parameters are assigned right here.
    fn edge(&mut self, edge: &Edge) -> (ir::Block, Vec<BlockArg>) {
        let target = self.target(edge.to);
        let mut values = Vec::new();
        let mut stores = Vec::new();
        for (&arg, &param) in edge.args.iter().zip(&self.func[edge.to].params) {
            if !self.is_spilled(param) {
                let parts = if self.has_offset[param] { self.whole(arg) } else { self.parts(arg) };
                values.extend(parts.into_iter().map(BlockArg::Value));
            } else if !self.share_slot(param, arg) {
                stores.push((param, self.parts(arg)));
            }
        }
        // An argument may be in another parameter's slot, so all are read before any is written.
        for (param, parts) in stores {
            self.define(param, parts);
        }
        (target, values)
    }

    /// Cranelift's block for `block`, which is made when the first edge leads there.
    pub(super) fn target(&mut self, block: Block) -> ir::Block {
        if let Some(target) = self.blocks[block] {
            return target;
        }
        let target = self.builder.create_block();
        if self.is_out_of_line(block) {
            self.builder.set_cold_block(target);
        }
        for &param in &self.func[block].params {
            if !self.is_spilled(param) {
                self.values[param] = self.add_param(target, param);
            }
        }
        self.blocks[block] = Some(target);
        target
    }
}
