//! What a pass may ask for, and what it reports.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use weir_analysis::{Frequencies, Shape, Summaries};
use weir_ir::{
    Dialect, Effects, EntityRef, FuncId, Function, Inst, Op, Profile, Program, SecondaryMap, Span,
    Table, TableId, Type,
};

use crate::{Options, Target, TooLarge};

/// Something that a pass did, or a reason why it did not.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Remark {
    pub function: weir_ir::Name,
    pub span: Span,
    pub message: String,
    /// Whether this tells of an opportunity that was not taken.
    pub is_missed: bool,
}

/// The surroundings of a running pass.
pub struct Context<'a> {
    pub(crate) options: &'a Options<'a>,
    pub(crate) dialect: Dialect,
    pub(crate) is_ssa: bool,
    pub(crate) pass: &'static str,
    /// Whether the running pass is one of ours, which alone may use machine operations.
    pub(crate) is_built_in: bool,
    pub(crate) profile: Option<Profile>,
    pub(crate) remarks: RefCell<Vec<Remark>>,
    summaries: Summaries,
    table_lengths: Vec<usize>,
    current: (FuncId, weir_ir::Name),
    shapes: RefCell<SecondaryMap<FuncId, Option<Rc<Shape>>>>,
    /// For each function, the passes that found nothing to do since it last changed.
    settled: SecondaryMap<FuncId, Vec<&'static str>>,
    pub(crate) has_changed: bool,
    /// Whether the running pass leaves huge functions alone.
    pub(crate) skips_huge: bool,
    /// Whether the function was saved before the running pass.
    pub(crate) can_undo: Cell<bool>,
    /// A function that the running pass had to give up.
    pub(crate) too_large: Cell<Option<TooLarge>>,
}

impl<'a> Context<'a> {
    pub(crate) fn new(program: &Program, options: &'a Options<'a>) -> Self {
        Context {
            options,
            dialect: program.dialect,
            is_ssa: false,
            pass: "",
            is_built_in: true,
            profile: None,
            remarks: RefCell::default(),
            summaries: Summaries::new(program),
            table_lengths: program.tables().map(Table::len).collect(),
            current: (FuncId::default(), "".into()),
            shapes: RefCell::default(),
            settled: SecondaryMap::new(),
            has_changed: false,
            skips_huge: false,
            can_undo: Cell::default(),
            too_large: Cell::default(),
        }
    }

    /// The flow graph, dominators and loops of `func`. They are kept for as long as they fit.
    pub fn shape(&self, func: &Function) -> Rc<Shape> {
        let cached = &mut self.shapes.borrow_mut()[self.current.0];
        cached.take_if(|shape| !shape.fits(func));
        cached.get_or_insert_with(|| Rc::new(Shape::new(func))).clone()
    }

    /// What `inst` may do. For a call, that is what the callee may do.
    pub fn effects(&self, inst: &Inst) -> Effects {
        self.summaries.effects(inst)
    }

    /// Whether the pass may introduce `op` on operands of type `ty`. A program that came from Bril
    /// must remain Bril, unless it is on its way to machine code. Machine operations and vectors
    /// are for the built-in passes alone.
    pub fn may_use(&self, op: impl Into<Op>, ty: Type) -> bool {
        let op = op.into();
        if matches!(op, Op::Machine(_)) || ty.is_vector() {
            return self.is_built_in && self.is_native();
        }
        let is_well_typed = match op {
            Op::Unary(op) => op.operand() == ty,
            Op::Binary(op) => op.result(ty).is_some(),
            _ => true,
        };
        is_well_typed && (self.is_native() || self.dialect.has(op, ty))
    }

    /// The number of cells in the region that a `table` instruction makes.
    pub(crate) fn table_length(&self, table: TableId) -> usize {
        self.table_lengths[table.index()]
    }

    /// Says what the pass did. `message` runs only if someone is listening.
    pub fn remark(&self, span: Span, message: impl FnOnce() -> String) {
        self.record(span, message, false);
    }

    /// Says why the pass did nothing here.
    pub fn missed(&self, span: Span, message: impl FnOnce() -> String) {
        self.record(span, message, true);
    }

    fn record(&self, span: Span, message: impl FnOnce() -> String, is_missed: bool) {
        if self.options.remarks {
            self.remarks.borrow_mut().push(Remark {
                function: self.current.1.clone(),
                span,
                message: message(),
                is_missed,
            });
        }
    }

    pub(crate) fn is_native(&self) -> bool {
        self.options.target == Target::Native
    }

    /// The counts of a training run if there was one and it came here, and otherwise estimates.
    pub(crate) fn frequencies(&self, func: &Function) -> Frequencies {
        let counts = self.profile.as_ref().map(|profile| &profile[self.current.0]);
        match counts.filter(|counts| counts.values().any(|&edges| edges != [0, 0])) {
            Some(counts) => Frequencies::counted(counts),
            None => Frequencies::estimated(func, &self.shape(func)),
        }
    }

    /// Makes `id` the function that shapes and remarks are about.
    pub(crate) fn enter(&mut self, program: &Program, id: FuncId) {
        self.current = (id, program.functions[id].name.clone());
    }

    pub(crate) fn touch(&mut self, id: FuncId) {
        self.settled[id].clear();
        self.has_changed = true;
    }

    /// Applies `run` to each function, except where this pass is known to find nothing.
    pub(crate) fn each_function(
        &mut self,
        program: &mut Program,
        run: impl Fn(&mut Function, &Context<'_>) -> bool,
    ) {
        for id in program.functions.keys() {
            if self.settled[id].contains(&self.pass)
                || self.skips_huge && program.functions[id].is_huge()
            {
                continue;
            }
            self.enter(program, id);
            if run(&mut program.functions[id], self) {
                self.touch(id)
            } else {
                self.settled[id].push(self.pass)
            }
        }
    }

    /// Forgets what is known about functions, after their number, form or effects have changed.
    pub(crate) fn refresh(&mut self, program: &Program) {
        self.summaries = Summaries::new(program);
        self.settled.clear();
    }
}
