//! Reads the nodes and arcs of a Graphviz DOT file, and passes over its attributes.

use indexmap::{IndexMap, IndexSet};
use logos::{Lexer, Logos};
use rustc_hash::FxHashMap;
use weir_ir::Span;

use crate::cursor::{self, Parse};
use crate::{Diagnostic, MAX_NESTING, Source};

/// The most arcs in one graph. A line such as `{a b c} -> {d e f}` multiplies them.
const MAX_ARCS: usize = 10_000_000;

/// A directed graph without code. Nodes and successors are in the order written.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BareGraph {
    pub name: String,
    /// For each node's name, the positions of its successors in this map.
    pub nodes: IndexMap<String, Vec<usize>>,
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
pub fn read_dot(source: &Source) -> Result<Vec<BareGraph>, Diagnostic> {
    let input = cursor::Cursor::new(source.text());
    let mut reader = Reader {
        input,
        graph: BareGraph::default(),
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
    graph: BareGraph,
    arcs: usize,
    /// The nodes of each subgraph so far, with those of the subgraphs in it.
    subgraphs: Vec<IndexSet<usize>>,
    /// The subgraph that has a name within a parent. Naming it there again reopens it.
    names: FxHashMap<(Option<usize>, String), usize>,
    /// The subgraphs around the current statement, the outermost first.
    open: Vec<usize>,
    /// The first unquoted node with `→` in its name, which may have been meant for an arc.
    lookalike_arrow: Option<Span>,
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
        self.subgraphs.clear();
        self.names.clear();
        self.braces()?;
        if self.graph.nodes.is_empty() {
            return Err(Diagnostic::error(self.input.previous(), "the graph has no nodes"));
        }
        let has_arcs = self.graph.nodes.values().any(|successors| !successors.is_empty());
        if let Some(span) = self.lookalike_arrow.take().filter(|_| !has_arcs) {
            let error = Diagnostic::error(span, "the graph has no arcs");
            return Err(
                error.help("in DOT, `→` is part of a name, so quote it, or write `->` for an arc")
            );
        }
        for successors in self.graph.nodes.values_mut().filter(|_| strict) {
            *successors = successors.drain(..).collect::<IndexSet<_>>().into_iter().collect();
        }
        self.input.eat(";");
        Ok(())
    }

    /// Reads `{ statements }`.
    fn braces(&mut self) -> Parse<()> {
        if self.open.len() > MAX_NESTING {
            return Err(Diagnostic::too_deep(self.input.peek().span));
        }
        self.input.expect("{")?;
        while !self.input.eat("}") {
            if self.input.eat(";") || self.input.eat(",") {
                continue;
            } else if self.input.look(1).text.starts_with('=') {
                self.setting()?;
            } else if !(self.keyword("graph") || self.keyword("node") || self.keyword("edge")) {
                self.chain()?;
            }
            while self.input.eat("[") {
                while !self.input.eat("]") {
                    self.setting()?;
                    if !self.input.eat(",") {
                        self.input.eat(";");
                    }
                }
            }
        }
        Ok(())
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
        for (pair, arrow) in endpoints.windows(2).zip(arrows) {
            let count = self.node_count(&pair[0]) * self.node_count(&pair[1]);
            self.arcs += count;
            if self.arcs > MAX_ARCS {
                let message = format!("the graph exceeds the limit of {MAX_ARCS} arcs");
                return Err(Diagnostic::error(arrow, message));
            } else if count > 0 {
                let targets = self.nodes(&pair[1]);
                for source in self.nodes(&pair[0]) {
                    self.graph.nodes[source].extend(&targets);
                }
            }
        }
        Ok(())
    }

    fn node_count(&self, endpoint: &Endpoint) -> usize {
        match endpoint {
            Endpoint::Nodes(nodes) => nodes.len(),
            Endpoint::Subgraph(subgraph) => self.subgraphs[*subgraph].len(),
        }
    }

    fn nodes(&self, endpoint: &Endpoint) -> Vec<usize> {
        match endpoint {
            Endpoint::Nodes(nodes) => nodes.clone(),
            Endpoint::Subgraph(subgraph) => self.subgraphs[*subgraph].iter().copied().collect(),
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
        let subgraph = if self.input.peek().text == "{" {
            fresh
        } else {
            let name = self.id()?;
            *self.names.entry((self.open.last().copied(), name)).or_insert(fresh)
        };
        if subgraph == fresh {
            self.subgraphs.push(IndexSet::new());
        }
        self.open.push(subgraph);
        self.braces()?;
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
        entry.or_default();
        for &subgraph in &self.open {
            self.subgraphs[subgraph].insert(node);
        }
        while self.input.eat(":") {
            self.id()?;
        }
        Ok(node)
    }

    fn setting(&mut self) -> Parse<()> {
        self.id()?;
        if self.input.take(Kind::BareColour).is_none() && self.input.eat("=") {
            self.id()?;
        }
        Ok(())
    }

    fn id(&mut self) -> Parse<String> {
        if let Some(word) = self.input.take(Kind::Word) {
            return Ok(word.text.to_owned());
        } else if let Some(html) = self.input.take(Kind::Html) {
            return Ok(html.text[1..html.text.len() - 1].to_owned());
        }
        let mut text = unquote(self.input.require(Kind::Quoted, "a name")?.text);
        while self.input.eat("+") {
            text += &unquote(self.input.require(Kind::Quoted, "a quoted name")?.text);
        }
        Ok(text)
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
