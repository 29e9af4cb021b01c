//! Decides what to load and to test before a loop, and which of its checks that covers.

use rustc_hash::FxHashSet;
use weir_analysis::{
    CountedLoop, Extremes, Footprint, InBounds, ModRef, Place, Polynomial, Predicate, SimpleLoop,
    UniformNest,
};
use weir_ir::{Block, Effects, Function, Inst, Op, Operand, Terminator, Var};

use super::{CHECK, READ};
use crate::context::Context;
use crate::native::nest::uniform_nest;
use crate::native::select::depends_on_data;

const IRREGULAR_INDEX: &str = "its index does not follow the loop's counter in every iteration";

/// If the `invariants` are computed before a loop and all the `claims` hold there, these `checks`
/// in it always pass.
#[derive(Default)]
pub(super) struct Plan {
    pub(super) invariants: Vec<Place>,
    pub(super) claims: Vec<Predicate>,
    pub(super) checks: Vec<Place>,
    /// Whether a cell whose check is covered may be read at any point of an iteration.
    pub(super) may_speculate: bool,
}

pub(super) fn plan(
    func: &Function,
    this_loop: SimpleLoop<'_>,
    memory: &ModRef<'_>,
    cx: &Context<'_>,
) -> Option<Plan> {
    let forest = this_loop.shape.loops();
    let depth = |&block: &Block| forest.innermost(block).map_or(0, |id| forest.depth(id));
    if this_loop.blocks().iter().map(depth).max()? > forest.depth(this_loop.id) + 1 {
        return None;
    }
    let footprint = memory.footprint(func, this_loop.blocks());
    let planner = Planner { func, memory, footprint: &footprint, cx };
    let (invariants, hoisted) = planner.invariants(this_loop);
    let this_loop = SimpleLoop { hoisted: Some(&hoisted), ..this_loop };
    let plan = if forest.is_innermost(this_loop.id) {
        planner.plan_loop(this_loop)
    } else {
        planner.plan_nest(&uniform_nest(func, this_loop)?)?
    };
    (!plan.checks.is_empty()).then_some(Plan { invariants, ..plan })
}

struct Planner<'a> {
    func: &'a Function,
    memory: &'a ModRef<'a>,
    /// What the loop may change.
    footprint: &'a Footprint,
    cx: &'a Context<'a>,
}

