//! Checks again every access that has lost its check, so that a wrong proof traps and does not
//! corrupt memory.
//!
//! ```text
//!                              bytes = len(a) * 8; distance = p - base(a)
//! x: int8 = read_at(p, a)  =>  audit(distance, bytes); audit(distance + 63, bytes)
//!                              x: int8 = read_at(p, a)
//! ```
//!
//! It runs after all other passes, so what is audited is just what would have run without it.

use weir_ir::{BinOp, Builder, Function, Inst, MachineOp, NativeOp, Op, Operand, Type};

use crate::context::{Context, PassResult};

pub(crate) fn run(func: &mut Function, _: &Context<'_>) -> PassResult {
    let mut has_changed = false;
    for block in func.block_ids() {
        for inst in std::mem::take(&mut func[block].insts) {
            if let Some(touch) = Touch::of(func, &inst) {
                audit(&mut Builder { func, block, span: inst.span }, &touch);
                has_changed = true;
            } else if inst.op.is_machine() && inst.op.field().is_some() {
                let audit = Inst::new(NativeOp::AuditStruct, None, &inst.args[..1], inst.span);
                func[block].insts.push(audit);
                has_changed = true;
            }
            func[block].insts.push(inst);
        }
    }
    Ok(has_changed)
}

/// The memory that an unchecked access touches.
struct Touch {
    region: Operand,
    start: Start,
    /// What is loaded or stored.
    ty: Type,
}

enum Start {
    Index(Operand),
    Address(Operand),
}

impl Touch {
    fn of(func: &Function, inst: &Inst) -> Option<Touch> {
        let Op::Machine(op) = inst.op else { return None };
        let (region, start, value) = match (op, inst.args.as_slice()) {
            (MachineOp::Read, &[region, index]) => (region, Start::Index(index), inst.dest?.into()),
            (MachineOp::Write, &[region, index, value]) => (region, Start::Index(index), value),
            (MachineOp::ReadAt, &[at, region]) => (region, Start::Address(at), inst.dest?.into()),
            (MachineOp::WriteAt, &[at, value, region]) => (region, Start::Address(at), value),
            _ => return None,
        };
        Some(Touch { region, start, ty: func.type_of(value) })
    }
}

/// Tests the first and the last of the cells, or for an address, of the bytes.
fn audit(builder: &mut Builder<'_>, touch: &Touch) {
    let length = builder.compute(Op::Len, Type::INT, &[touch.region]);
    let (first, count, limit) = match touch.start {
        Start::Index(index) => (index, touch.ty.lanes() as i64, length),
        Start::Address(address) => {
            let base = builder.compute(MachineOp::Base, Type::INT, &[touch.region]);
            let cell_size = Operand::int(touch.ty.lane().size().into());
            let bytes = builder.binary(BinOp::Mul, length, cell_size);
            (builder.binary(BinOp::Sub, address, base), touch.ty.size().into(), bytes)
        }
    };
    builder.push(NativeOp::Audit, None, &[first, limit]);
    if count > 1 {
        let last = builder.binary(BinOp::Add, first, Operand::int(count - 1));
        builder.push(NativeOp::Audit, None, &[last, limit]);
    }
}
