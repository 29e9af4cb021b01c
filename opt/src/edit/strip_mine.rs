//! Strip-mining, the frame that unrolling, jamming and vectorizing share. A new loop does a strip
//! of several iterations at a time, in front of the original loop.
//!
//! ```text
//! preheader:  if allowed, and more than a strip is left, goto setup else rest(inits)
//! setup:      goto strip(inits)
//! strip(..):  ..; if more than a strip is left goto strip(nexts) else rest(nexts)
//! rest(..):   goto header(..)
//! ```
//!
//! The original always runs the last iteration, so the code after the loop needs no change. It is
//! also the fallback when the strips are not allowed.

use weir_analysis::{CountedLoop, Counter, Predicate};
use weir_ir::{BinOp, Block, Builder, Edge, Function, Heat, Operand, Terminator};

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
        let is_allowed = emit_guard(func, simple, allowed);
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
        let lookahead = Operand::int(counter.lookahead(length as i64));
        let bound = builder.binary(BinOp::Sub, counter.limit, lookahead);
        let did_not_wrap = builder.binary(short_of, bound, counter.limit);
        let has_strip = builder.binary(test, counter.init, bound);
        let fits = builder.binary(BinOp::And, did_not_wrap, has_strip);
        let enters = builder.binary(BinOp::And, fits, is_allowed);
        let edges = [setup.into(), Edge { to: rest, args: inits.clone() }];
        func[simple.preheader].terminator = Terminator::Branch(enters, edges);
        StripMining { original, setup, rest, inits, test, bound }
    }

    /// Puts the strip loop into the frame.
    pub(crate) fn finish(self, func: &mut Function, strip: StripLoop) {
        let StripLoop { header, latch, nexts } = strip;
        func[self.setup].terminator = Terminator::jump(header, self.inits);
        let counter = nexts[self.original.counter.position];
        let goes_on = Builder::new(func, latch).binary(self.test, counter, self.bound);
        let edges = [header, self.rest].map(|to| Edge { to, args: nexts.clone() });
        func[latch].terminator = Terminator::Branch(goes_on, edges);
        // The marks keep later passes from doing the same to either loop again.
        func[header].heat = Heat::Widened;
        for &block in self.original.simple.blocks() {
            func[block].heat = Heat::Remainder;
        }
    }
}
