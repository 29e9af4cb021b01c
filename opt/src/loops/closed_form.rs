//! Closed forms for counted loops (Bachmann, Wang and Zima, "Chains of Recurrences", 1994).
//!
//! ```text
//! s = 0; i = 0                        k = n - 1; s = k * (k - 1) / 2; i = k
//! do { s += i; i += 1 }         =>    do { s += i; i += 1 }
//! while i < n                         while i < n                     now runs once
//! ```
//!
//! If each variable of a loop only ever grows by a polynomial in the others, then it is a
//! polynomial in the number `k` of the iteration. Newton's formula gives it from its first few
//! values:
//!
//! ```text
//! x(k) = x(0) + Δx(0) * C(k, 1) + Δ²x(0) * C(k, 2) + Δ³x(0) * C(k, 3)
//! ```
//!
//! A loop without effects can then start at its last iteration. It stays where it is, so whatever
//! it computes for the code after it is still computed.

use rustc_hash::FxHashMap;
use weir_analysis::{CountedLoop, Polynomial};
use weir_ir::{BinOp, Builder, Edge, Function, Heat, Operand, Terminator, Type, Var};

use crate::context::{Context, PassResult};
use crate::edit::{emit_polynomial, simplify_loops};

/// A sum of squares has degree 3.
const HIGHEST_DEGREE: usize = 3;
const MOST_PARAMS: usize = 8;
const MOST_TERMS: usize = 12;
/// So few iterations are quicker than the formulas.
const FEW: i64 = 4;
/// In arithmetic that wraps, multiplying by this divides a multiple of 3 exactly.
const ONE_THIRD: i64 = 0xaaaa_aaaa_aaaa_aaab_u64 as i64;

/// A variable's first value, and its differences of each order there.
type Differences = Vec<Polynomial>;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> PassResult {
    let Some(loops) = simplify_loops(func, cx) else { return Ok(false) };
    let mut has_changed = loops.has_changed;
    for this_loop in loops.innermost() {
        let body = &func[this_loop.header];
        if this_loop.header == this_loop.latch
            && body.heat == Heat::Normal
            && body.params.len() <= MOST_PARAMS
            && body.insts.iter().all(|inst| cx.effects(inst).is_empty())
            && let Some(counted) = CountedLoop::new(func, this_loop)
            && counted.counter.trip_count().is_none_or(|trips| trips > FEW as u64 + 1)
            && let Some(differences) = differences(func, &counted)
        {
            cx.remark(body.span, || {
                "a formula skips to the last iteration of this loop".to_owned()
            });
            skip_ahead(func, &counted, &differences);
            has_changed = true;
        }
    }
    Ok(has_changed)
}

/// The differences of each parameter, if all are polynomials of a low degree.
fn differences(func: &Function, counted: &CountedLoop<'_>) -> Option<Vec<Differences>> {
    let this_loop = &counted.simple;
    let params = &func[this_loop.header].params;
    if params.iter().any(|&param| func.type_of(param) != Type::INT) {
        return None;
    }
    let nexts: Vec<Polynomial> =
        this_loop.nexts(func).iter().map(|&next| this_loop.expand(func, next)).collect();
    if !has_low_degrees(counted, params, &nexts) {
        return None;
    }
    // Run the first iterations on symbols. Row `k` has the parameters' values in iteration `k`.
    let mut rows =
        vec![this_loop.inits(func).iter().copied().map(Polynomial::atom).collect::<Vec<_>>()];
    for iteration in 0..HIGHEST_DEGREE {
        let value_of =
            |var| Some(rows[iteration][params.iter().position(|&param| param == var)?].clone());
        let row: Vec<Polynomial> = nexts.iter().map(|next| next.substituted(value_of)).collect();
        if row.iter().any(|value| value.terms().count() > MOST_TERMS) {
            return None;
        }
        rows.push(row);
    }
    let mut all = Vec::new();
    for position in 0..params.len() {
        let mut column: Differences = rows.iter().map(|row| row[position].clone()).collect();
        for order in 1..column.len() {
            for index in (order..column.len()).rev() {
                column[index] = column[index].minus(&column[index - 1]);
            }
        }
        all.push(column);
    }
    Some(all)
}

