//! The page's flow graphs, and the facts that can be laid over them.

use indexmap::IndexMap;
use serde_json::{Value as Json, json};
use weir_analysis::graph::{Dominators, LoopForest};
use weir_ir::{Block, EntityRef, SecondaryMap};

use super::Recorder;
use crate::analyze::{Subject, arc_kind_name};
use crate::picture::Picture;

/// Layout time grows with the square of a graph's size. This bounds the sum of those squares, to
/// about a second.
const LAYOUT_BUDGET: usize = 250_000;

/// Each distinct drawing once, by its DOT text.
#[derive(Default)]
pub(super) struct Graphs {
    drawings: IndexMap<String, String>,
    spent: usize,
}

impl Graphs {
    pub(super) fn drawings(&self) -> Vec<&String> {
        self.drawings.values().collect()
    }
}

impl Recorder<'_> {
    /// The position of the drawing of `picture`, or why there is none.
    pub(super) fn drawing(&mut self, picture: &Picture) -> Json {
        let graphs = &mut self.graphs;
        let key = picture.to_dot();
        let cost = picture.nodes.len().pow(2);
        match (graphs.drawings.get_index_of(&key), picture.too_large()) {
            (Some(index), _) => json!(index),
            (_, Some(reason)) => json!(reason),
            _ if graphs.spent + cost > LAYOUT_BUDGET => json!(
                "This graph is left out to keep the page quick. \
                 `weir analyze cfg --format svg` draws it."
            ),
            _ => {
                graphs.spent += cost;
                let (index, _) =
                    graphs.drawings.insert_full(key, picture.to_embedded_svg(self.source));
                json!(index)
            }
        }
    }

    /// A stage's graph with its overlays. `counts` are those of the function's edges.
    pub(super) fn graph(
        &mut self,
        subject: &Subject<'_>,
        counts: Option<&SecondaryMap<Block, [u64; 2]>>,
    ) -> Json {
        let dominators = Dominators::new(&subject.graph);
        let loops = LoopForest::new(&subject.graph);
        let block = |&block: &Block| {
            let header = loops.innermost(block).map(|id| loops.header(id).index());
            let runs = counts.map(|counts| counts[block].iter().sum::<u64>());
            json!([
                block.index(),
                self.texts.id(subject.label(block)),
                dominators.idom(block).map(EntityRef::index),
                header,
                loops.node_depth(block),
                runs
            ])
        };
        let blocks: Vec<Json> = subject.blocks.iter().map(block).collect();
        let arcs = subject.walk.arcs(&subject.graph);
        let by_source =
            arcs.chunk_by(|a, b| a.from == b.from).flat_map(|same| same.iter().enumerate());
        let arcs: Vec<Json> = by_source
            .map(|(position, arc)| {
                json!([arc_kind_name(arc.kind), counts.map(|counts| counts[arc.from][position])])
            })
            .collect();
        json!({
            "drawing": self.drawing(&subject.outline("flow graph")),
            "blocks": blocks,
            "arcs": arcs,
        })
    }
}
