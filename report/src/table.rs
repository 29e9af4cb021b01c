//! Aligned text tables.

use std::fmt;

use unicode_width::UnicodeWidthStr;

/// A longer cell runs over, so that one huge set does not push a whole column off the screen.
const WIDEST: usize = 90;

/// A header and rows. A column of numbers is aligned to the right.
pub struct Table(Vec<Vec<String>>);

impl Table {
    /// Every row must have as many cells as the header.
    pub fn new<S: Into<String>>(
        header: impl IntoIterator<Item = S>,
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Table {
        Table([header.into_iter().map(Into::into).collect()].into_iter().chain(rows).collect())
    }
}

/// How the cells of one column are padded.
struct Column {
    width: usize,
    is_numeric: bool,
}

impl Column {
    fn of(rows: &[Vec<String>], index: usize) -> Column {
        let cells = rows.iter().map(|row| row[index].as_str());
        let width = cells.clone().map(UnicodeWidthStr::width).max().unwrap_or(0).min(WIDEST);
        let is_numeric =
            index > 0 && cells.skip(1).all(|cell| cell == "-" || cell.parse::<f64>().is_ok());
        Column { width, is_numeric }
    }

    fn pad(&self, cell: &str) -> String {
        let padding = " ".repeat(self.width.saturating_sub(cell.width()));
        let cell = cell.replace(char::is_control, " ");
        if self.is_numeric { padding + &cell } else { cell + &padding }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Table(rows) = self;
        let columns: Vec<Column> =
            (0..rows[0].len()).map(|index| Column::of(rows, index)).collect();
        for row in rows {
            let cells: Vec<String> =
                row.iter().zip(&columns).map(|(cell, column)| column.pad(cell)).collect();
            writeln!(f, "{}", cells.join("  ").trim_end())?;
        }
        Ok(())
    }
}
