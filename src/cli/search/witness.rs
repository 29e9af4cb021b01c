//! A small program that shows a bug: its text, its file, and how it is shown.

use std::path::{Path, PathBuf};

use weir_difftest::Case;
use weir_frontend::listing::Notation;

use crate::cli::destination::Destination;
use crate::cli::failure::Failure;
use crate::cli::feed;
use crate::cli::signature::spell_argument;

const EXTENSIONS: [(&str, Notation); 2] = [("bril", Notation::Bril), ("tac", Notation::Tac)];
/// A longer line pushes its partner aside, so that it does not widen the whole column.
const WIDEST: usize = 48;

/// The program after its `ARGS:` and `IN:` comments. `options` are those of `weir compare` that show the bug.
pub(super) fn text(case: &Case, options: &str) -> String {
    let comment = if case.listing.notation == Notation::Bril { "#" } else { "//" };
    let args: String =
        case.given.args.iter().map(|&arg| format!(" {}", spell_argument(arg))).collect();
    let options = options.replace(char::is_control, " ");
    let input = feed::as_comments(&case.given.input);
    format!("{comment} ARGS:{args}\n{input}{comment} Fails with {options}\n{}", case.listing.text())
}

/// What `-o` has asked for.
pub(super) struct Wish<'a> {
    path: Option<&'a Path>,
    notation: Option<Notation>,
}

impl<'a> Wish<'a> {
    pub(super) fn new(path: Option<&'a Path>, input: Option<&Path>) -> Result<Wish<'a>, Failure> {
        // No file has an empty name.
        let notation =
            Destination::new(path, input.unwrap_or(Path::new("")))?.format(None, &EXTENSIONS)?;
        Ok(Wish { path: path.filter(|&path| path != Path::new("-")), notation })
    }

    /// The file for a program in this notation. If the name says another, it is an unused one beside
    /// that, since the program would not read back.
    pub(super) fn path_for(&self, notation: Notation) -> Option<PathBuf> {
        let path = self.path?;
        if self.notation.is_none_or(|named| named == notation) {
            return Some(path.to_owned());
        }
        let extension = extension(notation);
        let numbered = (2..).map(|number| path.with_extension(format!("{number}.{extension}")));
        let mut names = [path.with_extension(extension)].into_iter().chain(numbered);
        names.find(|name| name.symlink_metadata().is_err())
    }
}

pub(super) fn extension(notation: Notation) -> &'static str {
    if notation == Notation::Bril { "bril" } else { "tac" }
}

/// Two texts in two columns.
pub(super) fn side_by_side(left: &str, right: &str) -> String {
    let widths = left.lines().map(|line| line.chars().count());
    let width = widths.filter(|&width| width <= WIDEST).max().unwrap_or(0);
    let mut lefts = left.lines();
    let mut rights = right.lines();
    let mut text = String::new();
    for _ in 0..left.lines().count().max(right.lines().count()) {
        let (left, right) = (lefts.next().unwrap_or_default(), rights.next().unwrap_or_default());
        text += format!("{left:width$}  |  {right}").trim_end();
        text += "\n";
    }
    text
}
