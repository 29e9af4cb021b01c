//! Where things go in a picture. The `dagre` crate does the layered layout.

use dagre::graph::{Graph, GraphOptions};
use dagre::{EdgeLabel, LayoutOptions, NodeLabel};
use unicode_width::UnicodeWidthStr;

use super::{Picture, Stroke};

/// The size of one character of the 12-pixel monospace font, and the space around a node's text.
pub(super) const CHAR_WIDTH: f64 = 7.3;
pub(super) const LINE_HEIGHT: f64 = 15.0;
pub(super) const PADDING: f64 = 6.0;
/// How far an arc from a node to itself sticks out on the right.
const SELF_ARC: f64 = 24.0;
const MARGIN: f64 = 16.0;
/// Regions nested deeper than this are not drawn.
const DEEPEST_REGION: usize = 12;

pub(super) type Point = (f64, f64);

#[derive(Clone, Copy, Default)]
pub(super) struct Rect {
    pub(super) x: f64,
    pub(super) y: f64,
    pub(super) width: f64,
    pub(super) height: f64,
}

/// A place for each part of a picture, in the picture's own order.
#[derive(Default)]
pub(super) struct Layout {
    pub(super) size: Point,
    pub(super) nodes: Vec<Rect>,
    pub(super) regions: Vec<Option<Rect>>,
    /// Each arc's course, and the middle of its label.
    pub(super) arcs: Vec<(Vec<Point>, Point)>,
}

pub(super) fn text_width(text: &str) -> f64 {
    text.width() as f64 * CHAR_WIDTH
}

impl Layout {
    /// `spare` characters are kept free beside each node's name.
    pub(super) fn new(picture: &Picture, spare: usize) -> Layout {
        let mut graph = Graph::with_options(GraphOptions {
            directed: true,
            multigraph: true,
            compound: !picture.regions.is_empty(),
        });
        for (block, node) in &picture.nodes {
            let lines = node.lines();
            let widths =
                lines
                    .iter()
                    .map(|(_, line)| text_width(&line.text))
                    .chain([text_width(&lines[0].1.text) + spare as f64 * CHAR_WIDTH]);
            let (width, height) = (
                widths.fold(24.0, f64::max) + 2.0 * PADDING,
                lines.len() as f64 * LINE_HEIGHT + 2.0 * PADDING,
            );
            graph.set_node(
                block.to_string(),
                Some(NodeLabel { width, height, ..NodeLabel::default() }),
            );
        }
        let mut homes: Vec<(String, usize)> = Vec::new();
        for (index, region) in picture.regions.iter().enumerate() {
            let parent = region.parent.map(|parent| homes[parent].clone());
            let home =
                parent.clone().filter(|parent| parent.1 == DEEPEST_REGION).unwrap_or_else(|| {
                    let id = format!("r{index}");
                    graph.set_node(id.clone(), Some(NodeLabel::default()));
                    graph.set_parent(&id, parent.as_ref().map(|parent| parent.0.as_str()));
                    (id, parent.map_or(1, |parent| parent.1 + 1))
                });
            region
                .nodes
                .iter()
                .for_each(|block| _ = graph.set_parent(&block.to_string(), Some(&home.0)));
            homes.push(home);
        }
        for (index, arc) in picture.arcs.iter().enumerate().filter(|(_, arc)| arc.from != arc.to) {
            let (width, height) = if arc.label.is_empty() {
                (0.0, 0.0)
            } else {
                (text_width(&arc.label), LINE_HEIGHT)
            };
            let label = EdgeLabel {
                width,
                height,
                label_offset: 4.0,
                weight: 1 + i32::from(arc.stroke != Stroke::Dashed),
                ..EdgeLabel::default()
            };
            graph.set_edge(
                arc.from.to_string(),
                arc.to.to_string(),
                Some(label),
                Some(&index.to_string()),
            );
        }
        let has_self_arcs = picture.arcs.iter().any(|arc| arc.from == arc.to);
        let nodesep = if has_self_arcs { 2.5 * SELF_ARC } else { 28.0 };
        let ranksep = if picture.regions.is_empty() { 30.0 } else { 38.0 };
        dagre::layout(
            &mut graph,
            Some(LayoutOptions {
                nodesep,
                ranksep,
                edgesep: 14.0,
                marginx: MARGIN,
                marginy: MARGIN,
                ..LayoutOptions::default()
            }),
        );

        let rect = |id: &str| {
            let NodeLabel { x, y, width, height, .. } = *graph.node(id)?;
            Some(Rect { x: x? - width / 2.0, y: y? - height / 2.0, width, height })
        };
        let mut layout = Layout {
            nodes: picture
                .nodes
                .keys()
                .map(|block| rect(&block.to_string()).unwrap_or_default())
                .collect(),
            regions: (0..picture.regions.len()).map(|index| rect(&format!("r{index}"))).collect(),
            ..Layout::default()
        };
        for (index, arc) in picture.arcs.iter().enumerate() {
            layout.arcs.push(
                match graph.edge(
                    &arc.from.to_string(),
                    &arc.to.to_string(),
                    Some(&index.to_string()),
                ) {
                    Some(edge) => {
                        let mut points: Vec<Point> =
                            edge.points.iter().map(|point| (point.x, point.y)).collect();
                        for block in [arc.to, arc.from] {
                            if let [.., previous, end] = points.as_mut_slice() {
                                *end =
                                    port(rect(&block.to_string()).unwrap_or_default(), *previous);
                            }
                            points.reverse();
                        }
                        let middle = edge
                            .x
                            .zip(edge.y)
                            .or(points.get(points.len() / 2).copied())
                            .unwrap_or_default();
                        (points, middle)
                    }
                    None => self_arc(rect(&arc.from.to_string()).unwrap_or_default(), &arc.label),
                },
            );
        }
        layout.fit(picture);
        layout
    }

