//! Value numbering: one table, three scopes.
//!
//! Equal values get equal numbers, so an instruction whose number a variable already holds becomes
//! a copy. The table describes one path, and is rolled back when the walk leaves that path. `lvn`
//! starts afresh in each block, `svn` carries on into blocks with one predecessor, and `gvn` into
//! every dominated block, which is sound only in SSA form.

mod algebra;
mod memory;
mod record;
mod table;

use smallvec::SmallVec;
use weir_analysis::graph::Visit;
use weir_analysis::{Origins, Shape};
use weir_ir::{Block, Function, Inst, Op, Operand, Terminator, UnOp, Value};

pub use record::{NumberedInst, number_values};

use super::fold::decide_branch;
use crate::Context;
use crate::edit::remove_unreachable;
use crate::ssa::limits::check_live_ranges;
use algebra::Simplified;
use memory::Memory;
use table::{Expr, Num, Table};

/// How often one instruction may be simplified again.
const MOST_REWRITES: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Scope {
    Block,
    ExtendedBlock,
    Dominators,
}

pub(crate) fn local(func: &mut Function, cx: &Context<'_>) -> bool {
    number(func, cx, Scope::Block, &mut |_, _, _, _| {})
}

pub(crate) fn superlocal(func: &mut Function, cx: &Context<'_>) -> bool {
    number(func, cx, Scope::ExtendedBlock, &mut |_, _, _, _| {})
}

pub(crate) fn global(func: &mut Function, cx: &Context<'_>) -> bool {
    let has_changed = number(func, cx, Scope::Dominators, &mut |_, _, _, _| {});
    if has_changed {
        check_live_ranges(func, cx);
    }
    has_changed
}

/// Is shown the block, an instruction before and after, and the table after it.
type Watch<'a> = dyn FnMut(Block, &Inst, &Inst, &Table) + 'a;

fn number(func: &mut Function, cx: &Context<'_>, scope: Scope, watch: &mut Watch<'_>) -> bool {
    let (shape, origins) = (cx.shape(func), Origins::new(func));
    let inherits = |block: Block| match scope {
        Scope::Block => false,
        Scope::ExtendedBlock => shape.sole_predecessor(block).is_some(),
        Scope::Dominators => block != Block::ENTRY,
    };
    let table = Table::new(func);
    let mut numbering = Numbering {
        func,
        cx,
        scope,
        origins: &origins,
        table,
        memory: Memory::default(),
        has_changed: false,
    };
    // For each open block, the table's state before it, and the memory after it.
    let mut open: Vec<(usize, Memory)> = Vec::new();
    for &root in shape.rpo().iter().filter(|&&block| !inherits(block)) {
        let mut visits = vec![Visit::Enter(root)];
        while let Some(visit) = visits.pop() {
            let Visit::Enter(block) = visit else {
                open.pop().inspect(|(mark, _)| numbering.table.roll_back(*mark));
                continue;
            };
            let mark = numbering.table.mark();
            numbering.memory = open.last().map(|(_, memory)| memory.clone()).unwrap_or_default();
            if block != root {
                numbering.arrive(&shape, block);
            }
            numbering.block(block, watch);
            open.push((mark, std::mem::take(&mut numbering.memory)));
            visits.push(Visit::Leave(block));
            visits.extend(
                shape
                    .dominators()
                    .children(block)
                    .iter()
                    .rev()
                    .filter(|&&child| inherits(child))
                    .map(|&child| Visit::Enter(child)),
            );
        }
    }
    let mut has_changed = numbering.has_changed;
    for block in func.block_ids() {
        has_changed |= decide_branch(func, block, cx);
    }
    remove_unreachable(func, cx) | has_changed
}

struct Numbering<'a> {
    func: &'a mut Function,
    cx: &'a Context<'a>,
    scope: Scope,
    origins: &'a Origins,
    table: Table,
    memory: Memory,
    has_changed: bool,
}

