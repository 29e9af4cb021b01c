//! Spells statements with other names for their variables, as value numbering and SSA form need.
//! A temporary of ours gives way to the expression that it holds.

use weir_ir::{Block, Inst, Op, Operand, SecondaryMap, Terminator, Var};

use super::code::Code;

/// The most characters in an expression. Its parts may be shared, so it could grow without bound.
const LONGEST: usize = 200;

/// `x3`, or `t1_3` where the digits would run together.
pub(super) fn subscripted(name: &str, number: usize) -> String {
    let gap = if name.ends_with(|last: char| last.is_numeric() || last == '_') { "_" } else { "" };
    format!("{name}{gap}{number}")
}

#[derive(Clone, Default)]
pub(super) struct Phrase {
    pub(super) text: String,
    /// It needs brackets to be the operand of an operator.
    is_compound: bool,
    /// It has come through a copy.
    is_copied: bool,
}

impl From<String> for Phrase {
    fn from(text: String) -> Phrase {
        Phrase { text, ..Phrase::default() }
    }
}

/// What each of our temporaries holds.
#[derive(Default)]
pub(super) struct Nested(SecondaryMap<Var, Phrase>);

impl Nested {
    pub(super) fn set(&mut self, temporary: Var, phrase: Phrase) {
        let Nested(phrases) = self;
        phrases[temporary] = phrase;
    }

    /// `name` spells the user's own variables.
    pub(super) fn operand(
        &self,
        code: &Code<'_>,
        operand: Operand,
        name: impl FnOnce(Var) -> String,
    ) -> Phrase {
        let Nested(phrases) = self;
        match operand {
            Operand::Var(var) if code.is_ours(var) => phrases[var].clone(),
            Operand::Var(var) => name(var).into(),
            Operand::Const(_) => code.operand(operand).into(),
        }
    }

    /// Whether `inst` is the `x != 0` that we add for `if x`. Only that compares a copy of ours.
    pub(super) fn is_truth_test(&self, inst: &Inst) -> bool {
        let Nested(phrases) = self;
        let left = inst.args.first().and_then(|arg| arg.var());
        let compares = matches!(inst.op, Op::Binary(op) if op.is_comparison());
        compares && left.is_some_and(|var| phrases[var].is_copied)
    }

    /// The right side of `inst`, or all of it if it assigns nothing.
    pub(super) fn expression(
        &self,
        code: &Code<'_>,
        inst: &Inst,
        mut name: impl FnMut(Var) -> String,
    ) -> Phrase {
        let mut args: Vec<Phrase> =
            inst.args.iter().map(|&arg| self.operand(code, arg, &mut name)).collect();
        let is_operator = match inst.op {
            Op::Copy => return Phrase { is_copied: true, ..args.remove(0) },
            _ if self.is_truth_test(inst) => return Phrase { is_copied: false, ..args.remove(0) },
            Op::Binary(op) => op.symbol().is_some(),
            Op::Unary(_) | Op::PtrAdd => true,
            _ => false,
        };
        let mut text = code.expression_with(inst, |position| {
            let Phrase { text, is_compound, .. } = &args[position];
            let is_base = inst.op.is_access() && position == 0;
            if *is_compound && (is_operator || is_base) {
                format!("({text})")
            } else {
                text.clone()
            }
        });
        if let Some((end, _)) = text.char_indices().nth(LONGEST).filter(|_| inst.dest.is_some()) {
            text.replace_range(end.., "...");
        }
        Phrase { text, is_compound: is_operator && inst.args.len() == 2, is_copied: false }
    }

    /// A terminator, without the arguments of its edges.
    pub(super) fn terminator(
        &self,
        code: &Code<'_>,
        terminator: &Terminator,
        name: impl FnOnce(Var) -> String,
    ) -> String {
        let label = |block: Block| code.printer.names().label(block);
        match terminator {
            Terminator::Jump(edge) => format!("goto {}", label(edge.to)),
            Terminator::Branch(condition, [yes, no]) => {
                let condition = self.operand(code, *condition, name).text;
                format!("if {condition} goto {} else {}", label(yes.to), label(no.to))
            }
            Terminator::Return(Some(value)) => {
                format!("return {}", self.operand(code, *value, name).text)
            }
            Terminator::Return(None) | Terminator::MissingReturn => {
                code.printer.terminator(terminator)
            }
        }
    }
}
