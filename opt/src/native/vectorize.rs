//! Vectorizes innermost counted loops of one block, two lanes to a vector.
//!
//! Each instruction runs for several iterations before the next instruction does. No operation is
//! regrouped, so floats give the same bits. The new order is right unless a later access touches a
//! cell that an earlier one gets to a few iterations on. What cannot be proved is tested before
//! the loop.

use rustc_hash::FxHashMap;
use weir_analysis::{Evolution, Origins, Polynomial};
use weir_ir::{
    BinOp, Block, Builder, Effects, Function, Inst, MachineOp, Op, Operand, SecondaryMap,
    Terminator, Type, UnOp, Var,
};

use super::guard::{Guard, ends};
use super::nest::Counted;
use crate::Context;
use crate::edit::{Widening, emit, simplify_loops};

/// The iterations done at a time: two vectors.
const WIDTH: usize = 4;
/// The most instructions in a loop worth copying, and the most loops in a function.
const LARGEST: usize = 80;
const MOST_LOOPS: usize = 32;
/// Fewer iterations than this do not repay the time to compile.
const FEWEST_TRIPS: u64 = 16;

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    if !func.insts().any(|inst| inst.op.is_store()) {
        return false;
    }
    let Some(loops) = simplify_loops(func, cx) else { return false };
    let origins = Origins::new(func);
    let stores = |counted: &Counted<'_>| {
        counted
            .it
            .blocks()
            .iter()
            .flat_map(|&block| &func[block].insts)
            .any(|inst| inst.op.is_store())
    };
    let candidates: Vec<_> = loops
        .innermost()
        .filter_map(|it| Counted::new(func, it))
        .filter(stores)
        .take(MOST_LOOPS)
        .collect();
    let mut has_changed = loops.has_changed;
    for counted in candidates {
        let span = func[counted.it.latch].span;
        match vectorize(func, &counted, &origins, cx) {
            Ok(()) => {
                cx.remark(span, || format!("vectorized this loop, {WIDTH} iterations at a time"))
            }
            Err(reason) => {
                cx.missed(span, || format!("did not vectorize this loop: {reason}"));
                continue;
            }
        }
        has_changed = true;
    }
    has_changed
}

fn has_vector_form(op: Op) -> bool {
    use BinOp::*;
    matches!(
        op,
        Op::Binary(Add | Sub | And | Or | Xor | FAdd | FSub | FMul | FDiv)
            | Op::Unary(UnOp::FNeg | UnOp::FAbs | UnOp::Sqrt)
    )
}

fn vectorize(
    func: &mut Function,
    counted: &Counted<'_>,
    origins: &Origins,
    cx: &Context<'_>,
) -> Result<(), &'static str> {
    let (it, body) = (&counted.it, func[counted.it.header].insts.clone());
    if it.header != it.latch {
        return Err("its body branches");
    } else if counted.inductions.len() < func[it.header].params.len()
        || !Widening::suits(&counted.counter)
    {
        return Err("each iteration needs a value from the one before");
    } else if body.len() > LARGEST
        || counted.counter.trip_count().is_some_and(|trips| trips < FEWEST_TRIPS)
    {
        return Err("it is too large or too short");
    }
    let (mut is_vector, mut accesses, mut claims) =
        (SecondaryMap::<Var, bool>::new(), Vec::new(), Vec::new());
    for inst in &body {
        let (effects, reads_vector) = (cx.effects(inst), inst.uses().any(|var| is_vector[var]));
        if inst.op.is_access() && !effects.intersects(Effects::VISIBLE) {
            let index = counted.expand(func, inst.args[1]);
            let evolution = counted
                .evolution(func, &index)
                .filter(|_| it.is_invariant(inst.args[0]))
                .ok_or("an index does not follow the counter")?;
            func.type_of(inst.args[0])
                .element()
                .and_then(Type::vector)
                .ok_or("only `int` and `float` fit a vector")?;
            if inst.op.is_store() && evolution.stride.as_constant() != Some(1) {
                return Err("a store is not to consecutive cells");
            }
            accesses.push((inst, index, evolution));
        } else if !effects.is_empty() {
            return Err("it holds a check, a call or a print");
        } else if reads_vector && !has_vector_form(inst.op) {
            return Err("an operation has no vector form");
        }
        let moves = inst.op.is_load()
            && accesses.last().is_some_and(|access| access.2.stride.as_constant() != Some(0));
        let is_float_work = has_vector_form(inst.op)
            && inst.dest.is_some_and(|dest| func.type_of(dest) == Type::FLOAT);
        let varies = inst.uses().any(|var| !it.is_invariant(var));
        inst.dest.inspect(|&dest| {
            is_vector[dest] =
                moves || !inst.op.is_load() && (reads_vector || is_float_work && varies)
        });
    }
    let mut conflicts = Vec::new();
    for (position, (first, first_index, first_evolution)) in accesses.iter().enumerate() {
        for (second, second_index, second_evolution) in &accesses[position + 1..] {
            let regions = [first.args[0], second.args[0]];
            if (first.op.is_store() || second.op.is_store())
                && origins.may_share_region(func, regions[0], regions[1])
            {
                let extent = |index: &Polynomial, claims: &mut Vec<_>| {
                    ends(func, counted, index, claims).ok_or("an index does not follow the counter")
                };
                conflicts.push(match first_evolution.stride == second_evolution.stride {
                    true => (regions, Ok(second_evolution.start.minus(&first_evolution.start))),
                    false if regions[0] != regions[1] => (regions, Err([Vec::new(), Vec::new()])),
                    false => (
                        regions,
                        Err([
                            extent(first_index, &mut claims)?,
                            extent(second_index, &mut claims)?,
                        ]),
                    ),
                });
            }
        }
    }
    let mut guard = Guard::new(func, it.preheader, claims);
    for (regions, conflict) in conflicts {
        match conflict {
            Ok(lead) => {
                let lead = guard.value(&lead.minus(&Polynomial::constant(1)));
                let is_safe =
                    guard.builder.binary(BinOp::Below, Operand::int(WIDTH as i64 - 2), lead);
                guard.require_if_same(regions, is_safe);
            }
            Err([first, second]) => guard.require_apart(regions, [&first, &second]),
        }
    }
    let allowed = guard.holds;
    if allowed == Operand::bool(false) {
        return Err("an iteration reads what a recent one wrote");
    }
    let widening = Widening::new(func, it, &counted.counter, WIDTH, allowed);
    let block =
        func.add_block(Some("vector".into()), Terminator::MissingReturn, func[it.latch].span);
    let mut wide = Wide {
        builder: Builder::new(func, block),
        counted,
        setup: widening.setup,
        lanes: FxHashMap::default(),
        vectors: FxHashMap::default(),
    };
    let nexts = wide.body(&body, &is_vector, accesses.iter().map(|access| &access.2));
    widening.close(func, it, block, block, nexts);
    Ok(())
}

