//! The graph that a report is about, and the spelling of its blocks.

use std::cell::Cell;
use std::rc::Rc;

use indexmap::IndexMap;
use weir_analysis::graph::{DepthFirst, DerivedSequence, FlowGraph, Graph, Postdominators};
use weir_frontend::{BareGraph, BareNode, Format, Source};
use weir_ir::{Block, EntityRef, FuncId, Program, Unique};

use super::code::{Code, Numberings};
use super::request::spelling;
use super::{Kind, Request};
use crate::table::Table;

/// The most names of blocks and facts in an answer, over its text, its JSON and its pictures. Many
/// answers are quadratic in the size of the graph.
pub(super) const MOST_NAMES: usize = 30_000_000;

/// The most bits, blocks times facts, in a problem whose answer is to be printed.
const MOST_BITS: usize = 1 << 30;

/// Who reads a report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Audience {
    /// They get labels, the notation of textbooks, and tables that fit so many columns.
    People {
        /// The width of their terminal, if they have one.
        columns: Option<usize>,
    },
    /// They get the names that the JSON promises: the ids of nodes, `add a b` and `x@block:2`.
    Programs,
}

/// What is analyzed: a flow graph with names, and its code if it has any.
pub struct Subject<'a> {
    pub(crate) name: String,
    pub(crate) graph: Graph,
    pub(crate) walk: DepthFirst<Block>,
    /// The reachable blocks, in the order of the text.
    pub(crate) blocks: Vec<Block>,
    pub(super) code: Option<Code<'a>>,
    /// One for each block of a bare graph.
    pub(super) nodes: Rc<[BareNode]>,
    pub(super) audience: Audience,
    labels: Vec<String>,
    names_spelled: Cell<usize>,
}

impl<'a> Subject<'a> {
    /// A function of `program`.
    pub fn of_function(program: &'a Program, id: FuncId, audience: Audience) -> Self {
        Subject::of_code(Code::new(program, id, Rc::default()), audience)
    }

    /// Each function that `program` defines. If it is just as it was read from `source`, and that is
    /// three-address code, the reports show its statements as they were typed.
    pub fn of_program(
        program: &'a Program,
        source: Option<&'a Source>,
        audience: Audience,
    ) -> Vec<Self> {
        let is_fragment = source.is_some_and(weir_frontend::is_fragment);
        // For a file of functions, the JSON has always had our temporaries, and so keeps them.
        let typed = source.filter(|source| {
            source.format() == Format::Tac && (is_fragment || audience != Audience::Programs)
        });
        let numberings = Rc::new(Numberings::default());
        let mut subjects = Vec::new();
        for (id, _) in program.functions.iter().filter(|(_, func)| !func.is_external) {
            let mut code = Code::new(program, id, numberings.clone());
            if let Some(source) = typed {
                code.show_as_typed(source, is_fragment);
            }
            subjects.push(Subject::of_code(code, audience));
        }
        subjects
    }

    /// A graph without code, entered at the node whose position is `entry`.
    pub fn of_graph(bare: BareGraph, entry: Block, audience: Audience) -> Self {
        let arcs = bare.nodes.iter().enumerate().flat_map(|(from, node)| {
            node.successors.iter().map(move |&to| (Block::new(from), Block::new(to)))
        });
        let graph = Graph::new(bare.nodes.len(), entry, arcs);
        let name = |node: &BareNode| match audience {
            Audience::People { .. } => node.label.clone(),
            Audience::Programs => node.id.clone(),
        };
        let labels = bare.nodes.iter().map(name).collect();
        Subject { nodes: bare.nodes.into(), ..Subject::new(bare.name, graph, labels, audience) }
    }

    fn of_code(code: Code<'a>, audience: Audience) -> Self {
        let func = code.func;
        let labels =
            func.block_ids().map(|block| code.printer.names().label(block).to_owned()).collect();
        Subject {
            code: Some(code),
            ..Subject::new(func.name.to_string(), Graph::of(func), labels, audience)
        }
    }

    fn new(name: String, graph: Graph, labels: Vec<String>, audience: Audience) -> Self {
        let walk = DepthFirst::new(&graph);
        Subject {
            name,
            blocks: graph.nodes().filter(|&block| walk.reaches(block)).collect(),
            graph,
            walk,
            code: None,
            nodes: Rc::default(),
            audience,
            labels,
            names_spelled: Cell::new(0),
        }
    }

