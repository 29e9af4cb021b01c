//! A constant table as written. An empty row does not show its type, so that is settled later.

use weir_ir::{Table, Type, Value};

#[derive(Clone, Debug)]
pub enum Literal {
    Scalar(Value),
    Text(String),
    List(Vec<Literal>),
}

impl Literal {
    pub(super) fn of(table: &Table) -> Literal {
        let scalars = table.scalars().iter().copied().map(Literal::Scalar);
        Literal::List(scalars.chain(table.rows().iter().map(Literal::of)).collect())
    }

    /// Its type, if it holds a scalar that tells.
    pub(super) fn ty(&self) -> Option<Type> {
        match self {
            Literal::Scalar(value) => Some(value.ty()),
            Literal::Text(_) => Some(Type::TEXT),
            Literal::List(items) => items.iter().find_map(Literal::ty)?.pointer(),
        }
    }

    /// The table of type `ty` that it spells, if it fits that type.
    pub fn table(&self, ty: Type) -> Option<Table> {
        let element = ty.element()?;
        let items = match self {
            Literal::List(items) => items,
            Literal::Text(text) if ty == Type::TEXT => return Some(Table::of_text(text)),
            _ => return None,
        };
        if element.is_pointer() {
            let rows = items.iter().map(|item| item.table(element));
            Table::of_rows(element, rows.collect::<Option<_>>()?)
        } else {
            Table::of_scalars(element, items.iter().map(Literal::scalar).collect::<Option<_>>()?)
        }
    }

    fn scalar(&self) -> Option<Value> {
        if let Literal::Scalar(value) = self { Some(*value) } else { None }
    }
}
