//! Splits each pointer into a region and an integer offset, and each access into taking the
//! region's length, checking the index, and an unchecked access. The ordinary passes can then
//! share, hoist and remove each part on its own.

use weir_ir::{
    BinOp, Block, Builder, Function, MachineOp, Op, Operand, Program, SecondaryMap, Type, Var,
};

use crate::Context;

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) {
    let has_offsets =
        program.functions.values().flat_map(Function::insts).any(|inst| inst.op == Op::PtrAdd);
    for id in program.functions.keys() {
        cx.enter(program, id);
        let func = &mut program.functions[id];
        if func.insts().any(|inst| inst.op.is_access()) {
            crate::edit::remove_unreachable(func, cx);
            let order = cx.shape(func).rpo().to_vec();
            Splitter { has_offsets, parts: SecondaryMap::new() }.function(func, &order);
            cx.touch(id);
        }
    }
}

struct Splitter {
    /// Without pointer arithmetic, every pointer is its own region.
    has_offsets: bool,
    parts: SecondaryMap<Var, Option<[Operand; 2]>>,
}

impl Splitter {
    /// Every pointer keeps a definition for the calls and stores that need it whole.
    fn function(&mut self, func: &mut Function, order: &[Block]) {
        for &block in order {
            let insts = std::mem::take(&mut func[block].insts);
            let mut builder = Builder::new(func, block);
            if block == Block::ENTRY {
                builder
                    .func
                    .params
                    .clone()
                    .into_iter()
                    .for_each(|param| self.take_apart(&mut builder, param));
            }
            self.params(&mut builder);
            for mut inst in insts {
                builder.span = inst.span;
                if inst.op.is_access() {
                    let [region, offset] = self.parts(inst.args[0]);
                    let (index, length) = (
                        builder.binary(BinOp::Add, offset, inst.args[1]),
                        builder.compute(Op::Len, Type::INT, &[region]),
                    );
                    builder.push(MachineOp::Check, None, &[region, index, length]);
                    inst.args[..2].copy_from_slice(&[region, index]);
                    inst.op =
                        if inst.op.is_load() { MachineOp::Read } else { MachineOp::Write }.into();
                } else if let (Op::PtrAdd | Op::Copy, Some(dest)) =
                    (inst.op, inst.dest.filter(|&dest| builder.func.type_of(dest).is_pointer()))
                {
                    let [region, offset] = self.parts(inst.args[0]);
                    let offset = builder.binary(
                        BinOp::Add,
                        offset,
                        inst.args.get(1).copied().unwrap_or(Operand::int(0)),
                    );
                    self.parts[dest] = Some([region, offset]);
                    if inst.op == Op::PtrAdd {
                        inst.rewrite(Op::PtrAdd, &[region, offset]);
                    }
                }
                let opaque =
                    inst.dest.filter(|_| !inst.op.keeps_region() && !inst.op.is_allocation());
                builder.func[block].insts.push(inst);
                opaque.into_iter().for_each(|dest| self.take_apart(&mut builder, dest));
            }
            self.args(func, block);
        }
    }

    fn parts(&self, pointer: Operand) -> [Operand; 2] {
        pointer.var().and_then(|var| self.parts[var]).unwrap_or([pointer, Operand::int(0)])
    }

    fn take_apart(&mut self, builder: &mut Builder<'_>, var: Var) {
        let ty = builder.func.type_of(var);
        if self.has_offsets && ty.is_pointer() {
            self.parts[var] = Some([
                builder.compute(MachineOp::Region, ty, &[var.into()]),
                builder.compute(MachineOp::Offset, Type::INT, &[var.into()]),
            ]);
        }
    }

    /// A pointer parameter becomes two, so that a loop which walks a pointer has a fixed region.
    fn params(&mut self, builder: &mut Builder<'_>) {
        for param in std::mem::take(&mut builder.func[builder.block].params) {
            let mut params = vec![param];
            if self.has_offsets && builder.func.type_of(param).is_pointer() {
                params =
                    vec![builder.func.add_version(param), builder.func.add_var(None, Type::INT)];
                let parts = [params[0].into(), params[1].into()];
                builder.push(Op::PtrAdd, Some(param), &parts);
                self.parts[param] = Some(parts);
            }
            builder.func[builder.block].params.extend(params);
        }
    }

    fn args(&self, func: &mut Function, block: Block) {
        let mut terminator = std::mem::take(&mut func[block].terminator);
        for edge in terminator.edges_mut().iter_mut().filter(|_| self.has_offsets) {
            edge.args = edge
                .args
                .iter()
                .flat_map(|&arg| {
                    if func.type_of(arg).is_pointer() {
                        self.parts(arg).to_vec()
                    } else {
                        vec![arg]
                    }
                })
                .collect();
        }
        func[block].terminator = terminator;
    }
}
