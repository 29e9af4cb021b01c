//! From the IR back to a listing.

use weir_ir::{
    Edge, Function, Inst, Names, Op, Operand, Program, SecondaryMap, Span, Terminator, Type, Var,
};

use super::{
    Arg, Ident, Instruction, Item, Listing, Literal, Notation, Operation, Routine, Target,
};
use crate::{Diagnostic, bril};

impl Listing {
    /// One item for each line of the program's `.tac`, with every type stated. The items keep the
    /// places of their instructions. The program must be valid.
    pub fn of(program: &Program) -> Listing {
        let routine = |func: &Function| Lister { program, func, names: Names::new(func) }.routine();
        let functions = program.functions.values().map(routine).collect();
        let declarations = program.declarations.clone();
        Listing { notation: Notation::Tac, dialect: program.dialect, declarations, functions }
    }

    /// The program as [`write_bril_text`](crate::write_bril_text) writes it.
    pub fn bril_of(program: &Program) -> Result<Listing, Diagnostic> {
        bril::listing_of(program)
    }
}

struct Lister<'a> {
    program: &'a Program,
    func: &'a Function,
    names: Names,
}

impl Lister<'_> {
    fn routine(&self) -> Routine {
        let func = self.func;
        let name = Ident { text: (*func.name).into(), span: func.span };
        let params = func.params.iter().map(|&param| self.declaration(param, func.span)).collect();
        if func.is_external {
            return Routine::external(name, params, func.result);
        }
        let mut items = Vec::new();
        let assignments = func.def_counts();
        let mut is_declared = SecondaryMap::<Var, bool>::new();
        for var in func.blocks.values().flat_map(|block| block.uses()) {
            if assignments[var] == 0 && !is_declared[var] {
                is_declared[var] = true;
                let (name, ty) = self.declaration(var, func.span);
                items.push((Item::Declare(name, ty), func.span));
            }
        }
        let mut end = func.span;
        for (block, data) in &func.blocks {
            let params = data.params.iter().map(|&param| self.declaration(param, data.span));
            items.push((Item::Label(self.names.label(block).into(), params.collect()), data.span));
            for inst in &data.insts {
                items.push((Item::Inst(self.inst(inst)), inst.span));
            }
            if !func.falls_through(block) {
                items.push((self.terminator(&data.terminator, data.span), data.span));
            }
            end = data.span;
        }
        Routine { name, params, result: func.result, items, end, is_external: false }
    }

    fn inst(&self, inst: &Inst) -> Instruction {
        let operation = match inst.op {
            Op::Call(callee) => {
                let callee = Ident::from(&*self.program.functions[callee].name);
                Operation::Call { callee, may_discard: true }
            }
            Op::Table(table) => Operation::Table(Literal::of(&self.program[table])),
            op => Operation::Overloaded(op),
        };
        let dest = inst.dest.map(|dest| self.declaration(dest, inst.span));
        Instruction {
            dest: dest.map(|(name, ty)| (name, Some(ty))),
            operation,
            args: inst.args.iter().map(|&arg| self.arg(arg, inst.span)).collect(),
        }
    }

    fn terminator(&self, terminator: &Terminator, span: Span) -> Item {
        let target = |edge: &Edge| Target {
            args: edge.args.iter().map(|&arg| self.arg(arg, span)).collect(),
            ..Target::from(Ident::from(self.names.label(edge.to)))
        };
        match terminator {
            Terminator::Jump(edge) => Item::Jump(target(edge)),
            Terminator::Branch(condition, [yes, no]) => {
                Item::Branch(self.arg(*condition, span), target(yes), Some(target(no)))
            }
            Terminator::Return(value) => Item::Return(value.map(|value| self.arg(value, span))),
            Terminator::MissingReturn => Item::Trap,
        }
    }

    fn arg(&self, operand: Operand, span: Span) -> Arg {
        match operand {
            Operand::Var(var) => Arg::Name(Ident { text: self.names.var(var).into(), span }),
            Operand::Const(value) => match self.program.string(value) {
                Some(text) => Arg::Text(text.to_owned()),
                None => Arg::Value(value),
            },
        }
    }

    fn declaration(&self, var: Var, span: Span) -> (Ident, Type) {
        (Ident { text: self.names.var(var).into(), span }, self.func.type_of(var))
    }
}
