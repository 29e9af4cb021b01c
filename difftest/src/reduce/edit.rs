//! The changes that the reducer can make. None needs to keep the program valid.

use std::ops::Range;

use rustc_hash::FxHashSet;
use weir_frontend::listing::{Arg, Ident, Item, Routine};
use weir_ir::{Op, Value};

use super::Case;
use super::declarations::Declaration;
use super::inline::{copy, inline};
use super::record::Record;
use super::tidy::{remove_dead_code, remove_idle_control, remove_orphans};
use crate::strict::Place;

pub(super) enum Edit {
    /// Removes all instructions and functions that the run did not reach.
    RemoveUnreached,
    /// Its calls become the values that they last returned.
    RemoveFunction(usize),
    Inline {
        call: Place,
        callee: usize,
    },
    /// Removes the instructions in a range, but not the labels.
    Cut {
        function: usize,
        items: Range<usize>,
        results: Results,
    },
    /// Removes two items that can only go together, such as a `store` and the `load` of its cell.
    CutPair {
        function: usize,
        items: [usize; 2],
    },
    Replace(Place, Item),
    /// Replaces the rest of an item's block by this one and a return.
    StopAfter(Place, Item),
    /// Removes a variable's definitions, and reads something else in its place.
    Substitute {
        function: usize,
        variable: Ident,
        by: Arg,
    },
    RemoveDeadCode(usize),
    RemoveIdleControl(usize),
    RemoveParam {
        function: usize,
        position: usize,
    },
    RemoveResult(usize),
    SetArgument {
        position: usize,
        value: Value,
    },
    /// Removes these bytes of the input.
    CutInput(Range<usize>),
    Undeclare(Declaration),
}

/// What becomes of the variables that removed instructions assigned.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Results {
    /// What reads them is removed too.
    Lost,
    /// Those that are read elsewhere get the constants that they last held.
    Kept,
}

impl Edit {
    pub(super) fn apply(&self, case: &mut Case, record: &Record) {
        let functions = &mut case.listing.functions;
        match *self {
            Edit::RemoveUnreached => remove_unreached(functions, record),
            Edit::RemoveFunction(function) => remove_function(functions, function, record),
            Edit::Inline { call, callee } => inline(&mut case.listing, call, callee),
            Edit::Cut { function, ref items, results } => {
                cut(&mut functions[function], function, items.clone(), results, record);
            }
            Edit::CutPair { function, items } => {
                rewrite(&mut functions[function], |position, item| {
                    (!items.contains(&position)).then_some(item)
                });
            }
            Edit::Replace(place, ref new) => {
                let replace =
                    |position, item| Some(if position == place.item { new.clone() } else { item });
                rewrite(&mut functions[place.function], replace);
            }
            Edit::StopAfter(place, ref last) => {
                stop_after(&mut functions[place.function], place.item, last.clone());
            }
            Edit::Substitute { function, ref variable, ref by } => {
                substitute(&mut functions[function], variable, by);
            }
            Edit::RemoveDeadCode(function) => remove_dead_code(&mut functions[function]),
            Edit::RemoveIdleControl(function) => remove_idle_control(&mut functions[function]),
            Edit::RemoveParam { function, position } => remove_param(case, function, position),
            Edit::RemoveResult(function) => remove_result(functions, function),
            Edit::SetArgument { position, value } => case.given.args[position] = value,
            Edit::CutInput(ref bytes) => {
                let input = &case.given.input;
                case.given.input = [&input[..bytes.start], &input[bytes.end..]].concat().into();
            }
            Edit::Undeclare(declaration) => declaration.remove(&mut case.listing),
        }
    }
}

/// Replaces or removes each item, given with its position. Then removes what has lost an operand.
pub(super) fn rewrite(routine: &mut Routine, mut change: impl FnMut(usize, Item) -> Option<Item>) {
    let before = routine.clone();
    routine.items.clear();
    for (position, (item, span)) in before.items.iter().cloned().enumerate() {
        routine.items.extend(change(position, item).map(|item| (item, span)));
    }
    remove_orphans(routine, &before);
}

/// An instruction that gives the destination of `item` this value.
pub(super) fn constant_for(item: &Item, value: Option<Value>) -> Option<Item> {
    let value = value?;
    Some(copy((item.dest()?.clone(), Some(value.ty())), Arg::Value(value)))
}

