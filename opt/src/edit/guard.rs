//! Code for a predicate. It computes just what `Predicate::evaluate` does, without a branch.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use weir_analysis::{InBounds, Interval, Polynomial, Predicate, SimpleLoop};
use weir_ir::{BinOp, Block, Builder, Function, MachineOp, NativeOp, Op, Operand, Type, UnOp};

use super::arithmetic::emit_polynomial;

/// Computes whether `predicate` holds, at the end of a `block` that leads to the loop.
pub(crate) fn emit_guard(
    func: &mut Function,
    block: Block,
    this_loop: &SimpleLoop<'_>,
    predicate: &Predicate,
) -> Operand {
    Guard { builder: Builder::new(func, block), this_loop, shortest: FxHashMap::default() }
        .predicate(predicate)
}

struct Guard<'a> {
    builder: Builder<'a>,
    this_loop: &'a SimpleLoop<'a>,
    shortest: FxHashMap<(Operand, [Polynomial; 2]), Operand>,
}

impl Guard<'_> {
    fn predicate(&mut self, predicate: &Predicate) -> Operand {
        match predicate {
            Predicate::InBounds(InBounds { index, length }) => {
                let index = self.polynomial(index);
                self.builder.binary(BinOp::Below, index, *length)
            }
            Predicate::Ordered([low, high]) => {
                let (low, high) = (self.polynomial(low), self.polynomial(high));
                let is_above = self.builder.binary(BinOp::Below, high, low);
                self.builder.unary(UnOp::Not, is_above)
            }
            Predicate::InRegion { index, region } => {
                let index = self.polynomial(index);
                let length = self.builder.compute(Op::Len, Type::INT, &[*region]);
                self.builder.binary(BinOp::Below, index, length)
            }
            Predicate::InRows { index, rows, ends } => {
                let index = self.polynomial(index);
                let length = self.shortest(*rows, ends);
                self.builder.binary(BinOp::Below, index, length)
            }
            Predicate::ExcludesZero(interval) => {
                // Zero is inside if it lies at most the width above the low end.
                let (minus_low, width) = self.interval(interval);
                self.builder.binary(BinOp::Below, width, minus_low)
            }
            Predicate::Dwarfs { stride, interval } => {
                let (minus_low, width) = self.interval(interval);
                let high = self.builder.binary(BinOp::Sub, width, minus_low);
                let farthest = self.builder.binary(BinOp::Max, minus_low, high);
                let stride = self.polynomial(stride);
                let size = self.builder.unary(UnOp::Abs, stride);
                self.builder.binary(BinOp::Gt, size, farthest)
            }
            Predicate::DifferentRegions(a, b) => {
                let a = self.builder.compute(MachineOp::Base, Type::INT, &[*a]);
                let b = self.builder.compute(MachineOp::Base, Type::INT, &[*b]);
                self.builder.binary(BinOp::Ne, a, b)
            }
            Predicate::All(parts) => self.combine(BinOp::And, parts),
            Predicate::Any(parts) => self.combine(BinOp::Or, parts),
        }
    }

    /// That takes a loop, and `gvn` does not share what reads many cells. So it is done here.
    fn shortest(&mut self, rows: Operand, ends: &[Polynomial; 2]) -> Operand {
        let key = (rows, ends.clone());
        if let Some(&length) = self.shortest.get(&key) {
            return length;
        }
        let args = [rows, self.polynomial(&ends[0]), self.polynomial(&ends[1])];
        let length = self.builder.compute(NativeOp::Shortest, Type::INT, &args);
        self.shortest.insert(key, length);
        length
    }

    fn combine(&mut self, op: BinOp, parts: &[Predicate]) -> Operand {
        let mut distinct: IndexSet<&Predicate, FxBuildHasher> = parts.iter().collect();
        // The parts that an outer loop does not affect can then leave it as one condition.
        distinct.sort_by_cached_key(|part| self.this_loop.rank(part.vars()));
        let mut result = Operand::bool(op == BinOp::And);
        for part in distinct {
            let part = self.predicate(part);
            result = self.builder.binary(op, result, part);
        }
        result
    }

    /// The negative of the least value, and how far the greatest lies above the least.
    fn interval(&mut self, interval: &Interval) -> (Operand, Operand) {
        let mut minus_low = self.polynomial(&interval.start.scaled(-1));
        let mut width = Operand::int(0);
        for span in &interval.spans {
            let span = self.polynomial(span);
            let downward = self.builder.binary(BinOp::Min, span, Operand::int(0));
            minus_low = self.builder.binary(BinOp::Sub, minus_low, downward);
            let size = self.builder.unary(UnOp::Abs, span);
            width = self.builder.binary(BinOp::Add, width, size);
        }
        (minus_low, width)
    }

    fn polynomial(&mut self, polynomial: &Polynomial) -> Operand {
        emit_polynomial(&mut self.builder, self.this_loop, polynomial)
    }
}
