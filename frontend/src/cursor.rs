//! A cursor over tokens, for the formats that are simple enough to read without a grammar.

use logos::Logos;
use weir_ir::Span;

use crate::Diagnostic;

pub(crate) type Parse<T> = Result<T, Diagnostic>;

/// A token's text and place.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Word<'a> {
    pub(crate) text: &'a str,
    pub(crate) span: Span,
}

struct Token<K> {
    /// Text that the lexer rejected has no kind.
    kind: Option<K>,
    span: Span,
}

pub(crate) struct Cursor<'a, K> {
    text: &'a str,
    tokens: Vec<Token<K>>,
    at: usize,
}

impl<'a, K: Copy + PartialEq + Logos<'a, Source = str, Extras = ()>> Cursor<'a, K> {
    pub(crate) fn new(text: &'a str) -> Self {
        let tokens = K::lexer(text)
            .spanned()
            .map(|(kind, range)| Token { kind: kind.ok(), span: range.into() });
        Cursor { text, tokens: tokens.collect(), at: 0 }
    }

    pub(crate) fn is_done(&self) -> bool {
        self.at >= self.tokens.len()
    }

    pub(crate) fn kind(&self) -> Option<K> {
        self.tokens.get(self.at)?.kind
    }

    /// The token `ahead` places after the next one. Past the last, an empty one at its end.
    pub(crate) fn look(&self, ahead: usize) -> Word<'a> {
        let end = || Span::new(self.text.trim_end().len(), self.text.trim_end().len());
        let span = self.tokens.get(self.at + ahead).map_or_else(end, |token| token.span);
        Word { text: &self.text[span.range()], span }
    }

    pub(crate) fn peek(&self) -> Word<'a> {
        self.look(0)
    }

    pub(crate) fn advance(&mut self) -> Word<'a> {
        let word = self.peek();
        self.at = self.tokens.len().min(self.at + 1);
        word
    }

    /// The place of the last token taken.
    pub(crate) fn previous(&self) -> Span {
        self.tokens[..self.at].last().map_or_else(Span::default, |token| token.span)
    }

    /// Takes the next token if it is spelled `text`.
    pub(crate) fn eat(&mut self, text: &str) -> bool {
        let found = self.peek().text == text;
        self.at += usize::from(found);
        found
    }

    /// Takes the next token if it is of this kind.
    pub(crate) fn take(&mut self, kind: K) -> Option<Word<'a>> {
        (self.kind() == Some(kind)).then(|| self.advance())
    }

    pub(crate) fn expect(&mut self, text: &str) -> Parse<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub(crate) fn require(&mut self, kind: K, what: &str) -> Parse<Word<'a>> {
        self.take(kind).ok_or_else(|| self.expected(what))
    }

    /// The error for finding the next token where `what` should stand.
    pub(crate) fn expected(&self, what: &str) -> Diagnostic {
        let Word { text, span } = self.peek();
        let found = match text {
            "" => "the end of the file".to_owned(),
            "\n" => "the end of the line".to_owned(),
            _ if self.kind().is_none() => return Diagnostic::stray(text, span),
            _ => format!("`{text}`"),
        };
        Diagnostic::error(span, format!("expected {what}, found {found}"))
    }

    /// Reads `item, item, ...)` after an opening parenthesis.
    pub(crate) fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parse<T>) -> Parse<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(")") {
            items.push(item(self)?);
            if !self.eat(",") && self.peek().text != ")" {
                return Err(self.expected("`,` or `)`"));
            }
        }
        Ok(items)
    }

    /// Reads statements up to and including a closing brace. After an error it goes on past the
    /// next of `separators`, so that one run reports every bad statement.
    pub(crate) fn body(
        &mut self,
        separators: &[&str],
        errors: &mut Vec<Diagnostic>,
        mut statement: impl FnMut(&mut Self) -> Parse<()>,
    ) -> Parse<()> {
        while !self.is_done() && self.peek().text != "}" {
            if let Err(error) = statement(self) {
                errors.push(error);
                while !self.is_done()
                    && self.peek().text != "}"
                    && !separators.contains(&self.advance().text)
                {}
            }
        }
        self.expect("}")
    }
}

/// The result of a reader that may have gone on after `errors`.
pub(crate) fn conclude<T>(
    result: Parse<T>,
    mut errors: Vec<Diagnostic>,
) -> Result<T, Vec<Diagnostic>> {
    match result {
        Ok(value) if errors.is_empty() => return Ok(value),
        Ok(_) => {}
        Err(error) => errors.push(error),
    }
    Err(errors)
}
