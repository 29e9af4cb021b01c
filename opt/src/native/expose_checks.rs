//! Makes bounds checks instructions of their own (as Markstein, Cocke and Markstein do in
//! "Optimization of Range Checking", 1982).
//!
//! ```text
//! q = p + 2             r = region(p); o = offset(p) + 2
//! x = q[i]        =>    n = len(r)
//!                       check(r, o + i, n)
//!                       x = read(r, o + i)
//! ```
//!
//! Each pointer is split into a region and an integer offset, and each access into taking the
//! region's length, checking the index, and an unchecked access. The ordinary passes can then
//! share, hoist and remove each part on its own.
//!
//! An access to a field becomes `check_null(s)`, `check_live(s)` and an unchecked access. The second
//! check is left out if the program never frees a struct of that type.
//!
//! From here on, memory safety rests on one invariant: an unchecked access runs only after its
//! check, or where a pass has shown that the check would pass.

use rustc_hash::FxHashSet;
use weir_analysis::freed_structs;
use weir_ir::{
    BinOp, Block, Builder, Function, Inst, MachineOp, NativeOp, Op, Operand, Program, SecondaryMap,
    Type, Var,
};

use crate::context::{Context, PassResult};
use crate::edit::remove_unreachable;

pub(crate) fn run(program: &mut Program, cx: &mut Context<'_>) -> PassResult {
    let has_offsets =
        program.functions.values().flat_map(Function::insts).any(|inst| inst.op == Op::PtrAdd);
    let freed = freed_structs(program);
    let mut has_changed = false;
    for id in program.functions.keys() {
        cx.enter(program, id);
        let func = &mut program.functions[id];
        if !func.insts().any(|inst| {
            matches!(inst.op, Op::Load | Op::Store | Op::LoadField(_) | Op::StoreField(_))
        }) {
            continue;
        }
        remove_unreachable(func, cx);
        let mut splitter = Splitter { has_offsets, freed: &freed, parts: SecondaryMap::new() };
        // In reverse postorder, a pointer is split before any of its uses is reached.
        for &block in cx.shape(func).rpo() {
            splitter.split_block(func, block);
        }
        cx.unsettle(id);
        has_changed = true;
    }
    Ok(has_changed)
}

/// A pointer in two parts.
#[derive(Clone, Copy)]
struct Parts {
    /// A pointer to the first cell of the same region.
    region: Operand,
    offset: Operand,
}

struct Splitter<'a> {
    freed: &'a FxHashSet<Type>,
    /// Without pointer arithmetic in the program, every pointer is its own region.
    has_offsets: bool,
    parts: SecondaryMap<Var, Option<Parts>>,
}

impl Splitter<'_> {
    /// Every pointer keeps a definition, for the calls and stores that need it whole.
    fn split_block(&mut self, func: &mut Function, block: Block) {
        let insts = std::mem::take(&mut func[block].insts);
        let mut builder = Builder::new(func, block);
        if block == Block::ENTRY {
            for param in builder.func.params.clone() {
                self.take_apart(&mut builder, param);
            }
        }
        self.split_params(&mut builder);
        for mut inst in insts {
            builder.span = inst.span;
            match inst.op {
                Op::Load | Op::Store => self.split_access(&mut builder, &mut inst),
                Op::LoadField(name) => {
                    self.check_struct(&mut builder, inst.args[0]);
                    inst.op = NativeOp::ReadField(name).into();
                }
                Op::StoreField(name) => {
                    self.check_struct(&mut builder, inst.args[0]);
                    inst.op = NativeOp::WriteField(name).into();
                }
                Op::PtrAdd | Op::Copy => self.follow_pointer(&mut builder, &mut inst),
                _ => {}
            }
            // A fresh region starts at offset 0. Of a pointer from a load or a call, nothing is
            // known.
            let is_known = inst.op.keeps_region() || inst.op.is_allocation();
            let dest = inst.dest;
            builder.func[block].insts.push(inst);
            if !is_known && let Some(dest) = dest {
                self.take_apart(&mut builder, dest);
            }
        }
        self.split_arguments(func, block);
    }

    fn parts(&self, pointer: Operand) -> Parts {
        let whole = Parts { region: pointer, offset: Operand::int(0) };
        pointer.var().and_then(|var| self.parts[var]).unwrap_or(whole)
    }

    fn split_access(&self, builder: &mut Builder<'_>, access: &mut Inst) {
        let Parts { region, offset } = self.parts(access.args[0]);
        let index = builder.binary(BinOp::Add, offset, access.args[1]);
        let length = builder.compute(Op::Len, Type::INT, &[region]);
        builder.push(MachineOp::Check, None, &[region, index, length]);
        access.args[0] = region;
        access.args[1] = index;
        access.op = if access.op == Op::Load { MachineOp::Read } else { MachineOp::Write }.into();
    }

    fn check_struct(&self, builder: &mut Builder<'_>, object: Operand) {
        builder.push(NativeOp::CheckNull, None, &[object]);
        if self.freed.contains(&builder.func.type_of(object)) {
            builder.push(NativeOp::CheckLive, None, &[object]);
        }
    }

    /// Pointer arithmetic becomes arithmetic on the offset.
    fn follow_pointer(&mut self, builder: &mut Builder<'_>, inst: &mut Inst) {
        let Some(dest) = inst.dest.filter(|&dest| builder.func.type_of(dest).is_pointer()) else {
            return;
        };
        let mut parts = self.parts(inst.args[0]);
        if inst.op == Op::PtrAdd {
            parts.offset = builder.binary(BinOp::Add, parts.offset, inst.args[1]);
            inst.rewrite(Op::PtrAdd, &[parts.region, parts.offset]);
        }
        self.parts[dest] = Some(parts);
    }

    fn needs_splitting(&self, ty: Type) -> bool {
        self.has_offsets && ty.is_pointer() && !ty.is_permanent()
    }

    fn take_apart(&mut self, builder: &mut Builder<'_>, var: Var) {
        let ty = builder.func.type_of(var);
        if self.needs_splitting(ty) {
            let region = builder.compute(MachineOp::Region, ty, &[var.into()]);
            let offset = builder.compute(MachineOp::Offset, Type::INT, &[var.into()]);
            self.parts[var] = Some(Parts { region, offset });
        }
    }

    /// A pointer parameter becomes two, so that a loop which walks a pointer has a fixed region.
    fn split_params(&mut self, builder: &mut Builder<'_>) {
        let block = builder.block;
        for param in std::mem::take(&mut builder.func[block].params) {
            if !self.needs_splitting(builder.func.type_of(param)) {
                builder.func[block].params.push(param);
                continue;
            }
            let region = builder.func.add_version(param);
            let offset = builder.func.add_var(None, Type::INT);
            builder.func[block].params.extend([region, offset]);
            builder.push(Op::PtrAdd, Some(param), &[region.into(), offset.into()]);
            self.parts[param] = Some(Parts { region: region.into(), offset: offset.into() });
        }
    }

    fn split_arguments(&self, func: &mut Function, block: Block) {
        let mut terminator = std::mem::take(&mut func[block].terminator);
        for edge in terminator.edges_mut() {
            for arg in std::mem::take(&mut edge.args) {
                if self.needs_splitting(func.type_of(arg)) {
                    let Parts { region, offset } = self.parts(arg);
                    edge.args.extend([region, offset]);
                } else {
                    edge.args.push(arg);
                }
            }
        }
        func[block].terminator = terminator;
    }
}
