//! Range analysis, and what follows from it: comparisons with one outcome, bounds checks that
//! cannot fail, and divisions of numbers that are not negative.
//!
//! One walk over the dominator tree gives each integer an interval, narrowed by the branches above
//! it. A loop's counter gets its interval from the loop's bounds, so no iteration is needed.
//! Nothing is learned from a check or an assertion, which lets `licm` rely on branches alone.

use rustc_hash::FxHashSet;
use weir_analysis::graph::Visit;
use weir_analysis::{Counter, Definitions, Range, Shape, SimpleLoop};
use weir_ir::{
    BinOp, Block, Function, MachineOp, Op, Operand, SecondaryMap, Terminator, Type, UnOp, Var,
};

use crate::Context;
use crate::edit::simplify_loops;

/// How many `and`, `or` and `not` of a condition to look through.
const DEEPEST_CONDITION: usize = 3;

enum Undo {
    Range(Var, Range),
    Less(Operand, Operand),
}

struct Facts<'a> {
    func: &'a Function,
    shape: &'a Shape,
    defs: &'a Definitions,
    ranges: SecondaryMap<Var, Range>,
    /// The pairs known to be in ascending order.
    less: FxHashSet<(Operand, Operand)>,
    log: Vec<Undo>,
}

pub(crate) fn run(func: &mut Function, cx: &Context<'_>) -> bool {
    let has_reshaped = simplify_loops(func, cx).is_some_and(|loops| loops.has_changed);
    let (shape, defs) = (cx.shape(func), Definitions::new(func));
    let ranges = SecondaryMap::with_capacity(func.vars.len());
    let mut facts = Facts {
        func,
        shape: &shape,
        defs: &defs,
        ranges,
        less: FxHashSet::default(),
        log: Vec::new(),
    };
    let (mut scopes, mut rewrites) = (Vec::new(), Vec::new());
    for visit in shape.dominators().walk() {
        let Visit::Enter(block) = visit else {
            facts.undo(scopes.pop().unwrap_or_default());
            continue;
        };
        scopes.push(facts.log.len());
        facts.enter(block);
        for (index, inst) in func[block].insts.iter().enumerate() {
            let range = |position: usize| facts.range(inst.args[position]);
            let mut rewrite =
                |op: Op, args: &[Operand]| rewrites.push((block, index, op, args.to_vec()));
            match (inst.op, inst.args.as_slice()) {
                (Op::Binary(op), &[a, b]) if op.is_comparison() && func.type_of(a) == Type::INT => {
                    facts
                        .compare(op, a, b)
                        .inspect(|&outcome| rewrite(Op::Copy, &[Operand::bool(outcome)]));
                }
                (Op::Binary(op @ (BinOp::Div | BinOp::Rem)), args)
                    if cx.is_native() && range(0).low >= 0 && range(1).low >= 0 =>
                {
                    rewrite(if op == BinOp::Div { BinOp::UDiv } else { BinOp::URem }.into(), args);
                }
                (Op::Machine(MachineOp::Check), &[_, at, length])
                    if facts.compare(BinOp::Below, at, length) == Some(true) =>
                {
                    rewrite(Op::Nop, &[])
                }
                _ => {}
            }
            if let Some(dest) = inst.dest.filter(|&dest| func.type_of(dest) == Type::INT) {
                facts.ranges[dest] = Range::of(inst.op, range);
            }
        }
    }
    for (block, index, op, args) in &rewrites {
        let inst = &mut func[*block].insts[*index];
        cx.remark(inst.span, || match op {
            Op::Nop => "this index is always in bounds".to_owned(),
            Op::Copy => format!("this comparison is always {}", args[0] == Operand::bool(true)),
            _ => "neither operand of this division is negative".to_owned(),
        });
        inst.rewrite(*op, args);
    }
    func.blocks
        .values_mut()
        .filter(|_| !rewrites.is_empty())
        .for_each(|data| data.insts.retain(|inst| inst.op != Op::Nop));
    has_reshaped || !rewrites.is_empty()
}

