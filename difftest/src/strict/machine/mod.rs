//! Executes prepared code, one step at a time.

mod beyond_bril;

use std::io;

use rustc_hash::FxHashMap;
use weir_backend::{Console, Limits, Output};
use weir_ir::{Op, Symbol, Table, TrapKind, Type, Value};

use super::code::{Code, Edge, Function, Operand, Phi, Slot, Step, Variable};
use super::content::{Content, Datum, spell};
use super::heap::{Filling, Heap, element_of};
use super::{Place, Rules, Running, Stop, Watch, fault, invalid, trap, unwritable};

/// One call in progress.
#[derive(Clone, Copy, Default)]
struct Frame {
    /// The step that is being executed.
    at: Place,
    /// Where the call's variables start among all those on the stack.
    base: usize,
    /// The position of the last label that control has passed.
    label: Option<usize>,
}

/// What follows a step.
enum Flow {
    Next,
    GoTo(usize),
    Finished,
}

pub(super) struct Machine<'a, 'c, W> {
    code: &'a Code<'a>,
    rules: Rules,
    limits: &'a Limits,
    heap: Heap,
    output: Output,
    console: &'a mut Console<'c>,
    /// Those that have been assigned. Any other is zero.
    globals: FxHashMap<Symbol, Datum>,
    watch: &'a mut W,
    frame: Frame,
    /// The frames of the callers, so that a guest's calls take no stack of ours.
    callers: Vec<Frame>,
    variables: Vec<Content>,
    pub(super) steps: u64,
    /// After a fault, where it is.
    pub(super) place: Option<Place>,
}

impl<'a, 'c, W: Watch> Machine<'a, 'c, W> {
    pub(super) fn new(
        code: &'a Code<'a>,
        rules: Rules,
        limits: &'a Limits,
        console: &'a mut Console<'c>,
        watch: &'a mut W,
    ) -> Self {
        let mut output = Output::new(&code.texts);
        output.restart(limits.output_buffer);
        Machine {
            code,
            rules,
            limits,
            heap: Heap::new(limits.max_heap),
            output,
            console,
            globals: FxHashMap::default(),
            watch,
            frame: Frame::default(),
            callers: Vec::new(),
            variables: Vec::new(),
            steps: 0,
            place: None,
        }
    }

    pub(super) fn run(&mut self, main: Option<usize>, args: &[Value]) -> Running {
        let main = main.ok_or_else(|| invalid("cannot find function `main`".to_owned()))?;
        let args: Vec<Operand> = args.iter().map(|&arg| Operand::Constant(arg.into())).collect();
        self.frame = self.new_frame(main, &args)?;
        loop {
            match self.step() {
                Ok(Flow::Next) => self.frame.at.item += 1,
                Ok(Flow::GoTo(item)) => self.frame.at.item = item,
                Ok(Flow::Finished) => return self.check_for_leaks(),
                Err(stop) => {
                    self.place = Some(self.frame.at);
                    return Err(stop);
                }
            }
        }
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        self.output.flush(self.console.output())
    }

    fn check_for_leaks(&mut self) -> Running {
        let Some((place, count)) = self.heap.leaks() else {
            return Ok(());
        };
        self.place = Some(place);
        let others = if count > 1 { format!(", the first of {count}") } else { String::new() };
        Err(fault(TrapKind::Leak, format!("this allocation is never freed{others}")))
    }

    fn function(&self) -> &'a Function<'a> {
        &self.code.functions[self.frame.at.function]
    }

    #[inline(always)]
    fn step(&mut self) -> Running<Flow> {
        let step = &self.function().steps[self.frame.at.item];
        self.watch.reached(self.frame.at);
        if !matches!(step, Step::Skip | Step::Label(_) | Step::End) {
            if self.steps == self.limits.max_steps {
                return Err(trap(TrapKind::StepLimit));
            }
            self.steps += 1;
        }
        match step {
            Step::Skip | Step::Nop => {}
            Step::Label(phis) => self.pass_label(phis)?,
            &Step::Phi { dest, incoming } => self.assign(dest, self.content(incoming)),
            &Step::Undef(dest) => self.assign(dest, Content::Undef),
            &Step::Copy(dest, source) => {
                let content = self.copy(source)?;
                self.assign(dest, content);
            }
            &Step::Unary { dest, op, operand } => {
                let operand = self.read_as(operand, op.operand())?;
                self.define(dest, Datum::new(op.result(), op.eval(operand).map_err(trap)?));
            }
            &Step::Binary { dest, op, takes, left, right } => {
                let left = self.read(left)?;
                expect(left, takes.unwrap_or(left.ty))?;
                let bits = op.eval(left.bits, self.read_as(right, left.ty)?).map_err(trap)?;
                let ty = if op.is_comparison() { Type::BOOL } else { left.ty };
                self.define(dest, Datum::new(ty, bits));
            }
            Step::Print(args) => self.print(args)?,
            Step::Other { dest, op, args } => {
                let args = self.read_all(args)?;
                if let Some(result) = self.beyond_bril(*op, &args)? {
                    self.define(*dest, result);
                }
            }
            &Step::Assert(condition) => {
                if self.read_as(condition, Type::BOOL)? == 0 {
                    return Err(trap(TrapKind::AssertionFailed));
                }
            }
            Step::Jump(edge) => return self.follow(edge),
            Step::Branch(condition, edges) => {
                let fails = self.read_as(*condition, Type::BOOL)? == 0;
                return self.follow(&edges[usize::from(fails)]);
            }
            Step::Call { callee, args, .. } => {
                let frame = self.new_frame(*callee, args)?;
                self.callers.push(std::mem::replace(&mut self.frame, frame));
                return Ok(Flow::GoTo(0));
            }
            &Step::Return(value) => return self.leave(value),
            Step::End => return self.leave(None),
            Step::MissingReturn => return Err(trap(TrapKind::MissingReturn)),
            Step::Invalid(reason) => return Err(invalid(reason.clone())),
            other => self.memory_step(other)?,
        }
        Ok(Flow::Next)
    }

