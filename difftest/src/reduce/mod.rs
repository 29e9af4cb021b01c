//! Test-case reduction (Zeller and Hildebrandt, "Simplifying and Isolating Failure-Inducing Input",
//! 2002; Regehr and others, "Test-Case Reduction for C Compiler Bugs", 2012).
//!
//! A tactic proposes edits, most of which break the program. An edit is kept if the result is
//! cheaper, is still valid and fault-free, and still shows the bug. Only the last test needs the
//! pass, so it comes last. The tactics take turns until none of them gains anything, and that must
//! happen, since each step lowers the cost.

mod cost;
mod declarations;
mod edit;
mod inline;
mod record;
mod tactics;
mod tidy;

use rustc_hash::FxHashSet;
use weir_backend::Console;
use weir_frontend::listing::{Listing, Notation};
use weir_ir::TrapKind;

use crate::strict::{self, Rules};
use crate::{Given, Reference};
use cost::Cost;
use record::Record;
use tactics::{Scene, Tactic};

/// An edit may make a run this much longer, as by turning off a test that ends a loop early.
const SLACK_FACTOR: u64 = 2;
const SLACK_STEPS: u64 = 1_000;

/// A program, with its arguments and its input.
#[derive(Clone, Debug)]
pub struct Case {
    pub listing: Listing,
    pub given: Given,
}

/// What the caller says of a smaller case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    /// The bug shows. This case is now the best so far.
    Shows,
    Hides,
    /// The reduction is to end now.
    Stop,
}

/// Shrinks `case`, whose run is `reference`. `ask` gets each smaller case that is valid, with its run.
/// That run is by the same rules and ends in the same way, which normally means without a fault.
pub fn reduce(
    case: Case,
    reference: Reference,
    ask: &mut dyn FnMut(&Case, &Reference) -> Answer,
) -> Case {
    let mut reducer = Reducer {
        cost: Cost::of(&case),
        must_resolve: case.listing.resolve().is_ok(),
        strict_ending: strict_ending(&case, &reference),
        record: Record::of(&case, &reference),
        best: case,
        reference,
        tried: FxHashSet::default(),
        ask,
    };
    let _stopped = reducer.run();
    reducer.best
}

struct Stopped;

struct Reducer<'a> {
    best: Case,
    cost: Cost,
    reference: Reference,
    record: Record,
    /// A program that only a strict run takes need not become any better.
    must_resolve: bool,
    /// How a strict run of the original ends. One that only leaks must not come to read unassigned
    /// variables too, since a pass is free to do anything with those.
    strict_ending: Option<TrapKind>,
    /// The hashes of the cases that the caller has seen.
    tried: FxHashSet<u64>,
    ask: &'a mut dyn FnMut(&Case, &Reference) -> Answer,
}

impl Reducer<'_> {
    fn run(&mut self) -> Result<(), Stopped> {
        loop {
            let cost_before = self.cost;
            for tactic in Tactic::round(&self.best) {
                self.exhaust(tactic)?;
            }
            if self.cost == cost_before {
                return Ok(());
            }
        }
    }

    /// Tries each edit once. After a success the edits are made anew, and the search goes on from
    /// the same position, since the ones before it would most likely fail again.
    fn exhaust(&mut self, tactic: Tactic) -> Result<(), Stopped> {
        let mut position = 0;
        'anew: loop {
            let edits = tactic.edits(&Scene { case: &self.best, record: &self.record });
            while let Some(edit) = edits.get(position) {
                let mut candidate = self.best.clone();
                edit.apply(&mut candidate, &self.record);
                if self.attempt(candidate)? {
                    continue 'anew;
                }
                position += 1;
            }
            return Ok(());
        }
    }

    /// Tells whether `candidate` has become the best case.
    fn attempt(&mut self, mut candidate: Case) -> Result<bool, Stopped> {
        if self.must_resolve {
            let Ok(program) = candidate.listing.resolve() else { return Ok(false) };
            if candidate.listing.notation == Notation::Tac {
                candidate.listing = Listing::of(&program);
            }
        }
        let cost = Cost::of(&candidate);
        if cost >= self.cost || !self.tried.insert(fingerprint(&candidate)) {
            return Ok(false);
        }
        let Some(reference) = self.run_if_sound(&candidate) else { return Ok(false) };
        match (self.ask)(&candidate, &reference) {
            Answer::Stop => return Err(Stopped),
            Answer::Hides => return Ok(false),
            Answer::Shows => {}
        }
        self.record = Record::of(&candidate, &reference);
        self.best = candidate;
        self.cost = cost;
        self.reference = reference;
        Ok(true)
    }

    /// The candidate's run, if that is clean or ends in the original's trap.
    fn run_if_sound(&self, candidate: &Case) -> Option<Reference> {
        let Reference { rules, limits, max_output, .. } = self.reference;
        let mut impatient = self.reference.clone();
        impatient.limit_patience(SLACK_FACTOR, SLACK_STEPS);
        let run = Reference::under(
            rules,
            &candidate.listing,
            &candidate.given,
            impatient.limits,
            max_output,
        );
        let ends_alike = run.behaviour.trap_kind() == self.reference.behaviour.trap_kind();
        let is_sound = run.behaviour.is_clean() || ends_alike && !run.behaviour.is_limit();
        let has_new_fault =
            || strict_ending(candidate, &run).is_some_and(|kind| Some(kind) != self.strict_ending);
        (is_sound && !has_new_fault()).then_some(Reference { limits, ..run })
    }
}

/// The fault that ends a strict run of `case`, whose run by any rules is `reference`.
fn strict_ending(case: &Case, reference: &Reference) -> Option<TrapKind> {
    if reference.rules == Rules::Strict {
        return reference.behaviour.trap_kind();
    }
    let (mut input, mut sink) = (&*case.given.input, std::io::sink());
    let console = &mut Console::new(&mut input, &mut sink);
    let outcome =
        strict::run(&case.listing, &case.given.args, Rules::Strict, &reference.limits, console);
    Some(outcome.ok()?.fault?.trap.kind)
}

fn fingerprint(case: &Case) -> u64 {
    use std::hash::{DefaultHasher, Hash, Hasher};
    let mut hasher = DefaultHasher::new();
    (case.listing.text(), &case.given).hash(&mut hasher);
    hasher.finish()
}
