//! How hard a case is to read.

use weir_frontend::listing::{Arg, Item};
use weir_ir::{Op, Value};

use super::Case;

/// Costs are compared field by field, so an earlier field outweighs all later ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cost {
    functions: usize,
    instructions: usize,
    /// The instructions that do more than give a constant, print or jump.
    computations: usize,
    /// Parameters, results, labels, operands, structs, fields and globals.
    parts: usize,
    /// Variables among the operands.
    reads: usize,
    /// Roughly the digits in all constants and arguments.
    digits: usize,
    /// The bytes of input.
    input: usize,
}

impl Cost {
    pub(super) fn of(case: &Case) -> Cost {
        let mut cost = Cost {
            digits: case.given.args.iter().map(|&arg| digits(arg)).sum(),
            ..Cost::default()
        };
        let declarations = &case.listing.declarations;
        let structs = declarations.structs().map(|(_, fields)| 1 + fields.len());
        cost.parts = structs.sum::<usize>() + declarations.globals().count();
        cost.input = case.given.input.len();
        for routine in &case.listing.functions {
            cost.functions += 1;
            cost.parts += routine.params.len() + usize::from(routine.result.is_some());
            for (item, _) in &routine.items {
                cost.instructions += usize::from(item.is_instruction());
                cost.computations += usize::from(computes(item));
                cost.parts += 1 + item.defs().len() + item.args().len();
                cost.reads += item.uses().len();
                cost.digits +=
                    constants(item).into_iter().map(|(_, value)| digits(value)).sum::<usize>();
            }
        }
        cost
    }
}

fn computes(item: &Item) -> bool {
    match item {
        Item::Inst(inst) => inst.constant().is_none() && !inst.is(Op::Print),
        Item::Set(..) | Item::Branch(..) | Item::Return(Some(_)) => true,
        _ => false,
    }
}

/// The constants among the item's operands, with their positions.
pub(super) fn constants(item: &Item) -> Vec<(usize, Value)> {
    let value = |arg: &Arg| match arg {
        Arg::Value(value) => Some(*value),
        Arg::Numeral(_) => item.inst()?.constant(),
        Arg::Name(_) | Arg::Text(_) => None,
    };
    let args = item.args().into_iter().enumerate();
    args.filter_map(|(position, arg)| Some((position, value(arg)?))).collect()
}

fn digits(value: Value) -> usize {
    if let Some(int) = value.as_int() {
        let bits = i64::BITS - int.unsigned_abs().leading_zeros();
        return 2 * bits as usize + usize::from(int < 0);
    }
    match value.as_float() {
        Some(_) if value.bits() == 0 => 0,
        Some(1.0) => 1,
        Some(_) => value.to_string().len(),
        None => 0,
    }
}

/// Values of the same type that may have fewer digits, simplest first.
pub(super) fn simpler(value: Value) -> Vec<Value> {
    let candidates: Vec<Value> = match (value.as_int(), value.as_float()) {
        (Some(int), _) => {
            [0, 1, -1, 2, int >> 32, int / 256, int / 2, int.wrapping_abs()].map(Value::from).into()
        }
        (_, Some(float)) => [0.0, 1.0, 2.0, float.trunc(), float.abs()].map(Value::from).into(),
        _ => Vec::new(),
    };
    candidates.into_iter().filter(|&candidate| digits(candidate) < digits(value)).collect()
}
