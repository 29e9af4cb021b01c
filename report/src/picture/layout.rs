//! Where things go in a picture. The `dagre` crate does the layered layout.

use dagre::graph::{Graph, GraphOptions};
use dagre::{EdgeLabel, LayoutOptions, NodeLabel};
use unicode_width::UnicodeWidthStr;

use super::{Arc, Picture, Stroke};

/// The size of one character of the 12-pixel monospace font, and the space around a node's text.
pub(super) const CHAR_WIDTH: f64 = 7.3;
pub(super) const LINE_HEIGHT: f64 = 15.0;
pub(super) const PADDING: f64 = 6.0;
/// A node has room for text of at least this width.
const NARROWEST_TEXT: f64 = 24.0;
/// How far an arc from a node to itself sticks out on the right.
const SELF_ARC: f64 = 24.0;
const MARGIN: f64 = 16.0;
/// Regions nested deeper than this are not drawn.
const DEEPEST_REGION: usize = 12;

#[derive(Clone, Copy, Default)]
pub(super) struct Point {
    pub(super) x: f64,
    pub(super) y: f64,
}

/// The course of an arc, and the middle of its label.
pub(super) struct Route {
    pub(super) points: Vec<Point>,
    pub(super) label: Point,
}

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
    pub(super) width: f64,
    pub(super) height: f64,
    pub(super) nodes: Vec<Rect>,
    pub(super) regions: Vec<Option<Rect>>,
    pub(super) arcs: Vec<Route>,
}

pub(super) fn text_width(text: &str) -> f64 {
    text.width() as f64 * CHAR_WIDTH
}

impl Layout {
    /// `spare` characters are kept free beside each node's name.
    pub(super) fn new(picture: &Picture, spare: usize) -> Layout {
        let compound = !picture.regions.is_empty();
        let mut graph =
            Graph::with_options(GraphOptions { directed: true, multigraph: true, compound });
        add_nodes(&mut graph, picture, spare);
        add_regions(&mut graph, picture);
        add_arcs(&mut graph, picture);
        dagre::layout(&mut graph, Some(spacing(picture)));

        let mut layout = Layout::default();
        for block in picture.nodes.keys() {
            layout.nodes.push(place(&graph, &block.to_string()).unwrap_or_default());
        }
        for index in 0..picture.regions.len() {
            layout.regions.push(place(&graph, &region_id(index)));
        }
        for (index, arc) in picture.arcs.iter().enumerate() {
            layout.arcs.push(route(&graph, index, arc));
        }
        layout.fit(picture);
        layout
    }

    /// Moves everything to start at the margin, and sets the size. The layout goes by the nodes
    /// alone, so arcs and their labels may stick out on any side.
    fn fit(&mut self, picture: &Picture) {
        let points = self.extremes(picture);
        let Some(&first) = points.first() else { return };
        let mut least = first;
        let mut most = first;
        for Point { x, y } in points {
            least = Point { x: least.x.min(x), y: least.y.min(y) };
            most = Point { x: most.x.max(x), y: most.y.max(y) };
        }

        let dx = MARGIN - least.x;
        let dy = MARGIN - least.y;
        for rect in self.nodes.iter_mut().chain(self.regions.iter_mut().flatten()) {
            rect.x += dx;
            rect.y += dy;
        }
        for Route { points, label } in &mut self.arcs {
            for point in points.iter_mut().chain([label]) {
                point.x += dx;
                point.y += dy;
            }
        }
        self.width = most.x + dx + MARGIN;
        self.height = most.y + dy + MARGIN;
    }

    /// Every point that may lie on the edge of the drawing.
    fn extremes(&self, picture: &Picture) -> Vec<Point> {
        let mut points = Vec::new();
        for &Rect { x, y, width, height } in self.nodes.iter().chain(self.regions.iter().flatten())
        {
            points.extend([Point { x, y }, Point { x: x + width, y: y + height }]);
        }
        for (place, region) in self.regions.iter().zip(&picture.regions) {
            if let Some(place) = place {
                points.push(Point { x: place.x + text_width(&region.label), y: place.y });
            }
        }
        for (route, arc) in self.arcs.iter().zip(&picture.arcs) {
            let Point { x, y } = route.label;
            let reach = text_width(&arc.label) / 2.0;
            points.extend(&route.points);
            points.extend([Point { x: x - reach, y }, Point { x: x + reach, y }]);
        }
        points
    }
}

/// A picture as `dagre` takes it. Nodes and regions go by name, and arcs by their position.
type Layered = Graph<NodeLabel, EdgeLabel>;

fn region_id(index: usize) -> String {
    format!("r{index}")
}

