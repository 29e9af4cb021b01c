//! Makes a flow graph of a listing that is no valid program, such as a test for an analysis.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;
use smol_str::SmolStr;
use weir_ir::{Op, Program, Type};

use super::infer::types_where;
use super::{Ident, Instruction, Item, Listing, Operation, Routine};
use crate::Diagnostic;

/// Declares the variables and the functions that are missing.
pub(super) fn declare_missing(listing: &mut Listing) {
    // Free variables go first, since the types of others may follow from theirs.
    for routine in &mut listing.functions {
        let defs = routine.items.iter().flat_map(|(item, _)| item.defs()).map(|(name, _)| name);
        let params = routine.params.iter().map(|(name, _)| name);
        let defined: FxHashSet<SmolStr> =
            params.chain(defs).map(|name| name.text.clone()).collect();
        declare(routine, |name| defined.contains(name));
    }
    let any_item = |_: &Item| true;
    for (index, known) in types_where(listing, any_item) {
        declare(&mut listing.functions[index], |name| known.contains_key(name));
    }

    let functions = &mut listing.functions;
    let mut defined: FxHashSet<SmolStr> =
        functions.iter().map(|routine| routine.name.text.clone()).collect();
    let items = functions.iter().flat_map(|routine| &routine.items);
    let callees = items.filter_map(|(item, _)| item.callee());
    let missing = callees.filter(|name| defined.insert(name.text.clone()));
    let externals: Vec<Routine> =
        missing.map(|name| Routine::external(name.clone(), Vec::new(), None)).collect();
    functions.extend(externals);
}

/// Declares each variable that has no type yet: as what its first use suggests, or else as `int`.
fn declare(routine: &mut Routine, has_type: impl Fn(&str) -> bool) {
    let mut missing = IndexMap::<SmolStr, (Ident, Option<Type>)>::new();
    for (item, _) in &routine.items {
        let uses = item.args().into_iter().enumerate();
        let uses =
            uses.filter_map(|(position, arg)| Some((arg.name()?, suggested_type(item, position))));
        for (name, ty) in uses.chain(item.defs()).filter(|(name, _)| !has_type(&name.text)) {
            let (_, known) = missing.entry(name.text.clone()).or_insert((name.clone(), None));
            *known = known.or(ty);
        }
    }
    for (name, ty) in missing.into_values() {
        let span = name.span;
        routine.items.push((Item::Declare(name, ty.unwrap_or(Type::INT)), span));
    }
}

fn suggested_type(item: &Item, position: usize) -> Option<Type> {
    match (item, position) {
        (Item::Inst(Instruction { operation: Operation::Typed(.., ty), .. }), _) => Some(*ty),
        (Item::Branch(..), 0) => Some(Type::BOOL),
        (Item::Inst(inst), 0) => {
            let takes_pointer = [Op::Load, Op::Store, Op::PtrAdd, Op::Len, Op::Free];
            Type::INT.pointer().filter(|_| takes_pointer.iter().any(|&op| inst.is(op)))
        }
        _ => None,
    }
}

/// The instructions with the wrong number of operands. No analysis could say what they do.
pub(crate) fn misshapen(program: &Program) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    for inst in program.functions.values().flat_map(|func| func.insts()) {
        let wanted = match inst.op {
            Op::Print | Op::Put | Op::Call(_) | Op::Construct(_) => continue,
            Op::Nop | Op::Undef | Op::Table(_) | Op::LoadGlobal(_) => 0,
            op if op.is_input() => 0,
            Op::Text => inst.args.len().clamp(1, 2),
            Op::Binary(_) | Op::PtrAdd | Op::Load | Op::Restrict | Op::StoreField(_) => 2,
            Op::Store => 3,
            _ => 1,
        };
        if inst.args.len() != wanted {
            let (name, given) = (inst.op.name(), inst.args.len());
            let message = format!("`{name}` takes {wanted} operand(s), but is given {given}");
            errors.push(Diagnostic::error(inst.span, message));
        }
    }
    errors
}
