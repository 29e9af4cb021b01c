//! Writes the copies of a nest into one another, block by block.

use rustc_hash::FxHashMap;
use weir_ir::{Block, BlockData, Builder, Function, Inst, Operand, Terminator, Type, Var};

use super::dependence::Access;
use super::{COPIES, VECTOR_COPIES};
use crate::native::lanes::{Lanes, has_vector_form};
use crate::native::nest::Nest;

/// Builds the jammed loop, on vectors if it is given the accesses. Gives its header, its latch, and
/// the next values of its parameters.
pub(super) fn interleave(
    func: &mut Function,
    nest: &Nest<'_>,
    steps: &[Operand],
    vectors: Option<&[Access]>,
) -> (Block, Block, Vec<Operand>) {
    let it = &nest.outer.it;
    let blocks: FxHashMap<Block, Block> =
        it.blocks().iter().map(|&block| (block, func.blocks.push(BlockData::default()))).collect();
    let copies = if vectors.is_some() { VECTOR_COPIES } else { COPIES };
    // What does not vary is computed once, and shared.
    let is_vector = |func: &Function, var: Var| {
        vectors.is_some() && nest.varies[var] && func.type_of(var) == Type::FLOAT
    };
    let count = |func: &Function, var: Var| {
        if is_vector(func, var) {
            copies / 2
        } else if nest.varies[var] {
            copies
        } else {
            1
        }
    };
    let mut strides = vectors.into_iter().flatten().map(|access| access.outer.as_constant());
    let mut lanes = Lanes::new(Builder::new(func, blocks[&it.header]), copies);
    let nexts = nest
        .outer
        .inductions
        .iter()
        .zip(steps)
        .map(|(induction, &step)| lanes.induction(induction.var, step))
        .collect();
    for &block in it.blocks() {
        let (old, new) = (lanes.builder.func[block].clone(), blocks[&block]);
        lanes.builder.block = new;
        for &param in old.params.iter().filter(|_| block != it.header) {
            let func = &mut *lanes.builder.func;
            let (name, ty) = (func.vars[param].name.clone(), func.type_of(param));
            let ty = ty.vector().filter(|_| is_vector(func, param)).unwrap_or(ty);
            let versions: Vec<Var> =
                (0..count(func, param)).map(|_| func.add_var(name.clone(), ty)).collect();
            func[new].params.extend(&versions);
            lanes.define(param, versions.into_iter().map(Operand::Var).collect());
        }
        let is_shared = |inst: &Inst| inst.dest.is_some_and(|dest| !nest.varies[dest]);
        for inst in old.insts.iter().filter(|_| vectors.is_some()) {
            let (func, stride) =
                (&*lanes.builder.func, inst.op.is_access().then(|| strides.next().flatten()));
            let is_float =
                func.type_of(inst.dest.map_or_else(|| inst.args[2], Operand::Var)) == Type::FLOAT;
            match stride {
                _ if is_shared(inst) || stride == Some(Some(0)) => lanes.run_in_lane(inst, 0),
                Some(Some(1)) if is_float => lanes.run_on_vectors(inst),
                None if is_float && has_vector_form(inst.op) => lanes.run_on_vectors(inst),
                _ => lanes.run_in_each_lane(inst),
            }
        }
        for lane in (0..copies).filter(|_| vectors.is_none()) {
            old.insts
                .iter()
                .filter(|inst| lane == 0 || !is_shared(inst))
                .for_each(|inst| lanes.run_in_lane(inst, lane));
        }
        let mut terminator =
            if block == it.latch { Terminator::MissingReturn } else { old.terminator };
        if let Terminator::Branch(condition, _) = &mut terminator {
            *condition = lanes.scalar(*condition, 0);
        }
        for edge in terminator.edges_mut() {
            for (param, arg) in lanes.builder.func[edge.to]
                .params
                .clone()
                .into_iter()
                .zip(std::mem::take(&mut edge.args))
            {
                let (count, is_vector) =
                    (count(lanes.builder.func, param), is_vector(lanes.builder.func, param));
                edge.args.extend((0..count).map(|part| {
                    if is_vector { lanes.vector(arg, part) } else { lanes.scalar(arg, part) }
                }));
            }
            edge.to = blocks[&edge.to];
        }
        let data = &mut lanes.builder.func[new];
        (data.label, data.span, data.terminator) = (old.label, old.span, terminator);
    }
    (blocks[&it.header], blocks[&it.latch], nexts)
}
