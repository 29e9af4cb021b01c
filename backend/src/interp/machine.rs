//! Executes register code.

use weir_ir::{BinOp, FuncId, Program, TableId, Trap, TrapKind};

use super::code::{CONSTANT, Code, Kind, Routine, Slot, Step};
use super::text::{self, Outcome};
use crate::runtime::{Console, Heap, Output, WORD, grow};
use crate::{Limits, RunError};

pub(super) struct Machine<'a, 'c> {
    program: &'a Program,
    code: &'a Code,
    heap: Heap,
    output: Output,
    console: &'a mut Console<'c>,
    /// The globals and the constants, then the frames. Between two frames stands the way back to the lower one.
    stack: Vec<u64>,
    most_slots: usize,
    /// The length and the index of an access that was out of bounds.
    missed: Option<(u64, i64)>,
    pub(super) fuel: u64,
    pub(super) counters: Vec<u64>,
}

/// The slots below each frame: the caller's next step, and where its frame starts.
const LINK: usize = 2;
/// How many slots the stack is extended by, beyond those that a call needs.
const STACK_STEP: usize = 1 << 12;
/// The step to which `main` returns.
const FINISHED: usize = usize::MAX;

impl<'a, 'c> Machine<'a, 'c> {
    pub(super) fn new(
        program: &'a Program,
        code: &'a Code,
        limits: &Limits,
        console: &'a mut Console<'c>,
    ) -> Self {
        let mut output = Output::new(program);
        output.restart(limits.output_buffer);
        Machine {
            program,
            code,
            heap: Heap::new(limits.max_heap),
            output,
            console,
            stack: code.constants.clone(),
            most_slots: limits.max_stack / size_of::<u64>() + code.constants.len(),
            missed: None,
            fuel: limits.max_steps,
            counters: vec![0; code.counters.len()],
        }
    }

    pub(super) fn run(&mut self, main: FuncId, args: &[u64]) -> Result<(), RunError> {
        let routine = &self.code.routines[main];
        self.stack.extend([FINISHED as u64, 0]);
        let base = self.stack.len();
        self.stack.extend(args);
        self.stack.resize(base + routine.frame, 0);
        let result = self.execute(routine, base);
        self.heap.clear();
        if let Some((length, index)) = self.missed {
            self.console.note_out_of_bounds(length, index);
        }
        if !matches!(result, Err(RunError::Output(_))) {
            self.output.flush(self.console.writer)?;
        }
        result
    }

