//! Aligned text tables.

use std::fmt;

use unicode_width::UnicodeWidthStr;

/// A longer cell runs over, so that one huge set does not push a whole column off the screen.
const WIDEST: usize = 90;

/// A header and rows. A column of numbers is aligned to the right.
pub(crate) struct Table(Vec<Vec<String>>);

impl Table {
    pub(crate) fn new<S: Into<String>>(
        header: impl IntoIterator<Item = S>,
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Table {
        Table([header.into_iter().map(Into::into).collect()].into_iter().chain(rows).collect())
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let column = |index: usize| self.0.iter().map(move |row| row[index].as_str());
        let layout = |index: usize| {
            let is_numeric = index > 0
                && column(index).skip(1).all(|cell| cell == "-" || cell.parse::<f64>().is_ok());
            (column(index).map(UnicodeWidthStr::width).max().unwrap_or(0).min(WIDEST), is_numeric)
        };
        let columns: Vec<(usize, bool)> = (0..self.0[0].len()).map(layout).collect();
        self.0.iter().try_for_each(|row| {
            let pad = |(cell, &(width, is_numeric)): (&String, &(usize, bool))| {
                let (padding, cell) = (
                    " ".repeat(width.saturating_sub(cell.width())),
                    cell.replace(char::is_control, " "),
                );
                if is_numeric { padding + &cell } else { cell + &padding }
            };
            writeln!(
                f,
                "{}",
                row.iter().zip(&columns).map(pad).collect::<Vec<_>>().join("  ").trim_end()
            )
        })
    }
}
