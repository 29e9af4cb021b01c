//! The answers of `weir analyze`. Each kind fills one [`Report`], which every format then shows.

mod dataflow;
mod dominance;
mod intervals;
mod reducibility;
mod request;
mod structure;
mod subject;
mod table;
mod trace;
mod verdict;

use std::fmt;

use serde_json::{Value, json};

pub(crate) use dataflow::trace_of;
pub(crate) use reducibility::describe_step;
pub(crate) use request::{Algorithm, Kind, Order, Request, Solver};
pub(crate) use structure::arc_kind_name;
pub(crate) use subject::Subject;
pub(crate) use table::Table;
pub(crate) use verdict::{account, limit_option};

use crate::picture::Picture;

/// One analysis of one function, as text, JSON and pictures.
pub(crate) struct Report {
    sections: Vec<String>,
    pub(crate) json: Value,
    pub(crate) pictures: Vec<Picture>,
    trace: Option<trace::Trace>,
}

impl Report {
    fn new(subject: &Subject<'_>) -> Report {
        let unreachable = subject.names(subject.unreachable());
        let mut sections = vec![format!("== {} ==\n", subject.name)];
        sections.extend(
            (!unreachable.is_empty()).then(|| format!("unreachable: {}\n", unreachable.join(" "))),
        );
        Report {
            sections,
            json: json!({ "name": subject.name, "unreachable": unreachable }),
            pictures: Vec::new(),
            trace: None,
        }
    }

    fn say(&mut self, text: impl fmt::Display) {
        self.sections.push(format!("{}\n", text.to_string().trim_end()));
    }

    fn set(&mut self, field: &str, value: impl serde::Serialize) {
        self.json[field] = json!(value);
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.sections[0], self.sections[1..].join("\n"))
    }
}

/// `{a, b}`
pub(crate) fn set<S: AsRef<str>>(members: impl IntoIterator<Item = S>) -> String {
    format!(
        "{{{}}}",
        members.into_iter().map(|member| member.as_ref().to_owned()).collect::<Vec<_>>().join(", ")
    )
}