fn add_nodes(graph: &mut Layered, picture: &Picture, spare: usize) {
    for (block, node) in &picture.nodes {
        let lines = node.lines();
        let (_, name) = &lines[0];
        let mut widest = NARROWEST_TEXT.max(text_width(&name.text) + spare as f64 * CHAR_WIDTH);
        for (_, line) in &lines {
            widest = widest.max(text_width(&line.text));
        }
        let width = widest + 2.0 * PADDING;
        let height = lines.len() as f64 * LINE_HEIGHT + 2.0 * PADDING;
        graph
            .set_node(block.to_string(), Some(NodeLabel { width, height, ..NodeLabel::default() }));
    }
}

/// The box that holds a region's nodes: its own, or if it is too deep, one around it.
#[derive(Clone)]
struct Home {
    id: String,
    depth: usize,
}

fn add_regions(graph: &mut Layered, picture: &Picture) {
    let mut homes: Vec<Home> = Vec::new();
    for (index, region) in picture.regions.iter().enumerate() {
        let home = match region.parent.map(|parent| &homes[parent]) {
            Some(parent) if parent.depth == DEEPEST_REGION => parent.clone(),
            parent => {
                let id = region_id(index);
                graph.set_node(id.clone(), Some(NodeLabel::default()));
                graph.set_parent(&id, parent.map(|parent| parent.id.as_str()));
                Home { id, depth: parent.map_or(1, |parent| parent.depth + 1) }
            }
        };
        for block in &region.nodes {
            graph.set_parent(&block.to_string(), Some(&home.id));
        }
        homes.push(home);
    }
}

/// An arc from a node to itself is left out, since [`self_arc`] draws it.
fn add_arcs(graph: &mut Layered, picture: &Picture) {
    for (index, arc) in picture.arcs.iter().enumerate().filter(|(_, arc)| arc.from != arc.to) {
        let label = EdgeLabel {
            width: text_width(&arc.label),
            height: if arc.label.is_empty() { 0.0 } else { LINE_HEIGHT },
            label_offset: 4.0,
            weight: if arc.stroke == Stroke::Dashed { 1 } else { 2 },
            ..EdgeLabel::default()
        };
        graph.set_edge(
            arc.from.to_string(),
            arc.to.to_string(),
            Some(label),
            Some(&index.to_string()),
        );
    }
}

fn spacing(picture: &Picture) -> LayoutOptions {
    let has_self_arcs = picture.arcs.iter().any(|arc| arc.from == arc.to);
    LayoutOptions {
        nodesep: if has_self_arcs { 2.5 * SELF_ARC } else { 28.0 },
        ranksep: if picture.regions.is_empty() { 30.0 } else { 38.0 },
        edgesep: 14.0,
        marginx: MARGIN,
        marginy: MARGIN,
        ..LayoutOptions::default()
    }
}

/// Where the layout has put a node or a region.
fn place(graph: &Layered, id: &str) -> Option<Rect> {
    let NodeLabel { x, y, width, height, .. } = *graph.node(id)?;
    Some(Rect { x: x? - width / 2.0, y: y? - height / 2.0, width, height })
}

/// The way that the layout has found for arc number `index`.
fn route(graph: &Layered, index: usize, arc: &Arc) -> Route {
    let from = arc.from.to_string();
    let to = arc.to.to_string();
    let Some(edge) = graph.edge(&from, &to, Some(&index.to_string())) else {
        return self_arc(place(graph, &from).unwrap_or_default(), &arc.label);
    };
    let mut points: Vec<Point> =
        edge.points.iter().map(|point| Point { x: point.x, y: point.y }).collect();
    for node in [&to, &from] {
        if let [.., previous, end] = points.as_mut_slice() {
            *end = port(place(graph, node).unwrap_or_default(), *previous);
        }
        points.reverse();
    }
    let label = match (edge.x, edge.y) {
        (Some(x), Some(y)) => Point { x, y },
        _ => points.get(points.len() / 2).copied().unwrap_or_default(),
    };
    Route { points, label }
}

/// Where an arc that comes from `from` meets a node: on its top or bottom, never on a side, where
/// it could pass behind a neighbour.
fn port(node: Rect, from: Point) -> Point {
    let middle = node.x + node.width / 2.0;
    let reach = node.width / 2.0 - PADDING;
    Point {
        x: middle + reach * ((from.x - middle) / reach).tanh(),
        y: if from.y < node.y { node.y } else { node.y + node.height },
    }
}

fn self_arc(node: Rect, label: &str) -> Route {
    let x = node.x + node.width;
    let y = node.y + node.height / 2.0;
    let points = vec![
        Point { x, y: y + 7.0 },
        Point { x: x + SELF_ARC, y: y + 12.0 },
        Point { x: x + SELF_ARC, y: y - 12.0 },
        Point { x, y: y - 7.0 },
    ];
    Route { points, label: Point { x: x + SELF_ARC + 2.0 + text_width(label) / 2.0, y } }
}