impl Planner<'_> {
    /// The instructions that give the same result in every iteration, and those results.
    fn invariants(&self, this_loop: SimpleLoop<'_>) -> (Vec<Place>, FxHashSet<Var>) {
        let mut places = Vec::new();
        let mut results = FxHashSet::default();
        for (place, inst) in this_loop.insts(self.func) {
            let only_looks = matches!(inst.op, READ | Op::Len) || inst.effects().is_empty();
            if let Some(dest) = inst.dest.filter(|&dest| !self.func.type_of(dest).is_vector())
                && only_looks
                && inst.uses().all(|var| this_loop.is_invariant(var) || results.contains(&var))
                && !self.memory.may_change_result(self.func, self.footprint, inst)
                && self.is_regular(&this_loop, place.block)
            {
                places.push(place);
                results.insert(dest);
            }
        }
        (places, results)
    }

    /// Whether an access in `block` is likely to be in bounds even in the iterations that skip it.
    /// That is so if data decides whether it runs. A test of the counter is probably there to keep
    /// it in bounds, and a guard that ignored the test would always fail.
    fn is_regular(&self, this_loop: &SimpleLoop<'_>, mut block: Block) -> bool {
        let SimpleLoop { shape, defs, .. } = *this_loop;
        let own_loop = shape.loops().innermost(block).filter(|&id| shape.loops().is_innermost(id));
        let Some(own_loop) = own_loop.and_then(|id| SimpleLoop::new(shape, defs, id)) else {
            // Between the inner loops of a nest, the branches are those that skip empty loops.
            return true;
        };
        while !own_loop.always_runs(block) {
            let Some(above) = shape.dominators().idom(block) else { return false };
            if let Terminator::Branch(condition, _) = self.func[above].terminator
                && !depends_on_data(self.func, defs, condition)
            {
                return false;
            }
            block = above;
        }
        true
    }

    fn checks(&self, this_loop: &SimpleLoop<'_>) -> Vec<(Place, &Inst)> {
        this_loop.insts(self.func).filter(|(_, inst)| inst.op == CHECK).collect()
    }

    /// Covers those checks of an innermost loop that can be covered.
    fn plan_loop(&self, this_loop: SimpleLoop<'_>) -> Plan {
        let func = self.func;
        let counted = CountedLoop::new(func, this_loop);
        let frees = |(_, inst)| self.cx.effects(inst).contains(Effects::FREES);
        let mut plan = Plan { may_speculate: !this_loop.insts(func).any(frees), ..Plan::default() };
        for (place, check) in self.checks(&this_loop) {
            let index = Polynomial::of(func, this_loop.defs, check.args[1]);
            let claim = InBounds { index, length: check.args[2] };
            let condition = match &counted {
                _ if !self.is_regular(&this_loop, place.block) => {
                    Err("a branch may be there to keep it in bounds")
                }
                _ if !this_loop.is_invariant(claim.length) => {
                    Err("the length may change in the loop")
                }
                Some(counted) => counted.condition_for(func, &claim).ok_or(IRREGULAR_INDEX),
                None if this_loop.is_fixed(&claim.index) => Ok(Predicate::InBounds(claim)),
                None => Err(IRREGULAR_INDEX),
            };
            match condition {
                Ok(condition) => {
                    plan.claims.push(condition);
                    plan.checks.push(place);
                }
                Err(reason) => self.cx.missed(check.span, || format!("this check stays: {reason}")),
            }
        }
        plan
    }

    /// Covers all the checks of a nest, or none.
    fn plan_nest(&self, nest: &UniformNest<'_>) -> Option<Plan> {
        let outer = &nest.outer.simple;
        let mut plan = Plan::default();
        for (place, check) in self.checks(outer) {
            if !self.is_regular(outer, place.block) {
                return None;
            }
            let length = check.args[2];
            let indexes = self.extremes(nest, place.block, check.args[1])?;
            if outer.is_invariant(length) {
                plan.claims
                    .push(indexes.all(|index| Predicate::InBounds(InBounds { index, length })));
            } else {
                plan.claims.push(self.in_every_row(nest, length, indexes)?);
            }
            plan.checks.push(place);
        }
        Some(plan)
    }

    fn extremes(&self, nest: &UniformNest<'_>, block: Block, index: Operand) -> Option<Extremes> {
        nest.extremes(self.func, block, &Polynomial::of(self.func, nest.outer.simple.defs, index))
    }

    /// If `length` is that of a row `rows[k]`, claims that the indexes are within all the rows that
    /// `k` passes. Testing that takes a loop. It is cheap beside the nest only if `k` follows just
    /// one of the nest's two loops, and that one runs to its end.
    fn in_every_row(
        &self,
        nest: &UniformNest<'_>,
        length: Operand,
        indexes: Extremes,
    ) -> Option<Predicate> {
        let (func, outer) = (self.func, &nest.outer.simple);
        let row = outer.defs.inst(func, length).filter(|inst| inst.op == Op::Len)?.args[0].var()?;
        let read = outer.defs.inst(func, row).filter(|inst| inst.op == READ)?;
        let rows = read.args[0];
        if !outer.is_invariant(rows)
            || self.memory.may_change_rows(func, self.footprint, rows)
            || !nest.inner.iter().all(|inner| inner.simple.exits_at_latch_only())
        {
            return None;
        }
        let numbers = self.extremes(nest, outer.defs.block(row), read.args[1])?;
        let ends: [Polynomial; 2] = numbers.values.try_into().ok()?;
        let mut claims: Vec<Predicate> =
            numbers.provided.into_iter().map(Predicate::InBounds).collect();
        claims.push(indexes.all(|index| Predicate::InRows { index, rows, ends: ends.clone() }));
        Some(Predicate::all(claims))
    }
}
