//! The grammar of DOT. It keeps the few attributes that say something about a flow graph.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use logos::{Lexer, Logos};
use rustc_hash::FxHashMap;
use weir_ir::Span;

use crate::cursor::{self, Parse};
use crate::{Diagnostic, MAX_NESTING, Source};

/// The most arcs in one graph. A line such as `{a b c} -> {d e f}` multiplies them.
const MAX_ARCS: usize = 10_000_000;

/// One `digraph`. Nodes and successors are in the order written.
#[derive(Default)]
pub(super) struct Digraph {
    pub(super) name: String,
    pub(super) label: Option<Text>,
    pub(super) nodes: IndexMap<String, Node>,
    /// The clusters that lie in no other subgraph.
    pub(super) clusters: Vec<Cluster>,
}

impl Digraph {
    /// The id of the node at this position.
    pub(super) fn id(&self, position: usize) -> &str {
        self.nodes.get_index(position).map_or("", |(id, _)| id)
    }
}

#[derive(Default)]
pub(super) struct Node {
    /// Positions among the nodes.
    pub(super) successors: Vec<usize>,
    pub(super) attributes: Attributes,
}

pub(super) struct Cluster {
    pub(super) name: String,
    pub(super) label: Option<Text>,
    /// Positions among the nodes.
    pub(super) nodes: Vec<usize>,
}

/// A value is shared, since a default may go to any number of nodes.
#[derive(Clone)]
pub(super) enum Text {
    Plain(Rc<str>),
    Html(Rc<str>),
}

impl Text {
    fn into_raw(self) -> Rc<str> {
        let (Text::Plain(text) | Text::Html(text)) = self;
        text
    }
}

#[derive(Clone, Default)]
pub(super) struct Attributes {
    pub(super) label: Option<Text>,
    pub(super) shape: Option<Rc<str>>,
    style: Option<Rc<str>>,
    pub(super) generated: Option<Rc<str>>,
    pub(super) killed: Option<Rc<str>>,
}

impl Attributes {
    fn set(&mut self, name: &str, value: Text) {
        match name.to_ascii_lowercase().as_str() {
            "label" => self.label = Some(value),
            "shape" => self.shape = Some(value.into_raw()),
            "style" => self.style = Some(value.into_raw()),
            "gen" | "use" => self.generated = Some(value.into_raw()),
            "kill" | "def" => self.killed = Some(value.into_raw()),
            _ => {}
        }
    }

    fn set_all(&mut self, settings: &[Setting]) {
        for Setting { name, value } in settings {
            self.set(name, value.clone());
        }
    }

    fn is_invisible(&self) -> bool {
        self.style.as_ref().is_some_and(|style| style.contains("invis"))
    }
}

/// `name = value`
struct Setting {
    name: String,
    value: Text,
}

/// What `graph [..]`, `node [..]` and `edge [..]` have set so far. It ends with the braces.
#[derive(Clone, Default)]
struct Defaults {
    graph: Attributes,
    node: Attributes,
    edge: Attributes,
}

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"\s+")]
#[logos(skip(r"(//|#)[^\n]*", allow_greedy = true))]
#[logos(skip r"/\*([^*]|\*+[^*/])*\*+/")]
// Every character outside ASCII counts as a letter, unless it is white space.
#[logos(subpattern part = r"([A-Za-z_0-9.]|[^\x00-\x7f\s])+")]
enum Kind {
    /// Graphviz would split `B.1`, `b-1` or `1a` in two, but whoever writes that means one name.
    #[regex("-?(?&part)(-(?&part))*")]
    Word,
    #[regex(r"=[ \t]*#[0-9A-Fa-f]+")]
    BareColour,
    #[regex(r#""([^"\\]|\\(.|\n))*""#)]
    Quoted,
    #[token("<", html)]
    Html,
    #[regex(r"[{}\[\]=;,:+]|->|--")]
    Symbol,
}

/// Extends the token to the `>` that balances its `<`.
fn html(lexer: &mut Lexer<'_, Kind>) -> bool {
    let mut depth = 1;
    let end = lexer.remainder().bytes().position(|byte| {
        depth += i32::from(byte == b'<') - i32::from(byte == b'>');
        depth == 0
    });
    lexer.bump(end.map_or(lexer.remainder().len(), |at| at + 1));
    end.is_some()
}

/// Reads each `digraph` in `source`.
pub(super) fn parse(source: &Source) -> Parse<Vec<Digraph>> {
    let input = cursor::Cursor::new(source.text());
    let mut reader = Reader {
        input,
        graph: Digraph::default(),
        defaults: Defaults::default(),
        arcs: 0,
        subgraphs: Vec::new(),
        names: FxHashMap::default(),
        open: Vec::new(),
        lookalike_arrow: None,
    };
    let mut graphs = Vec::new();
    while graphs.is_empty() || !reader.input.is_done() {
        reader.digraph()?;
        graphs.push(std::mem::take(&mut reader.graph));
    }
    Ok(graphs)
}

