//! What a pass may ask for, and what it reports.

use std::cell::RefCell;
use std::rc::Rc;

use weir_analysis::{Frequencies, ModRef, Shape, Summaries};
use weir_ir::{
    Declarations, Dialect, Effects, EntityRef, FuncId, Function, Inst, Name, Op, Program,
    SecondaryMap, Span, Table, TableId, Type,
};

use crate::limits::{self, Recourse, TooLarge};
use crate::options::{Options, Target};

/// Whether a pass changed anything, or why it had to give up.
pub(crate) type PassResult = Result<bool, TooLarge>;

/// Something that a pass did, or a reason why it did not.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Remark {
    pub function: Name,
    pub span: Span,
    pub message: String,
    /// Whether this tells of an opportunity that was not taken.
    pub is_missed: bool,
}

/// The functions that a pass is applied to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reach {
    All,
    /// All but the [huge](Function::is_huge) ones.
    NotHuge,
}

/// The pass whose turn it is.
#[derive(Clone, Copy)]
pub(crate) struct Turn {
    pub(crate) pass: &'static str,
    /// Whether it is one of ours. Only those are trusted with machine operations.
    pub(crate) is_built_in: bool,
    pub(crate) reach: Reach,
}

/// The surroundings of a running pass.
pub struct Context<'a> {
    pub(crate) options: &'a Options<'a>,
    pub(crate) dialect: Dialect,
    pub(crate) is_ssa: bool,
    pub(crate) turn: Turn,
    pub(crate) recourse: Recourse,
    pub(crate) remarks: RefCell<Vec<Remark>>,
    pub(crate) summaries: Summaries,
    pub(crate) declarations: Declarations,
    table_lengths: Vec<usize>,
    /// The function that shapes and remarks are about.
    function: FuncId,
    function_name: Name,
    shapes: RefCell<SecondaryMap<FuncId, Option<Rc<Shape>>>>,
    /// For each function, the passes that found nothing to do since it last changed.
    settled: SecondaryMap<FuncId, Vec<&'static str>>,
}

impl<'a> Context<'a> {
    pub(crate) fn new(program: &Program, options: &'a Options<'a>) -> Self {
        Context {
            options,
            dialect: program.dialect,
            is_ssa: false,
            turn: Turn { pass: "(input)", is_built_in: true, reach: Reach::All },
            recourse: Recourse::Refuse,
            remarks: RefCell::default(),
            summaries: Summaries::new(program),
            declarations: program.declarations.clone(),
            table_lengths: program.tables().map(Table::len).collect(),
            function: FuncId::default(),
            function_name: "".into(),
            shapes: RefCell::default(),
            settled: SecondaryMap::new(),
        }
    }

    /// The CFG, dominators and loops of `func`. They are kept for as long as they fit.
    pub fn shape(&self, func: &Function) -> Rc<Shape> {
        let cached = &mut self.shapes.borrow_mut()[self.function];
        match cached {
            Some(shape) if shape.fits(func) => shape.clone(),
            _ => cached.insert(Rc::new(Shape::new(func))).clone(),
        }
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
        if op.is_machine() || ty.is_vector() {
            return self.turn.is_built_in && self.is_native();
        }
        let is_well_typed = match op {
            Op::Unary(op) => op.operand() == ty,
            Op::Binary(op) => op.result(ty).is_some(),
            _ => true,
        };
        is_well_typed && (self.is_native() || self.dialect.has(op, ty))
    }

    /// Says what the pass did. `message` runs only if someone is listening.
    pub fn remark(&self, span: Span, message: impl FnOnce() -> String) {
        if self.options.remarks {
            let remark = self.new_remark(span, message());
            self.remarks.borrow_mut().push(remark);
        }
    }

    /// Says why the pass did nothing here.
    pub fn missed(&self, span: Span, message: impl FnOnce() -> String) {
        if self.options.remarks {
            let remark = Remark { is_missed: true, ..self.new_remark(span, message()) };
            self.remarks.borrow_mut().push(remark);
        }
    }

    fn new_remark(&self, span: Span, message: String) -> Remark {
        Remark { function: self.function_name.clone(), span, message, is_missed: false }
    }

    pub(crate) fn is_native(&self) -> bool {
        self.options.target == Target::Native
    }

    /// The function that the pass is working on.
    pub(crate) fn function(&self) -> FuncId {
        self.function
    }

    /// The number of cells in the region that a `table` instruction makes.
    pub(crate) fn table_length(&self, table: TableId) -> usize {
        self.table_lengths[table.index()]
    }

    /// Estimates of how often each block and edge of `func` runs.
    pub(crate) fn frequencies(&self, func: &Function) -> Frequencies {
        Frequencies::estimated(func, &self.shape(func))
    }

    /// What the instructions of `func` may read and write.
    pub(crate) fn mod_ref(&self, func: &Function) -> ModRef<'_> {
        ModRef::new(func, &self.summaries)
    }

    /// For a pass that has made live ranges longer: fails if it should be undone for that.
    pub(crate) fn check_live_ranges(&self, func: &Function) -> Result<(), TooLarge> {
        match self.recourse {
            Recourse::Undo => limits::check_live_ranges(func),
            Recourse::Refuse => Ok(()),
        }
    }

    /// Makes `id` the function that shapes and remarks are about.
    pub(crate) fn enter(&mut self, program: &Program, id: FuncId) {
        self.function = id;
        self.function_name = program.functions[id].name.clone();
    }

    /// Takes note that a function has changed, so that every pass looks at it again.
    pub(crate) fn unsettle(&mut self, id: FuncId) {
        self.settled[id].clear();
    }

    /// Whether the running pass has said that it has nothing to do in this function.
    pub(crate) fn is_settled(&self, id: FuncId) -> bool {
        self.settled[id].contains(&self.turn.pass)
    }

    /// Applies `run` to each function in reach, except where this pass is known to find nothing.
    pub(crate) fn each_function(
        &mut self,
        program: &mut Program,
        run: impl Fn(&mut Function, &mut Context<'_>) -> PassResult,
    ) -> PassResult {
        let mut has_changed = false;
        for id in program.functions.keys() {
            let is_skipped =
                || self.turn.reach == Reach::NotHuge && program.functions[id].is_huge();
            if self.is_settled(id) || is_skipped() {
                continue;
            }
            self.enter(program, id);
            if run(&mut program.functions[id], self)? {
                self.unsettle(id);
                has_changed = true;
            } else {
                self.settled[id].push(self.turn.pass);
            }
        }
        Ok(has_changed)
    }

    /// Forgets what is known about the program, after the number, form or effects of its functions
    /// have changed.
    pub(crate) fn refresh(&mut self, program: &Program) {
        self.dialect = program.dialect;
        self.summaries = Summaries::new(program);
        self.declarations.clone_from(&program.declarations);
        self.table_lengths = program.tables().map(Table::len).collect();
        self.settled.clear();
    }
}