impl Facts<'_> {
    fn range(&self, operand: Operand) -> Range {
        match operand {
            Operand::Var(var) => self.ranges[var],
            Operand::Const(value) => value.as_int().map_or(Range::FULL, Range::exactly),
        }
    }

    fn compare(&self, op: BinOp, a: Operand, b: Operand) -> Option<bool> {
        self.range(a).compare(op, self.range(b)).or_else(|| match op {
            BinOp::Below => (self.range(a).low >= 0 && self.less.contains(&(a, b))).then_some(true),
            _ if self.less.contains(&(a, b)) => {
                Some(matches!(op, BinOp::Lt | BinOp::Le | BinOp::Ne))
            }
            _ => self
                .less
                .contains(&(b, a))
                .then_some(matches!(op, BinOp::Gt | BinOp::Ge | BinOp::Ne)),
        })
    }

    fn enter(&mut self, block: Block) {
        let (func, shape) = (self.func, self.shape);
        if let Some(above) = shape.sole_predecessor(block)
            && let Terminator::Branch(condition, edges) = &func[above].terminator
        {
            self.assume(*condition, edges[0].to == block, DEEPEST_CONDITION);
        }
        if let Some(id) = shape.loops().headed_by(block) {
            return SimpleLoop::new(shape, self.defs, id).map_or((), |it| self.enter_loop(&it));
        }
        // In an irreducible loop an argument may not have been seen yet. Its range is still full.
        for (index, &param) in func[block]
            .params
            .iter()
            .enumerate()
            .filter(|&(_, &param)| func.type_of(param) == Type::INT)
        {
            let ranges = shape
                .incoming(block)
                .map(|(from, position)| self.range_on_edge(from, position, index));
            self.ranges[param] = ranges.reduce(Range::union).unwrap_or_default();
        }
    }

    /// The range of an argument, narrowed by the branch that its edge leaves.
    fn range_on_edge(&mut self, from: Block, position: usize, index: usize) -> Range {
        let (terminator, mark) = (&self.func[from].terminator, self.log.len());
        terminator.operand().inspect(|&condition| self.assume(condition, position == 0, 1));
        let range = self.range(terminator.edges()[position].args[index]);
        self.undo(mark);
        range
    }

    fn enter_loop(&mut self, it: &SimpleLoop<'_>) {
        let inductions = it.inductions(self.func);
        let Some(counter) = it.counter(self.func, &inductions) else { return };
        let Some(range) = self.counter_range(&counter) else { return };
        let rounds =
            (i128::from(range.high) - i128::from(range.low)) / i128::from(counter.step.abs());
        for induction in &inductions {
            let (init, Some(step)) = (self.range(induction.init), induction.step.as_constant())
            else {
                continue;
            };
            let ends = [init.low, init.high].map(i128::from);
            self.ranges[induction.var] = Range::spanning(
                ends.into_iter()
                    .flat_map(|end| [end, end.saturating_add(rounds.saturating_mul(step.into()))]),
            );
        }
        self.ranges[counter.var] = range;
        // What holds for the first value and is tested for each next one holds for all.
        if counter.offset == counter.step
            && self.compare(counter.test, counter.init, counter.limit) == Some(true)
            && counter.test != BinOp::Ne
        {
            self.relate(counter.test, counter.var.into(), counter.limit);
        }
    }

    /// The values that the counter takes in the header, unless it may wrap around.
    fn counter_range(&self, counter: &Counter) -> Option<Range> {
        let (init, limit) = (self.range(counter.init), self.range(counter.limit));
        let [step, offset] = [counter.step, counter.offset].map(i128::from);
        let last_tested = match counter.test {
            BinOp::Lt => i128::from(limit.high) - 1,
            BinOp::Le => limit.high.into(),
            BinOp::Gt => i128::from(limit.low) + 1,
            BinOp::Ge => limit.low.into(),
            _ => return None,
        };
        let last = last_tested - offset + step;
        let (low, high) = (i128::from(init.low), i128::from(init.high));
        let (low, high) = if step > 0 { (low, high.max(last)) } else { (low.min(last), high) };
        let fits =
            [low + offset, high + offset].iter().all(|&tested| i64::try_from(tested).is_ok());
        fits.then_some(Range { low: low.try_into().ok()?, high: high.try_into().ok()? })
    }

    fn assume(&mut self, condition: Operand, holds: bool, depth: usize) {
        let Some(inst) = self.defs.inst(self.func, condition).filter(|_| depth > 0) else { return };
        match inst.op {
            Op::Unary(UnOp::Not) => self.assume(inst.args[0], !holds, depth - 1),
            Op::Binary(op @ (BinOp::And | BinOp::Or)) if holds == (op == BinOp::And) => {
                inst.args.iter().for_each(|&part| self.assume(part, holds, depth - 1))
            }
            Op::Binary(op)
                if op.is_comparison() && self.func.type_of(inst.args[0]) == Type::INT =>
            {
                if holds { Some(op) } else { op.negated() }
                    .inspect(|&op| self.relate(op, inst.args[0], inst.args[1]));
            }
            _ => {}
        }
    }

    /// Takes note that `a op b` holds.
    fn relate(&mut self, op: BinOp, a: Operand, b: Operand) {
        for (op, a, b) in [(Some(op), a, b), (op.swapped(), b, a)] {
            let Some(op) = op else { continue };
            if let Operand::Var(var) = a {
                self.log.push(Undo::Range(var, self.ranges[var]));
                self.ranges[var] = self.ranges[var].refined(op, self.range(b));
            }
            if op == BinOp::Lt && self.less.insert((a, b)) {
                self.log.push(Undo::Less(a, b));
            }
        }
    }

    fn undo(&mut self, mark: usize) {
        for entry in self.log.drain(mark..).rev() {
            match entry {
                Undo::Range(var, range) => self.ranges[var] = range,
                Undo::Less(a, b) => _ = self.less.remove(&(a, b)),
            }
        }
    }
}