fn remove_unreached(functions: &mut Vec<Routine>, record: &Record) {
    let is_reached = |function: usize, item: usize| record.at(Place { function, item }).is_reached;
    for (function, routine) in functions.iter_mut().enumerate() {
        rewrite(routine, |position, item| {
            (is_reached(function, position) || !item.is_instruction()).then_some(item)
        });
    }
    let reached = std::mem::take(functions).into_iter().enumerate();
    functions.extend(
        reached.filter(|&(function, _)| is_reached(function, 0)).map(|(_, routine)| routine),
    );
}

fn remove_function(functions: &mut Vec<Routine>, removed: usize, record: &Record) {
    let name = functions[removed].name.clone();
    for (function, routine) in functions.iter_mut().enumerate() {
        rewrite(routine, |position, item| {
            if !calls(&item, &name) {
                return Some(item);
            }
            constant_for(&item, record.at(Place { function, item: position }).last)
        });
    }
    functions.remove(removed);
}

pub(super) fn calls(item: &Item, name: &Ident) -> bool {
    item.callee().is_some_and(|callee| callee.text == name.text)
}

fn cut(
    routine: &mut Routine,
    function: usize,
    range: Range<usize>,
    results: Results,
    record: &Record,
) {
    let outside = routine.items[..range.start].iter().chain(&routine.items[range.end..]);
    let read_outside: FxHashSet<_> =
        outside.flat_map(|(item, _)| item.uses()).map(|name| name.text.clone()).collect();
    rewrite(routine, |position, item| {
        // A label may be cut by itself, in case nothing needs it.
        if !range.contains(&position) || !item.is_instruction() && range.len() > 1 {
            return Some(item);
        }
        let is_needed = item.dest().is_some_and(|dest| read_outside.contains(&dest.text));
        let value = record.at(Place { function, item: position }).last;
        constant_for(&item, value.filter(|_| is_needed && results == Results::Kept))
    });
}

fn stop_after(routine: &mut Routine, position: usize, last: Item) {
    let before = routine.clone();
    let (_, span) = routine.items[position];
    let rest = routine.items[position + 1..].iter().take_while(|(item, _)| item.label().is_none());
    let rest = position + 1..position + 1 + rest.count();
    routine.items.splice(rest, [(last, span), (Item::Return(None), span)]);
    remove_orphans(routine, &before);
}

fn substitute(routine: &mut Routine, variable: &Ident, by: &Arg) {
    let is_variable = |name: &Ident| name.text == variable.text;
    // If both are pointers that are freed, one region is left, and must be freed once.
    let frees = |item: &Item, name: Option<&Ident>| {
        let is_freed = |freed: &&Ident| name.is_some_and(|name| name.text == freed.text);
        item.inst().is_some_and(|inst| inst.is(Op::Free)) && item.uses().iter().any(is_freed)
    };
    let is_other_freed = routine.items.iter().any(|(item, _)| frees(item, by.name()));
    rewrite(routine, |_, mut item| {
        if item.dest().is_some_and(is_variable) || is_other_freed && frees(&item, Some(variable)) {
            return None;
        }
        for arg in item.args_mut() {
            if arg.name().is_some_and(is_variable) {
                *arg = by.clone();
            }
        }
        Some(item)
    });
}

fn remove_param(case: &mut Case, function: usize, position: usize) {
    let routine = &mut case.listing.functions[function];
    let before = routine.clone();
    routine.params.remove(position);
    remove_orphans(routine, &before);
    if before.name.text == "main" {
        case.given.args.remove(position);
    }
    for (item, _) in case.listing.functions.iter_mut().flat_map(|routine| &mut routine.items) {
        if calls(item, &before.name)
            && let Item::Inst(call) = item
            && position < call.args.len()
        {
            call.args.remove(position);
        }
    }
}

fn remove_result(functions: &mut [Routine], function: usize) {
    let name = functions[function].name.clone();
    functions[function].result = None;
    for (index, routine) in functions.iter_mut().enumerate() {
        rewrite(routine, |_, mut item| {
            let is_call = calls(&item, &name);
            match &mut item {
                Item::Inst(call) if is_call => call.dest = None,
                Item::Return(value) if index == function => *value = None,
                _ => {}
            }
            Some(item)
        });
    }
}
