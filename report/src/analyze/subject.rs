//! The graph that a report is about, and the spelling of its blocks.

use std::cell::Cell;

use indexmap::IndexMap;
use weir_analysis::graph::{DepthFirst, DerivedSequence, FlowGraph, Graph};
use weir_frontend::BareGraph;
use weir_ir::{Block, EntityRef, Function, Line, Printer, Program};

use crate::picture::{Arc, Node, Picture, Stroke};

/// The most names of blocks and facts in an answer, over its text, its JSON and its pictures. Many
/// answers are quadratic in the size of the graph.
pub(super) const MOST_NAMES: usize = 30_000_000;

/// What is analyzed: a flow graph with names, and its code if it has any.
pub struct Subject<'a> {
    pub(crate) name: String,
    pub(crate) graph: Graph,
    pub(crate) walk: DepthFirst<Block>,
    /// The reachable blocks, in the order of the text.
    pub(crate) blocks: Vec<Block>,
    pub(crate) code: Option<(&'a Function, Printer<'a>)>,
    labels: Vec<String>,
    names_spelled: Cell<usize>,
}

impl<'a> Subject<'a> {
    /// A function of `program`.
    pub fn of_function(program: &'a Program, func: &'a Function) -> Self {
        let printer = Printer::new(program, func);
        let labels =
            func.block_ids().map(|block| printer.names().label(block).to_owned()).collect();
        Subject::new(func.name.to_string(), Graph::of(func), labels, Some((func, printer)))
    }

    /// A graph without code, entered at the node whose position is `entry`.
    pub fn of_graph(bare: BareGraph, entry: Block) -> Self {
        let arcs = bare.nodes.values().enumerate().flat_map(|(from, targets)| {
            targets.iter().map(move |&to| (Block::new(from), Block::new(to)))
        });
        Subject::new(
            bare.name,
            Graph::new(bare.nodes.len(), entry, arcs),
            bare.nodes.into_keys().collect(),
            None,
        )
    }

    fn new(
        name: String,
        graph: Graph,
        labels: Vec<String>,
        code: Option<(&'a Function, Printer<'a>)>,
    ) -> Self {
        let walk = DepthFirst::new(&graph);
        Subject {
            name,
            blocks: graph.nodes().filter(|&block| walk.reaches(block)).collect(),
            graph,
            walk,
            code,
            labels,
            names_spelled: Cell::new(0),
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

    /// The blocks by name only, with these arcs. The entry comes first.
    pub(crate) fn sketch(
        &self,
        title: &str,
        blocks: &[Block],
        arcs: impl IntoIterator<Item = (Block, Block)>,
    ) -> Picture {
        let entry = Some(self.graph.entry()).filter(|entry| blocks.contains(entry));
        let nodes = entry
            .iter()
            .chain(blocks)
            .map(|&block| (block, Node { name: self.label(block).to_owned(), ..Node::default() }));
        let arcs = arcs.into_iter().map(|(from, to)| Arc {
            from,
            to,
            label: String::new(),
            stroke: Stroke::Plain,
        });
        Picture {
            title: format!("{}: {title}", self.name),
            caption: Vec::new(),
            nodes: nodes.collect(),
            arcs: arcs.collect(),
            regions: Vec::new(),
        }
    }

    /// The flow graph by names only. Its arcs are in the order of [`DepthFirst::arcs`].
    pub(crate) fn outline(&self, title: &str) -> Picture {
        self.sketch(
            title,
            &self.blocks,
            self.walk.arcs(&self.graph).iter().map(|arc| (arc.from, arc.to)),
        )
    }

    /// The flow graph with the code of each block.
    pub(crate) fn picture(&self, title: &str) -> Picture {
        let mut picture = self.outline(title);
        for (&block, node) in &mut picture.nodes {
            node.code = self.lines(block);
        }
        picture
    }

    /// Draws the back arcs in a picture of the flow graph as dashed lines.
    pub(super) fn dash_back_arcs(&self, picture: &mut Picture) {
        for arc in &mut picture.arcs {
            if self.walk.is_ancestor(arc.to, arc.from) {
                arc.stroke = Stroke::Dashed;
            }
        }
    }

    /// The instructions of `block`, and its terminator unless that is a plain jump.
    fn lines(&self, block: Block) -> Vec<Line> {
        let Some((func, printer)) = &self.code else { return Vec::new() };
        let data = &func[block];
        let mut lines = Vec::new();
        if !data.params.is_empty() {
            lines.push(Line { text: format!("{}:", printer.header(block)), span: None });
        }
        for inst in &data.insts {
            lines.push(Line { text: printer.inst(inst), span: Some(inst.span) });
        }
        let is_plain = matches!(data.terminator.edges(), [only] if only.args.is_empty());
        if !is_plain {
            lines.push(Line { text: printer.terminator(&data.terminator), span: Some(data.span) });
        }
        lines
    }
}
