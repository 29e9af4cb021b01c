//! A record of local value numbering at work, for those who want to follow it.

use indexmap::IndexMap;
use weir_ir::algebra::Values;
use weir_ir::{
    Block, EntityRef, FuncId, Function, Inst, Operand, Printer, Program, Span, Terminator,
};

use super::knowledge::Knowledge;
use super::lvn::{Oracle, Scope, number_function};
use super::table::{Expression, Numbered, Table};
use crate::context::Context;
use crate::options::Options;

/// One instruction's turn.
#[derive(Clone, Debug)]
pub struct NumberedInst {
    pub block: Block,
    pub span: Span,
    pub before: String,
    pub after: String,
    /// The block's table afterwards: each number, its expression, and the variables that hold it.
    pub table: Vec<[String; 3]>,
}

/// Runs `lvn` on a copy of one function, and records up to `most` instructions.
pub fn number_values(program: &Program, id: FuncId, most: usize) -> Vec<NumberedInst> {
    let options = Options::default();
    let cx = Context::new(program, &options);
    let func = &program.functions[id];
    let mut recorder = Recorder {
        knowledge: Knowledge::new(func, &cx),
        func,
        printer: Printer::new(program, func),
        block: Block::ENTRY,
        earlier_numbers: 0,
        turns: Vec::new(),
        most,
    };
    number_function(&mut func.clone(), &cx, Scope::Block, &mut recorder);
    recorder.turns
}

/// The usual oracle, which also takes notes.
struct Recorder<'a> {
    knowledge: Knowledge<'a>,
    func: &'a Function,
    printer: Printer<'a>,
    block: Block,
    /// How many numbers the earlier blocks have used. Each block is shown as starting from 1.
    earlier_numbers: usize,
    turns: Vec<NumberedInst>,
    most: usize,
}

impl Oracle for Recorder<'_> {
    fn enter_block(&mut self, func: &Function, table: &mut Table, block: Block) {
        self.block = block;
        self.earlier_numbers = table.numbers().len();
        self.knowledge.enter_block(func, table, block);
    }

    fn leave_block(&mut self) {
        self.knowledge.leave_block();
    }

    fn simplify(
        &self,
        table: &Table,
        inst: &mut Inst,
        expression: &mut Expression,
    ) -> Option<Numbered> {
        self.knowledge.simplify(table, inst, expression)
    }

    fn execute(&mut self, func: &Function, table: &mut Table, inst: &mut Inst) -> Option<Numbered> {
        self.knowledge.execute(func, table, inst)
    }

    fn simplify_terminator(&self, table: &Table, terminator: &mut Terminator) -> bool {
        self.knowledge.simplify_terminator(table, terminator)
    }

    fn observe(&mut self, table: &Table, before: &Inst, after: &Inst) {
        if self.turns.len() < self.most {
            self.turns.push(NumberedInst {
                block: self.block,
                span: before.span,
                before: self.printer.inst(before),
                after: self.printer.inst(after),
                table: self.rows(table),
            });
        }
    }
}

impl Recorder<'_> {
    fn rows(&self, table: &Table) -> Vec<[String; 3]> {
        let mut holders = IndexMap::<Numbered, Vec<&str>>::new();
        for number in table.numbers().skip(self.earlier_numbers) {
            holders.insert(Operand::Var(number), Vec::new());
        }
        for var in self.func.vars.keys() {
            if let Some(value) = table.value_in(var) {
                holders.entry(value).or_default().push(self.printer.names().var(var));
            }
        }
        let row = |(value, names): (Numbered, Vec<&str>)| {
            [self.spell(value), self.explain(table, value), names.join(", ")]
        };
        holders.into_iter().map(row).collect()
    }

    fn spell(&self, value: Numbered) -> String {
        match value {
            Operand::Var(number) => format!("#{}", number.index() + 1 - self.earlier_numbers),
            Operand::Const(constant) => self.printer.operand(constant.into()),
        }
    }

    fn explain(&self, table: &Table, value: Numbered) -> String {
        let Operand::Var(number) = value else { return "constant".to_owned() };
        let Some((op, operands)) = table.definition(number) else { return "unknown".to_owned() };
        let mut words = vec![op.name().to_owned()];
        words.extend(operands.iter().map(|&operand| self.spell(operand)));
        words.join(" ")
    }
}
