//! A record of local value numbering at work, for those who want to follow it.

use weir_ir::{Block, FuncId, Operand, Printer, Program};

use super::table::{Num, Table};
use super::{Scope, number};
use crate::{Context, Options};

/// One instruction's turn.
#[derive(Clone, Debug)]
pub struct NumberedInst {
    pub block: Block,
    pub span: weir_ir::Span,
    pub before: String,
    pub after: String,
    /// The block's table afterwards: each number, its expression, and the variables that hold it.
    pub table: Vec<[String; 3]>,
}

/// Runs `lvn` on a copy of one function, and records up to `most` instructions.
pub fn number_values(program: &Program, id: FuncId, most: usize) -> Vec<NumberedInst> {
    let (options, func) = (Options::default(), &program.functions[id]);
    let (cx, printer) = (Context::new(program, &options), Printer::new(program, func));
    let mut record: Vec<NumberedInst> = Vec::new();
    number(&mut func.clone(), &cx, Scope::Block, &mut |block, before, after, table| {
        if record.len() < most {
            let table = rows(table, &printer, func);
            record.push(NumberedInst {
                block,
                span: before.span,
                before: printer.inst(before),
                after: printer.inst(after),
                table,
            });
        }
    });
    record
}

fn rows(table: &Table, printer: &Printer<'_>, func: &weir_ir::Function) -> Vec<[String; 3]> {
    let first = table.first_of_scope;
    let spell = |value: Num| match value {
        Operand::Var(number) => {
            format!("#{}", (number.as_u32() as usize + 1).saturating_sub(first))
        }
        Operand::Const(constant) => printer.operand(constant.into()),
    };
    let mut holders = indexmap::IndexMap::<Num, Vec<&str>>::new();
    holders.extend(table.infos.keys().skip(first).map(|number| (Operand::Var(number), Vec::new())));
    for var in func.vars.keys() {
        table
            .current(var)
            .inspect(|&value| holders.entry(value).or_default().push(printer.names().var(var)));
    }
    let row = |(value, names): (Num, Vec<&str>)| {
        let expr = table.expr(value).map(|expr| {
            [expr.op.name().to_owned()]
                .into_iter()
                .chain(expr.args.iter().map(|&arg| spell(arg)))
                .collect::<Vec<_>>()
        });
        let unexplained = if value.var().is_some() { "unknown" } else { "constant" };
        [
            spell(value),
            expr.map_or(unexplained.to_owned(), |words| words.join(" ")),
            names.join(", "),
        ]
    };
    holders.into_iter().map(row).collect()
}
