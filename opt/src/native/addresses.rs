//! Turns each access into one at a raw address, shaped for the processor's addressing modes.
//!
//! Accesses whose indexes differ by a constant share an address and differ by a displacement. In
//! an innermost loop, an index that moves with the counter is added to a base from before the loop,
//! and any other steady index gets a pointer that is incremented.

use rustc_hash::FxHashMap;
use weir_analysis::{Definitions, Evolution, Polynomial, SimpleLoop};
use weir_ir::{BinOp, Block, Builder, Function, Heat, MachineOp, Operand, SecondaryMap, Type};

use crate::Context;
use crate::edit::{add_induction, emit, simplify_loops};

/// An address without its displacement.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Base {
    /// The region's start plus an index.
    Plain(Operand),
    /// A start that is fixed before the loop, plus the loop's counter.
    Indexed(Polynomial, Operand),
    /// A start and a stride.
    Walking(Polynomial, Polynomial),
}

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    if !func.insts().any(|inst| inst.op.is_access()) {
        return false;
    }
    simplify_loops(func, cx);
    let (shape, defs) = (cx.shape(func), Definitions::new(func));
    let innermost = |block: Block| {
        shape
            .loops()
            .innermost(block)
            .filter(|&id| shape.loops().is_innermost(id))
            .and_then(|id| SimpleLoop::new(&shape, &defs, id))
    };
    let mut plans = SecondaryMap::<Block, Vec<(Base, i64)>>::new();
    let mut inductions = FxHashMap::default();
    for (block, data) in &func.blocks {
        for inst in data.insts.iter().filter(|inst| inst.op.is_access()) {
            let steady = innermost(block)
                .filter(|it| data.heat < Heat::Remainder && it.is_invariant(inst.args[0]))
                .and_then(|it| {
                    let expand =
                        |operand: Operand| Polynomial::expand(func, &defs, operand, &|_| true);
                    let inductions = inductions.entry(it.id).or_insert_with(|| it.inductions(func));
                    let index = expand(inst.args[1]);
                    let Evolution { start, stride } = it
                        .evolution(&index, inductions, expand)
                        .filter(|evolution| evolution.stride.as_constant() != Some(0))?;
                    let follows = |var: weir_ir::Var| {
                        Some(index.minus(&Polynomial::atom(var.into())))
                            .filter(|rest| rest.vars().all(|var| it.is_invariant(var)))
                    };
                    Some(
                        match inductions
                            .iter()
                            .find_map(|induction| Some((follows(induction.var)?, induction.var)))
                        {
                            Some((rest, counter)) => (
                                Base::Indexed(rest.variable_part(), counter.into()),
                                rest.constant_term(),
                            ),
                            None => (
                                Base::Walking(start.variable_part(), stride),
                                start.constant_term(),
                            ),
                        },
                    )
                });
            plans[block].push(steady.unwrap_or_else(|| split_constant(func, &defs, inst.args[1])));
        }
    }
    // Blocks are rebuilt first, and the loops' additions appended once they all stand again.
    let (mut starts, mut additions) = (FxHashMap::default(), Vec::new());
    for block in func.block_ids().filter(|&block| !plans[block].is_empty()) {
        let mut plans = plans[block].iter();
        for mut inst in std::mem::take(&mut func[block].insts) {
            if let Some((base, cells)) = inst.op.is_access().then(|| plans.next()).flatten() {
                let (region, mut builder) =
                    (inst.args[0], Builder { func, block, span: inst.span });
                let size = cell_size(builder.func, region);
                let mut start_of = |builder: &mut Builder<'_>| {
                    *starts
                        .entry((shape.loops().innermost(block), region, base.clone()))
                        .or_insert_with(|| {
                            let var = builder.func.add_var(None, Type::INT);
                            additions.extend(innermost(block).map(|it| (it, region, base, var)));
                            var
                        })
                };
                let address = match *base {
                    Base::Plain(index) => cell_address(&mut builder, region, index),
                    Base::Indexed(_, counter) => {
                        let (start, bytes) = (
                            start_of(&mut builder),
                            builder.binary(BinOp::Mul, counter, Operand::int(size)),
                        );
                        builder.binary(BinOp::Add, start.into(), bytes)
                    }
                    Base::Walking(..) => start_of(&mut builder).into(),
                };
                let address =
                    builder.binary(BinOp::Add, address, Operand::int(cells.wrapping_mul(size)));
                match inst.args.get(2).copied() {
                    Some(value) => inst.rewrite(MachineOp::WriteAt, &[address, value]),
                    None => inst.rewrite(MachineOp::ReadAt, &[address]),
                }
            }
            func[block].insts.push(inst);
        }
    }
    for (it, region, base, var) in additions {
        let (Base::Indexed(start, _) | Base::Walking(start, _)) = base else { continue };
        let (size, mut builder) = (cell_size(func, region), Builder::new(func, it.preheader));
        let start = emit(&mut builder, &it, start);
        let start = cell_address(&mut builder, region, start);
        if let Base::Walking(_, stride) = base {
            let stride = emit(&mut builder, &it, &stride.scaled(size));
            add_induction(func, &it, var, start, stride);
        } else {
            builder.push(weir_ir::Op::Copy, Some(var), &[start]);
        }
    }
    true
}

fn split_constant(func: &Function, defs: &Definitions, index: Operand) -> (Base, i64) {
    let sum = defs
        .inst(func, index)
        .filter(|inst| inst.op == BinOp::Add.into())
        .and_then(|sum| Some((sum.args[0], sum.args[1].as_int()?)));
    let (index, cells) =
        index.as_int().map(|cells| (Operand::int(0), cells)).or(sum).unwrap_or((index, 0));
    (Base::Plain(index), cells)
}

fn cell_size(func: &Function, region: Operand) -> i64 {
    func.type_of(region).element().map_or(0, Type::size).into()
}

fn cell_address(builder: &mut Builder<'_>, region: Operand, index: Operand) -> Operand {
    let (base, size) =
        (builder.compute(MachineOp::Base, Type::INT, &[region]), cell_size(builder.func, region));
    let bytes = builder.binary(BinOp::Mul, index, Operand::int(size));
    builder.binary(BinOp::Add, base, bytes)
}
