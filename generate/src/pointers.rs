//! Gives the loops of a Weir program the accesses of a Bril one, which neither generator writes.

use weir_ir::{BinOp, Builder, Op, Operand, Program};

/// How far before its region the first pointer lies.
const DETOUR: i64 = 2;

/// Rewrites each `a[i]` as an access through a pointer that has left its region and come back.
pub fn address_through_pointers(program: &mut Program) {
    for func in program.functions.values_mut() {
        for block in func.block_ids() {
            for mut inst in std::mem::take(&mut func[block].insts) {
                if inst.op.is_access() {
                    let ty = func.type_of(inst.args[0]);
                    let mut builder = Builder::new(func, block);
                    let away = [inst.args[0], Operand::int(-DETOUR)];
                    let before = builder.compute(Op::PtrAdd, ty, &away);
                    let index = builder.binary(BinOp::Add, inst.args[1], Operand::int(DETOUR));
                    inst.args[0] = builder.compute(Op::PtrAdd, ty, &[before, index]);
                    inst.args[1] = Operand::int(0);
                }
                func[block].insts.push(inst);
            }
        }
    }
}
