//! Constant tables.
//!
//! A long array literal of constants is data, not code: `p = [2, 3, 5, ...]` is one instruction,
//! which allocates a region and copies the table into it. As a store for each cell, a table would
//! cost every pass its time, and make its function too large to optimize.

use std::fmt;
use std::sync::Arc;

use crate::{Type, Value};

/// The first contents of an array: scalars, or rows that are tables in turn.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table {
    element: Type,
    cells: Cells,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Cells {
    Scalars(Arc<[Value]>),
    Rows(Arc<[Table]>),
}

impl Table {
    /// An array of `element`, if that is a scalar type and all `values` are valid ones of it.
    pub fn of_scalars(element: Type, values: Vec<Value>) -> Option<Table> {
        let fits = |value: &Value| value.ty() == element && value.is_valid_scalar();
        (element.is_scalar() && values.iter().all(fits))
            .then(|| Table { element, cells: Cells::Scalars(values.into()) })
    }

    /// The characters of `text`.
    pub fn of_text(text: &str) -> Table {
        Table {
            element: Type::CHAR,
            cells: Cells::Scalars(text.chars().map(Value::from).collect()),
        }
    }

    /// An array of `element`, if that is an array type and all `rows` have it.
    pub fn of_rows(element: Type, rows: Vec<Table>) -> Option<Table> {
        let inner = element.element()?;
        (element.pointer().is_some() && rows.iter().all(|row| row.element == inner))
            .then(|| Table { element, cells: Cells::Rows(rows.into()) })
    }

    /// The type of its cells.
    pub fn element(&self) -> Type {
        self.element
    }

    /// The number of its own cells.
    pub fn len(&self) -> usize {
        self.scalars().len() + self.rows().len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Its cells, unless they are rows.
    pub fn scalars(&self) -> &[Value] {
        if let Cells::Scalars(values) = &self.cells { values } else { &[] }
    }

    /// Its cells, unless they are scalars.
    pub fn rows(&self) -> &[Table] {
        if let Cells::Rows(rows) = &self.cells { rows } else { &[] }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.element == Type::CHAR {
            let text: String = self.scalars().iter().filter_map(|value| value.as_char()).collect();
            return write!(f, "{text:?}");
        }
        let scalars = self.scalars().iter().map(|value| value as &dyn fmt::Display);
        let rows = self.rows().iter().map(|row| row as &dyn fmt::Display);
        f.write_str("[")?;
        for (index, cell) in scalars.chain(rows).enumerate() {
            write!(f, "{}{cell}", if index == 0 { "" } else { ", " })?;
        }
        f.write_str("]")
    }
}