    #[expect(clippy::too_many_lines, reason = "one `match` keeps the hot state in registers")]
    fn execute(&mut self, main: &Routine, mut base: usize) -> Result<(), RunError> {
        let code = self.code;
        let steps = self.code.steps.as_slice();
        let mut next = main.start;
        let mut top = base + main.frame;
        let mut fuel = self.fuel;
        let mut stack = self.stack.as_mut_slice();
        // Reserved now, since the program may leave no memory for later.
        let mut scratch = Vec::with_capacity(code.most_moves);
        let result = 'run: loop {
            let Step { kind, dest, a, b } = steps[next];
            let current = next;
            next += 1;

            macro_rules! get {
                ($slot:expr) => {
                    stack[position($slot, base)]
                };
            }
            macro_rules! set {
                ($slot:expr, $value:expr) => {{
                    let value = $value;
                    stack[base + $slot as usize] = value
                }};
            }
            macro_rules! checked {
                ($result:expr) => {
                    match $result {
                        Ok(value) => value,
                        Err(kind) => {
                            break 'run Err(Trap { kind, span: code.spans[current] }.into())
                        }
                    }
                };
            }
            macro_rules! binary {
                ($op:expr) => {
                    set!(dest, checked!($op.eval(get!(a), get!(b))))
                };
            }
            macro_rules! cell {
                ($size:literal) => {
                    checked!(self.heap.cell::<$size>(get!(a), get!(a + 1).wrapping_add(get!(b))))
                };
            }

            // Every step pays here, and the free ones get their fuel back.
            if fuel == 0 && !is_free(kind) {
                checked!(Err(TrapKind::StepLimit));
            }
            fuel = fuel.wrapping_sub(1);
            match kind {
                Kind::Nop => {}
                Kind::Copy => set!(dest, get!(a)),
                Kind::Add => binary!(BinOp::Add),
                Kind::Sub => binary!(BinOp::Sub),
                Kind::Mul => binary!(BinOp::Mul),
                Kind::Eq => binary!(BinOp::Eq),
                Kind::Lt => binary!(BinOp::Lt),
                Kind::FAdd => binary!(BinOp::FAdd),
                Kind::FMul => binary!(BinOp::FMul),
                Kind::Binary(op) => binary!(op),
                Kind::Unary(op) => set!(dest, checked!(op.eval(get!(a)))),
                Kind::PtrAdd => {
                    set!(dest + 1, get!(a + 1).wrapping_add(get!(b)));
                    set!(dest, get!(a));
                }
                Kind::Allocate { cell_size, least } => {
                    let count = get!(a) as i64;
                    let size = cell_size.into();
                    set!(
                        dest,
                        checked!(self.heap.allocate(count, size, least.into(), &mut || false))
                    );
                    set!(dest + 1, 0);
                }
                Kind::Table => {
                    let table = &self.program[TableId::from_u32(a)];
                    set!(dest, checked!(self.heap.allocate_table(table, &mut || false)));
                    set!(dest + 1, 0);
                }
                Kind::Free => checked!(self.heap.free(get!(a), get!(a + 1))),
                Kind::Len => set!(dest, self.heap.len(get!(a))),
                Kind::Load(8) => set!(dest, u64::from_le_bytes(*cell!(8))),
                Kind::Load(4) => set!(dest, u32::from_le_bytes(*cell!(4)).into()),
                Kind::Load(1) => set!(dest, cell!(1)[0].into()),
                Kind::Load(_) => {
                    let pointer = u128::from_le_bytes(*cell!(16));
                    set!(dest, pointer as u64);
                    set!(dest + 1, (pointer >> 64) as u64);
                }
                Kind::Store(8) => *cell!(8) = get!(dest).to_le_bytes(),
                Kind::Store(4) => *cell!(4) = (get!(dest) as u32).to_le_bytes(),
                Kind::Store(1) => *cell!(1) = [get!(dest) as u8],
                Kind::Store(_) => {
                    *cell!(16) =
                        (u128::from(get!(dest + 1)) << 64 | u128::from(get!(dest))).to_le_bytes()
                }
                Kind::Assert if get!(a) == 0 => checked!(Err(TrapKind::AssertionFailed)),
                Kind::Restrict if get!(a) == get!(b) => checked!(Err(TrapKind::RestrictViolated)),
                Kind::Assert | Kind::Restrict => {}
                Kind::Print => {
                    let values = code.printed[a as usize..][..b as usize].iter();
                    let values = values.map(|&(slot, ty)| (ty, get!(slot)));
                    if let Err(error) = self.output.line(self.console.writer, values) {
                        break Err(error.into());
                    }
                }
                Kind::Text => {
                    let (step, get) = (&code.texts[a as usize], &|slot: Slot| get!(slot));
                    match text::execute(step, get, &mut self.heap, &mut self.output, self.console) {
                        Ok(Outcome::Nothing) => {}
                        Ok(Outcome::Scalar(bits)) => set!(dest, bits),
                        Ok(Outcome::Array(handle)) => {
                            set!(dest, handle);
                            set!(dest + 1, 0);
                        }
                        Err(error) => break Err(error),
                    }
                }
                Kind::Construct => {
                    let handle = checked!(self.heap.allocate(b.into(), WORD, 0, &mut || false));
                    for (word, &slot) in (0..).zip(&code.lists[a as usize..][..b as usize]) {
                        *checked!(self.heap.cell(handle, word)) = get!(slot).to_le_bytes();
                    }
                    set!(dest, handle);
                }
                Kind::LoadField(_) | Kind::StoreField(_) if get!(a) == 0 => {
                    checked!(Err(TrapKind::NullReference))
                }
                Kind::LoadField(words) => {
                    for part in 0..Slot::from(words) {
                        let word = checked!(self.heap.cell(get!(a), (b + part).into()));
                        set!(dest + part, u64::from_le_bytes(*word));
                    }
                }
                Kind::StoreField(words) => {
                    for part in 0..Slot::from(words) {
                        let word = checked!(self.heap.cell(get!(a), (b + part).into()));
                        *word = get!(dest + part).to_le_bytes();
                    }
                }
                Kind::FreeStruct => checked!(self.heap.free(get!(a), 0)),
                Kind::StoreGlobal(words) => {
                    for part in 0..Slot::from(words) {
                        get!(dest + part) = get!(a + part);
                    }
                }
                Kind::Call => {
                    let callee = &code.routines[FuncId::from_u32(a)];
                    let start = top + LINK;
                    let end = top + LINK + callee.frame;
                    if end > stack.len() {
                        let more = end - stack.len();
                        if grow(&mut self.stack, more, self.most_slots).is_none() {
                            break Err(
                                Trap { kind: TrapKind::StackOverflow, span: callee.span }.into()
                            );
                        }
                        // Only what is zeroed here takes memory, so it goes a step at a time.
                        self.stack.resize(self.stack.capacity().min(end + STACK_STEP), 0);
                        stack = &mut self.stack;
                    }
                    for (index, &slot) in
                        code.lists[b as usize..][..callee.params].iter().enumerate()
                    {
                        stack[start + index] = get!(slot);
                    }
                    stack[start + callee.params..start + callee.zeroed].fill(0);
                    stack[top] = next as u64;
                    stack[top + 1] = base as u64;
                    next = callee.start;
                    base = start;
                    top = end;
                }
                Kind::Return(_) | Kind::FallOff => {
                    fuel = fuel.wrapping_add(u64::from(is_free(kind)));
                    top = base - LINK;
                    let resume = stack[top] as usize;
                    let caller = stack[top + 1] as usize;
                    if resume == FINISHED {
                        break Ok(());
                    }
                    if let Kind::Return(width) = kind {
                        for part in 0..Slot::from(width) {
                            stack[caller + (steps[resume - 1].dest + part) as usize] =
                                get!(a + part);
                        }
                    }
                    next = resume;
                    base = caller;
                }
                Kind::MissingReturn { is_free } => {
                    fuel = fuel.wrapping_add(is_free.into());
                    checked!(Err(TrapKind::MissingReturn))
                }
                Kind::Jump => next = dest as usize,
                Kind::Branch => next = if get!(a) != 0 { dest } else { b } as usize,
                Kind::Moves => {
                    let (sources, params) =
                        code.lists[a as usize..][..2 * b as usize].split_at(b as usize);
                    scratch.extend(sources.iter().map(|&slot| get!(slot)));
                    for (&slot, value) in params.iter().zip(scratch.drain(..)) {
                        set!(slot, value);
                    }
                    next = dest as usize;
                    fuel = fuel.wrapping_add(1);
                }
                Kind::Count => {
                    self.counters[a as usize] += 1;
                    fuel = fuel.wrapping_add(1);
                }
            }
        };
        if let Err(RunError::Trap(Trap { kind: TrapKind::OutOfBounds, .. })) = result {
            let Step { a, b, .. } = steps[next - 1];
            let get = |slot: Slot| self.stack[position(slot, base)];
            let index = get(a + 1).wrapping_add(get(b)) as i64;
            self.missed = Some((self.heap.len(get(a)), index));
        }
        self.fuel = fuel;
        result
    }
}

fn is_free(kind: Kind) -> bool {
    matches!(
        kind,
        Kind::Moves | Kind::Count | Kind::FallOff | Kind::MissingReturn { is_free: true }
    )
}

#[inline(always)]
fn position(slot: Slot, base: usize) -> usize {
    (slot & !CONSTANT) as usize + if slot & CONSTANT == 0 { base } else { 0 }
}
