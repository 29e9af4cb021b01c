//! Unroll-and-jam: several iterations of an outer loop run through its inner loops side by side.
//!
//! Their sums then no longer wait for each other, though each is still added in its own order, and
//! a walk down a column uses more of each cache line. Each block runs for every copy, in turn,
//! before the next block does. That is right if no two copies touch the same cell, or only ever
//! within one run of one block. Float sums of copies that share no cell go into vectors.
//! What cannot be proved is tested before the loop.

use rustc_hash::FxHashMap;
use weir_analysis::{Origins, Polynomial};
use weir_ir::{
    BinOp, Block, BlockData, Builder, Effects, Function, Inst, Operand, Terminator, Type, UnOp, Var,
};

use super::guard::{Below, Guard, ends};
use super::lanes::{Lanes, has_vector_form};
use super::nest::Nest;
use crate::Context;
use crate::edit::{Widening, emit, simplify_loops, size_of_blocks};

/// The iterations that run side by side: as scalars, and as vectors.
const COPIES: usize = 4;
const VECTOR_COPIES: usize = 8;
/// The most instructions in a nest worth copying, and the most copies in a function.
const LARGEST: usize = 70;
const MOST_NESTS: usize = 12;
/// Fewer iterations than this do not repay the time to compile.
const FEWEST_TRIPS: u64 = 32;

/// An access whose index is `start + outer * a + inner * b` in iteration `a` and `b` of the loops.
struct Access {
    block: Block,
    region: Operand,
    is_write: bool,
    start: Polynomial,
    outer: Polynomial,
    inner: Polynomial,
    /// The last value of `b`.
    last: Polynomial,
    corners: Vec<Polynomial>,
}

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    if !func.insts().any(|inst| inst.op.is_access()) {
        return false;
    }
    let Some(loops) = simplify_loops(func, cx) else { return false };
    let origins = Origins::new(func);
    let nests: Vec<_> =
        loops.inside_out().filter_map(|it| Nest::new(func, it)).take(MOST_NESTS).collect();
    let mut has_jammed = false;
    for nest in nests {
        let span = func[nest.outer.it.latch].span;
        match jam(func, &nest, &origins, cx) {
            Ok(copies) => {
                cx.remark(span, || format!("runs {copies} iterations of this loop side by side"))
            }
            Err(reason) => {
                cx.missed(span, || format!("did not jam this loop: {reason}"));
                continue;
            }
        }
        has_jammed = true;
    }
    loops.has_changed || has_jammed
}

/// Gives the number of copies.
fn jam(
    func: &mut Function,
    nest: &Nest<'_>,
    origins: &Origins,
    cx: &Context<'_>,
) -> Result<usize, &'static str> {
    let (outer, it) = (&nest.outer, &nest.outer.it);
    if size_of_blocks(func, it.blocks()) > LARGEST {
        return Err("it is over the budget");
    } else if outer.inductions.len() < func[it.header].params.len()
        || !Widening::suits(&outer.counter)
    {
        return Err("each iteration needs a value from the one before");
    } else if nest
        .inner
        .iter()
        .chain([outer])
        .any(|counted| counted.counter.trip_count().is_some_and(|trips| trips < FEWEST_TRIPS))
    {
        return Err("it is too short");
    }
    let mut claims = Vec::new();
    let accesses = accesses(func, nest, &mut claims, cx)?;
    let has_float_sum = nest
        .inner
        .iter()
        .flat_map(|inner| &func[inner.it.header].params)
        .any(|&param| func.type_of(param) == Type::FLOAT && nest.varies[param]);
    let is_near = |stride: &Polynomial, most: u64| {
        stride.as_constant().is_some_and(|stride| stride.unsigned_abs() <= most)
    };
    let reuses = |access: &Access| {
        !is_near(&access.inner, 0)
            && (is_near(&access.outer, 0)
                || is_near(&access.outer, 1) && !is_near(&access.inner, 1))
    };
    if !has_float_sum && !accesses.iter().any(reuses) {
        return Err("its iterations share nothing");
    }
    let pairs = accesses
        .iter()
        .enumerate()
        .flat_map(|(index, a)| accesses[index..].iter().map(move |b| (a, b)));
    let conflicts: Vec<_> = pairs
        .filter(|(a, b)| {
            (a.is_write || b.is_write) && origins.may_share_region(func, a.region, b.region)
        })
        .collect();
    // Vectors run instruction by instruction, so their lanes must never share a cell.
    let is_lockstep = has_float_sum
        && accesses.iter().all(|access| !access.is_write || access.outer != Polynomial::default());
    let copies = if is_lockstep { VECTOR_COPIES } else { COPIES };
    let mut guard = Guard::new(func, it.preheader, claims);
    conflicts.into_iter().for_each(|(a, b)| separate(&mut guard, a, b, copies));
    let allowed = guard.holds;
    if allowed == Operand::bool(false) {
        return Err("its iterations may touch the same cells");
    }
    let widening = Widening::new(func, it, &outer.counter, copies, allowed);
    let steps: Vec<Operand> = outer
        .inductions
        .iter()
        .map(|induction| emit(&mut Builder::new(func, widening.setup), &induction.step))
        .collect();
    let (header, latch, nexts) = interleave(func, nest, &steps, is_lockstep.then_some(&accesses));
    widening.close(func, it, header, latch, nexts);
    Ok(copies)
}

