//! Where a run's input comes from and its output goes.

use std::io::{Read, Write};

use weir_ir::{Op, Span, Trap, TrapKind};

use super::input::{Fault, Input, Reading};
use super::output::Output;
use crate::RunError;

/// The input and the output of one run.
pub struct Console<'a> {
    input: Input<'a>,
    pub(crate) writer: &'a mut dyn Write,
    trap_detail: Option<String>,
}

impl<'a> Console<'a> {
    /// The run may take more from `input` than the program reads. Before it waits for `input`, it
    /// writes all that the program has printed.
    pub fn new(input: &'a mut dyn Read, output: &'a mut dyn Write) -> Self {
        Console { input: Input::new(input), writer: output, trap_detail: None }
    }

    /// If the run has trapped, what its kind does not say: the length and the index that were out
    /// of bounds, or the bad input.
    pub fn trap_detail(&self) -> Option<&str> {
        self.trap_detail.as_deref()
    }

    /// Where the output goes.
    pub fn output(&mut self) -> &mut dyn Write {
        self.writer
    }

    pub(crate) fn note_out_of_bounds(&mut self, length: u64, index: i64) {
        self.trap_detail = Some(format!("the length is {length} but the index is {index}"));
    }
}

/// What an input operation gives.
pub enum Answer<'a> {
    /// The bits of a scalar.
    Bits(u64),
    Line(&'a str),
}

/// Performs the input operation `op`, which stands at `span`. Its line must fit into `free_heap` bytes.
pub fn read<'c>(
    console: &'c mut Console<'_>,
    output: &mut Output,
    op: Op,
    span: Span,
    free_heap: usize,
) -> Result<Answer<'c>, RunError> {
    let Console { input, writer, trap_detail } = console;
    let before_waiting = &mut || output.flush(*writer);
    let mut reading = Reading { input, before_waiting, room: free_heap / size_of::<char>() };
    let answer = match op {
        Op::ReadInt => reading.number("an `int`").map(|int: i64| Answer::Bits(int as u64)),
        Op::ReadFloat => reading.number("a `float`").map(f64::to_bits).map(Answer::Bits),
        Op::ReadLine => reading.line().and_then(|line| input.text(line)).map(Answer::Line),
        _ => reading.is_at_end().map(u64::from).map(Answer::Bits),
    };
    answer.map_err(|fault| match fault {
        Fault::BadInput(detail) => {
            *trap_detail = Some(detail);
            Trap { kind: TrapKind::BadInput, span }.into()
        }
        Fault::OutOfMemory => Trap { kind: TrapKind::OutOfMemory, span }.into(),
        Fault::Output(error) => error.into(),
    })
}