/// Builds the vector loop's block.
struct Wide<'a> {
    builder: Builder<'a>,
    counted: &'a Counted<'a>,
    setup: Block,
    /// The value of a scalar in each iteration, and the vectors that hold an operand's values.
    lanes: FxHashMap<Var, [Operand; WIDTH]>,
    vectors: FxHashMap<Operand, [Operand; WIDTH / 2]>,
}

impl Wide<'_> {
    /// Gives the next values of the parameters. Scalars are computed for every lane, and those
    /// that nothing needs are left to `dce`.
    fn body<'e>(
        &mut self,
        body: &[Inst],
        is_vector: &SecondaryMap<Var, bool>,
        mut evolutions: impl Iterator<Item = &'e Evolution>,
    ) -> Vec<Operand> {
        let mut nexts = Vec::new();
        for induction in &self.counted.inductions {
            let step = emit(&mut Builder::new(self.builder.func, self.setup), &induction.step);
            let param = self.builder.func.add_version(induction.var);
            self.builder.func[self.builder.block].params.push(param);
            let mut after = |count: usize| {
                let distance = self.builder.binary(BinOp::Mul, step, Operand::int(count as i64));
                self.builder.binary(BinOp::Add, param.into(), distance)
            };
            let lanes = std::array::from_fn(&mut after);
            nexts.push(after(WIDTH));
            self.lanes.insert(induction.var, lanes);
        }
        for inst in body {
            self.builder.span = inst.span;
            let is_consecutive = inst.op.is_access()
                && evolutions
                    .next()
                    .is_some_and(|evolution| evolution.stride.as_constant() == Some(1));
            let Some(dest) = inst.dest else {
                for (pair, value) in self.vectors(inst.args[2]).into_iter().enumerate() {
                    self.builder.push(
                        inst.op,
                        None,
                        &[inst.args[0], self.lane(inst.args[1], 2 * pair), value],
                    );
                }
                continue;
            };
            let ty = self.builder.func.type_of(dest);
            match ty.vector().filter(|_| is_vector[dest] && (is_consecutive || !inst.op.is_load()))
            {
                Some(ty) => {
                    let vectors = std::array::from_fn(|pair| {
                        let operand = |&arg: &Operand| {
                            if is_consecutive {
                                self.lane(arg, 2 * pair)
                            } else {
                                self.vectors(arg)[pair]
                            }
                        };
                        let args: Vec<Operand> = inst.args.iter().map(operand).collect();
                        self.builder.compute(inst.op, ty, &args)
                    });
                    self.vectors.insert(dest.into(), vectors);
                }
                None => {
                    let lanes = std::array::from_fn(|lane| {
                        let args: Vec<Operand> =
                            inst.args.iter().map(|&arg| self.lane(arg, lane)).collect();
                        self.builder.compute(inst.op, ty, &args)
                    });
                    self.lanes.insert(dest, lanes);
                }
            }
        }
        nexts
    }

    fn lane(&self, operand: Operand, lane: usize) -> Operand {
        operand.var().and_then(|var| self.lanes.get(&var)).map_or(operand, |lanes| lanes[lane])
    }

    fn vectors(&mut self, operand: Operand) -> [Operand; WIDTH / 2] {
        if let Some(&vectors) = self.vectors.get(&operand) {
            return vectors;
        }
        let ty = self.builder.func.type_of(operand);
        let vectors = std::array::from_fn(|pair| {
            let lanes = [self.lane(operand, 2 * pair), self.lane(operand, 2 * pair + 1)];
            self.builder.compute(MachineOp::Pack, ty.vector().unwrap_or(ty), &lanes)
        });
        self.vectors.insert(operand, vectors);
        vectors
    }
}