    /// The graph as `--reverse` and `--forest` ask for it, if they ask for another.
    pub(super) fn variant(&self, request: &Request) -> Option<Subject<'static>> {
        let mut variant = match (request.reverse, request.forest) {
            (true, false) => return Some(self.reversed(&self.blocks)),
            (true, true) => self.reversed(&Vec::from_iter(self.graph.nodes())),
            (false, true) => {
                self.with_graph(self.name.clone(), self.graph.clone(), self.labels.clone())
            }
            (false, false) => return None,
        };
        variant.walk = DepthFirst::forest(&variant.graph);
        variant.blocks = variant.graph.nodes().collect();
        Some(variant)
    }

    /// The arcs out of `blocks`, turned around. Several exits get one new node to follow them.
    pub(super) fn reversed(&self, blocks: &[Block]) -> Subject<'static> {
        let mut arcs = Vec::new();
        for &from in blocks {
            arcs.extend(self.graph.successors(from).iter().map(|&to| (to, from)));
        }
        let mut labels = self.labels.clone();
        let entry = match Postdominators::new(&self.graph).exits() {
            &[only] => only,
            exits => {
                let mut unique = Unique::default();
                for label in &labels {
                    unique.claim(label);
                }
                let exit = Block::new(labels.len());
                labels.push(unique.fresh("(exit)"));
                arcs.extend(exits.iter().map(|&last| (exit, last)));
                exit
            }
        };
        let name = match self.audience {
            Audience::People { .. } => format!("{}, reversed", self.name),
            Audience::Programs => self.name.clone(),
        };
        self.with_graph(name, Graph::new(labels.len(), entry, arcs), labels)
    }

    fn with_graph(&self, name: String, graph: Graph, labels: Vec<String>) -> Subject<'static> {
        Subject { nodes: self.nodes.clone(), ..Subject::new(name, graph, labels, self.audience) }
    }

    /// The one node with no predecessors, if the entry is another and leaves some nodes unreached.
    /// That node was probably meant to be the entry.
    pub fn likelier_entry(&self) -> Option<&str> {
        let mut sources =
            self.graph.nodes().filter(|&node| self.graph.predecessors(node).is_empty());
        let only = sources.next().filter(|_| sources.next().is_none())?;
        (only != self.graph.entry()).then(|| self.label(only))
    }

    /// The number of its instructions, or for a bare graph, of its arcs.
    pub(crate) fn size(&self) -> usize {
        let arcs = || self.blocks.iter().map(|&block| self.graph.successors(block).len()).sum();
        self.code.as_ref().map_or_else(arcs, |code| code.func.size())
    }

    /// The name of the entry.
    pub fn entry(&self) -> &str {
        self.label(self.graph.entry())
    }

    /// The label of each node, if any differs from its id.
    pub(super) fn labels_by_id(&self) -> Option<IndexMap<&str, &str>> {
        let pairs = self.nodes.iter().map(|node| (node.id.as_str(), node.label.as_str()));
        pairs.clone().any(|(id, label)| id != label).then(|| pairs.collect())
    }

    /// The code, which a question of this kind needs.
    pub(super) fn code_for(&self, kind: Kind) -> Result<&Code<'a>, String> {
        self.code.as_ref().ok_or_else(|| {
            format!(
                "`{}` is about instructions, and a bare graph has none; give it a program",
                spelling(kind)
            )
        })
    }

    /// A table that fits the reader's terminal.
    pub(super) fn table<S: Into<String>>(
        &self,
        header: impl IntoIterator<Item = S>,
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Table {
        let columns = match self.audience {
            Audience::People { columns } => columns,
            Audience::Programs => None,
        };
        Table::new(header, rows).fitted(columns)
    }

    pub(super) fn check_size(&self, facts: usize) -> Result<(), String> {
        let blocks = self.blocks.len();
        match blocks.saturating_mul(facts) > MOST_BITS {
            true => Err(format!(
                "`{}` has {blocks} blocks and {facts} facts, whose product is over the limit of {MOST_BITS}",
                self.name
            )),
            false => Ok(()),
        }
    }

    /// The name of the function or the graph.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Counts `names` as they are spelled, and stops past the limit. [`Self::check_length`] tells.
    pub(super) fn counted<T>(&self, names: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
        let count = &self.names_spelled;
        names.into_iter().take_while(|_| count.replace(count.get() + 1) < MOST_NAMES)
    }

    pub(super) fn check_length(&self) -> Result<(), String> {
        if self.names_spelled.get() > MOST_NAMES { Err(self.too_long()) } else { Ok(()) }
    }

    pub(super) fn too_long(&self) -> String {
        format!("the answer for `{}` is longer than the limit of {MOST_NAMES} names", self.name)
    }

    /// A node or an arc of the sequence costs as much as several names.
    pub(super) fn derived_sequence(&self) -> Result<DerivedSequence<Block>, String> {
        DerivedSequence::within(&self.graph, MOST_NAMES / 3).ok_or_else(|| self.too_long())
    }

    pub(crate) fn label(&self, block: Block) -> &str {
        &self.labels[block.index()]
    }

    pub(crate) fn names(
        &self,
        blocks: impl IntoIterator<Item = impl std::borrow::Borrow<Block>>,
    ) -> Vec<&str> {
        self.counted(blocks).map(|block| self.label(*block.borrow())).collect()
    }

    /// `a->b b->c`
    pub(super) fn arcs(&self, arcs: impl IntoIterator<Item = (Block, Block)>) -> String {
        let spell =
            |(from, to): (Block, Block)| format!("{}->{}", self.label(from), self.label(to));
        let arcs: Vec<String> = self.counted(arcs).map(spell).collect();
        if arcs.is_empty() { "no arcs".to_owned() } else { arcs.join(" ") }
    }

    /// A block's name, or a dash for none.
    pub(super) fn label_or_dash(&self, block: Option<Block>) -> String {
        block.map_or("-", |block| self.label(block)).to_owned()
    }

    pub(super) fn unreachable(&self) -> impl Iterator<Item = Block> + '_ {
        self.graph.nodes().filter(|&block| !self.walk.reaches(block))
    }

    /// A value for each reachable block, by name.
    pub(super) fn by_block<T>(&self, value: impl Fn(Block) -> T) -> IndexMap<&str, T> {
        self.blocks.iter().map(|&block| (self.label(block), value(block))).collect()
    }

    /// A table row for each reachable block: its name, then `cells`.
    pub(crate) fn rows<const N: usize>(
        &self,
        cells: impl Fn(Block) -> [String; N],
    ) -> Vec<Vec<String>> {
        self.blocks
            .iter()
            .map(|&block| [self.label(block).to_owned()].into_iter().chain(cells(block)).collect())
            .collect()
    }
}
