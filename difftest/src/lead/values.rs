//! Finds the first value that differs between two runs.
//!
//! Each run leaves a trace of the values at the instructions that both versions have: what one
//! assigns, or if it assigns nothing, what it reads. The traces are compared in step. If they come to
//! different instructions before any value differs, the pass has moved too much to tell.

use rustc_hash::{FxHashMap, FxHashSet};
use weir_frontend::listing::{Item, Listing};

use super::align::{Alignment, Row};
use super::one_to_one::OneToOne;
use crate::Reference;
use crate::strict::{Datum, Place, Watch};

/// Each trace covers at most this many steps, which bounds its memory.
const MOST_STEPS: u64 = 3_000_000;

/// One instruction, at which the two runs first have different values.
#[derive(Clone, Debug)]
pub struct FirstValue {
    pub function: String,
    /// Which execution of the instruction it is, from 1.
    pub execution: usize,
    pub before: Observation,
    pub after: Observation,
}

#[derive(Clone, Debug)]
pub struct Observation {
    pub instruction: String,
    /// The variable that it assigns or reads.
    pub variable: String,
    pub value: String,
}

#[derive(Clone, Copy)]
struct Event {
    /// The position of the pair of instructions among all pairs.
    pair: usize,
    datum: Datum,
}

/// Two instructions that stand for each other.
struct Pair {
    before: Place,
    after: Place,
    /// Whether the value of interest is the result, and not the operands.
    assigns: bool,
}

pub(super) fn first_difference(
    before: &Listing,
    after: &Listing,
    alignments: &[Alignment],
    reference: &Reference,
) -> Option<FirstValue> {
    let pairs = pairs(before, after, alignments);
    let mut old = Tracer::trace(before, &pairs, |pair| pair.before, reference);
    let mut new = Tracer::trace(after, &pairs, |pair| pair.after, reference);
    // What only one side ever executes, such as a function that was inlined, has nothing to match.
    let executed = |trace: &[Event]| trace.iter().map(|event| event.pair).collect::<FxHashSet<_>>();
    let shared = &executed(&old) & &executed(&new);
    old.retain(|event| shared.contains(&event.pair));
    new.retain(|event| shared.contains(&event.pair));

    // Allocations are numbered differently on the two sides, but must correspond one to one.
    let mut regions = OneToOne::default();
    let mut is_same = |old: Datum, new: Datum| match old.scalar().and_then(|value| value.as_float())
    {
        _ if old.ty != new.ty => false,
        _ if old.ty.is_reference() => {
            old.offset == new.offset && regions.relates(old.bits, new.bits)
        }
        Some(float) if float.is_nan() => f64::from_bits(new.bits).is_nan(),
        _ => old.bits == new.bits,
    };
    let in_step = old.iter().zip(&new).take_while(|(old, new)| old.pair == new.pair);
    let position = in_step.into_iter().position(|(old, new)| !is_same(old.datum, new.datum))?;

    let pair = &pairs[old[position].pair];
    let earlier = old[..position].iter().filter(|event| event.pair == old[position].pair).count();
    let per_execution =
        if pair.assigns { 1 } else { item_at(before, pair.before).uses().len().max(1) };
    let observe = |listing: &Listing, place: Place, datum: Datum| {
        let item = item_at(listing, place);
        let variable = item.dest().or_else(|| item.uses().get(earlier % per_execution).copied());
        Observation {
            instruction: listing.lines().swap_remove(place.function).swap_remove(place.item),
            variable: variable.map(|name| name.text.to_string()).unwrap_or_default(),
            value: spell(datum),
        }
    };
    Some(FirstValue {
        function: before.functions[pair.before.function].name.text.to_string(),
        execution: earlier / per_execution + 1,
        before: observe(before, pair.before, old[position].datum),
        after: observe(after, pair.after, new[position].datum),
    })
}

fn pairs(before: &Listing, after: &Listing, alignments: &[Alignment]) -> Vec<Pair> {
    let mut pairs = Vec::new();
    for alignment in alignments {
        let Some((old, new)) = alignment.before.zip(alignment.after) else { continue };
        let places = |row: &Row| {
            Some((
                Place { function: old, item: row.before? },
                Place { function: new, item: row.after? },
            ))
        };
        // The variables that stand in the same place of an unchanged instruction.
        let mut used_alike = FxHashSet::default();
        for (old, new) in alignment.rows.iter().filter(|row| row.is_unchanged).filter_map(places) {
            let uses = item_at(before, old).uses().into_iter().zip(item_at(after, new).uses());
            used_alike.extend(uses.map(|(old, new)| (&old.text, &new.text)));
        }
        for row in &alignment.rows {
            let Some((old, new)) = places(row) else { continue };
            let (old_item, new_item) = (item_at(before, old), item_at(after, new));
            let is_comparable = match old_item.dest().zip(new_item.dest()) {
                // Two different instructions may assign the same temporary for unrelated ends.
                Some((old, new)) => {
                    row.is_unchanged || used_alike.contains(&(&old.text, &new.text))
                }
                // A jump reads only the arguments of the edge that it takes, so those cannot be counted.
                None => {
                    old_item.targets().iter().all(|target| target.args.is_empty())
                        && old_item.uses().len() == new_item.uses().len()
                }
            };
            if is_comparable {
                pairs.push(Pair { before: old, after: new, assigns: old_item.dest().is_some() });
            }
        }
    }
    pairs
}

fn item_at(listing: &Listing, place: Place) -> &Item {
    let (item, _) = &listing.functions[place.function].items[place.item];
    item
}

fn spell(datum: Datum) -> String {
    match datum.scalar() {
        Some(value) => value.to_string(),
        None if datum.bits == 0 => "null".to_owned(),
        None => format!("cell {} of allocation {}", datum.offset, datum.bits),
    }
}

struct Tracer<'a> {
    pairs: &'a [Pair],
    positions: FxHashMap<Place, usize>,
    events: Vec<Event>,
}

impl Tracer<'_> {
    fn trace(
        listing: &Listing,
        pairs: &[Pair],
        side: fn(&Pair) -> Place,
        reference: &Reference,
    ) -> Vec<Event> {
        let positions = pairs.iter().map(side).zip(0..).collect();
        let mut tracer = Tracer { pairs, positions, events: Vec::new() };
        reference.watch(listing, MOST_STEPS, &mut tracer);
        tracer.events
    }
}

impl Watch for Tracer<'_> {
    fn read(&mut self, place: Place, datum: Datum) {
        if let Some(&pair) = self.positions.get(&place).filter(|&&pair| !self.pairs[pair].assigns) {
            self.events.push(Event { pair, datum });
        }
    }

    fn wrote(&mut self, place: Place, datum: Datum) {
        if let Some(&pair) = self.positions.get(&place).filter(|&&pair| self.pairs[pair].assigns) {
            self.events.push(Event { pair, datum });
        }
    }
}
