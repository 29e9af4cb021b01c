//! Local, superlocal and dominator-based value numbering (Briggs, Cooper and Simpson, "Value
//! Numbering", 1997).
//!
//! ```text
//! before          after           what the table learns
//! x = a + b       x = a + b       a holds #1, b holds #2, #1 + #2 is #3, x holds #3
//! y = b + a       y = x           y holds #3
//! a = c           a = c           c and a hold #4
//! z = a + b       z = c + b       #2 + #4 is #5, z holds #5
//! ```
//!
//! Each value gets a number, and a constant is its own number. The invariant is that operands with
//! the same number hold the same value. An expression is looked up by the *numbers* of its
//! operands, so overwriting a variable makes no entry wrong. If the expression has been seen and a
//! variable still holds its value, the instruction becomes a copy, which `dce` can remove later.
//!
//! The table describes one path through the function. `lvn`, `svn` and `gvn` differ in which blocks
//! start from the table of a block above them, as their [`Scope`] says.

use smallvec::SmallVec;
use weir_analysis::graph::Visit;
use weir_ir::{Block, Function, Inst, Op, Operand, Terminator, Value};

use super::table::{Expression, Numbered, Table};
use crate::context::Context;

/// Which blocks start from the table of their immediate dominator, and not from an empty one.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scope {
    /// In `lvn`, no block does.
    Block,
    /// In `svn`, a block with one predecessor does, since nothing can have happened on the way.
    ExtendedBlock,
    /// In `gvn`, every block does. That needs SSA form, where no variable is ever overwritten.
    Dominators,
}

/// Numbers every reachable block, and tells whether anything changed.
pub(super) fn number_function(
    func: &mut Function,
    cx: &Context<'_>,
    scope: Scope,
    oracle: &mut dyn Oracle,
) -> bool {
    let shape = cx.shape(func);
    let inherits = |block: Block| match scope {
        Scope::Block => false,
        Scope::ExtendedBlock => shape.sole_predecessor(block).is_some(),
        Scope::Dominators => block != Block::ENTRY,
    };
    let table = Table::new(func);
    let mut numbering = Numbering { func, cx, scope, oracle, table, has_changed: false };
    // Each block that starts afresh is the root of a tree of blocks that inherit.
    let roots = shape.rpo().iter().rev().filter(|&&block| !inherits(block));
    let mut visits: Vec<Visit<Block>> = roots.map(|&root| Visit::Enter(root)).collect();
    while let Some(visit) = visits.pop() {
        match visit {
            Visit::Enter(block) => {
                numbering.table.enter_scope();
                numbering.oracle.enter_block(numbering.func, &mut numbering.table, block);
                numbering.number_block(block);
                visits.push(Visit::Leave(block));
                for &child in shape.dominators().children(block).iter().rev() {
                    if inherits(child) {
                        visits.push(Visit::Enter(child));
                    }
                }
            }
            // What this block added to the table is not true in its siblings.
            Visit::Leave(_) => {
                numbering.table.leave_scope();
                numbering.oracle.leave_block();
            }
        }
    }
    numbering.has_changed
}

struct Numbering<'a> {
    func: &'a mut Function,
    cx: &'a Context<'a>,
    scope: Scope,
    oracle: &'a mut dyn Oracle,
    table: Table,
    has_changed: bool,
}

