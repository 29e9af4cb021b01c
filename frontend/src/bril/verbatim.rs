//! Turns a listing in Bril's notation back into Bril, one for one. It undoes `import`.

use weir_ir::{Op, Type, Value};

use super::{Code, Function, Instr, Literal};
use crate::listing::{Arg, Instruction, Item, Listing, Operation, Routine};

pub(super) fn functions(listing: &Listing) -> Vec<Function> {
    let function = |routine: &Routine| Function {
        name: routine.name.clone(),
        params: routine.params.clone(),
        result: routine.result,
        code: routine.items.iter().map(|(item, _)| code(item)).collect(),
        end: routine.end,
    };
    listing.functions.iter().map(function).collect()
}

pub(super) fn code(item: &Item) -> Code {
    // This leaves out the constant index that `import` gives to loads and stores.
    let args = item.uses().into_iter().cloned().collect();
    let labels = item.targets().into_iter().map(|target| target.label.clone()).collect();
    let mut instr = Instr { args, labels, ..Instr::default() };
    let op = match item {
        Item::Label(label, _) => return Code::Label(label.clone()),
        Item::Inst(inst) => fill_in(&mut instr, inst),
        Item::Set(name, _) => {
            instr.args.insert(0, name.clone());
            "set"
        }
        Item::Jump(_) => "jmp",
        Item::Branch(..) => "br",
        Item::Return(_) => "ret",
        Item::Declare(..) | Item::Trap => unreachable!("Bril has no such item"),
    };
    Code::Instr(Instr { op: op.into(), ..instr })
}

/// Gives `instr` all that it lacks of `inst`, and returns its opcode.
fn fill_in(instr: &mut Instr, inst: &Instruction) -> &'static str {
    instr.dest = inst.dest.as_ref().map(|(name, _)| name.clone());
    instr.ty = inst.ty();
    match &inst.operation {
        Operation::Overloaded(Op::Copy) if instr.args.is_empty() => {
            instr.value = inst.args.first().and_then(|arg| literal(arg, inst.ty()));
            "const"
        }
        Operation::Overloaded(op) => op.name(),
        Operation::Typed(_, name, _) => name,
        Operation::Get => "get",
        Operation::Phi(labels) => {
            instr.labels = labels.clone();
            "phi"
        }
        Operation::Call { callee, .. } => {
            instr.funcs.push(callee.clone());
            "call"
        }
        Operation::Shadow | Operation::Table(_) => unreachable!("Bril has no such operation"),
    }
}

fn literal(arg: &Arg, ty: Option<Type>) -> Option<Literal> {
    match arg {
        Arg::Numeral(numeral) => Some(Literal::Number(numeral.normalized(ty))),
        Arg::Value(value) => Some(Literal::from(*value)),
        Arg::Name(_) | Arg::Text(_) => None,
    }
}

impl From<Value> for Literal {
    /// A scalar, which must be finite if it is a float.
    fn from(value: Value) -> Literal {
        let literal = value.as_bool().map(Literal::Bool).or(value.as_char().map(Literal::Char));
        literal.unwrap_or_else(|| Literal::Number(value.to_string()))
    }
}
