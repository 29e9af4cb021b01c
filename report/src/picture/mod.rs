//! Pictures of graphs. A report says what is in one, and this module writes it as DOT or SVG.

mod dot;
mod layout;
mod svg;

use indexmap::IndexMap;
use weir_ir::{Block, Line};

pub use svg::to_svg;
pub(crate) use svg::{STYLE, escape};

/// Past these, a drawing is no longer legible, and laying it out takes long.
const MOST_NODES: usize = 200;
const MOST_ARCS: usize = 400;
/// The most lines of code shown in a node, and the most characters in a line.
const MOST_LINES: usize = 40;
const WIDEST_LINE: usize = 56;

/// A graph to draw, with its title and the text in its nodes.
#[derive(Clone)]
pub struct Picture {
    pub(crate) title: String,
    pub(crate) caption: Vec<String>,
    pub(crate) nodes: IndexMap<Block, Node>,
    pub(crate) arcs: Vec<Arc>,
    pub(crate) regions: Vec<Region>,
}

#[derive(Clone, Default)]
pub(crate) struct Node {
    pub(crate) name: String,
    /// Facts before and after the code.
    pub(crate) above: Vec<String>,
    pub(crate) code: Vec<Line>,
    pub(crate) below: Vec<String>,
    pub(crate) is_marked: bool,
}

#[derive(Clone)]
pub(crate) struct Arc {
    pub(crate) from: Block,
    pub(crate) to: Block,
    pub(crate) label: String,
    pub(crate) stroke: Stroke,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stroke {
    Plain,
    Bold,
    Dashed,
    Dotted,
}

/// A box around some nodes, and around the regions whose parent it is.
#[derive(Clone)]
pub(crate) struct Region {
    pub(crate) label: String,
    /// The position of an earlier region.
    pub(crate) parent: Option<usize>,
    pub(crate) nodes: Vec<Block>,
}

/// What a line in a node is.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Name,
    Fact,
    Code,
}

impl Picture {
    /// Says so, if the graph is too large to draw.
    pub fn too_large(&self) -> Option<String> {
        let nodes = self.nodes.len();
        let arcs = self.arcs.len();
        (nodes > MOST_NODES || arcs > MOST_ARCS).then(|| {
            format!(
                "{} is too large to draw: it has {nodes} nodes and {arcs} arcs, \
                 and the limits are {MOST_NODES} and {MOST_ARCS}",
                self.title
            )
        })
    }
}

impl Stroke {
    fn name(self) -> &'static str {
        ["solid", "bold", "dashed", "dotted"][self as usize]
    }
}

impl Node {
    /// The lines to show, wrapped and cut to a legible size.
    fn lines(&self) -> Vec<(Role, Line)> {
        let plain = |role: Role, text: String| (role, Line { text, span: None });
        let facts = |facts: &[String]| {
            facts
                .iter()
                .flat_map(|fact| wrap(fact))
                .map(|text| plain(Role::Fact, text))
                .collect::<Vec<_>>()
        };
        let code = self
            .code
            .iter()
            .take(MOST_LINES)
            .map(|line| (Role::Code, Line { text: shorten(&line.text), span: line.span }));
        let rest = (self.code.len() > MOST_LINES)
            .then(|| plain(Role::Code, format!("... {} more", self.code.len() - MOST_LINES)));
        [plain(Role::Name, shorten(&self.name))]
            .into_iter()
            .chain(facts(&self.above))
            .chain(code)
            .chain(rest)
            .chain(facts(&self.below))
            .collect()
    }
}

fn shorten(text: &str) -> String {
    match text.char_indices().nth(WIDEST_LINE) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// Breaks a set after its commas.
fn wrap(text: &str) -> Vec<String> {
    let mut lines = vec![String::new()];
    for part in text.split_inclusive(", ") {
        match lines.last_mut() {
            Some(line) if line.is_empty() || line.len() + part.len() <= WIDEST_LINE => {
                *line += part
            }
            _ => lines.push(format!("    {part}")),
        }
    }
    lines
}
