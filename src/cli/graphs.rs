//! Reading bare graphs, and choosing among functions and nodes by name.

use weir::Source;
use weir::ir::{Block, EntityRef};
use weir_frontend::{BareGraph, closest};
use weir_report::{Audience, Subject};

use super::failure::{Failure, Status};
use super::stderr::note;

/// The graphs in `source`, or only that of `function`.
pub(super) fn read(
    source: &Source,
    function: Option<&str>,
    entry: Option<&str>,
    audience: Audience,
) -> Result<Vec<Subject<'static>>, Failure> {
    let mut graphs =
        weir_frontend::read_dot(source).map_err(|error| Failure::rejected(source, &[error]))?;
    if let Some(name) = function {
        let chosen = choose("function", name, graphs.iter().map(|graph| graph.name.as_str()))?;
        graphs = vec![graphs.swap_remove(chosen)];
    }
    let mut subjects = Vec::new();
    for graph in graphs {
        let position = entry.map_or(Ok(0), |name| find_node(&graph, name))?;
        let subject = Subject::of_graph(graph, Block::new(position), audience);
        if let Some(likelier) = subject.likelier_entry().filter(|_| entry.is_none()) {
            note(&format!(
                "warning: the entry of `{}` is its first node, `{}`, which does not reach every node\n\
                 help: only `{likelier}` has no predecessors; to start there, add `--entry {}`\n",
                subject.name(),
                subject.entry(),
                shlex::try_quote(likelier).unwrap_or_default(),
            ));
        }
        subjects.push(subject);
    }
    Ok(subjects)
}

fn find_node(graph: &BareGraph, name: &str) -> Result<usize, Failure> {
    match graph.nodes.iter().position(|node| node.id == name) {
        Some(position) => Ok(position),
        None => {
            let kind = format!("node of `{}` named", graph.name);
            choose(&kind, name, graph.nodes.iter().map(|node| node.label.as_str()))
        }
    }
}

/// For a file that is no graph.
pub(super) fn refuse_entry(entry: Option<&str>) -> Result<(), Failure> {
    match entry {
        Some(_) => Err(Failure::usage(
            "`--entry` is for .dot graphs; a function starts at its first block",
        )),
        None => Ok(()),
    }
}

/// The position of `name` among `known`.
pub(super) fn choose<'a>(
    kind: &str,
    name: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Result<usize, Failure> {
    known.clone().position(|other| other == name).ok_or_else(|| {
        const MOST_LISTED: usize = 8;
        let listed: Vec<&str> = known.clone().take(MOST_LISTED + 1).collect();
        let hint = match closest(name, known) {
            Some(similar) => format!("; did you mean `{similar}`?"),
            None if listed.is_empty() || listed.len() > MOST_LISTED => String::new(),
            None => format!("; choose from `{}`", listed.join("`, `")),
        };
        Failure::new(Status::Usage, format!("there is no {kind} `{name}`{hint}"))
    })
}
