//! Turns constant tables back into code.

use crate::{Builder, Op, Operand, Program, Table, Var};

impl Program {
    /// Replaces each [`Op::Table`] of a verified program by `new` and stores, for a consumer that
    /// has no tables.
    pub fn expand_tables(&mut self) {
        let tables = std::mem::take(&mut self.tables);
        for func in self.functions.values_mut() {
            for block in func.block_ids() {
                for inst in std::mem::take(&mut func[block].insts) {
                    if let (Op::Table(table), Some(dest)) = (inst.op, inst.dest) {
                        emit(&mut Builder { func, block, span: inst.span }, &tables[table], dest);
                    } else {
                        func[block].insts.push(inst);
                    }
                }
            }
        }
    }
}

/// Appends the code that builds `table` in `dest`, cell by cell.
fn emit(builder: &mut Builder<'_>, table: &Table, dest: Var) {
    builder.push(Op::New, Some(dest), &[Operand::int(table.len() as i64)]);
    for (index, &value) in (0..).zip(table.scalars()) {
        builder.push(Op::Store, None, &[dest.into(), Operand::int(index), value.into()]);
    }
    for (index, row) in (0..).zip(table.rows()) {
        let var = builder.func.add_var(None, table.element());
        emit(builder, row, var);
        builder.push(Op::Store, None, &[dest.into(), Operand::int(index), var.into()]);
    }
}
