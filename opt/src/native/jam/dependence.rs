//! The accesses of a nest, and the conditions under which jamming keeps their order.

use weir_analysis::Polynomial;
use weir_ir::{BinOp, Block, Effects, Function, Operand, UnOp};

use super::FEWEST_TRIPS;
use crate::Context;
use crate::native::guard::{Below, Guard, ends};
use crate::native::nest::Nest;

/// An access whose index is `start + outer * a + inner * b` in iteration `a` and `b` of the loops.
pub(super) struct Access {
    block: Block,
    pub(super) region: Operand,
    pub(super) is_write: bool,
    start: Polynomial,
    pub(super) outer: Polynomial,
    pub(super) inner: Polynomial,
    /// The last value of `b`.
    last: Polynomial,
    corners: Vec<Polynomial>,
}

/// Every access of the nest, in order. They are as described only if `claims` hold.
pub(super) fn accesses(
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

/// Whether `a` and `b` walk a few cells apart. They then overlap in all but the shortest loops, so a
/// test would only ever fail.
fn are_neighbours(a: &Access, b: &Access) -> bool {
    let (zero, gap) = (Polynomial::default(), a.start.minus(&b.start).as_constant());
    (a.region, &a.outer, &a.inner) == (b.region, &b.outer, &b.inner)
        && (a.outer != zero || a.inner != zero)
        && gap.is_some_and(|gap| gap.unsigned_abs() < FEWEST_TRIPS)
}

/// Requires that running the copies side by side keeps the order of `a` and `b` on every cell.
pub(super) fn separate(guard: &mut Guard<'_>, a: &Access, b: &Access, copies: usize) {
    let zero = Polynomial::default();
    let is_in_step = (a.region, &a.start, &a.outer) == (b.region, &b.start, &b.outer)
        && (a.inner == b.inner || a.inner == zero || b.inner == zero);
    if !is_in_step {
        return match are_neighbours(a, b) {
            true => guard.require(Operand::bool(false)),
            false => guard.require_apart([a.region, b.region], [&a.corners, &b.corners]),
        };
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
