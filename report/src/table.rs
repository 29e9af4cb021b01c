//! Aligned text tables.

use std::fmt;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// A longer cell runs over, so that one huge set does not push a whole column off the screen.
const WIDEST: usize = 90;
/// No column is squeezed below this to fit a terminal.
const NARROWEST: usize = 8;
const GAP: &str = "  ";

/// Starts a new line within a cell. `\n` does not, since it may be part of a name.
pub(crate) const BREAK: &str = "\u{2028}";

/// A header and rows. A column of numbers is aligned to the right.
pub struct Table {
    rows: Vec<Vec<String>>,
    width: Option<usize>,
}

impl Table {
    /// Every row must have as many cells as the header.
    pub fn new<S: Into<String>>(
        header: impl IntoIterator<Item = S>,
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Table {
        let header = header.into_iter().map(Into::into).collect();
        Table { rows: [header].into_iter().chain(rows).collect(), width: None }
    }

    /// Wraps the widest columns so that the table takes at most `width` characters, if it can.
    pub fn fitted(self, width: Option<usize>) -> Table {
        Table { width, ..self }
    }

    fn columns(&self) -> Vec<Column> {
        let count = self.rows[0].len();
        let mut columns: Vec<Column> =
            (0..count).map(|index| Column::of(&self.rows, index)).collect();
        let room = self.width.map(|width| width.saturating_sub(GAP.len() * (count - 1)));
        let fits = |room: usize, cap: usize| {
            columns.iter().map(|column| column.width.min(cap)).sum::<usize>() <= room
        };
        let cap = match room {
            Some(room) => {
                (NARROWEST..=room).rev().find(|&cap| fits(room, cap)).unwrap_or(NARROWEST)
            }
            None => WIDEST,
        };
        for column in &mut columns {
            column.width = column.width.min(cap);
        }
        columns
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
        let lines = cells.clone().flat_map(|cell| cell.split(BREAK));
        let width = lines.map(UnicodeWidthStr::width).max().unwrap_or(0);
        let is_numeric =
            index > 0 && cells.skip(1).all(|cell| cell == "-" || cell.parse::<f64>().is_ok());
        Column { width, is_numeric }
    }

    fn pad(&self, line: &str) -> String {
        let padding = " ".repeat(self.width.saturating_sub(line.width()));
        let line = line.replace(char::is_control, " ");
        if self.is_numeric { padding + &line } else { line + &padding }
    }

    /// Breaks `line` at spaces, and a word that is too long by itself wherever it must.
    fn wrap<'a>(&self, mut line: &'a str, lines: &mut Vec<&'a str>) {
        loop {
            let mut used = 0;
            let overflow = line.char_indices().find(|&(_, character)| {
                used += character.width().unwrap_or(1);
                used > self.width
            });
            let Some((end, next)) = overflow.filter(|&(end, _)| end > 0) else {
                return lines.push(line);
            };
            // A set is best broken between its members, which may have spaces in them.
            let between = line[..end].rfind(", ").map(|comma| comma + 1);
            let space = if next == ' ' { Some(end) } else { line[..end].rfind(' ') };
            let cut = between.or(space).filter(|&cut| cut > 0).unwrap_or(end);
            lines.push(&line[..cut]);
            line = line[cut..].trim_start_matches(' ');
        }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns = self.columns();
        for row in &self.rows {
            let mut cells: Vec<Vec<&str>> = vec![Vec::new(); row.len()];
            for ((cell, column), lines) in row.iter().zip(&columns).zip(&mut cells) {
                for line in cell.split(BREAK) {
                    if self.width.is_some() { column.wrap(line, lines) } else { lines.push(line) }
                }
            }
            for index in 0..cells.iter().map(Vec::len).max().unwrap_or(0) {
                let pad = |(lines, column): (&Vec<&str>, &Column)| {
                    column.pad(lines.get(index).unwrap_or(&""))
                };
                let padded: Vec<String> = cells.iter().zip(&columns).map(pad).collect();
                writeln!(f, "{}", padded.join(GAP).trim_end())?;
            }
        }
        Ok(())
    }
}