    fn memory_step(&mut self, step: &Step) -> Running {
        match *step {
            Step::Allocate { dest, op, ty, count } => {
                let count = self.read_as(count, Type::INT)? as i64;
                if count < i64::from(op == Op::Alloc) {
                    return Err(trap(TrapKind::InvalidAllocationSize));
                }
                let is_bare = op == Op::Alloc && self.rules == Rules::Strict;
                let filling = if is_bare { Filling::Nothing } else { Filling::Zeros };
                let pointer = self.heap.allocate(ty, count as usize, filling, self.frame.at)?;
                self.define(dest, pointer);
            }
            Step::Table(dest, ref table) => {
                let pointer = self.allocate_table(table)?;
                self.define(dest, pointer);
            }
            Step::Free(pointer) => {
                let pointer = self.read(pointer)?;
                self.heap.free(pointer)?;
            }
            Step::PtrAdd { dest, pointer, cells } => {
                let pointer = self.read(pointer)?;
                element_of(pointer.ty)?;
                let offset = pointer.offset.wrapping_add(self.read_as(cells, Type::INT)? as i64);
                self.define(dest, Datum { offset, ..pointer });
            }
            Step::Len(dest, pointer) => {
                let pointer = self.read(pointer)?;
                self.define(dest, Datum::new(Type::INT, self.heap.len(pointer) as u64));
            }
            Step::Load { dest, pointer, index } => {
                let pointer = self.read(pointer)?;
                let index = self.read_as(index, Type::INT)? as i64;
                let value = self.heap.load(pointer, index)?;
                self.define(dest, value);
            }
            Step::Store { pointer, index, value } => {
                let pointer = self.read(pointer)?;
                let index = self.read_as(index, Type::INT)? as i64;
                let value = self.read(value)?;
                self.heap.store(pointer, index, value)?;
            }
            Step::Restrict(first, second) => {
                if self.read(first)?.bits == self.read(second)?.bits {
                    return Err(trap(TrapKind::RestrictViolated));
                }
            }
            _ => unreachable!("`step` has executed it"),
        }
        Ok(())
    }

    fn allocate_table(&mut self, table: &Table) -> Running<Datum> {
        let ty = table.element().pointer().unwrap_or(table.element());
        let pointer = self.heap.allocate(ty, table.len(), Filling::Zeros, self.frame.at)?;
        for (index, &value) in (0..).zip(table.scalars()) {
            self.heap.store(pointer, index, value.into())?;
        }
        for (index, row) in (0..).zip(table.rows()) {
            let row = self.allocate_table(row)?;
            self.heap.store(pointer, index, row)?;
        }
        Ok(pointer)
    }

    fn print(&mut self, args: &[Operand]) -> Running {
        // A line is printed whole or not at all.
        let values = self.read_all(args)?;
        let values = values.iter().map(|value| (value.ty, value.bits));
        self.output.line(self.console.output(), values).map_err(unwritable)
    }

    /// All of a block's `phi`s read here, before any of them writes.
    fn pass_label(&mut self, phis: &[Phi]) -> Running {
        let from = self.frame.label.replace(self.frame.at.item);
        if from.is_none() && !phis.is_empty() && self.rules == Rules::Strict {
            return Err(invalid(
                "control reaches a `phi` here, and comes from no label".to_owned(),
            ));
        }
        for phi in phis {
            let content = match phi.operands.iter().find(|&&(label, _)| Some(label) == from) {
                Some(&(_, Operand::Slot(slot))) => self.content(slot),
                Some(&(_, Operand::Constant(datum))) => Content::Datum(datum),
                None => Content::Unassigned,
            };
            self.variables[self.frame.base + phi.incoming] = content;
        }
        Ok(())
    }

    fn follow(&mut self, edge: &Edge) -> Running<Flow> {
        let (step, moves) = match edge {
            Edge::To { step, moves } => (*step, moves),
            Edge::Missing(reason) => return Err(invalid(reason.clone())),
        };
        if !moves.is_empty() {
            let sources = moves.iter().map(|&(_, source)| self.copy(source));
            let contents: Vec<Content> = sources.collect::<Running<_>>()?;
            for (&(param, _), content) in moves.iter().zip(contents) {
                self.variables[self.frame.base + param] = content;
            }
        }
        Ok(Flow::GoTo(step))
    }

