//! Bytes to text, however an editor saved them.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub(crate) struct Decoded {
    pub(crate) text: String,
    /// Whether any bytes were not UTF-8.
    pub(crate) guessed: bool,
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark. Bytes that are not UTF-8 are taken
/// for Windows-1252.
pub(crate) fn decode(bytes: &[u8]) -> Decoded {
    // Every format starts with ASCII, so a zero in each of the first two pairs gives UTF-16 away.
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=127, 0, 1..=127, 0, ..] => (UTF_16LE, 0),
        [0, 1..=127, 0, 1..=127, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let bytes = &bytes[mark..];
    if encoding != UTF_8 {
        let (text, _) = encoding.decode_without_bom_handling(bytes);
        return Decoded { text: text.into_owned(), guessed: false };
    }
    let mut text = String::with_capacity(bytes.len());
    let mut guessed = false;
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        let (guess, _) = WINDOWS_1252.decode_without_bom_handling(chunk.invalid());
        text += &guess;
        guessed |= !chunk.invalid().is_empty();
    }
    Decoded { text, guessed }
}

/// Turns CRLF and CR into LF, which moves no character to another line or column.
pub(crate) fn unify_line_ends(text: String) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// Names a character that does not belong where it stands, and the ASCII that it may stand for.
pub(crate) fn describe(c: char) -> (String, Option<&'static str>) {
    let (name, meant) = match c {
        '\u{201c}' => ("left double quotation mark", "\""),
        '\u{201d}' => ("right double quotation mark", "\""),
        '\u{201e}' => ("low double quotation mark", "\""),
        '\u{2018}' => ("left single quotation mark", "'"),
        '\u{2019}' => ("right single quotation mark", "'"),
        '\u{2013}' => ("en dash", "-"),
        '\u{2014}' => ("em dash", "-"),
        '\u{2212}' => ("minus sign", "-"),
        '\u{d7}' => ("multiplication sign", "*"),
        '\u{2026}' => ("ellipsis", ".."),
        '\u{2190}' => ("leftwards arrow", "="),
        '\u{2192}' => ("rightwards arrow", "->"),
        '\u{2260}' => ("not-equal sign", "!="),
        '\u{2264}' => ("less-or-equal sign", "<="),
        '\u{2265}' => ("greater-or-equal sign", ">="),
        '\u{a0}' | '\u{202f}' => ("no-break space", " "),
        '\u{200b}' | '\u{feff}' => ("zero-width space", " "),
        _ if c.is_ascii_graphic() => return (format!("character `{c}`"), None),
        _ => return (format!("character `{}` (U+{:04X})", c.escape_debug(), u32::from(c)), None),
    };
    (format!("{name} `{c}` (U+{:04X})", u32::from(c)), Some(meant))
}
