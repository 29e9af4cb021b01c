//! Bril's old `phi` becomes a parameter of its block, and a copy from that.
//!
//! ```text
//! .a: jmp .join;                             a:  goto join(x)
//! .b: jmp .join;                       =>    b:  goto join(y)
//! .join: z: int = phi x .a y .b;             join(z.phi: int):  z = z.phi
//! ```
//!
//! An edge assigns all parameters at once, so all of a block's `phi`s read at once. Control comes
//! from the last label that it has passed. A `phi` is undefined if it has no operand for that label,
//! or if the operand is never defined, as `__undefined` is not.

use rustc_hash::FxHashMap;
use smol_str::SmolStr;
use weir_ir::{Span, Type};

use super::infer::{Known, types_where};
use super::shadow::unused_suffix;
use super::{Arg, Ident, Instruction, Item, Listing, Operation, Routine, Target};
use crate::Diagnostic;

/// What each edge into its block must pass for one `phi`.
struct Phi {
    operands: FxHashMap<SmolStr, Arg>,
    /// A variable of the right type that nothing assigns.
    undefined: Ident,
}

/// The `phi`s after each label.
type Phis = FxHashMap<SmolStr, Vec<Phi>>;

pub(super) fn lower(listing: &mut Listing, errors: &mut Vec<Diagnostic>) {
    let is_phi =
        |item: &Item| matches!(item, Item::Inst(Instruction { operation: Operation::Phi(_), .. }));
    for (index, known) in types_where(listing, is_phi) {
        let phis = make_parameters(&mut listing.functions[index], &known, errors);
        pass_operands(&mut listing.functions[index], &phis);
    }
}

/// Replaces each `phi` by a copy from a new parameter of the label above it.
fn make_parameters(routine: &mut Routine, known: &Known, errors: &mut Vec<Diagnostic>) -> Phis {
    let suffix = unused_suffix(routine, ".phi");
    let mut phis = Phis::default();
    let mut undefined = FxHashMap::<Type, Ident>::default();
    let mut label_position = None;
    let mut count = 0;
    for position in 0..routine.items.len() {
        let (item, span) = &mut routine.items[position];
        let span = *span;
        label_position = item.label().map(|_| position).or(label_position);
        let Item::Inst(Instruction { dest: Some((dest, _)), operation, args }) = item else {
            continue;
        };
        let Operation::Phi(labels) = operation else { continue };
        let Some(label_position) = label_position else {
            errors.push(Diagnostic::error(span, "a `phi` must come after a label"));
            continue;
        };
        let Some(&ty) = known.get(&dest.text) else {
            let message = format!("cannot infer the type of `{}`", dest.text);
            errors.push(Diagnostic::error(dest.span, message));
            continue;
        };

        // Of two operands for one label, the first counts.
        let mut operands = FxHashMap::default();
        for (label, arg) in labels.iter().zip(args.iter()).rev() {
            if arg.name().is_some_and(|name| known.contains_key(&name.text)) {
                operands.insert(label.text.clone(), arg.clone());
            } else {
                operands.remove(&label.text);
            }
        }
        count += 1;
        let made_up = |stem: &str| Ident { text: format!("{stem}.{count}{suffix}").into(), span };
        let param = made_up(&dest.text);
        let undefined = undefined.entry(ty).or_insert_with(|| made_up("no.value")).clone();
        *operation = Operation::Shadow;
        *args = vec![Arg::Name(param.clone())];
        if let (Item::Label(label, params), _) = &mut routine.items[label_position] {
            params.push((param, ty));
            phis.entry(label.text.clone()).or_default().push(Phi { operands, undefined });
        }
    }
    let mut declarations: Vec<(Type, Ident)> = undefined.into_iter().collect();
    declarations.sort_by_key(|&(ty, _)| ty);
    for (ty, name) in declarations {
        let span = name.span;
        routine.items.push((Item::Declare(name, ty), span));
    }
    phis
}

/// Gives each edge the operands of its target's `phi`s. Falling through becomes a jump for that.
fn pass_operands(routine: &mut Routine, phis: &Phis) {
    let feed = |target: &mut Target, from: Option<&SmolStr>| {
        for phi in phis.get(&target.label.text).into_iter().flatten() {
            let operand = from.and_then(|from| phi.operands.get(from)).cloned();
            target.args.push(operand.unwrap_or_else(|| Arg::Name(phi.undefined.clone())));
            target.feeds_phis = true;
        }
    };
    let mut from = None;
    let mut falls_through = true;
    let mut items: Vec<(Item, Span)> = Vec::new();
    for (mut item, span) in std::mem::take(&mut routine.items) {
        if let Some(label) = item.label() {
            if falls_through && phis.contains_key(&label.text) {
                let mut target = Target::from(label.clone());
                feed(&mut target, from.as_ref());
                items.push((Item::Jump(target), span));
            }
            from = Some(label.text.clone());
        }
        for target in item.targets_mut() {
            feed(target, from.as_ref());
        }
        falls_through = item.falls_through();
        items.push((item, span));
    }
    routine.items = items;
}
