//! Which edits to try, and in which order: those that may remove the most come first.

use indexmap::IndexMap;
use weir_frontend::listing::{Arg, Ident, Instruction, Item, Notation, Operation, Routine};
use weir_ir::{Op, Type};

use super::Case;
use super::cost::{constants, simpler};
use super::declarations::Declaration;
use super::edit::{Edit, Results, calls, constant_for};
use super::record::Record;
use crate::strict::Place;

/// Tactics that try all pairs wait until a function has at most this many items.
const SMALL: usize = 40;

#[derive(Clone, Copy)]
pub(super) enum Tactic {
    /// Smaller numbers also make every later run shorter.
    ShrinkArguments,
    /// Delta debugging on the lines of the input.
    ShrinkInput,
    RemoveUnreached,
    RemoveFunctions,
    RemoveDeclarations,
    /// Delta debugging: cuts runs of this many items.
    Cut(usize),
    Tidy,
    /// Makes each branch a jump, which also undoes a loop.
    Straighten,
    /// Replaces a computation by its result.
    Fold,
    /// Prints an operand in place of using it, so that all between it and the output can go.
    PrintEarlier,
    /// Prints a result and returns, so that a wrong value shows before a loop has run wild with it.
    StopEarlier,
    /// Reads one variable in place of another.
    Merge,
    Inline,
    SimplifySignatures,
    ShrinkOperands,
    CutPairs,
}

/// The best case so far, and what its run did.
pub(super) struct Scene<'a> {
    pub(super) case: &'a Case,
    pub(super) record: &'a Record,
}

impl Tactic {
    /// Each tactic once.
    pub(super) fn round(case: &Case) -> Vec<Tactic> {
        use Tactic::*;
        let lengths = case.listing.functions.iter().map(|routine| routine.items.len());
        let mut round = vec![ShrinkArguments, ShrinkInput, RemoveUnreached, RemoveFunctions];
        let mut length = lengths.max().unwrap_or(0).next_power_of_two();
        while length > 0 {
            round.extend([Cut(length), Tidy]);
            length /= 2;
        }
        round.extend([Straighten, RemoveUnreached, Tidy, Fold, Tidy, PrintEarlier, Tidy, Inline]);
        round.extend([
            StopEarlier,
            Merge,
            SimplifySignatures,
            RemoveDeclarations,
            ShrinkOperands,
            CutPairs,
        ]);
        round
    }

    pub(super) fn edits(self, scene: &Scene<'_>) -> Vec<Edit> {
        let mut edits = Vec::new();
        match self {
            Tactic::RemoveUnreached => edits.push(Edit::RemoveUnreached),
            Tactic::ShrinkInput => edits = input_cuts(&scene.case.given.input),
            Tactic::RemoveDeclarations => {
                edits.extend(
                    Declaration::all(&scene.case.listing.declarations)
                        .into_iter()
                        .map(Edit::Undeclare),
                );
            }
            Tactic::ShrinkArguments => {
                for (position, &arg) in scene.case.given.args.iter().enumerate() {
                    edits.extend(
                        simpler(arg).into_iter().map(|value| Edit::SetArgument { position, value }),
                    );
                }
            }
            _ => {
                // Callers mostly come last, and cutting a call frees its callee.
                for (function, routine) in scene.case.listing.functions.iter().enumerate().rev() {
                    self.edit_function(scene, function, routine, &mut edits);
                }
            }
        }
        edits
    }

    fn edit_function(
        self,
        scene: &Scene<'_>,
        function: usize,
        routine: &Routine,
        edits: &mut Vec<Edit>,
    ) {
        let is_main = routine.name.text == "main";
        let count = routine.items.len();
        match self {
            Tactic::RemoveFunctions if !is_main => edits.push(Edit::RemoveFunction(function)),
            Tactic::Inline if !is_main => {
                edits.extend(
                    sole_call(scene.case, function)
                        .map(|call| Edit::Inline { call, callee: function }),
                );
            }
            Tactic::Tidy => {
                edits.extend([Edit::RemoveDeadCode(function), Edit::RemoveIdleControl(function)])
            }
            // From the end, since what comes later depends on what comes earlier.
            Tactic::Cut(length) => {
                for end in (1..=count).rev().step_by(length) {
                    for results in [Results::Lost, Results::Kept] {
                        edits.push(Edit::Cut {
                            function,
                            items: end.saturating_sub(length)..end,
                            results,
                        });
                    }
                }
            }
            Tactic::CutPairs if count <= SMALL => {
                for second in 0..count {
                    edits.extend(
                        (0..second).map(|first| Edit::CutPair { function, items: [first, second] }),
                    );
                }
            }
            Tactic::StopEarlier if routine.result.is_none() => {
                for (position, (item, _)) in routine.items.iter().enumerate() {
                    let place = Place { function, item: position };
                    edits.extend(item.dest().map(|dest| Edit::StopAfter(place, print(dest))));
                }
            }
            Tactic::SimplifySignatures => {
                let params = (0..routine.params.len()).rev();
                edits.extend(params.map(|position| Edit::RemoveParam { function, position }));
                edits.extend(routine.result.map(|_| Edit::RemoveResult(function)));
            }
            Tactic::Merge => {
                for (variable, by) in substitutions(routine, scene.case.listing.notation) {
                    edits.push(Edit::Substitute { function, variable, by });
                }
            }
            _ => {
                for (position, (item, _)) in routine.items.iter().enumerate().rev() {
                    let place = Place { function, item: position };
                    let replacements = self.replacements(scene, place, item);
                    edits.extend(replacements.into_iter().map(|new| Edit::Replace(place, new)));
                }
            }
        }
    }

