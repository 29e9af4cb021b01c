//! Lowers array literals: `[a, b, c]` and `[e; n]`.

use weir_ir::{Op, Operand, Table, Type, Var};

use super::Lowering;
use crate::weir::check::evaluate;
use crate::weir::typed::{Expr, ExprKind};

/// A literal of up to this many cells is short. Its stores stay in view of the optimizer, which
/// may turn its cells into variables.
const SHORT: usize = 32;

impl Lowering<'_> {
    pub(super) fn array(&mut self, elements: &[Expr], whole: &Expr, dest: Option<Var>) -> Operand {
        if let Some(table) = constant_table(whole).filter(|table| count_cells(table) > SHORT) {
            let array = dest.unwrap_or_else(|| self.func.add_var(None, whole.ty));
            let table = self.program.add_table(table);
            self.emit(Op::Table(table), Some(array), &[], whole.span);
            return array.into();
        }
        // The first elements are evaluated before the allocation. Each further one is stored at
        // once, so that a long literal does not keep them all live.
        let (first, rest) = elements.split_at(elements.len().min(SHORT));
        let values = self.values(first);
        // A later element may read what `dest` held before.
        let dest =
            dest.map(|dest| if rest.is_empty() { dest } else { self.func.add_version(dest) });
        let array = self.allocate(Operand::int(elements.len() as i64), whole, dest);
        for (index, element) in elements.iter().enumerate() {
            let value = values.get(index).copied().unwrap_or_else(|| self.value(element));
            self.emit(Op::Store, None, &[array, Operand::int(index as i64), value], element.span);
        }
        array
    }

    pub(super) fn repeat(
        &mut self,
        element: &Expr,
        count: &Expr,
        whole: &Expr,
        dest: Option<Var>,
    ) -> Operand {
        let count = self.value(count);
        let span = whole.span;
        // The elements are evaluated after the allocation, and may read what `dest` held before.
        let dest = dest.map(|dest| {
            if matches!(element.kind, ExprKind::Const(_)) {
                dest
            } else {
                self.func.add_version(dest)
            }
        });
        let array = self.allocate(count, whole, dest);
        if matches!(element.kind, ExprKind::Const(value) if value.bits() == 0) {
            return array;
        }
        let index = self.new_counter(span);
        self.count("fill", index, count, span, |lowering, _, _| {
            let value = lowering.value(element);
            lowering.emit(Op::Store, None, &[array, index.into(), value], span);
        });
        array
    }

    /// A new array with the characters of `source`.
    pub(super) fn duplicate(&mut self, source: &Expr, whole: &Expr) -> Operand {
        let span = whole.span;
        let source = self.value(source);
        let length = self.compute(Op::Len, Type::INT, &[source], span);
        let array = self.allocate(length, whole, None);
        let index = self.new_counter(span);
        self.count("copy", index, length, span, |lowering, _, _| {
            let character = lowering.compute(Op::Load, Type::CHAR, &[source, index.into()], span);
            lowering.emit(Op::Store, None, &[array, index.into(), character], span);
        });
        array
    }

    fn allocate(&mut self, count: Operand, whole: &Expr, dest: Option<Var>) -> Operand {
        let array = dest.unwrap_or_else(|| self.func.add_var(None, whole.ty));
        self.emit(Op::New, Some(array), &[count], whole.span);
        array.into()
    }
}

/// The table that `expr` spells, if it is a literal of constants or of such literals.
fn constant_table(expr: &Expr) -> Option<Table> {
    let elements = match &expr.kind {
        ExprKind::Array(elements) => elements,
        ExprKind::Text(text) => return Some(Table::of_text(text)),
        _ => return None,
    };
    let element = expr.ty.element()?;
    if element.is_pointer() {
        Table::of_rows(element, elements.iter().map(constant_table).collect::<Option<_>>()?)
    } else {
        let values = elements.iter().map(|element| evaluate(element).ok());
        Table::of_scalars(element, values.collect::<Option<_>>()?)
    }
}

/// The cells of a table and of all its rows.
fn count_cells(table: &Table) -> usize {
    table.len() + table.rows().iter().map(count_cells).sum::<usize>()
}
