//! The working of an algorithm: one row for each step. The text prints it as a table, and the page
//! shows the same rows one at a time.

use indexmap::IndexMap;
use serde_json::{Value, json};
use weir_ir::{Block, Span};

use super::Subject;
use crate::picture::Picture;
use crate::table::BREAK;

pub(crate) struct Working {
    pub(crate) title: String,
    /// The first says what happens in a step, and the others what then holds.
    pub(crate) columns: Vec<&'static str>,
    pub(crate) steps: Vec<Step>,
}

pub(crate) struct Step {
    pub(crate) cells: Vec<String>,
    /// The blocks and the statement that the step is about.
    pub(crate) blocks: Vec<Block>,
    pub(crate) span: Option<Span>,
    /// The graph from this step on, if the algorithm changes it.
    pub(crate) picture: Option<Picture>,
}

impl Working {
    pub(super) fn new(title: impl Into<String>, columns: &[&'static str]) -> Working {
        Working { title: title.into(), columns: columns.to_vec(), steps: Vec::new() }
    }

    pub(super) fn step(&mut self, blocks: &[Block], cells: impl Into<Vec<String>>) -> &mut Step {
        let position = self.steps.len();
        self.steps.push(Step {
            cells: cells.into(),
            blocks: blocks.to_vec(),
            span: None,
            picture: None,
        });
        &mut self.steps[position]
    }

    /// Drops the columns that no step has anything in.
    pub(super) fn without_empty_columns(mut self) -> Working {
        for column in (1..self.columns.len()).rev() {
            if self.steps.iter().all(|step| step.cells[column].is_empty()) {
                self.columns.remove(column);
                for step in &mut self.steps {
                    step.cells.remove(column);
                }
            }
        }
        self
    }

    pub(super) fn text(&self, subject: &Subject<'_>) -> String {
        if self.steps.is_empty() {
            return format!("{}: there is nothing to do.", self.title);
        }
        let rows = self.steps.iter().map(|step| step.cells.clone());
        format!("{}\n{}", self.title, subject.table(self.columns.iter().copied(), rows))
    }

    pub(super) fn json(&self) -> Value {
        let fields = |step: &Step| -> IndexMap<&str, String> {
            let cells = step.cells.iter().map(|cell| cell.replace(BREAK, "\n"));
            self.columns.iter().copied().zip(cells).collect()
        };
        json!({ "title": self.title, "steps": self.steps.iter().map(fields).collect::<Vec<_>>() })
    }
}
