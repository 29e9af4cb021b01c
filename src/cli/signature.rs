//! The parameters of `main`, which turn words into its arguments.

use weir::ir::{Program, Span, Type, Value};
use weir::{Diagnostic, RunError, Source};
use weir_difftest::Version;

use super::failure::Failure;

const WITHOUT_A_RUN: &str = "`weir analyze`, `weir opt` and `weir explain` need no run";

pub(super) struct Signature<'a> {
    source: &'a Source,
    span: Span,
    params: Vec<(&'a str, Type)>,
}

impl<'a> Signature<'a> {
    pub(super) fn of_program(program: &'a Program, source: &'a Source) -> Result<Self, Failure> {
        if let Some(external) = program.functions.values().find(|func| func.is_external) {
            return Err(undefined(source, &external.name, external.span));
        }
        let id = program.main().ok_or_else(|| no_main(source))?;
        let main = &program.functions[id];
        let name = |param| main.vars[param].name.as_deref().unwrap_or("_");
        let params = main.params.iter().map(|&param| (name(param), main.type_of(param))).collect();
        Ok(Signature { source, span: main.span, params })
    }

    pub(super) fn of_version(version: &'a Version) -> Result<Self, Failure> {
        let Version { listing, source, .. } = version;
        if let Some(external) = listing.functions.iter().find(|routine| routine.is_external) {
            return Err(undefined(source, &external.name.text, external.name.span));
        }
        let position = listing.find("main").ok_or_else(|| no_main(source))?;
        let main = &listing.functions[position];
        let params = main.params.iter().map(|(name, ty)| (name.text.as_str(), *ty)).collect();
        Ok(Signature { source, span: main.name.span, params })
    }

    pub(super) fn source(&self) -> &'a Source {
        self.source
    }

    pub(super) fn takes_arguments(&self) -> bool {
        !self.params.is_empty()
    }

    /// Reads each word as the type of its parameter.
    pub(super) fn parse(&self, words: &[impl AsRef<str>]) -> Result<Vec<Value>, Failure> {
        let wrong = |message: String| {
            Failure::usage(format!("{}: {message}", self.source.locate(self.span)))
        };
        if words.len() != self.params.len() {
            let params: Vec<String> =
                self.params.iter().map(|(name, ty)| format!("{name}: {ty}")).collect();
            return Err(wrong(format!(
                "`main({})` takes {} argument(s), but is given {}",
                params.join(", "),
                params.len(),
                words.len()
            )));
        }
        let parse = |(&(name, ty), word): (&(&str, Type), &str)| {
            Value::parse(ty, word)
                .ok_or_else(|| wrong(format!("`{word}` is no value for `{name}: {ty}`")))
        };
        self.params.iter().zip(words.iter().map(AsRef::as_ref)).map(parse).collect()
    }

    /// The words that were `given`, or if those are missing, the ones in the `ARGS:` comment.
    pub(super) fn given_or_suggested(&self, given: &'a [String]) -> Vec<&'a str> {
        if !given.is_empty() || !self.takes_arguments() {
            return given.iter().map(String::as_str).collect();
        }
        let comment =
            self.source.text().split_once("ARGS:").and_then(|(_, rest)| rest.lines().next());
        comment.unwrap_or_default().trim_end().trim_end_matches("*/").split_whitespace().collect()
    }
}

fn undefined(source: &Source, name: &str, span: Span) -> Failure {
    let error =
        Diagnostic::error(span, format!("`{name}` is not defined, so this code cannot run"));
    Failure::rejected(source, &[error.help(WITHOUT_A_RUN)])
}

fn no_main(source: &Source) -> Failure {
    if !weir_frontend::is_fragment(source) {
        return Failure::of(source, RunError::NoMain);
    }
    let message = "this fragment has an array among its inputs, so it cannot run";
    Failure::rejected(source, &[Diagnostic::error(Span::default(), message).help(WITHOUT_A_RUN)])
}

/// The word that [`Signature::parse`] reads as `value`.
pub(super) fn spell_argument(value: Value) -> String {
    value.as_char().map_or_else(|| value.to_string(), String::from)
}
