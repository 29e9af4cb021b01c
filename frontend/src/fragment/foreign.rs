//! Notations that look like three-address code, and that Weir does not read. One error that names
//! the notation helps more than one for every line.

use weir_ir::Span;

use crate::Diagnostic;

/// Operations of ILOC, from Cooper and Torczon's "Engineering a Compiler", that have no arrow.
const ILOC_WORDS: [&str; 6] = ["loadI", "loadAI", "storeAI", "cbr", "jumpI", "i2i"];
const LLVM_STARTS: [&str; 7] =
    ["define ", "declare ", "; ModuleID", "source_filename", "br label ", "br i1 ", "ret i"];

/// The error for a text in another notation, if it is in one that we recognize.
pub(crate) fn refuse_foreign(text: &str) -> Option<Diagnostic> {
    let mut start = 0;
    for line in text.split_inclusive('\n') {
        let code = line.split(['#', '"']).next().unwrap_or_default();
        let code = code.split("//").next().unwrap_or_default().trim();
        if let Some((notation, help)) = recognize(code) {
            let first = start + line.len() - line.trim_start().len();
            let message = format!("this is {notation}, which Weir does not read");
            return Some(
                Diagnostic::error(Span::new(first, first + code.len()), message).help(help),
            );
        }
        start += line.len();
    }
    None
}

/// The name of the notation of one line, and what to do about it.
fn recognize(line: &str) -> Option<(&'static str, &'static str)> {
    let is_register = line.starts_with('%') && line.contains(" = ");
    if is_register || LLVM_STARTS.iter().any(|start| line.starts_with(start)) {
        let help = "write three-address code, as in `x = a + b`; \
                    `weir analyze` also reads the graphs of `opt -passes=dot-cfg`";
        return Some(("LLVM IR", help));
    }
    let (operation, _) = line.split_once("=>").or(line.split_once('⇒')).unwrap_or_default();
    let has_arrow = !operation.is_empty() && !operation.contains(['=', '(', '{']);
    if has_arrow || line.split_whitespace().take(2).any(|word| ILOC_WORDS.contains(&word)) {
        return Some(("ILOC", "write `add r1, r2 => r3` as `r3 = r1 + r2`"));
    }
    None
}
