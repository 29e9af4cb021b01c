//! A record of `lvn` or `svn` at work, for those who want to follow it.

use indexmap::IndexSet;
use weir_ir::algebra::Values;
use weir_ir::{Block, EntityRef, Function, Inst, Program, Terminator};

use super::address::Address;
use super::knowledge::Knowledge;
use super::lvn::{Oracle, Scope, number_function};
use super::memory::address_of;
use super::table::{Expression, Numbered, Table};
use crate::context::Context;
use crate::options::Options;

/// How far a table lasts.
#[derive(Clone, Copy, PartialEq)]
pub enum NumberingScope {
    /// As in `lvn`.
    Block,
    /// As in `svn`.
    ExtendedBlock,
}

/// One block's turn.
#[derive(Clone, Debug)]
pub struct NumberedBlock {
    pub block: Block,
    /// How many blocks it inherits a table from: the last one of each lesser depth.
    pub depth: usize,
    pub insts: Vec<NumberedInst>,
    /// As the pass leaves it.
    pub terminator: Terminator,
}

/// One instruction's turn. Values and cells go by numbers that only tell them apart.
#[derive(Clone, Debug)]
pub struct NumberedInst {
    pub after: Inst,
    /// The value that it assigns or stores, unless that is a constant.
    pub value: Option<usize>,
    /// Whether it has entered a new expression in the table.
    pub is_new: bool,
    /// Whether the table had its result, even if no variable still holds that.
    pub was_known: bool,
    /// The cell that it loads or stores.
    pub cell: Option<usize>,
    /// The cells whose contents are known afterwards.
    pub known_cells: Vec<usize>,
}

/// Runs the pass on a copy of each function, and gives its blocks in the order of their turns.
///
/// The program may break the rules on types. Algebra and alias analysis rest on those, so the pass
/// then does without them.
pub fn number_values(program: &Program, scope: NumberingScope) -> Vec<Vec<NumberedBlock>> {
    let options = Options::default();
    let cx = Context::new(program, &options);
    let is_valid = weir_ir::verify(program).is_ok();
    let scope = if scope == NumberingScope::Block { Scope::Block } else { Scope::ExtendedBlock };
    let mut records = Vec::new();
    for func in program.functions.values() {
        let mut recorder = Recorder {
            knowledge: is_valid.then(|| Knowledge::new(func, &cx)),
            blocks: Vec::new(),
            depth: 0,
            earlier_numbers: 0,
            addresses: IndexSet::new(),
            cell: None,
        };
        let mut numbered = func.clone();
        number_function(&mut numbered, &cx, scope, &mut recorder);
        for turn in &mut recorder.blocks {
            turn.terminator = numbered[turn.block].terminator.clone();
        }
        records.push(recorder.blocks);
    }
    records
}

/// The usual oracle, which also takes notes.
struct Recorder<'a> {
    knowledge: Option<Knowledge<'a>>,
    blocks: Vec<NumberedBlock>,
    depth: usize,
    /// How many numbers there were before the current instruction.
    earlier_numbers: usize,
    /// A cell's position here is its number.
    addresses: IndexSet<Address>,
    /// That of the current instruction.
    cell: Option<usize>,
}

impl Oracle for Recorder<'_> {
    fn enter_block(&mut self, func: &Function, table: &mut Table, block: Block) {
        if let Some(knowledge) = &mut self.knowledge {
            knowledge.enter_block(func, table, block);
        }
        let terminator = Terminator::default();
        self.blocks.push(NumberedBlock { block, depth: self.depth, insts: Vec::new(), terminator });
        self.depth += 1;
        self.earlier_numbers = table.numbers().len();
    }

    fn leave_block(&mut self) {
        self.depth -= 1;
        if let Some(knowledge) = &mut self.knowledge {
            knowledge.leave_block();
        }
    }

    fn simplify(
        &self,
        table: &Table,
        inst: &mut Inst,
        expression: &mut Expression,
    ) -> Option<Numbered> {
        self.knowledge.as_ref()?.simplify(table, inst, expression)
    }

    fn execute(&mut self, func: &Function, table: &mut Table, inst: &mut Inst) -> Option<Numbered> {
        let knowledge = self.knowledge.as_mut()?;
        if let Some(address) = address_of(func, table, inst) {
            let (cell, _) = self.addresses.insert_full(address);
            self.cell = Some(cell);
        }
        knowledge.execute(func, table, inst)
    }

    fn simplify_terminator(&self, table: &Table, terminator: &mut Terminator) -> bool {
        let knowledge = self.knowledge.as_ref();
        knowledge.is_some_and(|knowledge| knowledge.simplify_terminator(table, terminator))
    }

    fn observe(&mut self, table: &Table, before: &Inst, after: &Inst) {
        let value = match before.stored_value() {
            Some(stored) => table.known_number(stored),
            None => before.dest.and_then(|dest| table.value_in(dest)),
        };
        let number = value.and_then(Numbered::var);
        let is_fresh = number.is_some_and(|number| number.index() >= self.earlier_numbers);
        let is_expression = number.is_some_and(|number| table.definition(number).is_some());
        let known = self.knowledge.iter().flat_map(Knowledge::known_cells);
        let turn = NumberedInst {
            after: after.clone(),
            value: number.map(EntityRef::index),
            is_new: is_fresh && is_expression,
            was_known: before.dest.is_some() && !is_fresh,
            cell: self.cell.take(),
            known_cells: known.filter_map(|address| self.addresses.get_index_of(address)).collect(),
        };
        if let Some(block) = self.blocks.last_mut() {
            block.insts.push(turn);
        }
        self.earlier_numbers = table.numbers().len();
    }
}
