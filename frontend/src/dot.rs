//! Reads the nodes and arcs of a Graphviz DOT file, and passes over its attributes.

use indexmap::IndexMap;
use logos::{Lexer, Logos};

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
#[logos(subpattern part = r"[\p{Alphabetic}\p{Mark}_0-9.]+")]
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
    let mut reader = Reader { input, graph: BareGraph::default(), arcs: 0 };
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
        self.braces(0)?;
        if self.graph.nodes.is_empty() {
            return Err(Diagnostic::error(self.input.previous(), "the graph has no nodes"));
        }
        for successors in self.graph.nodes.values_mut().filter(|_| strict) {
            *successors =
                successors.drain(..).collect::<indexmap::IndexSet<_>>().into_iter().collect();
        }
        self.input.eat(";");
        Ok(())
    }

    /// Reads `{ statements }` and gives the nodes that they name, each once.
    fn braces(&mut self, depth: usize) -> Parse<Vec<usize>> {
        if depth > MAX_NESTING {
            return Err(Diagnostic::too_deep(self.input.peek().span));
        }
        self.input.expect("{")?;
        let mut named = indexmap::IndexSet::new();
        while !self.input.eat("}") {
            if self.input.eat(";") || self.input.eat(",") {
                continue;
            } else if self.input.look(1).text.starts_with('=') {
                self.setting()?;
            } else if !(self.keyword("graph") || self.keyword("node") || self.keyword("edge")) {
                named.extend(self.chain(depth)?);
            }
            while self.input.eat("[") {
                while !self.input.eat("]") {
                    self.setting()?;
                    let _ = self.input.eat(",") || self.input.eat(";");
                }
            }
        }
        Ok(named.into_iter().collect())
    }

    /// Reads `a -> b -> {c d}`.
    fn chain(&mut self, depth: usize) -> Parse<Vec<usize>> {
        let mut sources = self.endpoint(depth)?;
        let mut named = sources.clone();
        while self.input.eat("->") {
            let arrow = self.input.previous();
            let targets = self.endpoint(depth)?;
            self.arcs += sources.len() * targets.len();
            if self.arcs > MAX_ARCS {
                return Err(Diagnostic::error(
                    arrow,
                    format!("the graph exceeds the limit of {MAX_ARCS} arcs"),
                ));
            }
            sources.iter().for_each(|&source| self.graph.nodes[source].extend(&targets));
            named.extend(&targets);
            sources = targets;
        }
        if self.input.peek().text == "--" {
            return Err(self.input.expected("`->`").help("a flow graph is directed"));
        }
        Ok(named)
    }

    fn endpoint(&mut self, depth: usize) -> Parse<Vec<usize>> {
        if self.keyword("subgraph") && self.input.peek().text != "{" {
            self.id()?;
            return self.braces(depth + 1);
        } else if self.input.peek().text == "{" {
            return self.braces(depth + 1);
        }
        let mut nodes = Vec::new();
        loop {
            let name = self.id()?;
            let entry = self.graph.nodes.entry(name);
            nodes.push(entry.index());
            entry.or_default();
            while self.input.eat(":") {
                self.id()?;
            }
            if !self.input.eat(",") || self.input.peek().text == "}" {
                return Ok(nodes);
            }
        }
    }

    fn setting(&mut self) -> Parse<()> {
        self.id()?;
        if self.input.take(Kind::BareColour).is_none() && self.input.eat("=") {
            self.id()?;
        }
        Ok(())
    }

    fn id(&mut self) -> Parse<String> {
        let inner = |text: &str| text[1..text.len() - 1].to_owned();
        if let Some(word) = self.input.take(Kind::Word) {
            return Ok(word.text.to_owned());
        } else if let Some(html) = self.input.take(Kind::Html) {
            return Ok(inner(html.text));
        }
        let mut text = inner(self.input.require(Kind::Quoted, "a name")?.text);
        while self.input.eat("+") {
            text += &inner(self.input.require(Kind::Quoted, "a quoted name")?.text);
        }
        let unescaped =
            text.split("\\\\").map(|part| part.replace("\\\"", "\"").replace("\\\n", ""));
        Ok(unescaped.collect::<Vec<_>>().join("\\"))
    }

    fn keyword(&mut self, word: &str) -> bool {
        self.input.peek().text.eq_ignore_ascii_case(word) && self.input.take(Kind::Word).is_some()
    }
}
