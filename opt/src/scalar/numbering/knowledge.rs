//! The oracle of value numbering. It adds three kinds of knowledge to the table: algebra, the
//! outcomes of the branches on the current path, and what memory holds.

use std::rc::Rc;

use smallvec::SmallVec;
use weir_analysis::{PathFacts, Shape};
use weir_ir::algebra::{Rewrite, Values};
use weir_ir::{BinOp, Block, Function, Inst, MachineOp, Op, Operand, Terminator, UnOp, Value};

use super::address::Address;
use super::lvn::Oracle;
use super::memory::Memory;
use super::simplify::OnPath;
use super::table::{Expression, Number, Numbered, Table};
use crate::context::Context;

/// How often one instruction may be simplified again.
const MOST_REWRITES: usize = 4;

pub(super) struct Knowledge<'a> {
    cx: &'a Context<'a>,
    shape: Rc<Shape>,
    facts: PathFacts<Number>,
    memory: Memory<'a>,
    /// How many blocks are entered and not yet left.
    depth: usize,
}

impl<'a> Knowledge<'a> {
    pub(super) fn new(func: &Function, cx: &'a Context<'a>) -> Self {
        let memory = Memory::new(func, cx);
        Knowledge { cx, shape: cx.shape(func), facts: PathFacts::default(), memory, depth: 0 }
    }

    pub(super) fn known_cells(&self) -> impl Iterator<Item = &Address> {
        self.memory.known_cells()
    }
}

impl Oracle for Knowledge<'_> {
    fn enter_block(&mut self, func: &Function, table: &mut Table, block: Block) {
        let starts_afresh = self.depth == 0;
        self.depth += 1;
        self.facts.enter_scope();
        self.memory.enter_scope();
        if starts_afresh {
            return;
        }
        // Account for the way from the immediate dominator to here.
        if let Some((condition, outcome)) = self.shape.branch_into(func, block) {
            let condition = table.number_of(func, condition);
            self.facts.assume(condition, outcome, table);
        } else if self.shape.sole_predecessor(block).is_none() {
            self.memory.enter_join(func, table, &self.shape, block);
        }
    }

    fn leave_block(&mut self) {
        self.depth -= 1;
        self.facts.leave_scope();
        self.memory.leave_scope();
    }

    fn simplify(
        &self,
        table: &Table,
        inst: &mut Inst,
        expression: &mut Expression,
    ) -> Option<Numbered> {
        if inst.op == MachineOp::Check.into() {
            // The region only names the trap. After a check of the same index and length, none
            // comes.
            expression.operands.remove(0);
            return None;
        }
        let on_path = OnPath { table, facts: &self.facts };
        for _ in 0..MOST_REWRITES {
            match on_path.simplify(expression, self.cx)? {
                Rewrite::Value(value) => return Some(value),
                Rewrite::Operation(op, operands) => {
                    // The simpler form may need a value that no variable holds any more.
                    let holders = operands.iter().map(|&operand| table.holder(operand));
                    let args: SmallVec<[Operand; 3]> = holders.collect::<Option<_>>()?;
                    inst.rewrite(op, &args);
                    *expression = Expression { op, operands };
                }
                _ => break,
            }
        }
        None
    }

    fn execute(&mut self, func: &Function, table: &mut Table, inst: &mut Inst) -> Option<Numbered> {
        let result = self.memory.execute(func, table, inst)?;
        if let Op::Construct(_) = inst.op {
            self.facts.relate(BinOp::Ne, result, Value::zero(table.type_of(result)).into());
        }
        Some(result)
    }

    fn simplify_terminator(&self, table: &Table, terminator: &mut Terminator) -> bool {
        let Terminator::Branch(condition, edges) = terminator else { return false };
        let Some(value) = condition.var().and_then(|var| table.value_in(var)) else { return false };
        let on_path = OnPath { table, facts: &self.facts };
        if let Some(outcome) = on_path.constant(value) {
            *condition = outcome.into();
            return true;
        }
        // `if !c goto a else b` is `if c goto b else a`.
        if let Some(&[negated]) = table.operands(value, UnOp::Not)
            && let Some(holder) = table.holder(negated)
        {
            *condition = holder;
            edges.swap(0, 1);
            return true;
        }
        false
    }
}
