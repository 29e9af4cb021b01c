//! Where `-o` sends a result, and in which format. Both are checked before any work is done.

use std::path::Path;

use same_file::Handle;

use super::failure::Failure;
use super::{file, stdout};

/// Formats that are not text. Nothing that Weir writes is right for them.
const BINARY: &str = "png jpg jpeg gif bmp webp avif tif tiff ico pdf \
    doc docx odt xls xlsx ods ppt pptx zip gz tar exe dll so dylib o obj wasm bc";
/// Formats that are text. With an option, a user may put any text into these on purpose. An
/// extension in neither list, such as `.txt` or `.out`, names no format.
const TEXT: &str = "weir tac bril json clif s asm dot gv svg html htm csv \
    ps eps rtf tex xml yaml yml toml wat ll c h cc cpp rs py js java";

/// A file, or else stdout.
pub(super) struct Destination<'a>(Option<&'a Path>);

impl<'a> Destination<'a> {
    /// The destination that `-o path` names, unless that is the `input`.
    pub(super) fn new(path: Option<&'a Path>, input: &Path) -> Result<Self, Failure> {
        match path.filter(|&path| path != Path::new("-")) {
            Some(path) if is_input(path, input) => Err(Failure::usage(format!(
                "{} is the input, and will not be overwritten",
                path.display()
            ))),
            path => Ok(Destination(path)),
        }
    }

    /// How wide the terminal is, if the result goes to one or `COLUMNS` says so.
    pub(super) fn columns(&self) -> Option<usize> {
        let stated = std::env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
        let measured = || console::Term::stdout().size_checked().map(|(_, columns)| columns.into());
        let is_sensible = |columns: &usize| (1..=usize::from(u16::MAX)).contains(columns);
        stated.filter(is_sensible).or_else(measured).filter(|_| self.0.is_none())
    }

    /// The format that an option has `chosen`, or else that of the extension among `known`, or else
    /// `None` for the command's default.
    pub(super) fn format<T: Copy>(
        &self,
        chosen: Option<T>,
        known: &[(&str, T)],
    ) -> Result<Option<T>, Failure> {
        let extension = self.0.and_then(Path::extension).unwrap_or_default();
        let extension = extension.to_string_lossy().to_lowercase();
        let is_among = |list: &str| list.split_whitespace().any(|word| word == extension);
        let implied = known.iter().find(|&&(name, _)| name == extension).map(|&(_, format)| format);
        let format = chosen.or(implied);
        if is_among(BINARY) || is_among(TEXT) && format.is_none() {
            let choices: Vec<String> = known.iter().map(|(name, _)| format!(".{name}")).collect();
            return Err(Failure::usage(format!(
                "this command does not write .{extension} files\nhelp: it writes {}",
                choices.join(", ")
            )));
        }
        Ok(format)
    }

    pub(super) fn write(&self, text: &str) -> Result<(), Failure> {
        let Some(path) = self.0 else { return stdout::print(text) };
        file::write(path, text.as_bytes()).map_err(|error| Failure::writing(path.display(), &error))
    }
}

fn is_input(path: &Path, input: &Path) -> bool {
    // Opening a named pipe only to compare it would wait for its other end, and then disturb that.
    if !path.is_file() {
        return false;
    }
    let input = match input {
        _ if input == Path::new("-") => Handle::stdin(),
        _ if input.is_file() => Handle::from_path(input),
        _ => return false,
    };
    matches!((Handle::from_path(path), input), (Ok(output), Ok(input)) if output == input)
}
