//! Type inference for listings. A variable has one type, which any annotation or assignment gives.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smol_str::SmolStr;
use weir_ir::{BinOp, Declarations, Op, Span, Type, result_type};

use super::{Arg, Ident, Instruction, Item, Listing, Operation, Routine};
use crate::Diagnostic;

/// Each variable's type, and the place that settled it.
pub(super) type Types<'a> = IndexMap<&'a str, (Type, Span), FxBuildHasher>;

/// What a function may mention besides its own variables.
pub(super) struct Surroundings<'a> {
    callees: FxHashMap<&'a str, &'a Routine>,
    declarations: &'a Declarations,
}

impl<'a> Surroundings<'a> {
    pub(super) fn of(listing: &'a Listing) -> Self {
        let callees = listing.functions.iter().map(|routine| (routine.name.text.as_str(), routine));
        Surroundings { callees: callees.collect(), declarations: &listing.declarations }
    }

    fn callee(&self, name: &Ident) -> Option<&'a Routine> {
        self.callees.get(name.text.as_str()).copied()
    }
}

/// The operation that an overloaded spelling means when its first operand has type `first`.
pub(crate) fn overload(op: Op, first: Option<Type>) -> Op {
    match (op, first) {
        (Op::Binary(BinOp::Add), Some(ty)) if ty.is_pointer() => Op::PtrAdd,
        (Op::Binary(op), Some(ty)) => op.overloaded(ty).into(),
        (Op::Unary(op), Some(ty)) => op.overloaded(ty).into(),
        _ => op,
    }
}

/// Writes the type into each destination that lacks one, where it can be inferred.
pub(super) fn state_types(listing: &mut Listing) {
    let is_untyped =
        |item: &Item| item.inst().is_some_and(|inst| matches!(inst.dest, Some((_, None))));
    for (index, known) in types_where(listing, is_untyped) {
        for (item, _) in &mut listing.functions[index].items {
            if let Item::Inst(Instruction { dest: Some((name, ty @ None)), .. }) = item {
                *ty = known.get(&name.text).copied();
            }
        }
    }
}

/// The type of each variable that has one. Unlike [`Types`], it does not borrow the function.
pub(super) type Known = FxHashMap<SmolStr, Type>;

/// The position and the types of each function that has an item for which `is_wanted` holds.
pub(super) fn types_where(
    listing: &Listing,
    is_wanted: impl Fn(&Item) -> bool,
) -> Vec<(usize, Known)> {
    let around = Surroundings::of(listing);
    let mut found = Vec::new();
    for (index, routine) in listing.functions.iter().enumerate() {
        if routine.items.iter().any(|(item, _)| is_wanted(item)) {
            // Errors are reported when the listing is resolved.
            let types = infer(routine, &around, &mut Vec::new());
            found.push((
                index,
                types.into_iter().map(|(name, (ty, _))| (name.into(), ty)).collect(),
            ));
        }
    }
    found
}

pub(super) fn infer<'a>(
    routine: &'a Routine,
    around: &Surroundings<'_>,
    errors: &mut Vec<Diagnostic>,
) -> Types<'a> {
    let mut types = Types::default();
    let mut declare = |name: &'a Ident, ty: Type| {
        let (known, first) = *types.entry(&name.text).or_insert((ty, name.span));
        if known != ty {
            let message = format!("`{}` cannot be both `{known}` and `{ty}`", name.text);
            errors.push(
                Diagnostic::error(name.span, message)
                    .related(first, format!("it is `{known}` here")),
            );
        }
    };
    for (name, ty) in &routine.params {
        declare(name, *ty);
    }
    let mut pending = Vec::new();
    for (item, _) in &routine.items {
        match item {
            Item::Label(_, params) => {
                for (name, ty) in params {
                    declare(name, *ty);
                }
            }
            Item::Declare(name, ty)
            | Item::Inst(Instruction { dest: Some((name, Some(ty))), .. }) => {
                declare(name, *ty);
            }
            Item::Inst(inst @ Instruction { dest: Some((name, None)), .. }) => {
                pending.push((name, inst))
            }
            _ => {}
        }
    }

    // An assignment whose type hangs on an untyped variable waits until that one has a type.
    let all = pending.clone();
    let mut waiting = FxHashMap::<&str, Vec<_>>::default();
    pending.reverse();
    while let Some((name, inst)) = pending.pop() {
        match assigned_type(inst, &types, around) {
            Ok(Some(ty)) if !types.contains_key(&*name.text) => {
                types.insert(&name.text, (ty, name.span));
                pending.extend(waiting.remove(&*name.text).into_iter().flatten());
            }
            Ok(_) => {}
            Err(missing) => waiting.entry(missing).or_default().push((name, inst)),
        }
    }
    infer_from_uses(routine, &mut types, all, around);
    types
}

