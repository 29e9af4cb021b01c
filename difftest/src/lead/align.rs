//! Pairs the lines of a function before and after a pass, whatever the pass has renamed.
//!
//! First a diff pairs lines of the same shape, which is a line without its names. The pairs then say
//! which web has become which, and which label. A pair is unchanged if all its names agree with that.

use std::time::{Duration, Instant};

use rustc_hash::{FxHashMap, FxHashSet};
use similar::{Algorithm, DiffTag, capture_diff_slices_deadline};
use weir_frontend::listing::{Item, Listing, Routine};

use super::one_to_one::OneToOne;
use super::webs::{Web, Webs};

/// After this long, a diff settles for a coarser result.
const PATIENCE: Duration = Duration::from_secs(1);
/// How many lines are searched for the one that a changed line has become.
const NEARBY: usize = 50;

/// One function on both sides.
pub(super) struct Alignment {
    pub(super) name: String,
    /// Its position among the functions of each side that has it.
    pub(super) before: Option<usize>,
    pub(super) after: Option<usize>,
    /// Every item of either side, in order.
    pub(super) rows: Vec<Row>,
    pub(super) has_new_signature: bool,
}

/// An item that was removed, one that was added, or one that has become another.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub(super) before: Option<usize>,
    pub(super) after: Option<usize>,
    pub(super) is_unchanged: bool,
}

impl Alignment {
    pub(super) fn has_changes(&self) -> bool {
        self.has_new_signature || changes(&self.rows) > 0
    }
}

fn changes(rows: &[Row]) -> usize {
    rows.iter().filter(|row| !row.is_unchanged).count()
}

/// Functions are paired by name.
pub(super) fn functions(before: &Listing, after: &Listing) -> Vec<Alignment> {
    let old_sides = sides(before);
    let new_sides = sides(after);
    let mut unpaired: FxHashMap<&str, usize> =
        after.functions.iter().map(|routine| routine.name.text.as_str()).zip(0..).collect();
    let mut pairs = Vec::new();
    for (old, routine) in before.functions.iter().enumerate() {
        pairs.push((&routine.name, Some(old), unpaired.remove(routine.name.text.as_str())));
    }
    for (new, routine) in after.functions.iter().enumerate() {
        if unpaired.contains_key(routine.name.text.as_str()) {
            pairs.push((&routine.name, None, Some(new)));
        }
    }

    let mut alignments = Vec::new();
    for (name, before, after) in pairs {
        let old = before.map(|old| &old_sides[old]);
        let new = after.map(|new| &new_sides[new]);
        let rows = match old.zip(new) {
            Some((old, new)) => best_rows(old, new),
            None => {
                let length = |side: Option<&Side<'_>>| side.map_or(0, |side| side.lines.len());
                (0..length(old)).map(Row::removed).chain((0..length(new)).map(Row::added)).collect()
            }
        };
        let has_new_signature = old.map(Side::signature) != new.map(Side::signature);
        let name = name.text.to_string();
        alignments.push(Alignment { name, before, after, rows, has_new_signature });
    }
    alignments
}

impl Row {
    fn removed(item: usize) -> Row {
        Row { before: Some(item), after: None, is_unchanged: false }
    }

    fn added(item: usize) -> Row {
        Row { before: None, after: Some(item), is_unchanged: false }
    }
}

/// One version of a function.
struct Side<'a> {
    routine: &'a Routine,
    lines: Vec<String>,
    shapes: Vec<String>,
    webs: Webs,
}

impl Side<'_> {
    fn item(&self, position: usize) -> &Item {
        let (item, _) = &self.routine.items[position];
        item
    }

    /// The variables that it assigns or is given.
    fn names(&self) -> FxHashSet<&str> {
        let params = self.routine.params.iter().map(|(name, _)| name);
        let defs =
            self.routine.items.iter().flat_map(|(item, _)| item.defs()).map(|(name, _)| name);
        params.chain(defs).map(|name| name.text.as_str()).collect()
    }

    fn signature(&self) -> (Vec<weir_ir::Type>, Option<weir_ir::Type>) {
        (self.routine.params.iter().map(|&(_, ty)| ty).collect(), self.routine.result)
    }

    /// The labels that an item mentions.
    fn labels(&self, position: usize) -> Vec<String> {
        let mut labels = Vec::new();
        self.item(position).clone().rename_labels(|label| labels.push(label.text.to_string()));
        labels
    }
}

fn sides(listing: &Listing) -> Vec<Side<'_>> {
    let mut sides = Vec::new();
    for (routine, lines) in listing.functions.iter().zip(listing.lines()) {
        let shapes = routine.items.iter().map(|(item, _)| item.shape()).collect();
        sides.push(Side { routine, lines, shapes, webs: Webs::of(routine) });
    }
    sides
}

