//! The names that people know nodes and functions by, which compilers bury in ids and labels.
//!
//! | Writer | Id | Label | Name |
//! | --- | --- | --- | --- |
//! | gcc | `fn_0_basic_block_3` | `{\<bb\ 3\>:\l ...}` | `bb3` |
//! | rustc | `bb3__0_7` | an HTML table | `bb3` |
//! | LLVM | `Node0x55d0` | `{for.cond:\l ...}` | `for.cond` |

use super::parser::{Attributes, Text};

/// The most characters of a label that are read, and that a name keeps.
const MOST_READ: usize = 1000;
const LONGEST_NAME: usize = 60;

/// The number of a block, if gcc or rustc has made its id.
pub(super) fn block_number(id: &str) -> Option<u32> {
    let digits = match id.strip_prefix("fn_") {
        Some(rest) => rest.split_once("_basic_block_").map(|(_, digits)| digits),
        None => id.strip_prefix("bb")?.split_once("__").map(|(digits, _)| digits),
    };
    digits?.parse().ok()
}

/// The number of a block's function, if gcc has made its id.
pub(super) fn function_number(id: &str) -> Option<u32> {
    let (digits, _) = id.strip_prefix("fn_")?.split_once("_basic_block_")?;
    digits.parse().ok()
}

/// The first line of a node's label, or else its id.
pub(super) fn node_name(id: &str, attributes: &Attributes) -> String {
    let line = match &attributes.label {
        Some(Text::Plain(label)) => {
            let has_record_shape =
                attributes.shape.as_ref().is_some_and(|shape| shape.ends_with("record"));
            if has_record_shape { record_title(label, id) } else { first_line(label, id) }
        }
        Some(Text::Html(label)) => first_html_line(label),
        None => String::new(),
    };
    match block_number(id) {
        Some(number) if !matches!(line.as_str(), "ENTRY" | "EXIT") => format!("bb{number}"),
        _ if line.is_empty() => id.to_owned(),
        _ => line.chars().take(LONGEST_NAME).collect(),
    }
}

/// The name in gcc's label `sum ()` or rustc's `fn sum(_1: u32)`, or else that of the cluster.
pub(super) fn function_name(cluster: &str, label: Option<&Text>) -> String {
    let line = match label {
        Some(Text::Plain(label)) => first_line(label, cluster),
        Some(Text::Html(label)) => first_html_line(label),
        None => String::new(),
    };
    let name = match line.strip_prefix("fn ") {
        Some(signature) => signature.split("(_").next().unwrap_or_default().split("()").next(),
        None => Some(line.strip_suffix("()").unwrap_or(&line)),
    };
    let candidates = [
        name.unwrap_or_default().trim(),
        cluster.trim_start_matches("cluster").trim_start_matches('_'),
    ];
    candidates.into_iter().find(|name| !name.is_empty()).unwrap_or(cluster).to_owned()
}

/// `\n`, `\l` and `\r` end a line, and `\N` stands for the id.
fn first_line(label: &str, id: &str) -> String {
    let mut text = String::new();
    let mut characters = label.chars().take(MOST_READ);
    while let Some(character) = characters.next() {
        match (character, (character == '\\').then(|| characters.next()).flatten()) {
            (_, Some('n' | 'l' | 'r')) => text.push('\n'),
            (_, Some('N')) => text += id,
            (_, Some(escaped)) | (escaped, None) => text.push(escaped),
        }
    }
    title(&text)
}

/// In a record, `{`, `}` and `|` part the fields, and `<s0>` names a port.
fn record_title(label: &str, id: &str) -> String {
    let mut text = String::new();
    let mut characters = label.chars().take(MOST_READ);
    while let Some(character) = characters.next() {
        match character {
            '\\' => text.extend([character].into_iter().chain(characters.next())),
            '{' | '}' | '|' => text.push('\n'),
            '<' => while characters.next().is_some_and(|inner| inner != '>') {},
            _ => text.push(character),
        }
    }
    // LLVM may go on with the first instruction, as in `entry: br label %x`.
    let line = first_line(&text, id);
    line.split(": ").next().unwrap_or_default().to_owned()
}

fn first_html_line(label: &str) -> String {
    let label: String = label.chars().take(MOST_READ).collect();
    let mut pieces = label.split('<');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for (tag, after) in pieces.filter_map(|piece| piece.split_once('>')) {
        let tag = tag.to_ascii_lowercase();
        if tag.starts_with("br") || tag.starts_with("/td") {
            text.push('\n');
        }
        text += after;
    }
    let entities = [("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\""), ("&amp;", "&")];
    for (entity, character) in entities {
        text = text.replace(entity, character);
    }
    title(&text)
}

/// The first line that is not blank, without the colon of a label.
fn title(text: &str) -> String {
    let line = text.lines().map(str::trim).find(|line| !line.is_empty()).unwrap_or_default();
    line.strip_suffix(':').unwrap_or(line).to_owned()
}