/// What grows by a polynomial of some degree has a degree that is one higher.
fn has_low_degrees(counted: &CountedLoop<'_>, params: &[Var], nexts: &[Polynomial]) -> bool {
    let mut degrees = FxHashMap::<Var, usize>::default();
    // Each round settles the parameters of one more degree.
    for _ in 0..HIGHEST_DEGREE {
        for (&param, next) in params.iter().zip(nexts) {
            let degree_of = |&var: &Var| match counted.simple.is_invariant(var) {
                true => Some(0),
                false => degrees.get(&var).copied(),
            };
            let growth = next.minus(&Polynomial::atom(param.into()));
            let of_terms = growth
                .terms()
                .map(|(factors, _)| factors.iter().map(degree_of).sum::<Option<usize>>());
            if let Some(of_terms) = of_terms.collect::<Option<Vec<usize>>>() {
                degrees.insert(param, 1 + of_terms.into_iter().max().unwrap_or(0));
            }
        }
    }
    degrees.len() == params.len() && degrees.values().all(|&degree| degree <= HIGHEST_DEGREE)
}

/// Skipping is right for any number of back edges that the loop is sure to take. If its first test
/// holds, it takes one for each step of the distance.
fn skip_ahead(func: &mut Function, counted: &CountedLoop<'_>, differences: &[Differences]) {
    let CountedLoop { simple, counter, .. } = counted;
    let distance = counter.distance(func, simple.defs);
    let mut builder = Builder::new(func, simple.preheader);
    let distance = emit_polynomial(&mut builder, simple, &distance);
    let mut is_long = builder.binary(BinOp::Gt, distance, Operand::int(FEW));
    if counter.test != BinOp::Ne {
        let first_tested = builder.binary(BinOp::Add, counter.init, Operand::int(counter.offset));
        let goes_round = builder.binary(counter.test, first_tested, counter.limit);
        is_long = builder.binary(BinOp::And, goes_round, is_long);
    }

    let skip =
        func.add_block(Some("skip".into()), Terminator::MissingReturn, func[simple.latch].span);
    let mut builder = Builder::new(func, skip);
    let count = builder.binary(BinOp::Div, distance, Operand::int(counter.step.abs()));
    let binomials = binomials(&mut builder, count);
    let mut values = Vec::new();
    for column in differences {
        let mut value = Operand::int(0);
        for (difference, &binomial) in column.iter().zip(&binomials) {
            let coefficient = emit_polynomial(&mut builder, simple, difference);
            let term = builder.binary(BinOp::Mul, binomial, coefficient);
            value = builder.binary(BinOp::Add, value, term);
        }
        values.push(value);
    }
    func[skip].terminator = Terminator::jump(simple.header, values);
    let from_start = Edge { to: simple.header, args: simple.inits(func).to_vec() };
    func[simple.preheader].terminator = Terminator::Branch(is_long, [skip.into(), from_start]);
    func[simple.header].heat = Heat::Remainder;
}

/// `C(k, 0)` to `C(k, 3)`, for a `k` that is not negative. Each is exact even if it wraps around.
fn binomials(builder: &mut Builder<'_>, k: Operand) -> [Operand; HIGHEST_DEGREE + 1] {
    // Of `k` and `k - 1`, the even one is halved before the product can wrap.
    let half = builder.binary(BinOp::Div, k, Operand::int(2));
    let other_half = builder.binary(BinOp::Sub, k, half);
    let even = builder.binary(BinOp::Add, other_half, other_half);
    let odd = builder.binary(BinOp::Sub, even, Operand::int(1));
    let pairs = builder.binary(BinOp::Mul, half, odd);
    let rest = builder.binary(BinOp::Sub, k, Operand::int(2));
    let thrice = builder.binary(BinOp::Mul, pairs, rest);
    [Operand::int(1), k, pairs, builder.binary(BinOp::Mul, thrice, Operand::int(ONE_THIRD))]
}
