//! Pictures of a subject's flow graph, on which each report then draws its own findings.

use weir_analysis::graph::FlowGraph;
use weir_ir::{Block, Line};

use super::Subject;
use crate::picture::{Arc, Node, Picture, Stroke};

impl Subject<'_> {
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

    /// The statements of `block`.
    fn lines(&self, block: Block) -> Vec<Line> {
        let Some(code) = &self.code else { return Vec::new() };
        let mut lines = Vec::new();
        if !code.func[block].params.is_empty() {
            lines.push(Line { text: format!("{}:", code.printer.header(block)), span: None });
        }
        for statement in code.statements(block) {
            if !code.is_plain_jump(block, &statement) {
                lines.push(Line { text: statement.text, span: Some(statement.span) });
            }
        }
        lines
    }
}
