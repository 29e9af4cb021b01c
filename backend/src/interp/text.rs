//! The interpreter's operations on text and input. They are rare, so they stay out of its loop.

use weir_ir::{Op, Trap, TrapKind};

use super::code::{Slot, TextStep};
use crate::RunError;
use crate::runtime::{Answer, Console, Heap, Output, decimals, read};

/// The result of a step.
pub(super) enum Outcome {
    Nothing,
    Scalar(u64),
    /// The handle of a new array.
    Array(u64),
}

/// `get` gives what a slot holds.
#[inline(never)]
pub(super) fn execute(
    step: &TextStep,
    get: &dyn Fn(Slot) -> u64,
    heap: &mut Heap,
    output: &mut Output,
    console: &mut Console<'_>,
) -> Result<Outcome, RunError> {
    let trap = |kind: TrapKind| RunError::from(Trap { kind, span: step.span });
    let text = match (step.op, step.args.as_slice()) {
        (Op::Put, args) => {
            output.put(console.writer, args.iter().map(|&(slot, ty)| (ty, get(slot))))?;
            return Ok(Outcome::Nothing);
        }
        (Op::PutText, &[(slot, _)]) => {
            let mut rest = heap.characters(get(slot)).map_err(trap)?;
            while !rest.is_empty() {
                rest = output.some_of(rest);
                if output.is_full() {
                    output.flush(console.writer)?;
                }
            }
            return Ok(Outcome::Nothing);
        }
        (Op::Text, &[(slot, ty)]) => &output.text_of(ty, get(slot)),
        (Op::Text, &[(slot, _), (digits, _)]) => {
            &decimals(get(slot), get(digits) as i64).map_err(trap)?
        }
        (op, _) => match read(console, output, op, step.span, heap.available)? {
            Answer::Bits(bits) => return Ok(Outcome::Scalar(bits)),
            Answer::Line(line) => line,
        },
    };
    heap.allocate_text(text, &mut || false).map(Outcome::Array).map_err(trap)
}