impl Numbering<'_> {
    fn number_block(&mut self, block: Block) {
        // Nothing is known about a parameter, so each is a new value. Those of the function count
        // as the entry's, unless a jump can lead back there, which SSA form forbids.
        let is_start = block == Block::ENTRY && self.cx.is_ssa;
        let params = if is_start { &self.func.params } else { &self.func[block].params };
        for &param in params {
            let value = self.table.new_value(self.func, param);
            self.table.assign(param, value);
        }

        let mut insts = std::mem::take(&mut self.func[block].insts);
        for inst in &mut insts {
            let before = inst.clone();
            self.number_inst(inst);
            self.oracle.observe(&self.table, &before, inst);
            self.has_changed |= *inst != before;
        }
        let count = insts.len();
        insts.retain(|inst| match inst.op {
            Op::Nop => false,
            // `gvn` reaches every use of a copy, and makes it name the source instead.
            Op::Copy => self.scope != Scope::Dominators,
            _ => true,
        });
        self.has_changed |= insts.len() < count;
        self.func[block].insts = insts;

        let mut terminator = std::mem::take(&mut self.func[block].terminator);
        for operand in terminator.operands_mut() {
            self.number_operand(operand);
        }
        self.has_changed |= self.oracle.simplify_terminator(&self.table, &mut terminator);
        self.func[block].terminator = terminator;
    }

    fn number_inst(&mut self, inst: &mut Inst) {
        // Step 1: find the numbers of the operands.
        let mut operands = SmallVec::new();
        for arg in &mut inst.args {
            operands.push(self.number_operand(arg));
        }
        // Step 2: find the number of the result.
        let known = match inst.op {
            Op::Copy => Some(operands[0]),
            // An unassigned variable reads as zero.
            Op::Undef => inst.dest.map(|dest| Value::zero(self.func.type_of(dest)).into()),
            // Its result depends on its operands alone.
            op if self.cx.effects(inst).is_repeatable() => {
                self.number_computation(inst, Expression { op, operands })
            }
            _ => self.oracle.execute(self.func, &mut self.table, inst),
        };
        let Some(dest) = inst.dest else { return };
        let value = known.unwrap_or_else(|| self.table.new_value(self.func, dest));
        // Step 3: reuse the result if it is at hand, and record what the destination now holds.
        if let Some(holder) = self.table.holder(value) {
            self.reuse(inst, holder);
        }
        if self.table.value_in(dest) == Some(value) {
            // The destination holds this value already.
            *inst = Inst::new(Op::Nop, None, &[], inst.span);
        }
        self.table.assign(dest, value);
    }

    /// Gives the number of `operand`, and makes it name the first variable that still holds that
    /// value, or the constant. This is copy and constant propagation.
    fn number_operand(&mut self, operand: &mut Operand) -> Numbered {
        let value = self.table.number_of(self.func, *operand);
        let holder = self.table.holder(value).unwrap_or(*operand);
        self.has_changed |= holder != *operand;
        *operand = holder;
        value
    }

    /// Looks a computation up, and enters it if it is new. Gives its value, if it has one.
    fn number_computation(
        &mut self,
        inst: &mut Inst,
        mut expression: Expression,
    ) -> Option<Numbered> {
        if let Some(value) = self.oracle.simplify(&self.table, inst, &mut expression) {
            return Some(value);
        }
        // This gives `b + a` the same spelling as `a + b`.
        let expression = expression.canonical();
        let earlier = self.table.look_up(&expression);
        if let Some(dest) = inst.dest {
            return earlier.or_else(|| Some(self.table.new_result(self.func, dest, expression)));
        }
        // What has no result, such as an `assert`, can only trap. If it has passed once, it passes
        // again. A call that drops its result is not entered, since a later one may want that
        // result.
        if earlier.is_some() || self.cx.effects(inst).is_empty() {
            inst.rewrite(Op::Nop, &[]);
        } else if !matches!(inst.op, Op::Call(_)) {
            self.table.note_passed(expression);
        }
        None
    }

    fn reuse(&self, inst: &mut Inst, holder: Operand) {
        if inst.op != Op::Copy {
            self.cx.remark(inst.span, || match holder.constant() {
                Some(constant) => format!("this `{}` is always {constant}", inst.op.name()),
                None => format!("the result of this `{}` is already at hand", inst.op.name()),
            });
        }
        inst.rewrite(Op::Copy, &[holder]);
    }
}

/// The hooks for extensions, such as `x * 1 = x`. The algorithm above is right even if the oracle
/// never answers, so a first reading can pass over every call of it. Ours is in `knowledge.rs`.
pub(super) trait Oracle {
    fn enter_block(&mut self, func: &Function, table: &mut Table, block: Block);
    fn leave_block(&mut self);
    /// May give the value of a computation, or turn both `inst` and `expression` into a simpler
    /// one.
    fn simplify(
        &self,
        table: &Table,
        inst: &mut Inst,
        expression: &mut Expression,
    ) -> Option<Numbered>;
    /// Is shown each instruction that cannot be reused, such as a `print`. May give its result.
    fn execute(&mut self, func: &Function, table: &mut Table, inst: &mut Inst) -> Option<Numbered>;
    /// May simplify a terminator, and tells whether it did.
    fn simplify_terminator(&self, table: &Table, terminator: &mut Terminator) -> bool;
    /// Is shown each instruction before and after it is numbered, for `weir analyze lvn`.
    fn observe(&mut self, _table: &Table, _before: &Inst, _after: &Inst) {}
}
