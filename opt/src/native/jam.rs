//! Unroll-and-jam: several iterations of an outer loop run through its inner loops side by side.
//!
//! Their sums then no longer wait for each other, though each is still added in its own order, and
//! a walk down a column uses more of each cache line. Each block runs for every copy, in turn,
//! before the next block does. That is right if no two copies touch the same cell, or only ever
//! within one run of one block. What cannot be proved is tested before the loop.

use rustc_hash::FxHashMap;
use weir_analysis::{Origins, Polynomial};
use weir_ir::{
    BinOp, Block, BlockData, Builder, Edge, Effects, Function, Operand, Terminator, Type, UnOp, Var,
};

use super::guard::{Below, Guard, ends};
use super::nest::Nest;
use crate::Context;
use crate::edit::{Widening, emit, simplify_loops, size_of_blocks};

const COPIES: usize = 4;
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
            Ok(()) => {
                cx.remark(span, || format!("runs {COPIES} iterations of this loop side by side"))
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

fn jam(
    func: &mut Function,
    nest: &Nest<'_>,
    origins: &Origins,
    cx: &Context<'_>,
) -> Result<(), &'static str> {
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
    let mut guard = Guard::new(func, it.preheader, claims);
    conflicts.into_iter().for_each(|(a, b)| separate(&mut guard, a, b));
    let allowed = guard.holds;
    if allowed == Operand::bool(false) {
        return Err("its iterations may touch the same cells");
    }
    let widening = Widening::new(func, it, &outer.counter, COPIES, allowed);
    let steps: Vec<Operand> = outer
        .inductions
        .iter()
        .map(|induction| emit(&mut Builder::new(func, widening.setup), &induction.step))
        .collect();
    let (header, latch, nexts) = interleave(func, nest, &steps);
    widening.close(func, it, header, latch, nexts);
    Ok(())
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
fn separate(guard: &mut Guard<'_>, a: &Access, b: &Access) {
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
            builder.binary(BinOp::Mul, outer, Operand::int(COPIES as i64)),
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

/// Builds the jammed loop. Gives its header, its latch, and the next values of its parameters.
fn interleave(
    func: &mut Function,
    nest: &Nest<'_>,
    steps: &[Operand],
) -> (Block, Block, Vec<Operand>) {
    let it = &nest.outer.it;
    let blocks: FxHashMap<Block, Block> =
        it.blocks().iter().map(|&block| (block, func.blocks.push(BlockData::default()))).collect();
    // What does not vary is computed once, and shared.
    let copies_of = |var: Var| if nest.varies[var] { COPIES } else { 1 };
    let mut versions = FxHashMap::<Var, Vec<Var>>::default();
    for var in it.blocks().iter().flat_map(|&block| func[block].defs()).collect::<Vec<_>>() {
        versions.insert(var, (0..copies_of(var)).map(|_| func.add_version(var)).collect());
    }
    let rename = |var: Var, copy: usize| {
        versions.get(&var).map_or(var, |versions| versions[copy % versions.len()])
    };
    let read = |operand: Operand, copy: usize| {
        operand.var().map_or(operand, |var| rename(var, copy).into())
    };
    for &block in it.blocks() {
        let (old, new) = (func[block].clone(), blocks[&block]);
        (func[new].label, func[new].span) = (old.label, old.span);
        let shown = |param: Var| if block == it.header { 1 } else { copies_of(param) };
        func[new].params = old
            .params
            .iter()
            .flat_map(|&param| (0..shown(param)).map(move |copy| rename(param, copy)))
            .collect();
        for copy in 0..COPIES {
            for (&param, &step) in
                old.params.iter().zip(steps).filter(|_| block == it.header && copy > 0)
            {
                Builder::new(func, new).push(
                    BinOp::Add,
                    Some(rename(param, copy)),
                    &[rename(param, copy - 1).into(), step],
                );
            }
            for mut inst in old
                .insts
                .iter()
                .filter(|inst| inst.dest.is_none_or(|dest| copy < copies_of(dest)))
                .cloned()
            {
                inst.dest = inst.dest.map(|dest| rename(dest, copy));
                inst.args.iter_mut().for_each(|arg| *arg = read(*arg, copy));
                func[new].insts.push(inst);
            }
        }
        let edge = |edge: &Edge| {
            let args =
                func[edge.to].params.iter().zip(&edge.args).flat_map(|(&param, &arg)| {
                    (0..copies_of(param)).map(move |copy| read(arg, copy))
                });
            Edge { to: blocks[&edge.to], args: args.collect() }
        };
        func[new].terminator = match &old.terminator {
            Terminator::Branch(condition, edges) if block != it.latch => {
                Terminator::Branch(read(*condition, 0), edges.each_ref().map(edge))
            }
            Terminator::Jump(only) => Terminator::Jump(edge(only)),
            _ => Terminator::MissingReturn,
        };
    }
    (
        blocks[&it.header],
        blocks[&it.latch],
        it.nexts(func).iter().map(|&next| read(next, COPIES - 1)).collect(),
    )
}