    /// Makes room for the variables of `callee`, and passes the arguments.
    fn new_frame(&mut self, callee: usize, args: &[Operand]) -> Running<Frame> {
        let function = &self.code.functions[callee];
        if args.len() != function.params.len() {
            let (name, wanted) = (&function.routine.name.text, function.params.len());
            let given = args.len();
            return Err(invalid(format!(
                "`{name}` takes {wanted} argument(s), but is given {given}"
            )));
        }
        let base = self.variables.len();
        let top = base + function.variables.len();
        let bytes = top * size_of::<Content>() + self.callers.len() * size_of::<Frame>();
        let has_room = bytes <= self.limits.max_stack
            && self.variables.try_reserve(top - base).is_ok()
            && self.callers.try_reserve(1).is_ok();
        if !has_room {
            return Err(trap(TrapKind::StackOverflow));
        }
        self.variables.resize(top, Content::Unassigned);
        for (&arg, &(param, ty)) in args.iter().zip(&function.params) {
            let value = self.read(arg)?;
            expect(value, ty)?;
            self.variables[base + param] = Content::Datum(value);
        }
        Ok(Frame { at: Place { function: callee, item: 0 }, base, label: None })
    }

    fn leave(&mut self, value: Option<Operand>) -> Running<Flow> {
        let value = value.map(|value| self.read(value)).transpose()?;
        match (value, self.function().routine.result) {
            (Some(value), Some(ty)) => expect(value, ty)?,
            (Some(_), None) => return Err(invalid("this function returns no value".to_owned())),
            (None, Some(_)) => return Err(trap(TrapKind::MissingReturn)),
            (None, None) => {}
        }
        self.variables.truncate(self.frame.base);
        let Some(caller) = self.callers.pop() else { return Ok(Flow::Finished) };
        self.frame = caller;
        if let Step::Call { dest: Some(dest), .. } = self.function().steps[caller.at.item]
            && let Some(value) = value
        {
            self.define(dest, value);
        }
        Ok(Flow::Next)
    }

    fn content(&self, slot: Slot) -> Content {
        self.variables[self.frame.base + slot]
    }

    fn assign(&mut self, dest: Slot, content: Content) {
        if let Content::Datum(datum) = content {
            self.watch.wrote(self.frame.at, datum);
        }
        self.variables[self.frame.base + dest] = content;
    }

    fn define(&mut self, dest: Slot, datum: Datum) {
        self.assign(dest, Content::Datum(datum));
    }

    /// Like [`Self::read`], but an `undef` may pass.
    #[inline(always)]
    fn copy(&mut self, source: Operand) -> Running<Content> {
        match source {
            Operand::Slot(slot) if matches!(self.content(slot), Content::Undef) => {
                Ok(Content::Undef)
            }
            _ => self.read(source).map(Content::Datum),
        }
    }

    #[inline(always)]
    fn read(&mut self, operand: Operand) -> Running<Datum> {
        let datum = match operand {
            Operand::Constant(datum) => return Ok(datum),
            Operand::Slot(slot) => match self.content(slot) {
                Content::Datum(datum) => datum,
                missing => self.stand_in(slot, missing)?,
            },
        };
        self.watch.read(self.frame.at, datum);
        Ok(datum)
    }

    fn read_all(&mut self, operands: &[Operand]) -> Running<Vec<Datum>> {
        operands.iter().map(|&operand| self.read(operand)).collect()
    }

    /// The bits of an operand that must have type `ty`.
    #[inline(always)]
    fn read_as(&mut self, operand: Operand, ty: Type) -> Running<u64> {
        let datum = self.read(operand)?;
        expect(datum, ty)?;
        Ok(datum.bits)
    }

    /// What a variable without a value reads as, if the rules allow that.
    #[cold]
    fn stand_in(&self, slot: Slot, missing: Content) -> Running<Datum> {
        let (variable, ty) = self.function().variables.get_index(slot).expect("it has a slot");
        let kind = match (missing, ty) {
            (_, &Some(ty)) if self.rules == Rules::Lenient => return Ok(Value::zero(ty).into()),
            (Content::Undef, _) => TrapKind::UndefinedValue,
            _ => TrapKind::UnassignedVariable,
        };
        Err(match variable {
            Variable::Named(name) => fault(kind, format!("`{name}`")),
            Variable::Shadow(name) => fault(kind, format!("no `set` has given `{name}` a value")),
            Variable::Incoming(_) | Variable::Discarded => trap(kind),
        })
    }
}

#[inline(always)]
fn expect(datum: Datum, ty: Type) -> Running {
    if datum.ty == ty { Ok(()) } else { Err(mismatch(datum.ty, ty)) }
}

#[cold]
fn mismatch(found: Type, wanted: Type) -> Box<Stop> {
    invalid(format!("expected `{}`, found `{}`", spell(wanted), spell(found)))
}
