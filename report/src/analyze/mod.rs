//! The answers of `weir analyze`. Each kind fills one [`Report`], which every format then shows.

mod code;
mod components;
mod dataflow;
mod dominance;
mod flow_graph;
mod intervals;
mod loops;
mod nested;
mod numbering;
mod reducibility;
mod request;
mod sketch;
mod ssa;
mod subject;
mod walk;
mod working;

use std::fmt;

use serde_json::{Value, json};

pub(crate) use dataflow::Trace;
pub use request::{Algorithm, Initial, Kind, Order, Request, Solver};
pub use subject::{Audience, Subject};
pub(crate) use walk::arc_kind_name;
pub(crate) use working::Working;

use crate::picture::Picture;

/// Answers `request` about `subject`. The error tells the user why there is no answer, such as that
/// it would be too long.
pub fn answer(subject: &Subject<'_>, request: &Request) -> Result<Report, String> {
    let variant = subject.variant(request);
    let subject = variant.as_ref().unwrap_or(subject);
    let mut report = Report::new(subject);
    if matches!(request.kind, Kind::Dfs | Kind::Scc) && subject.unreachable().next().is_some() {
        report.say("`--forest` walks those too.");
    }
    match request.kind {
        Kind::Cfg => flow_graph::cfg(subject, request, &mut report),
        Kind::Dfs => walk::dfs(subject, request, &mut report),
        Kind::Scc => components::scc(subject, request, &mut report),
        Kind::Loops => loops::loops(subject, request, &mut report),
        Kind::Dom => dominance::dom(subject, request, &mut report)?,
        Kind::Postdom => dominance::postdom(subject, request, &mut report)?,
        Kind::Intervals => intervals::intervals(subject, request, &mut report)?,
        Kind::Reducibility => reducibility::reducibility(subject, request, &mut report)?,
        Kind::Lvn | Kind::Svn => numbering::answer(subject, request, &mut report)?,
        Kind::Ssa => ssa::answer(subject, request, &mut report)?,
        Kind::Live | Kind::Reaching | Kind::Available | Kind::Busy | Kind::Const => {
            dataflow::answer(subject, request, &mut report)?;
        }
    }
    subject.check_length()?;
    Ok(report)
}

/// One analysis of one function, as JSON and pictures. Its `Display` is the text.
pub struct Report {
    sections: Vec<String>,
    json: Value,
    pictures: Vec<Picture>,
    /// The records from which the text of `--trace` was made. The page steps through the same ones.
    pub(crate) trace: Option<Trace>,
    pub(crate) workings: Vec<Working>,
    /// What the names of facts stand for, if that needs saying.
    pub(crate) legend: String,
}

impl Report {
    /// The answer as one JSON object. Its names are stable only for [`Audience::Programs`].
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
        let mut json = json!({ "name": subject.name, "unreachable": unreachable });
        if let Some(labels) = subject.labels_by_id() {
            json["labels"] = json!(labels);
        }
        Report {
            sections,
            json,
            pictures: Vec::new(),
            trace: None,
            workings: Vec::new(),
            legend: String::new(),
        }
    }

    fn say(&mut self, text: impl fmt::Display) {
        self.sections.push(format!("{}\n", text.to_string().trim_end()));
    }

    fn set(&mut self, field: &str, value: impl serde::Serialize) {
        self.json[field] = json!(value);
    }

    /// Adds the steps of an algorithm to the text and to the JSON.
    fn work(&mut self, subject: &Subject<'_>, working: Working) {
        self.say(working.text(subject));
        match &mut self.json["working"] {
            Value::Array(all) => all.push(working.json()),
            missing => *missing = json!([working.json()]),
        }
        self.workings.push(working);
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
