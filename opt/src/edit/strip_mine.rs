//! Strip-mining, the frame that unrolling, jamming and vectorizing share. A new loop does a strip
//! of several iterations at a time, in front of the original loop.
//!
//! ```text
//! preheader:  if allowed, and a strip is left, goto setup else rest(inits)
//! setup:      goto strip(inits)
//! strip(..):  ..; if a strip is left goto strip(nexts) else done(nexts)
//! done(..):   if any iteration is left goto rest(..) else the exit
//! rest(..):   goto header(..)
//! ```
//!
//! The original runs what is left over, and is the fallback when the strips are not allowed. If the
//! code after the loop needs more from it than the next values of its parameters, the original
//! always runs the last iteration, and there is no block `done`.
//!
//! The way from `done` to the exit assigns variables of the original, so SSA form needs repair
//! afterwards. A guard may read variables of any loop before it, so the last loop must go first.

use weir_analysis::{CountedLoop, Counter, Predicate};
use weir_ir::{BinOp, Block, Builder, Edge, Function, Heat, Inst, Operand, Terminator};

use super::guard::emit_guard;
use super::loop_form::add_forwarder;

/// A frame that waits for its strip loop.
pub(crate) struct StripMining<'a> {
    original: &'a CountedLoop<'a>,
    /// Runs once before the strip loop.
    pub(crate) setup: Block,
    rest: Block,
    inits: Vec<Operand>,
    /// Another strip follows while the counter compares to `bound` by `test`.
    test: BinOp,
    bound: Operand,
    /// Whether the strips may take every iteration.
    may_finish: bool,
}

/// The blocks that do one strip. The header's parameters match those of the original's.
pub(crate) struct StripLoop {
    pub(crate) header: Block,
    pub(crate) latch: Block,
    /// The values of the parameters after the strip.
    pub(crate) nexts: Vec<Operand>,
}

impl StripLoop {
    /// The positions of the latch's edges, once the loop is in its frame.
    pub(crate) const BACK_EDGE: usize = 0;
    pub(crate) const EXIT: usize = 1;
}

impl<'a> StripMining<'a> {
    /// Whether the bound for a strip lies short of the limit, as the test for wrapping assumes.
    pub(crate) fn suits(counter: &Counter) -> bool {
        counter.offset == 0 || counter.offset.signum() == counter.step.signum()
    }

    /// Builds the frame for strips of `length` iterations, to be entered only if `allowed` holds.
    pub(crate) fn begin(
        func: &mut Function,
        original: &'a CountedLoop<'a>,
        length: usize,
        allowed: &Predicate,
    ) -> Self {
        let CountedLoop { simple, counter, .. } = original;
        let is_allowed = emit_guard(func, simple.preheader, simple, allowed);
        let may_finish = leaves_only_next_values(func, original);
        let inits = simple.inits(func).to_vec();
        let span = func[simple.latch].span;
        let rest = add_forwarder(func, simple.header);
        func[rest].label = Some("rest".into());
        func[rest].span = span;
        let setup = func.add_block(Some("wide".into()), Terminator::MissingReturn, span);

        // A strip could jump over a limit that is tested by `!=`, so it tests for "short of".
        let short_of = if counter.step > 0 { BinOp::Lt } else { BinOp::Gt };
        let test = if counter.test == BinOp::Ne { short_of } else { counter.test };
        let mut builder = Builder { func, block: simple.preheader, span };
        let back_edges = length as i64 - i64::from(may_finish);
        let lookahead = Operand::int(counter.lookahead(back_edges));
        let bound = builder.binary(BinOp::Sub, counter.limit, lookahead);
        let did_not_wrap = builder.binary(short_of, bound, counter.limit);
        let has_strip = builder.binary(test, counter.init, bound);
        let fits = builder.binary(BinOp::And, did_not_wrap, has_strip);
        let enters = builder.binary(BinOp::And, fits, is_allowed);
        let edges = [setup.into(), Edge { to: rest, args: inits.clone() }];
        func[simple.preheader].terminator = Terminator::Branch(enters, edges);
        StripMining { original, setup, rest, inits, test, bound, may_finish }
    }

    /// Puts the strip loop into the frame.
    pub(crate) fn finish(self, func: &mut Function, strip: StripLoop) {
        let StripLoop { header, latch, nexts } = strip;
        func[self.setup].terminator = Terminator::jump(header, self.inits.clone());
        let counter = nexts[self.original.counter.position];
        let goes_on = Builder::new(func, latch).binary(self.test, counter, self.bound);
        let after = if self.may_finish { self.add_way_out(func) } else { self.rest };
        let edges = [header, after].map(|to| Edge { to, args: nexts.clone() });
        func[latch].terminator = Terminator::Branch(goes_on, edges);
        // The marks keep later passes from doing the same to either loop again.
        func[header].heat = Heat::Widened;
        for &block in self.original.simple.blocks() {
            func[block].heat = Heat::Remainder;
        }
    }

    /// Adds the block `done`, which makes the test of the original's latch.
    fn add_way_out(&self, func: &mut Function) -> Block {
        let CountedLoop { simple, counter, .. } = self.original;
        let span = func[simple.latch].span;
        let done = add_forwarder(func, self.rest);
        func[done].label = Some("done".into());
        let values: Vec<Operand> = func[done].params.iter().copied().map(Operand::Var).collect();
        let exit = func[simple.latch].terminator.edges()[1 - simple.back_edge].clone();
        let way_out = func.add_block(None, Terminator::Jump(exit), span);
        for (next, &value) in simple.nexts(func).to_vec().into_iter().zip(&values) {
            if let Some(next) = next.var().filter(|&next| !simple.is_invariant(next)) {
                func[way_out].insts.push(Inst::copy(next, value, span));
            }
        }
        let mut builder = Builder::new(func, done);
        let goes_on = builder.binary(counter.test, values[counter.position], counter.limit);
        let edges = [Edge { to: self.rest, args: values }, way_out.into()];
        func[done].terminator = Terminator::Branch(goes_on, edges);
        done
    }
}

/// Whether the latch is the only exit and tests the next value of the counter, and no variable of
/// the loop but such a next value is read after it.
fn leaves_only_next_values(func: &Function, counted: &CountedLoop<'_>) -> bool {
    let CountedLoop { simple, counter, .. } = counted;
    if counter.offset != counter.step || !simple.exits_at_latch_only() {
        return false;
    }
    let nexts = simple.nexts(func);
    let exit = &func[simple.latch].terminator.edges()[1 - simple.back_edge];
    let outside = func.blocks.iter().filter(|&(block, _)| !simple.contains(block));
    let mut read_after = outside
        .flat_map(|(_, data)| data.uses())
        .map(Operand::Var)
        .chain(exit.args.iter().copied());
    read_after.all(|value| simple.is_invariant(value) || nexts.contains(&value))
}