    /// Moves everything to start at the margin, and sets the size. The layout goes by the nodes
    /// alone, so arcs and their labels may stick out on any side.
    fn fit(&mut self, picture: &Picture) {
        let mut points: Vec<Point> = Vec::new();
        for rect in self.nodes.iter().chain(self.regions.iter().flatten()) {
            points.extend([(rect.x, rect.y), (rect.x + rect.width, rect.y + rect.height)]);
        }
        for (place, region) in self.regions.iter().zip(&picture.regions) {
            points.extend(place.map(|place| (place.x + text_width(&region.label), place.y)));
        }
        for ((course, (x, y)), arc) in self.arcs.iter().zip(&picture.arcs) {
            let reach = text_width(&arc.label) / 2.0;
            points.extend(course.iter().copied().chain([(x - reach, *y), (x + reach, *y)]));
        }
        let Some(&first) = points.first() else { return };
        let ((mut left, mut top), (mut right, mut bottom)) = (first, first);
        for (x, y) in points {
            (left, right) = (left.min(x), right.max(x));
            (top, bottom) = (top.min(y), bottom.max(y));
        }

        let (dx, dy) = (MARGIN - left, MARGIN - top);
        for rect in self.nodes.iter_mut().chain(self.regions.iter_mut().flatten()) {
            (rect.x, rect.y) = (rect.x + dx, rect.y + dy);
        }
        for (course, middle) in &mut self.arcs {
            for point in course.iter_mut().chain([middle]) {
                *point = (point.0 + dx, point.1 + dy);
            }
        }
        self.size = (right + dx + MARGIN, bottom + dy + MARGIN);
    }
}

/// Where an arc that comes from `(x, y)` meets a node: on its top or bottom, never on a side, where
/// it could pass behind a neighbour.
fn port(node: Rect, (x, y): Point) -> Point {
    let (middle, reach) = (node.x + node.width / 2.0, node.width / 2.0 - PADDING);
    (
        middle + reach * ((x - middle) / reach).tanh(),
        if y < node.y { node.y } else { node.y + node.height },
    )
}

fn self_arc(node: Rect, label: &str) -> (Vec<Point>, Point) {
    let (x, y) = (node.x + node.width, node.y + node.height / 2.0);
    (
        vec![(x, y + 7.0), (x + SELF_ARC, y + 12.0), (x + SELF_ARC, y - 12.0), (x, y - 7.0)],
        (x + SELF_ARC + 2.0 + text_width(label) / 2.0, y),
    )
}