    /// What may stand in the place of `item`.
    fn replacements(self, scene: &Scene<'_>, place: Place, item: &Item) -> Vec<Item> {
        let seen = scene.record.at(place);
        match (self, item) {
            (Tactic::Straighten, Item::Branch(_, yes, Some(no))) => {
                let mut jumps = vec![Item::Jump(yes.clone()), Item::Jump(no.clone())];
                // The way that it went last leads out of a loop.
                if seen.last_read.and_then(|condition| condition.as_bool()) == Some(false) {
                    jumps.reverse();
                }
                jumps
            }
            (Tactic::Fold, _) => [seen.last, seen.first]
                .into_iter()
                .filter_map(|value| constant_for(item, value))
                .collect(),
            (Tactic::PrintEarlier, _) => item.uses().into_iter().map(print).collect(),
            (Tactic::ShrinkOperands, _) => with_smaller_operands(item),
            _ => Vec::new(),
        }
    }
}

/// Cuts of whole lines: all of them, then each half, each quarter and so on.
fn input_cuts(input: &[u8]) -> Vec<Edit> {
    // Each cut costs a run, so a long input is cut finely only once it has become short.
    const MOST_PIECES: usize = 64;
    let mut starts = vec![0];
    for line in input.split_inclusive(|&byte| byte == b'\n') {
        starts.push(starts[starts.len() - 1] + line.len());
    }
    let lines = starts.len() - 1;
    let mut cuts = Vec::new();
    let mut length = lines.next_power_of_two();
    while length > 0 && lines <= length * MOST_PIECES {
        for first in (0..lines).step_by(length).rev() {
            cuts.push(Edit::CutInput(starts[first]..starts[lines.min(first + length)]));
        }
        length /= 2;
    }
    cuts
}

fn print(variable: &Ident) -> Item {
    let args = vec![Arg::Name(variable.clone())];
    Item::Inst(Instruction { dest: None, operation: Operation::Overloaded(Op::Print), args })
}

/// Copies of `item` that each have a simpler constant, or print one value less.
fn with_smaller_operands(item: &Item) -> Vec<Item> {
    let mut smaller = Vec::new();
    if let Some(print) =
        item.inst().filter(|inst| (inst.is(Op::Print) || inst.is(Op::Put)) && inst.args.len() > 1)
    {
        for position in 0..print.args.len() {
            let mut shorter = print.clone();
            shorter.args.remove(position);
            smaller.push(Item::Inst(shorter));
        }
    }
    for (position, constant) in constants(item) {
        for value in simpler(constant) {
            let mut new = item.clone();
            *new.args_mut()[position] = Arg::Value(value);
            smaller.push(new);
        }
    }
    smaller
}

/// The only call of `callee`, if that is in another function.
fn sole_call(case: &Case, callee: usize) -> Option<Place> {
    let name = &case.listing.functions[callee].name;
    let mut places = Vec::new();
    for (function, routine) in case.listing.functions.iter().enumerate() {
        for (position, (item, _)) in routine.items.iter().enumerate() {
            places.extend(calls(item, name).then_some(Place { function, item: position }));
        }
    }
    match places[..] {
        [call] if call.function != callee => Some(call),
        _ => None,
    }
}

/// Variables, each with something that might stand for it: an operand of its definition, or in a
/// small function, any earlier variable of its type.
fn substitutions(routine: &Routine, notation: Notation) -> Vec<(Ident, Arg)> {
    let mut variables = IndexMap::<&str, (&Ident, Option<Type>)>::new();
    let params = routine.params.iter().map(|(name, ty)| (name, Some(*ty)));
    for (name, ty) in params.chain(routine.items.iter().flat_map(|(item, _)| item.defs())) {
        variables.entry(&name.text).or_insert((name, ty));
    }
    let mut found = Vec::new();
    for inst in routine.items.iter().rev().filter_map(|(item, _)| item.inst()) {
        let Some((dest, ty)) = &inst.dest else { continue };
        for arg in &inst.args {
            let fits = match arg {
                Arg::Name(name) => {
                    variables.get(name.text.as_str()).is_some_and(|(_, own)| own == ty)
                }
                // In Bril an operand is never a constant.
                Arg::Value(value) => notation == Notation::Tac && Some(value.ty()) == *ty,
                Arg::Numeral(_) | Arg::Text(_) => false,
            };
            found.extend(fits.then(|| (dest.clone(), arg.clone())));
        }
    }
    if routine.items.len() <= SMALL {
        for (position, &(later, ty)) in variables.values().enumerate().rev() {
            for &(earlier, _) in variables.values().take(position).filter(|&&(_, own)| own == ty) {
                found.push((later.clone(), Arg::Name(earlier.clone())));
            }
        }
    }
    found
}
