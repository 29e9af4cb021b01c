//! The answers of `weir analyze`. Each kind fills one [`Report`], which every format then shows.

mod dataflow;
mod dominance;
mod intervals;
mod reducibility;
mod request;
mod structure;
mod subject;
mod trace;

use std::fmt;

use serde_json::{Value, json};

pub(crate) use dataflow::trace_of;
pub(crate) use reducibility::describe_step;
pub use request::{Algorithm, Kind, Order, Request, Solver};
pub(crate) use structure::arc_kind_name;
pub use subject::Subject;

use crate::picture::Picture;

/// Answers `request` about `subject`. The error tells the user why there is no answer, such as that
/// it would be too long.
pub fn answer(subject: &Subject<'_>, request: &Request) -> Result<Report, String> {
    let mut report = Report::new(subject);
    match request.kind {
        Kind::Cfg => structure::cfg(subject, &mut report),
        Kind::Dfs => structure::dfs(subject, &mut report),
        Kind::Scc => structure::scc(subject, request.algorithm, &mut report),
        Kind::Loops => structure::loops(subject, &mut report),
        Kind::Dom => dominance::dom(subject, request, &mut report)?,
        Kind::Postdom => dominance::postdom(subject, request.algorithm, &mut report)?,
        Kind::Intervals => intervals::intervals(subject, request, &mut report)?,
        Kind::Reducibility => reducibility::reducibility(subject, request.algorithm, &mut report)?,
        _ => dataflow::answer(subject, request, &mut report)?,
    }
    subject.check_length()?;
    Ok(report)
}

/// One analysis of one function, as JSON and pictures. Its `Display` is the text.
pub struct Report {
    sections: Vec<String>,
    json: Value,
    pictures: Vec<Picture>,
    trace: Option<trace::Trace>,
}

impl Report {
    /// The answer as one JSON object.
    pub fn json(&self) -> &Value {
        &self.json
    }

    /// The answer in pictures. Some are left out unless [`Request::draws`] is set.
    pub fn pictures(&self) -> &[Picture] {
        &self.pictures
    }

    fn new(subject: &Subject<'_>) -> Report {
        let unreachable = subject.names(subject.unreachable());
        let mut sections = vec![format!("== {} ==\n", subject.name)];
        if !unreachable.is_empty() {
            sections.push(format!("unreachable: {}\n", unreachable.join(" ")));
        }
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