impl Numbering<'_> {
    /// Accounts for the way from the immediate dominator to `block`.
    fn arrive(&mut self, shape: &Shape, block: Block) {
        match shape.sole_predecessor(block).map(|above| &self.func[above].terminator) {
            Some(Terminator::Branch(condition, edges)) => {
                let (condition, holds) = (*condition, edges[0].to == block);
                let condition = self.number_of(condition);
                self.table.assume(condition, holds);
            }
            Some(_) => {}
            None => self.forget_clobbered(shape, block),
        }
    }

    fn block(&mut self, block: Block, watch: &mut Watch<'_>) {
        let params = if block == Block::ENTRY && self.cx.is_ssa {
            &self.func.params
        } else {
            &self.func[block].params
        };
        for &param in params {
            let value =
                self.table.fresh(self.func.type_of(param), self.origins.of(param.into()), None);
            self.table.assign(param, value);
        }
        let mut insts = std::mem::take(&mut self.func[block].insts);
        insts.retain_mut(|inst| {
            let before = inst.clone();
            self.inst(inst);
            watch(block, &before, inst, &self.table);
            // Over the whole dominator tree, every use will name the copy's source.
            let is_idle =
                inst.op == Op::Nop || inst.op == Op::Copy && self.scope == Scope::Dominators;
            self.has_changed |= is_idle || *inst != before;
            !is_idle
        });
        self.func[block].insts = insts;
        self.terminator(block);
    }

    fn inst(&mut self, inst: &mut Inst) {
        let args: SmallVec<[Num; 3]> =
            inst.args.iter_mut().map(|arg| self.propagate(arg)).collect();
        let effects = self.cx.effects(inst);
        let known = match inst.op {
            Op::Copy => Some(args[0]),
            Op::Undef => inst.dest.map(|dest| Value::zero(self.func.type_of(dest)).into()),
            _ if effects.is_repeatable() => return self.compute(inst, Expr { op: inst.op, args }),
            _ => self.access(inst, &args, effects),
        };
        self.define(inst, known, None);
    }

    fn compute(&mut self, inst: &mut Inst, mut expr: Expr) {
        for _ in 0..MOST_REWRITES {
            match algebra::simplify(&self.table, &expr, self.cx) {
                Some(Simplified::To(value)) => return self.define(inst, Some(value), None),
                Some(Simplified::Expr(simpler)) => {
                    let Some(args) = simpler
                        .args
                        .iter()
                        .map(|&arg| self.table.holder(arg))
                        .collect::<Option<SmallVec<[_; 3]>>>()
                    else {
                        break;
                    };
                    inst.rewrite(simpler.op, &args);
                    expr = simpler;
                }
                None => break,
            }
        }
        let expr = expr.canonical();
        match self.table.find(&expr) {
            // A check that has passed once passes again.
            Some(_) if inst.dest.is_none() => inst.rewrite(Op::Nop, &[]),
            _ if inst.dest.is_none() && self.cx.effects(inst).is_empty() => {
                inst.rewrite(Op::Nop, &[])
            }
            // A later call may want the result that this one drops, so there is nothing to record.
            None if inst.dest.is_none() && matches!(inst.op, Op::Call(_)) => {}
            None if inst.dest.is_none() => _ = self.table.insert(expr, Operand::bool(true)),
            known => self.define(inst, known, Some(expr)),
        }
    }

    /// Gives the destination its number: `known`, or else a new one for `expr`.
    fn define(&mut self, inst: &mut Inst, known: Option<Num>, expr: Option<Expr>) {
        let Some(dest) = inst.dest else { return };
        let value = known.unwrap_or_else(|| {
            self.table.fresh(self.func.type_of(dest), self.origins.of(dest.into()), expr)
        });
        if let Some(holder) = known.and_then(|value| self.table.holder(value)) {
            if inst.op != Op::Copy {
                self.cx.remark(inst.span, || match holder.constant() {
                    Some(constant) => format!("this `{}` is always {constant}", inst.op.name()),
                    None => format!("the result of this `{}` is already at hand", inst.op.name()),
                });
            }
            inst.rewrite(Op::Copy, &[holder]);
        }
        if known.is_some() && self.table.current(dest) == known {
            *inst = Inst::new(Op::Nop, None, &[], inst.span);
        }
        self.table.assign(dest, value);
    }

    fn terminator(&mut self, block: Block) {
        let mut terminator = std::mem::take(&mut self.func[block].terminator);
        for operand in terminator.operands_mut() {
            let before = *operand;
            self.propagate(operand);
            self.has_changed |= *operand != before;
        }
        if let Terminator::Branch(condition, edges) = &mut terminator {
            let (before, value) = (*condition, self.number_of(*condition));
            if let Some(outcome) = self.table.constant(value) {
                *condition = outcome.into();
            } else if let Some(&[negated]) = self.table.operands(value, UnOp::Not)
                && let Some(holder) = self.table.holder(negated)
            {
                *condition = holder;
                edges.swap(0, 1);
            }
            self.has_changed |= *condition != before;
        }
        self.func[block].terminator = terminator;
    }

    fn number_of(&mut self, operand: Operand) -> Num {
        match operand {
            Operand::Const(value) => value.into(),
            Operand::Var(var) => self.table.current(var).unwrap_or_else(|| {
                let value =
                    self.table.fresh(self.func.type_of(var), self.origins.of(operand), None);
                self.table.assign(var, value);
                value
            }),
        }
    }

    /// Copy propagation: makes `operand` name the first holder of its value, and gives its number.
    fn propagate(&mut self, operand: &mut Operand) -> Num {
        let value = self.number_of(*operand);
        *operand = self.table.holder(value).unwrap_or(*operand);
        value
    }
}
