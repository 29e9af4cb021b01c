//! The frame that unrolling, jamming and vectorizing share: a wide loop that does several
//! iterations at a time, in front of the original loop.
//!
//! ```text
//! preheader: if enough iterations are left goto wide(inits) else rest(inits)
//! wide(..):  ...; if enough iterations are left goto wide(nexts) else rest(nexts)
//! rest(..):  goto header(..)
//! ```
//!
//! The original always runs the last iteration, so the code after the loop needs no change. It is
//! also the fallback when a test before the wide loop fails.

use weir_analysis::{Counter, SimpleLoop};
use weir_ir::{BinOp, Block, Builder, Edge, Function, Heat, Operand, Terminator};

pub(crate) struct Widening {
    /// Runs once before the wide loop.
    pub(crate) setup: Block,
    rest: Block,
    inits: Vec<Operand>,
    position: usize,
    test: BinOp,
    /// The wide loop goes on while the counter compares to this by `test`.
    bound: Operand,
}

impl Widening {
    /// Whether the counter has the form that the wide loop's test relies on.
    pub(crate) fn suits(counter: &Counter) -> bool {
        counter.offset == 0 || counter.offset.signum() == counter.step.signum()
    }

    /// Builds the frame for `factor` iterations at a time, to be entered only if `allowed` holds.
    pub(crate) fn new(
        func: &mut Function,
        original: &SimpleLoop<'_>,
        counter: &Counter,
        factor: usize,
        allowed: Operand,
    ) -> Widening {
        let (inits, span) = (original.inits(func).to_vec(), func[original.latch].span);
        let params: Vec<_> = func[original.header]
            .params
            .clone()
            .into_iter()
            .map(|param| func.add_version(param))
            .collect();
        let rest = func.add_block(
            Some("rest".into()),
            Terminator::jump(original.header, params.iter().copied().map(Operand::Var).collect()),
            span,
        );
        func[rest].params = params;
        let setup = func.add_block(Some("wide".into()), Terminator::MissingReturn, span);

        // If the counter passes this test, the latch's own test holds `factor` times in a row.
        let strict = if counter.step > 0 { BinOp::Lt } else { BinOp::Gt };
        let test = if counter.test == BinOp::Ne { strict } else { counter.test };
        let mut builder = Builder { func, block: original.preheader, span };
        let bound = builder.binary(
            BinOp::Sub,
            counter.limit,
            Operand::int(counter.offset + (factor as i64 - 1) * counter.step),
        );
        let (did_not_wrap, has_enough) = (
            builder.binary(strict, bound, counter.limit),
            builder.binary(test, counter.init, bound),
        );
        let fits = builder.binary(BinOp::And, did_not_wrap, has_enough);
        let enters = builder.binary(BinOp::And, fits, allowed);
        func[original.preheader].terminator =
            Terminator::Branch(enters, [setup.into(), Edge { to: rest, args: inits.clone() }]);
        Widening { setup, rest, inits, position: counter.position, test, bound }
    }

    /// Closes the wide loop from `latch` back to `header`, whose parameters match the original's.
    pub(crate) fn close(
        self,
        func: &mut Function,
        original: &SimpleLoop<'_>,
        header: Block,
        latch: Block,
        nexts: Vec<Operand>,
    ) {
        func[self.setup].terminator = Terminator::jump(header, self.inits);
        let goes_on = Builder::new(func, latch).binary(self.test, nexts[self.position], self.bound);
        func[latch].terminator = Terminator::Branch(
            goes_on,
            [header, self.rest].map(|to| Edge { to, args: nexts.clone() }),
        );
        func[header].heat = Heat::Widened;
        original.blocks().iter().for_each(|&block| func[block].heat = Heat::Remainder);
    }
}
