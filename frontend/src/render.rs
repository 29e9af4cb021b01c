//! A diagnostic as a terminal shows it, with the source line and a caret.

use annotate_snippets::{Annotation, AnnotationKind, Level, Renderer, Snippet};
use weir_ir::Span;

use crate::diagnostic::{Detail, LONGEST};
use crate::{Diagnostic, Severity, Source};

impl Diagnostic {
    /// The report as a terminal shows it.
    pub fn render(&self, source: &Source, colour: bool) -> String {
        let label = self.details.iter().find_map(|detail| match detail {
            Detail::Label(text) => Some(text.as_str()),
            _ => None,
        });
        let level = if self.severity == Severity::Error { Level::ERROR } else { Level::WARNING };
        let primary = snippet(source, self.span, AnnotationKind::Primary, label);
        let mut group = level.primary_title(&self.message).element(primary);
        for detail in &self.details {
            group = match detail {
                Detail::Label(_) => group,
                Detail::Related(span, text) => {
                    group.element(snippet(source, *span, AnnotationKind::Context, Some(text)))
                }
                Detail::Help(text) => group.element(Level::HELP.message(text)),
            };
        }
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}

/// The line on which `span` starts, with as much of the span marked as is worth showing.
fn snippet<'a>(
    source: &'a Source,
    span: Span,
    kind: AnnotationKind,
    label: Option<&'a str>,
) -> Snippet<'a, Annotation<'a>> {
    let number = source.line(span);
    let line_start = source.line_start(number);
    let rest = &source.text()[line_start..];
    let line = rest.split('\n').next().unwrap_or_default();
    let start = line.floor_char_boundary(span.start as usize - line_start);
    let end = line.floor_char_boundary(start + span.range().len().min(LONGEST));
    let shown = &line[..line.floor_char_boundary(end + LONGEST)];
    Snippet::source(if shown.is_empty() { " " } else { shown })
        .line_start(number)
        .path(source.name())
        .annotation(kind.span(start..end).label(label))
}
