//! A picture as SVG. Its parts carry classes and data attributes for the interactive page.

use std::fmt::Write;

use weir_frontend::Source;
use weir_ir::EntityRef;

use super::layout::{LINE_HEIGHT, Layout, PADDING, Point, Rect, text_width};
use super::{Picture, Role};

pub(crate) const STYLE: &str = include_str!("picture.css");
const ARROW: &str = r#"<defs><marker id="arrow" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="9" markerHeight="9" markerUnits="userSpaceOnUse" orient="auto"><path d="M0 1L10 5L0 9z"/></marker></defs>"#;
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
    let (mut body, mut width, mut top) = (String::new(), 0.0, PADDING);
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
            (width, top) = (f64::max(width, layout.size.0), top + layout.size.1);
        }
    }
    document(
        (width, top + PADDING),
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
        document(layout.size, &self.title, &draw(self, &layout, Some(source)))
    }
}

fn document((width, height): Point, title: &str, body: &str) -> String {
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
    let rect = |&Rect { x, y, width, height }: &Rect| {
        format!(r#"<rect x="{x:.0}" y="{y:.0}" width="{width:.0}" height="{height:.0}" rx="4"/>"#)
    };
    let regions = || {
        picture
            .regions
            .iter()
            .zip(&layout.regions)
            .filter_map(|(region, place)| Some((region, place.as_ref()?)))
    };
    for (_, place) in regions() {
        let _ = writeln!(svg, r#"<g class="region">{}</g>"#, rect(place));
    }
    for (arc, (points, (x, y))) in picture.arcs.iter().zip(&layout.arcs) {
        let label = (!arc.label.is_empty() || source.is_some()).then(|| {
            format!(r#"<text x="{x:.0}" y="{:.0}">{}</text>"#, y + 4.0, escape(&arc.label))
        });
        let _ = writeln!(
            svg,
            r#"<g class="arc {}"><path d="{}"/>{}</g>"#,
            arc.stroke.name(),
            curve(points),
            label.unwrap_or_default()
        );
    }
    for (region, place) in regions() {
        let _ = writeln!(
            svg,
            r#"<text class="region-name" x="{:.0}" y="{:.0}">{}</text>"#,
            place.x + 5.0,
            place.y + 12.0,
            escape(&region.label)
        );
    }
    for ((block, node), place) in picture.nodes.iter().zip(&layout.nodes) {
        let _ = write!(
            svg,
            r#"<g class="node{}" data-block="{}">{}"#,
            if node.is_marked { " marked" } else { "" },
            block.index(),
            rect(place)
        );
        let baseline = |index: usize| place.y + PADDING + (index as f64 + 0.78) * LINE_HEIGHT;
        for (index, (role, line)) in node.lines().into_iter().enumerate() {
            let class = match role {
                Role::Name => "name",
                Role::Fact => "fact",
                Role::Code => "code",
            };
            let origin = source
                .zip(line.span)
                .map(|(source, span)| format!(r#" data-line="{}""#, source.line(span)))
                .unwrap_or_default();
            let _ = write!(
                svg,
                r#"<text class="{class}" x="{:.0}" y="{:.0}"{origin}>{}</text>"#,
                place.x + PADDING,
                baseline(index),
                escape(&line.text)
            );
        }
        let badge = source.map(|_| {
            format!(
                r#"<text class="badge" x="{:.0}" y="{:.0}"></text>"#,
                place.x + place.width - PADDING,
                baseline(0)
            )
        });
        let _ = writeln!(svg, "{}</g>", badge.unwrap_or_default());
    }
    svg
}

/// A path from the first point to the last, with the corners between them rounded.
fn curve(points: &[Point]) -> String {
    let (Some(first), Some(last)) = (points.first(), points.last()) else { return String::new() };
    let bends = points.windows(3).map(|three| {
        let toward = |(x, y): Point| {
            let share = (24.0 / (x - three[1].0).hypot(y - three[1].1)).min(0.5);
            (three[1].0 + (x - three[1].0) * share, three[1].1 + (y - three[1].1) * share)
        };
        let (from, to) = (toward(three[0]), toward(three[2]));
        format!(
            "L{:.0} {:.0}Q{:.0} {:.0} {:.0} {:.0}",
            from.0, from.1, three[1].0, three[1].1, to.0, to.1
        )
    });
    format!(
        "M{:.0} {:.0}{}L{:.0} {:.0}",
        first.0,
        first.1,
        bends.collect::<String>(),
        last.0,
        last.1
    )
}