struct Reader<'a> {
    input: cursor::Cursor<'a, Kind>,
    graph: Digraph,
    defaults: Defaults,
    arcs: usize,
    subgraphs: Vec<Subgraph>,
    /// The subgraph that has a name within a parent. Naming it there again reopens it.
    names: FxHashMap<(Option<usize>, String), usize>,
    /// The subgraphs around the current statement, the outermost first.
    open: Vec<usize>,
    /// The first unquoted node with `→` in its name, which may have been meant for an arc.
    lookalike_arrow: Option<Span>,
}

#[derive(Default)]
struct Subgraph {
    /// Its nodes so far, with those of the subgraphs in it.
    nodes: IndexSet<usize>,
    label: Option<Text>,
    /// Its name, if it is a cluster that lies in no other subgraph.
    cluster: Option<String>,
}

/// What stands on one side of an arrow.
enum Endpoint {
    Nodes(Vec<usize>),
    Subgraph(usize),
}

impl Reader<'_> {
    fn digraph(&mut self) -> Parse<()> {
        let strict = self.keyword("strict");
        if !self.keyword("digraph") {
            let help = "a flow graph is directed, as in `digraph { a -> b }`";
            return Err(self.input.expected("`digraph`").help(help));
        }
        self.graph.name =
            if self.input.peek().text == "{" { "graph".to_owned() } else { self.id()? };
        self.names.clear();
        self.graph.label = self.braces()?;
        for Subgraph { nodes, label, cluster } in self.subgraphs.drain(..) {
            let nodes = nodes.into_iter().collect();
            self.graph.clusters.extend(cluster.map(|name| Cluster { name, label, nodes }));
        }
        if self.graph.nodes.is_empty() {
            return Err(Diagnostic::error(self.input.previous(), "the graph has no nodes"));
        }
        let has_arcs = self.graph.nodes.values().any(|node| !node.successors.is_empty());
        if let Some(span) = self.lookalike_arrow.take().filter(|_| !has_arcs) {
            let error = Diagnostic::error(span, "the graph has no arcs");
            return Err(
                error.help("in DOT, `→` is part of a name, so quote it, or write `->` for an arc")
            );
        }
        for Node { successors, .. } in self.graph.nodes.values_mut().filter(|_| strict) {
            *successors = successors.drain(..).collect::<IndexSet<_>>().into_iter().collect();
        }
        self.input.eat(";");
        Ok(())
    }

    /// Reads `{ statements }`, and gives the label that they set.
    fn braces(&mut self) -> Parse<Option<Text>> {
        if self.open.len() > MAX_NESTING {
            return Err(Diagnostic::too_deep(self.input.peek().span));
        }
        self.input.expect("{")?;
        let outer = self.defaults.clone();
        self.defaults.graph = Attributes::default();
        while !self.input.eat("}") {
            if self.input.eat(";") || self.input.eat(",") {
                continue;
            } else if self.input.look(1).text.starts_with('=') {
                let mut settings = Vec::from_iter(self.setting()?);
                settings.extend(self.settings()?);
                self.defaults.graph.set_all(&settings);
            } else if self.keyword("graph") {
                let settings = self.settings()?;
                self.defaults.graph.set_all(&settings);
            } else if self.keyword("node") {
                let settings = self.settings()?;
                self.defaults.node.set_all(&settings);
            } else if self.keyword("edge") {
                let settings = self.settings()?;
                self.defaults.edge.set_all(&settings);
            } else {
                self.chain()?;
            }
        }
        Ok(std::mem::replace(&mut self.defaults, outer).graph.label)
    }

    /// Reads any lists such as `[label=x, style=invis]`.
    fn settings(&mut self) -> Parse<Vec<Setting>> {
        let mut settings = Vec::new();
        while self.input.eat("[") {
            while !self.input.eat("]") {
                settings.extend(self.setting()?);
                if !self.input.eat(",") {
                    self.input.eat(";");
                }
            }
        }
        Ok(settings)
    }

    /// Reads `a -> b -> {c d}`. As in Graphviz, the arcs are made at the end, from all the nodes
    /// that each subgraph then has.
    fn chain(&mut self) -> Parse<()> {
        let mut endpoints = vec![self.endpoint()?];
        let mut arrows = Vec::new();
        while self.input.eat("->") {
            arrows.push(self.input.previous());
            endpoints.push(self.endpoint()?);
        }
        if self.input.peek().text == "--" {
            return Err(self.input.expected("`->`").help("a flow graph is directed"));
        }
        let settings = self.settings()?;
        if let [Endpoint::Nodes(nodes)] = endpoints.as_slice() {
            for &node in nodes {
                self.graph.nodes[node].attributes.set_all(&settings);
            }
            return Ok(());
        }
        // An invisible arc only steers the drawing, as gcc's from ENTRY to EXIT does.
        let mut attributes = self.defaults.edge.clone();
        attributes.set_all(&settings);
        if attributes.is_invisible() {
            return Ok(());
        }
        for (pair, arrow) in endpoints.windows(2).zip(arrows) {
            let count = self.node_count(&pair[0]) * self.node_count(&pair[1]);
            self.arcs += count;
            if self.arcs > MAX_ARCS {
                let message = format!("the graph exceeds the limit of {MAX_ARCS} arcs");
                return Err(Diagnostic::error(arrow, message));
            } else if count > 0 {
                let targets = self.nodes(&pair[1]);
                for source in self.nodes(&pair[0]) {
                    self.graph.nodes[source].successors.extend(&targets);
                }
            }
        }
        Ok(())
    }

    fn node_count(&self, endpoint: &Endpoint) -> usize {
        match endpoint {
            Endpoint::Nodes(nodes) => nodes.len(),
            Endpoint::Subgraph(subgraph) => self.subgraphs[*subgraph].nodes.len(),
        }
    }

    fn nodes(&self, endpoint: &Endpoint) -> Vec<usize> {
        match endpoint {
            Endpoint::Nodes(nodes) => nodes.clone(),
            Endpoint::Subgraph(subgraph) => {
                self.subgraphs[*subgraph].nodes.iter().copied().collect()
            }
        }
    }

    fn endpoint(&mut self) -> Parse<Endpoint> {
        if self.keyword("subgraph") || self.input.peek().text == "{" {
            return self.subgraph().map(Endpoint::Subgraph);
        }
        let mut nodes = Vec::new();
        loop {
            nodes.push(self.node()?);
            if !self.input.eat(",") || self.input.peek().text == "}" {
                return Ok(Endpoint::Nodes(nodes));
            }
        }
    }

    fn subgraph(&mut self) -> Parse<usize> {
        let fresh = self.subgraphs.len();
        let mut cluster = None;
        let subgraph = if self.input.peek().text == "{" {
            fresh
        } else {
            let name = self.id()?;
            if name.starts_with("cluster") && self.open.is_empty() {
                cluster = Some(name.clone());
            }
            *self.names.entry((self.open.last().copied(), name)).or_insert(fresh)
        };
        if subgraph == fresh {
            self.subgraphs.push(Subgraph { cluster, ..Subgraph::default() });
        }
        self.open.push(subgraph);
        if let Some(label) = self.braces()? {
            self.subgraphs[subgraph].label = Some(label);
        }
        self.open.pop();
        Ok(subgraph)
    }

    /// Reads a node with its ports, and adds it to the graph and to every open subgraph.
    fn node(&mut self) -> Parse<usize> {
        let word = self.input.peek();
        if self.input.kind() == Some(Kind::Word) && word.text.contains('→') {
            self.lookalike_arrow.get_or_insert(word.span);
        }
        let name = self.id()?;
        let entry = self.graph.nodes.entry(name);
        let node = entry.index();
        entry.or_insert_with(|| Node {
            successors: Vec::new(),
            attributes: self.defaults.node.clone(),
        });
        for &subgraph in &self.open {
            self.subgraphs[subgraph].nodes.insert(node);
        }
        while self.input.eat(":") {
            self.id()?;
        }
        Ok(node)
    }

    fn setting(&mut self) -> Parse<Option<Setting>> {
        let name = self.id()?;
        if self.input.take(Kind::BareColour).is_some() || !self.input.eat("=") {
            return Ok(None);
        }
        Ok(Some(Setting { name, value: self.text()? }))
    }

    fn id(&mut self) -> Parse<String> {
        Ok(self.text()?.into_raw().to_string())
    }

    fn text(&mut self) -> Parse<Text> {
        if let Some(word) = self.input.take(Kind::Word) {
            return Ok(Text::Plain(word.text.into()));
        } else if let Some(html) = self.input.take(Kind::Html) {
            return Ok(Text::Html(html.text[1..html.text.len() - 1].into()));
        }
        let mut text = unquote(self.input.require(Kind::Quoted, "a name")?.text);
        while self.input.eat("+") {
            text += &unquote(self.input.require(Kind::Quoted, "a quoted name")?.text);
        }
        Ok(Text::Plain(text.into()))
    }

    fn keyword(&mut self, word: &str) -> bool {
        self.input.peek().text.eq_ignore_ascii_case(word) && self.input.take(Kind::Word).is_some()
    }
}

/// The name in a quoted string. Only `\"` is an escape, and a backslash at the end of a line joins
/// two. Any other backslash stays, so `"a\\b"` and `"a\b"` are different names.
fn unquote(quoted: &str) -> String {
    let mut name = String::new();
    let mut characters = quoted[1..quoted.len() - 1].chars();
    while let Some(character) = characters.next() {
        if character != '\\' {
            name.push(character);
            continue;
        }
        match characters.next() {
            Some('"') => name.push('"'),
            Some('\n') | None => {}
            Some(other) => name.extend(['\\', other]),
        }
    }
    name
}