/// `alloc` and `undef` say nothing about their result, but its uses do. Repeats while that helps.
fn infer_from_uses<'a>(
    routine: &'a Routine,
    types: &mut Types<'a>,
    mut untyped: Vec<(&'a Ident, &'a Instruction)>,
    around: &Surroundings<'_>,
) {
    for _ in 0..Type::MAX_DEPTH {
        untyped.retain(|(name, _)| !types.contains_key(&*name.text));
        if untyped.is_empty() {
            return;
        }
        let before = types.len();
        for (item, _) in &routine.items {
            for (arg, ty) in demands(item, routine.result, types, around) {
                if let Arg::Name(used) = arg
                    && untyped.iter().take(MOST_UNTYPED).any(|(name, _)| name.text == used.text)
                {
                    types.entry(&used.text).or_insert((ty, used.span));
                }
            }
        }
        for &(name, inst) in &untyped {
            if let Ok(Some(ty)) = assigned_type(inst, types, around) {
                types.entry(&name.text).or_insert((ty, name.span));
            }
            // A pointer that is derived from an untyped one tells that one's type too.
            if let (Operation::Overloaded(op), Some(Arg::Name(origin))) =
                (&inst.operation, inst.args.first())
                && (op.keeps_region() || *op == Op::Binary(BinOp::Add))
                && let Some(&known) = types.get(&*name.text).filter(|(ty, _)| ty.is_pointer())
                && untyped.iter().take(MOST_UNTYPED).any(|(name, _)| name.text == origin.text)
            {
                types.entry(&origin.text).or_insert(known);
            }
        }
        if types.len() == before {
            return;
        }
    }
}

/// The operands of `item` whose type it dictates, in a function with this result.
fn demands<'a>(
    item: &'a Item,
    result: Option<Type>,
    types: &Types<'_>,
    around: &Surroundings<'_>,
) -> Vec<(&'a Arg, Type)> {
    let Item::Inst(Instruction { dest, operation, args }) = item else {
        let value = if let Item::Return(value) = item { value.as_ref() } else { None };
        return value.zip(result).into_iter().collect();
    };
    let wanted: Vec<Type> = match (operation, args.as_slice()) {
        (Operation::Overloaded(Op::Store), [_, _, value]) => {
            type_of(value, types).ok().and_then(Type::pointer).into_iter().collect()
        }
        (&Operation::Overloaded(Op::StoreField(name)), [object, _]) => {
            let Ok(owner) = type_of(object, types) else { return Vec::new() };
            [owner].into_iter().chain(around.declarations.field(owner, name)).collect()
        }
        (&Operation::Overloaded(Op::StoreGlobal(name)), _) => {
            around.declarations.global(name).into_iter().collect()
        }
        (&Operation::Overloaded(Op::Construct(name)), _) => {
            let fields = around.declarations.fields(Type::of_struct(name)).unwrap_or_default();
            fields.iter().map(|field| field.ty).collect()
        }
        (Operation::Shadow, _) => {
            dest.iter().filter_map(|(name, _)| types.get(&*name.text)).map(|&(ty, _)| ty).collect()
        }
        (Operation::Call { callee: name, .. }, _) => around
            .callee(name)
            .iter()
            .flat_map(|routine| &routine.params)
            .map(|&(_, ty)| ty)
            .collect(),
        _ => Vec::new(),
    };
    args.iter().zip(wanted).collect()
}

/// How many untyped variables one round of [`infer_from_uses`] considers, to keep it linear.
const MOST_UNTYPED: usize = 256;

fn type_of<'a>(arg: &'a Arg, types: &Types<'_>) -> Result<Type, &'a str> {
    match arg {
        Arg::Name(name) => types.get(&*name.text).map(|&(ty, _)| ty).ok_or(name.text.as_str()),
        Arg::Value(value) => Ok(value.ty()),
        Arg::Numeral(numeral) => Ok(numeral.natural_type()),
        Arg::Text(_) => Ok(Type::STR),
    }
}

/// The type that `inst` gives its destination, or the variable whose type is needed first.
fn assigned_type<'a>(
    inst: &'a Instruction,
    types: &Types<'_>,
    around: &Surroundings<'_>,
) -> Result<Option<Type>, &'a str> {
    let op = match &inst.operation {
        Operation::Call { callee: name, .. } => {
            return Ok(around.callee(name).and_then(|routine| routine.result));
        }
        Operation::Typed(op, _, ty) => return Ok(result_type(*op, &vec![*ty; inst.args.len()])),
        Operation::Table(literal) => return Ok(literal.ty()),
        Operation::Phi(_) => return Ok(inst.args.iter().find_map(|arg| type_of(arg, types).ok())),
        Operation::Shadow | Operation::Get => Op::Copy,
        &Operation::Overloaded(Op::Construct(name)) => return Ok(Some(Type::of_struct(name))),
        &Operation::Overloaded(Op::LoadGlobal(name)) => {
            return Ok(around.declarations.global(name).or(Some(Type::INT)));
        }
        &Operation::Overloaded(op) if op.is_input() => return Ok(result_type(op, &[])),
        Operation::Overloaded(op) => *op,
    };
    let Some(first) = inst.args.first().filter(|_| !op.is_allocation()) else { return Ok(None) };
    let first = type_of(first, types)?;
    // An operand of the wrong type is the verifier's to report, so the likeliest type will do.
    Ok(Some(match overload(op, Some(first)) {
        Op::Binary(op) if op.is_comparison() => Type::BOOL,
        Op::Unary(op) => op.result(),
        Op::Len => Type::INT,
        Op::Text => Type::TEXT,
        Op::LoadField(name) => around.declarations.field(first, name).unwrap_or(first),
        Op::Load => first.element().unwrap_or(first),
        _ => first,
    }))
}