/// Equal lines are the better guide if the pass has kept the names, and mislead if it has not.
fn best_rows(old: &Side<'_>, new: &Side<'_>) -> Vec<Row> {
    let whole = Gap { before: 0..old.lines.len(), after: 0..new.lines.len() };
    let by_purpose = |gap: Gap| pair_by_purpose(old, new, gap);
    let by_shape = |gap: Gap| diff(&old.shapes, &new.shapes, gap, by_purpose);
    let checked = |mut rows: Vec<Row>| {
        check_names(old, new, &mut rows);
        rows
    };
    let by_name = checked(diff(&old.lines, &new.lines, whole.clone(), by_purpose));
    let by_both = checked(diff(&old.lines, &new.lines, whole.clone(), by_shape));
    let shortest = std::cmp::min_by_key(by_both, checked(by_shape(whole)), |rows| changes(rows));
    // Two lines may have one shape by chance. Without a new name, it takes more to suspect renaming.
    let has_kept_names = new.names().is_subset(&old.names());
    if has_kept_names && changes(&by_name) <= 2 * changes(&shortest) { by_name } else { shortest }
}

/// Items on both sides that are not yet paired.
#[derive(Clone)]
struct Gap {
    before: std::ops::Range<usize>,
    after: std::ops::Range<usize>,
}

/// Pairs the items of `gap` whose keys are equal, and has `fill` deal with those between.
fn diff(old: &[String], new: &[String], gap: Gap, fill: impl Fn(Gap) -> Vec<Row>) -> Vec<Row> {
    let (old, new) = (&old[gap.before.clone()], &new[gap.after.clone()]);
    let deadline = Some(Instant::now() + PATIENCE);
    let mut rows = Vec::new();
    for op in capture_diff_slices_deadline(Algorithm::Myers, old, new, deadline) {
        let (tag, before, after) = op.as_tag_tuple();
        let before = gap.before.start + before.start..gap.before.start + before.end;
        let after = gap.after.start + after.start..gap.after.start + after.end;
        if tag == DiffTag::Equal {
            let row = |(old, new)| Row { before: Some(old), after: Some(new), is_unchanged: true };
            rows.extend(before.zip(after).map(row));
        } else {
            rows.extend(fill(Gap { before, after }));
        }
    }
    rows
}

/// Pairs instructions that assign the same name, as `x = add a b` and the `x = id t` that replaces it.
/// If the pass has renamed too, as many assignments on both sides are paired in order.
fn pair_by_purpose(old: &Side<'_>, new: &Side<'_>, gap: Gap) -> Vec<Row> {
    let dest_type = |item: &Item| item.inst().and_then(|inst| inst.ty());
    let is_like_for_like = gap.before.len() == gap.after.len()
        && gap.before.clone().zip(gap.after.clone()).all(|(before, after)| {
            let ty = dest_type(old.item(before));
            ty.is_some() && ty == dest_type(new.item(after))
        });
    let mut rows = Vec::new();
    let mut next = gap.after.start;
    for before in gap.before {
        let dest = old.item(before).dest().map(|dest| &dest.text);
        let has_same_dest = |&after: &usize| {
            dest.is_some() && new.item(after).dest().map(|dest| &dest.text) == dest
        };
        let found = (next..gap.after.end)
            .take(NEARBY)
            .find(|after| is_like_for_like || has_same_dest(after));
        let Some(after) = found else {
            rows.push(Row::removed(before));
            continue;
        };
        rows.extend((next..after).map(Row::added));
        rows.push(Row { before: Some(before), after: Some(after), is_unchanged: false });
        next = after + 1;
    }
    rows.extend((next..gap.after.end).map(Row::added));
    rows
}

/// A pair of equal shape stays unchanged only if its names correspond.
fn check_names(old: &Side<'_>, new: &Side<'_>, rows: &mut [Row]) {
    let mut webs = OneToOne::<Web>::default();
    let mut labels = OneToOne::<String>::default();
    for (&before, &after) in old.webs.params.iter().zip(&new.webs.params) {
        webs.relates(before, after);
    }
    // Definitions decide what corresponds. Uses, which may come earlier, are then held to that.
    for (before, after) in rows.iter().filter_map(|row| row.before.zip(row.after)) {
        let defs = old.item(before).defs().len();
        let pairs = old.webs.items[before].iter().rev().zip(new.webs.items[after].iter().rev());
        for (&before, &after) in pairs.take(defs) {
            webs.relates(before, after);
        }
        if let Some((before, after)) = old.item(before).label().zip(new.item(after).label()) {
            labels.relates(before.text.to_string(), after.text.to_string());
        }
    }
    for row in rows.iter_mut().filter(|row| row.is_unchanged) {
        let Some((before, after)) = row.before.zip(row.after) else { continue };
        let mut web_pairs = old.webs.items[before].iter().zip(&new.webs.items[after]);
        let mut label_pairs = old.labels(before).into_iter().zip(new.labels(after));
        let names_correspond = web_pairs.all(|(&before, &after)| webs.relates(before, after))
            && label_pairs.all(|(before, after)| labels.relates(before, after));
        // A diff that takes a line out only to put the same text back would puzzle its reader.
        row.is_unchanged = names_correspond || old.lines[before] == new.lines[after];
    }
}
