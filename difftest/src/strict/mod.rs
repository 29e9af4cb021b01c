//! An interpreter that faults wherever Bril's reference interpreter does.
//!
//! Weir's own engines refuse an ill-typed program at once, and give zero for whatever has no value.
//! This one takes the program as it is written. Types belong to values and not to variables, each
//! variable and cell knows whether it was ever written, and nothing is wrong until it is reached.

mod code;
mod content;
mod heap;
mod machine;

use std::io;

use weir_backend::{Console, Limits};
use weir_frontend::Diagnostic;
use weir_frontend::listing::Listing;
use weir_ir::{Span, Trap, TrapKind, Value};

pub(crate) use content::Datum;

/// What a run makes of a missing value, and of memory that is left at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rules {
    /// Both are faults.
    Strict,
    /// The value is zero, and the leak is harmless, as in Weir's own engines.
    Lenient,
}

/// An item of a listing, by position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Place {
    pub function: usize,
    /// One past the last item stands for the function's end.
    pub item: usize,
}

/// Why a run stopped early, or was wrong at its end.
#[derive(Clone, Debug)]
pub struct Fault {
    pub trap: Trap,
    /// The instruction that faulted, or the allocation that leaked. A run that cannot start has none.
    pub place: Option<Place>,
    /// What the kind does not say, such as the name of the variable.
    pub detail: Option<String>,
}

impl Fault {
    /// The kind and the detail.
    pub fn message(&self) -> String {
        match &self.detail {
            Some(detail) => format!("{}: {detail}", self.trap),
            None => self.trap.to_string(),
        }
    }

    pub fn diagnostic(&self) -> Diagnostic {
        Diagnostic::error(self.trap.span, self.message())
    }
}

/// How a run ended.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// Executed instructions, as the reference interpreter counts them.
    pub steps: u64,
    pub fault: Option<Fault>,
}

/// Runs `main`. Only the writer's failure is an error: the program's own is a [`Fault`].
pub fn run(
    listing: &Listing,
    args: &[Value],
    rules: Rules,
    limits: &Limits,
    console: &mut Console<'_>,
) -> io::Result<Outcome> {
    run_watched(listing, args, rules, limits, console, &mut Unwatched)
}

pub(crate) fn run_watched(
    listing: &Listing,
    args: &[Value],
    rules: Rules,
    limits: &Limits,
    console: &mut Console<'_>,
    watch: &mut impl Watch,
) -> io::Result<Outcome> {
    let code = code::Code::new(listing);
    let mut machine = machine::Machine::new(&code, rules, limits, console, watch);
    let stop = machine.run(listing.find("main"), args).err();
    let fault = match stop.map(|stop| *stop) {
        None => None,
        Some(Stop::Output(error)) => return Err(error),
        Some(Stop::Fault { kind, detail }) => {
            let place = machine.place;
            let span = place.map_or_else(Span::default, |place| span_of(listing, place));
            Some(Fault { trap: Trap { kind, span }, place, detail })
        }
    };
    machine.flush()?;
    Ok(Outcome { steps: machine.steps, fault })
}

fn span_of(listing: &Listing, place: Place) -> Span {
    let routine = &listing.functions[place.function];
    routine.items.get(place.item).map_or(routine.end, |&(_, span)| span)
}

/// Is told what a run does.
pub(crate) trait Watch {
    /// The item at `place` is about to be executed.
    fn reached(&mut self, _place: Place) {}
    /// It has read an operand.
    fn read(&mut self, _place: Place, _datum: Datum) {}
    /// It has assigned its destination.
    fn wrote(&mut self, _place: Place, _datum: Datum) {}
}

struct Unwatched;

impl Watch for Unwatched {}

/// What ends a run early. It is boxed where it is returned, which keeps the usual result small.
enum Stop {
    Fault { kind: TrapKind, detail: Option<String> },
    Output(io::Error),
}

type Running<T = ()> = Result<T, Box<Stop>>;

#[cold]
fn trap(kind: TrapKind) -> Box<Stop> {
    Box::new(Stop::Fault { kind, detail: None })
}

#[cold]
fn fault(kind: TrapKind, detail: String) -> Box<Stop> {
    Box::new(Stop::Fault { kind, detail: Some(detail) })
}

fn unwritable(error: io::Error) -> Box<Stop> {
    Box::new(Stop::Output(error))
}

fn invalid(detail: String) -> Box<Stop> {
    fault(TrapKind::InvalidInstruction, detail)
}
