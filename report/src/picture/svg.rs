//! A picture as SVG. Its parts carry classes and data attributes for the interactive page.

use std::fmt::Write;

use weir_frontend::Source;
use weir_ir::{Block, EntityRef};

use super::layout::{LINE_HEIGHT, Layout, PADDING, Point, Rect, Route, text_width};
use super::{Arc, Node, Picture, Role};

pub(crate) const STYLE: &str = include_str!("picture.css");
const ARROW: &str = r#"<defs><marker id="arrow" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="9" markerHeight="9" markerUnits="userSpaceOnUse" orient="auto"><path d="M0 1L10 5L0 9z"/></marker></defs>"#;
/// The most of an arc's length that a rounded corner takes on either side.
const CORNER: f64 = 24.0;
/// The characters that the page may write beside a node's name.
const BADGE: usize = 14;

/// Text as it may stand in XML or HTML, in content or in a quoted attribute.
pub(crate) fn escape(text: &str) -> String {
    let text =
        text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// One document with all `pictures`, each under its title.
pub fn to_svg<'a>(pictures: impl Iterator<Item = &'a Picture>) -> String {
    let mut body = String::new();
    let mut width = 0.0;
    let mut top = PADDING;
    for picture in pictures {
        let too_large = picture.too_large();
        for (index, line) in
            [&picture.title].into_iter().chain(&picture.caption).chain(&too_large).enumerate()
        {
            top += LINE_HEIGHT + 2.0;
            width = f64::max(width, text_width(line) + 32.0);
            let _ = writeln!(
                body,
                r#"<text class="{}" x="16" y="{top:.0}">{}</text>"#,
                if index == 0 { "name" } else { "caption" },
                escape(line)
            );
        }
        if too_large.is_none() {
            let layout = Layout::new(picture, 0);
            let _ = writeln!(
                body,
                "<g transform=\"translate(0 {top:.0})\">\n{}</g>",
                draw(picture, &layout, None)
            );
            width = f64::max(width, layout.width);
            top += layout.height;
        }
    }
    document(
        width,
        top + PADDING,
        "Graphs from weir analyze",
        &format!(
            "<style>{STYLE}</style><rect class=\"paper\" width=\"100%\" height=\"100%\"/>\n{body}"
        ),
    )
}

impl Picture {
    /// The graph alone, for a page that brings the styles. Lines of code name their source line.
    pub(crate) fn to_embedded_svg(&self, source: &Source) -> String {
        let layout = Layout::new(self, BADGE);
        document(layout.width, layout.height, &self.title, &draw(self, &layout, Some(source)))
    }
}

fn document(width: f64, height: f64, title: &str, body: &str) -> String {
    let size =
        format!(r#"width="{width:.0}" height="{height:.0}" viewBox="0 0 {width:.0} {height:.0}""#);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"picture\" role=\"img\" \
         aria-label=\"{}\" {size}>{ARROW}{body}</svg>\n",
        escape(title)
    )
}

/// Writing to a string cannot fail, so the results are ignored.
fn draw(picture: &Picture, layout: &Layout, source: Option<&Source>) -> String {
    let mut svg = String::new();
    let regions = picture
        .regions
        .iter()
        .zip(&layout.regions)
        .filter_map(|(region, place)| Some((region, place.as_ref()?)));
    for (_, place) in regions.clone() {
        let _ = writeln!(svg, r#"<g class="region">{}</g>"#, rect(place));
    }
    for (arc, route) in picture.arcs.iter().zip(&layout.arcs) {
        draw_arc(&mut svg, arc, route, source);
    }
    for (region, place) in regions {
        let _ = writeln!(
            svg,
            r#"<text class="region-name" x="{:.0}" y="{:.0}">{}</text>"#,
            place.x + 5.0,
            place.y + 12.0,
            escape(&region.label)
        );
    }
    for ((&block, node), place) in picture.nodes.iter().zip(&layout.nodes) {
        draw_node(&mut svg, block, node, place, source);
    }
    svg
}

fn rect(&Rect { x, y, width, height }: &Rect) -> String {
    format!(r#"<rect x="{x:.0}" y="{y:.0}" width="{width:.0}" height="{height:.0}" rx="4"/>"#)
}

fn draw_arc(svg: &mut String, arc: &Arc, route: &Route, source: Option<&Source>) {
    let _ =
        write!(svg, r#"<g class="arc {}"><path d="{}"/>"#, arc.stroke.name(), curve(&route.points));
    // The page writes labels of its own, so there every arc needs a place for one.
    if !arc.label.is_empty() || source.is_some() {
        let Point { x, y } = route.label;
        let _ = write!(svg, r#"<text x="{x:.0}" y="{:.0}">{}</text>"#, y + 4.0, escape(&arc.label));
    }
    *svg += "</g>\n";
}

fn draw_node(svg: &mut String, block: Block, node: &Node, place: &Rect, source: Option<&Source>) {
    let marked = if node.is_marked { " marked" } else { "" };
    let _ =
        write!(svg, r#"<g class="node{marked}" data-block="{}">{}"#, block.index(), rect(place));
    let baseline = |index: usize| place.y + PADDING + (index as f64 + 0.78) * LINE_HEIGHT;
    for (index, (role, line)) in node.lines().into_iter().enumerate() {
        let class = match role {
            Role::Name => "name",
            Role::Fact => "fact",
            Role::Code => "code",
        };
        let origin = match (source, line.span) {
            (Some(source), Some(span)) => format!(r#" data-line="{}""#, source.line(span)),
            _ => String::new(),
        };
        let _ = write!(
            svg,
            r#"<text class="{class}" x="{:.0}" y="{:.0}"{origin}>{}</text>"#,
            place.x + PADDING,
            baseline(index),
            escape(&line.text)
        );
    }
    if source.is_some() {
        let right = place.x + place.width - PADDING;
        let _ = write!(svg, r#"<text class="badge" x="{right:.0}" y="{:.0}"></text>"#, baseline(0));
    }
    *svg += "</g>\n";
}

/// A path from the first point to the last, with the corners between them rounded.
fn curve(points: &[Point]) -> String {
    let (Some(&first), Some(&last)) = (points.first(), points.last()) else { return String::new() };
    let mut path = format!("M{}", coordinates(first));
    for &[previous, corner, next] in points.array_windows() {
        let from = coordinates(toward(corner, previous));
        let to = coordinates(toward(corner, next));
        let _ = write!(path, "L{from}Q{} {to}", coordinates(corner));
    }
    format!("{path}L{}", coordinates(last))
}

/// Where the rounding of `corner` ends on the way to `target`, which is at most halfway.
fn toward(corner: Point, target: Point) -> Point {
    let dx = target.x - corner.x;
    let dy = target.y - corner.y;
    let share = (CORNER / dx.hypot(dy)).min(0.5);
    Point { x: corner.x + dx * share, y: corner.y + dy * share }
}

fn coordinates(Point { x, y }: Point) -> String {
    format!("{x:.0} {y:.0}")
}