fn accesses(
    func: &Function,
    nest: &Nest<'_>,
    claims: &mut Vec<Below>,
    cx: &Context<'_>,
) -> Result<Vec<Access>, &'static str> {
    let outer = &nest.outer;
    let mut found = Vec::new();
    for (block, inst) in outer
        .it
        .blocks()
        .iter()
        .flat_map(|&block| func[block].insts.iter().map(move |inst| (block, inst)))
    {
        let effects = cx.effects(inst);
        if effects.is_empty() {
            continue;
        } else if !inst.op.is_access() || effects.intersects(Effects::VISIBLE) {
            return Err("it holds a check, a call or a print");
        }
        let mut describe = || {
            let index = outer.expand(func, inst.args[1]);
            let (mut start, mut inner, mut last, mut extremes) =
                (index.clone(), Polynomial::default(), Polynomial::default(), vec![index.clone()]);
            if let Some(counted) = nest.inner_at(block).map(|at| &nest.inner[at]) {
                let mut own = Vec::new();
                extremes = ends(func, counted, &index, &mut own)?;
                for claim in own {
                    claims.extend(claim.lift(func, outer)?);
                }
                let evolution = counted.evolution(func, &index)?;
                (start, inner, last) = (evolution.start, evolution.stride, counted.distance(func));
            }
            let corners = extremes
                .iter()
                .map(|extreme| ends(func, outer, extreme, claims))
                .collect::<Option<Vec<_>>>()?
                .concat();
            let evolution = outer.evolution(func, &start)?;
            let is_fixed = outer.it.is_invariant(inst.args[0])
                && inner.vars().chain(last.vars()).all(|var| outer.it.is_invariant(var));
            let (region, is_write) = (inst.args[0], inst.op.is_store());
            is_fixed.then_some(Access {
                block,
                region,
                is_write,
                start: evolution.start,
                outer: evolution.stride,
                inner,
                last,
                corners,
            })
        };
        found.push(describe().ok_or("an index does not follow the counters")?);
    }
    Ok(found)
}

/// Requires that running the copies side by side keeps the order of `a` and `b` on every cell.
fn separate(guard: &mut Guard<'_>, a: &Access, b: &Access, copies: usize) {
    let zero = Polynomial::default();
    let is_in_step = (a.region, &a.start, &a.outer) == (b.region, &b.start, &b.outer)
        && (a.inner == b.inner || a.inner == zero || b.inner == zero);
    if !is_in_step {
        return guard.require_apart([a.region, b.region], [&a.corners, &b.corners]);
    }
    let mut size = |value: &Polynomial| {
        let value = guard.value(value);
        guard.builder.unary(UnOp::Abs, value)
    };
    let (outer, inner, spans) = (
        size(&a.outer),
        size(if a.inner == zero { &b.inner } else { &a.inner }),
        [a, b].map(|access| size(&access.inner.times(&access.last))),
    );
    let builder = &mut guard.builder;
    let safe = if a.outer == zero {
        // All copies walk the same cells in step.
        if (a.block, &a.inner) == (b.block, &b.inner) {
            builder.binary(BinOp::Gt, inner, Operand::int(0))
        } else {
            Operand::bool(false)
        }
    } else {
        // Either each copy has a row to itself, or the copies interleave within one inner stride.
        let (span, width) = (
            builder.binary(BinOp::Max, spans[0], spans[1]),
            builder.binary(BinOp::Mul, outer, Operand::int(copies as i64)),
        );
        let (rows, fits, moves) = (
            builder.binary(BinOp::Gt, outer, span),
            builder.binary(BinOp::Ge, inner, width),
            builder.binary(BinOp::Gt, outer, Operand::int(0)),
        );
        let columns = builder.binary(BinOp::And, fits, moves);
        builder.binary(BinOp::Or, rows, columns)
    };
    guard.require(safe);
}

/// Builds the jammed loop, on vectors if it is given the accesses. Gives its header, its latch, and
/// the next values of its parameters.
fn interleave(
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
