//! The code of a subject, statement by statement.
//!
//! A statement that someone has typed may take several instructions, with temporaries of ours between
//! them. Reports on such code show the statement as it was typed, and none of those temporaries.

use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;

use weir_frontend::Source;
use weir_ir::{
    BinOp, Block, EntityRef, FuncId, Function, Inst, Op, Operand, Printer, Program, Span, Type, Var,
};
use weir_opt::{NumberedBlock, NumberingScope};

pub(crate) struct Code<'a> {
    pub(super) program: &'a Program,
    pub(super) func: &'a Function,
    pub(super) printer: Printer<'a>,
    /// The three-address code that the function was read from, if it is shown as typed.
    typed: Option<&'a Source>,
    /// Whether the function stands for a fragment, whose parameters are our invention too.
    pub(super) is_fragment: bool,
    id: FuncId,
    numberings: Rc<Numberings>,
}

/// Value numbering looks at the whole program, so it runs once for all functions.
#[derive(Default)]
pub(super) struct Numberings {
    local: OnceCell<Vec<Vec<NumberedBlock>>>,
    superlocal: OnceCell<Vec<Vec<NumberedBlock>>>,
}

#[derive(Clone)]
pub(super) struct Statement {
    pub(super) text: String,
    pub(super) span: Span,
    /// Positions in the block. The one after the last instruction is that of the terminator.
    pub(super) steps: Range<usize>,
}

impl<'a> Code<'a> {
    pub(super) fn new(program: &'a Program, id: FuncId, numberings: Rc<Numberings>) -> Self {
        let func = &program.functions[id];
        let printer = Printer::new(program, func);
        Code { program, func, printer, typed: None, is_fragment: false, id, numberings }
    }

    /// Shows the code as it stands in `source`.
    pub(super) fn show_as_typed(&mut self, source: &'a Source, is_fragment: bool) {
        self.typed = Some(source);
        self.is_fragment = is_fragment;
    }

    pub(super) fn is_typed(&self) -> bool {
        self.typed.is_some()
    }

    /// Whether `operand` is a temporary that the user has not written.
    pub(super) fn is_ours(&self, operand: impl Into<Operand>) -> bool {
        let var = operand.into().var();
        self.is_typed() && var.is_some_and(|var| self.func.vars[var].name.is_none())
    }

    pub(super) fn name(&self, var: Var) -> &str {
        self.printer.names().var(var)
    }

    /// An operand, with no backticks around an unusual name.
    pub(super) fn operand(&self, operand: Operand) -> String {
        operand.var().map_or_else(|| self.printer.operand(operand), |var| self.name(var).to_owned())
    }

    /// The right side of `inst`, with `spell` for the operand at each position.
    pub(super) fn expression_with(&self, inst: &Inst, spell: impl Fn(usize) -> String) -> String {
        // A fragment may write `a and b` for two numbers, and `a & b` would say something else.
        let is_logical = || self.is_fragment && self.func.type_of(inst.args[0]) == Type::BOOL;
        match inst.op {
            Op::Binary(BinOp::And) if is_logical() => format!("{} && {}", spell(0), spell(1)),
            Op::Binary(BinOp::Or) if is_logical() => format!("{} || {}", spell(0), spell(1)),
            _ => self.printer.expression_with(inst, spell),
        }
    }

    /// The name that a fragment gives `statement`, as in `d1: x = 1`.
    pub(super) fn name_of(&self, statement: &Statement) -> Option<&'a str> {
        let source = self.typed.filter(|_| self.is_fragment)?;
        weir_frontend::statement_name(source, statement.span)
    }

    /// The statements of `block`. A terminator that was not typed is one only if nothing was.
    pub(super) fn statements(&self, block: Block) -> Vec<Statement> {
        let data = &self.func[block];
        let mut spans: Vec<Span> = data.insts.iter().map(|inst| inst.span).collect();
        if data.spelled_out || !self.is_typed() {
            spans.push(data.span);
        }
        let mut statements = Vec::new();
        let mut start = 0;
        for (position, &span) in spans.iter().enumerate() {
            let encloses = |next: &Span| next.start <= span.start && span.end <= next.end;
            let text = match (self.typed, data.insts.get(position)) {
                (Some(_), _) if spans.get(position + 1).is_some_and(encloses) => continue,
                (Some(source), _) => source.text()[span.range()].to_owned(),
                (None, Some(inst)) => self.printer.inst(inst),
                (None, None) => self.printer.terminator(&data.terminator),
            };
            statements.push(Statement { text, span, steps: start..position + 1 });
            start = position + 1;
        }
        statements
    }

    /// Whether `statement` is the jump at the end of `block`, and an arc in a picture says it all.
    pub(super) fn is_plain_jump(&self, block: Block, statement: &Statement) -> bool {
        let data = &self.func[block];
        let is_plain = matches!(data.terminator.edges(), [only] if only.args.is_empty());
        is_plain && statement.steps.start == data.insts.len() && !self.is_typed()
    }

    pub(super) fn numbering(&self, scope: NumberingScope) -> &[NumberedBlock] {
        let cell = match scope {
            NumberingScope::Block => &self.numberings.local,
            NumberingScope::ExtendedBlock => &self.numberings.superlocal,
        };
        &cell.get_or_init(|| weir_opt::number_values(self.program, scope))[self.id.index()]
    }
}
