//! Shows an alignment as a unified diff.

use weir_frontend::listing::Listing;

use super::align::{Alignment, Row};

/// How many unchanged lines stand around each change.
const CONTEXT: usize = 3;

/// Hunks start with `@@` and the number of their first line within the function, before and after.
pub(super) fn unified(before: &Listing, after: &Listing, alignment: &Alignment) -> String {
    let old = Text::of(before, alignment.before);
    let new = Text::of(after, alignment.after);
    let mut text = String::new();
    if alignment.has_new_signature {
        text.extend(old.heading.iter().map(|heading| format!("-{heading}\n")));
        text.extend(new.heading.iter().map(|heading| format!("+{heading}\n")));
    }
    let rows = &alignment.rows;
    let is_shown = |position: usize| {
        let around = position.saturating_sub(CONTEXT)..rows.len().min(position + CONTEXT + 1);
        rows[around].iter().any(|row| !row.is_unchanged)
    };
    let shown: Vec<usize> = (0..rows.len()).filter(|&position| is_shown(position)).collect();
    for hunk in shown.chunk_by(|above, below| above + 1 == *below) {
        let hunk = &rows[hunk[0]..hunk[0] + hunk.len()];
        let range = |side: fn(&Row) -> Option<usize>| {
            let start = hunk.iter().find_map(side).map_or(0, |item| item + 1);
            format!("{start},{}", hunk.iter().filter_map(side).count())
        };
        text += &format!("@@ -{} +{} @@\n", range(|row| row.before), range(|row| row.after));
        for run in hunk.chunk_by(|above, below| above.is_unchanged == below.is_unchanged) {
            let sign = if run[0].is_unchanged { ' ' } else { '+' };
            for item in run.iter().filter(|row| !row.is_unchanged).filter_map(|row| row.before) {
                text += &format!("-{}\n", old.lines[item]);
            }
            for item in run.iter().filter_map(|row| row.after) {
                text += &format!("{sign}{}\n", new.lines[item]);
            }
        }
    }
    let is_renamed = |row: &Row| {
        let pair = row.before.zip(row.after).filter(|_| row.is_unchanged);
        pair.is_some_and(|(before, after)| old.lines[before] != new.lines[after])
    };
    if shown.iter().any(|&position| is_renamed(&rows[position])) {
        text += "\\ Lines that were only renamed are shown with their new names.\n";
    }
    text
}

/// One side of the diff, which is empty if it lacks the function.
#[derive(Default)]
struct Text {
    heading: Option<String>,
    lines: Vec<String>,
}

impl Text {
    fn of(listing: &Listing, function: Option<usize>) -> Text {
        let Some(function) = function else { return Text::default() };
        let routine = &listing.functions[function];
        let mut lines = listing.lines().swap_remove(function);
        for (line, (item, _)) in lines.iter_mut().zip(&routine.items) {
            line.insert_str(0, if item.label().is_some() { "" } else { "  " });
        }
        let params: Vec<String> =
            routine.params.iter().map(|(name, ty)| format!("{}: {ty}", name.text)).collect();
        let result = routine.result.map(|ty| format!(": {ty}")).unwrap_or_default();
        let heading = format!("{}({}){result}", routine.name.text, params.join(", "));
        Text { heading: Some(heading), lines }
    }
}
